/** Renders a whole image's summary and its block map. */
import { bytesOf, endOf, type Regions, type Run } from '../../format/geometry.js'
import { printable } from '../../format/names.js'
import type { BlockMap, MapKind } from '../../inspect/block-map.js'
import type { ImageStats } from '../../inspect/stats.js'
import type { ImageInfo } from '../../inspect/summary.js'
import { showHostPath } from '../../platform.js'
import { formatInt, formatPercent, formatSize, plural } from '../../text-format.js'
import { paint, type Style } from '../output/print.js'
import { boxed, columns, labelled } from '../output/table.js'
import { isTerminal, terminalWidth } from '../output/terminal.js'
import { showNodePath } from './nodes.js'
import { showTally } from './outcomes.js'

/** An image's name, with its dialect unless that is stock. */
export function showImage(path: string, dialect: string): string {
  return dialect === 'stock' ? showHostPath(path) : `${showHostPath(path)} (${printable(dialect)})`
}

export function showRun({ start, count }: Run): string {
  return count === 1 ? `${start}` : `${start}-${endOf({ start, count }) - 1}`
}

const REGION_NAMES: [keyof Regions, string][] = [
  ['superblock', 'Superblock'],
  ['inodeStore', 'Inode store'],
  ['inodeBitmap', 'Inode bitmap'],
  ['blockBitmap', 'Block bitmap'],
  ['data', 'Data'],
]

export async function summaryLines(image: string, info: ImageInfo): Promise<string[]> {
  const { inodeSize, rootInode, hasNanoseconds } = info
  const use = (total: number, free: number): string =>
    `${formatInt(total)}: ${formatInt(total - free)} used, ${formatInt(free)} free (${formatPercent(free, total)})`
  const facts = [
    [
      'Layout',
      `${info.layout}: ${inodeSize}-byte inodes, root inode ${rootInode}, times in ${hasNanoseconds ? 'nanoseconds' : 'seconds'}`,
    ],
    ...(info.dialect === 'stock' ? [] : [['Dialect', printable(info.dialect)]]),
    ...(info.views ? [['Views', info.views.map(printable).join(', ') || 'none']] : []),
    ...(info.fileSize ? [['File size', `${formatSize(info.fileSize)}, which is more than the filesystem takes`]] : []),
    ['Blocks', use(info.blocks, info.freeBlocks)],
    ['Inodes', use(info.inodes, info.freeInodes)],
    ['Holds', showTally(info)],
    ['Directory link counts', info.dirLinks.replace('+n', ' + subdirectories')],
  ]
  const regions = [...REGION_NAMES.map(([key, label]) => ({ ...info.regions[key], label })), ...(info.ownRegions ?? [])]
    .sort((a, b) => a.start - b.start)
    .map((region) => [region.label, showRun(region), formatInt(region.count), formatSize(bytesOf(region))])
  return [
    paint('bold', `${image}: ouichefs, ${formatSize(info.blocks * info.blockSize)}`),
    ...labelled(facts, '  '),
    ...(await boxed(['Region', 'Blocks', 'Count', 'Size'], regions, 'lrrr')),
  ]
}

/** Each kind has its own letter, so that the map reads without colour. */
const SYMBOLS: Record<MapKind, [symbol: string, style: Style, label: string]> = {
  superblock: ['S', 'magenta', 'superblock'],
  'inode-store': ['I', 'magenta', 'inode store'],
  'inode-bitmap': ['N', 'magenta', 'inode bitmap'],
  'block-bitmap': ['B', 'magenta', 'block bitmap'],
  directory: ['D', 'blue', 'directory'],
  index: ['x', 'cyan', 'file index'],
  data: ['#', 'green', 'file data'],
  other: ['o', 'magenta', "the dialect's own"],
  free: ['.', 'dim', 'free'],
  leaked: ['?', 'yellow', 'leaked'],
  conflict: ['!', 'red', 'shared or marked free'],
}

/** The cells in a row of the map, and in all of it, for this terminal. A power of two keeps block numbers round. */
export function mapSize(blocks: number): { perRow: number; cells: number } {
  const perRow = 2 ** Math.max(2, Math.floor(Math.log2(Math.max(terminalWidth() - String(blocks).length - 2, 1))))
  const rows = isTerminal('stdout') && process.stdout.rows ? Math.max(process.stdout.rows - 14, 8) : 32
  return { perRow, cells: perRow * rows }
}

export function mapLines({ blocks, blocksPerCell, cells, totals }: BlockMap, dialect: string): string[] {
  const { perRow } = mapSize(blocks)
  const symbol = (kind: MapKind): string => paint(SYMBOLS[kind][1], SYMBOLS[kind][0])
  const rows = Array.from({ length: Math.ceil(cells.length / perRow) }, (_, row) => [
    String(row * perRow * blocksPerCell),
    cells
      .slice(row * perRow, (row + 1) * perRow)
      .map(symbol)
      .join(''),
  ])
  const kinds = (Object.keys(SYMBOLS) as MapKind[]).filter((kind) => totals[kind])
  const legend = kinds.map((kind) => [symbol(kind), SYMBOLS[kind][2], formatInt(totals[kind] ?? 0)])
  return [
    ...columns(rows, 'rl'),
    '',
    `Each cell is ${plural(blocksPerCell, 'block')}.${dialect === 'stock' ? '' : ` The dialect is ${printable(dialect)}.`}`,
    ...columns(legend, 'llr', '  '),
  ]
}

export function statsLines(image: string, stats: ImageStats): string[] {
  const { slicedBlocks, usedSlices = 0, freeSlices = 0 } = stats
  const fragmented = stats.mostFragmented.map((file) => `${showNodePath(file)} (${formatInt(file.extents)})`)
  const rows = [
    ['Files', formatInt(stats.files)],
    ['Bytes', formatInt(stats.bytes)],
    ['Largest file', plural(stats.largestFile, 'byte')],
    ['Data blocks', `${formatInt(stats.dataBlocks)}, with ${plural(stats.unusedBytes, 'unused byte')}`],
    ['Extents', `${formatInt(stats.extents)}, of ${stats.averageExtent.toFixed(2)} blocks on average`],
    ['Holes', formatInt(stats.holes)],
    ['Most extents', fragmented.join(', ') || 'no file has more than one'],
    ['Free runs', `${formatInt(stats.freeRuns)}, the largest of ${plural(stats.largestFreeRun, 'block')}`],
  ]
  if (slicedBlocks !== undefined) {
    rows.push([
      'Sliced blocks',
      `${formatInt(slicedBlocks)}, with ${formatInt(usedSlices)} used and ${plural(freeSlices, 'free slice')}`,
    ])
  }
  return [paint('bold', `${image}:`), ...labelled(rows, '  ')]
}
