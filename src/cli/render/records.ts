/** Renders a single inode or block, for `inspect`. */
import { slicesInWords } from '../../dialect/slices.js'
import { lengthOf } from '../../format/geometry.js'
import { nameFromHex, printable, showName } from '../../format/names.js'
import { TIME_FIELDS } from '../../format/time.js'
import { type BlockDetail, type BlockOwner, headerInWords } from '../../inspect/block-detail.js'
import { KIND_NAMES } from '../../inspect/block-kind.js'
import type { BlockRun, InodeDetail, RawEntry, StoredExtent } from '../../inspect/inode-detail.js'
import { fieldInWords, formatInt, pastEndInWords, plural } from '../../text-format.js'
import { paint } from '../output/print.js'
import { columns, fits, heading, labelled, wrapped } from '../output/table.js'
import { showRun } from './image.js'
import { permissions, showNodePath } from './nodes.js'

const INDENT = '  '
const showMark = (markedUsed: boolean): string => `marked ${markedUsed ? 'used' : 'free'}`

const showSlices = (offset: number, bytes: number): string => `in ${slicesInWords(offset, bytes)}`

function listing(titles: string[], rows: string[][], alignment: string, ifEmpty: string): string[] {
  return ['', ...(rows.length > 0 ? columns([heading(titles), ...rows], alignment, INDENT) : [INDENT + ifEmpty])]
}

function entryLines(entries: readonly RawEntry[]): string[] {
  const rows = entries.map(({ slot, inode, nameHex, hidden }) => {
    const name = showName(nameFromHex(nameHex))
    return [`${slot}`, `${inode}`, hidden ? `${name}  ${paint('red', '(after the end of the list)')}` : name]
  })
  return listing(['Slot', 'Inode', 'Name'], rows, 'rrl', 'No entries.')
}

function runLines(runs: readonly BlockRun[]): string[] {
  const hasLengths = runs.some(({ bytes }) => bytes !== undefined)
  const rows = runs.map(({ slot, count, start, pastEnd, bytes, offset }) => [
    showRun({ start: slot, count }),
    start === 0 && bytes === undefined ? 'hole' : showRun({ start, count }),
    ...(hasLengths ? [`${bytes ?? ''}${offset === undefined ? '' : `, ${showSlices(offset, bytes ?? 0)}`}`] : []),
    ...(pastEnd ? [paint('yellow', '(past the end)')] : []),
  ])
  return listing(
    ['File blocks', 'Image blocks', ...(hasLengths ? ['Used bytes'] : [])],
    rows,
    'rlll',
    'No data blocks.',
  )
}

function extentLines(extents: readonly StoredExtent[], runs: readonly BlockRun[]): string[] {
  const rows = extents.map(({ slot, count, start, blocksPastEnd }, number) => [
    `${number}`,
    showRun({ start: slot, count }),
    start === 0 ? 'hole' : showRun({ start, count }),
    ...(blocksPastEnd > 0 ? [paint('yellow', `(${pastEndInWords(count, blocksPastEnd)})`)] : []),
  ])
  const unlisted = runs.filter(({ slot }) => slot >= lengthOf(extents))
  const holes = unlisted.map(({ slot, count }) => ['', showRun({ start: slot, count }), 'hole', '(in no extent)'])
  return listing(['Extent', 'File blocks', 'Image blocks'], [...rows, ...holes], 'rrll', 'No data blocks.')
}

function dataLines({ runs, extents }: Pick<InodeDetail, 'runs' | 'extents'>): string[] | undefined {
  return runs && (extents ? extentLines(extents, runs) : runLines(runs))
}

export function inodeLines(detail: InodeDetail, dialect: string): string[] {
  const { record, entries, unusable } = detail
  const place = record ? `in block ${record.block} at byte ${record.offset}` : 'with no place in the image'
  const fields = [
    ['Inode', `${detail.inode}, ${showMark(detail.markedUsed)}, ${place}`],
    ...(dialect === 'stock' ? [] : [['Dialect', printable(dialect)]]),
    ...(detail.label === undefined ? [] : [['In use as', detail.label]]),
    ['Mode', `${detail.rawMode} (${permissions(detail)})`],
    ['Owner', `${detail.uid}:${detail.gid}`],
    ['Size', plural(detail.size, 'byte')],
    ['Links', `${detail.links}`],
    ['Block count', `${detail.blocks}`],
    ['Index block', `${detail.indexBlock}`],
    ...TIME_FIELDS.map((field) => [field, detail[field].replace('.000000000', '')]),
  ]
  const title = `${showNodePath(detail)}: ${unusable ? `an inode that ${unusable}` : detail.type}`
  return [
    paint('bold', title),
    ...labelled(fields, INDENT),
    ...(entries ? entryLines(entries) : (dataLines(detail) ?? [])),
  ]
}

/** A dump like that of `hexdump -C`, with a star for lines that repeat. */
export function hexLines(bytes: Buffer): string[] {
  const lines = ['']
  const width = fits([' '.repeat(74)]) ? 16 : fits([' '.repeat(42)]) ? 8 : 4
  for (let at = 0; at < bytes.length; at += width) {
    const row = bytes.subarray(at, at + width)
    const hex = row.toString('hex').replace(/../g, '$& ')
    const text = row.toString('latin1').replace(/[^ -~]/g, '.')
    if (at === 0 || !row.equals(bytes.subarray(at - width, at))) {
      lines.push(`${INDENT}${at.toString(16).padStart(3, '0')}  ${hex} |${text}|`)
    } else if (lines.at(-1) !== `${INDENT}*`) lines.push(`${INDENT}*`)
  }
  return lines
}

function ownerLine(owner: BlockOwner): string {
  const role =
    owner.slot === undefined ? 'its index block' : `its block ${owner.slot}${owner.pastEnd ? ', past its end' : ''}`
  const { bytes, offset } = owner
  const share =
    bytes === undefined ? '' : `: ${plural(bytes, 'byte')} ${offset === undefined ? 'used' : showSlices(offset, bytes)}`
  return `Owner: ${showNodePath(owner)} (inode ${owner.inode}), as ${role}${share}`
}

function contentLines({ superblock, inodes, bitmap, entries, runs, extents, hex }: BlockDetail): string[] {
  if (superblock) {
    const fields = Object.entries(superblock).map(([key, value]: [string, number]) => [
      fieldInWords(key),
      formatInt(value),
    ])
    return ['', ...columns([['magic', '0x48434957'], ...fields], 'lr', INDENT)]
  }
  if (inodes) {
    const rows = inodes.map((each) =>
      [
        each.inode,
        each.markedUsed ? 'used' : 'free',
        each.rawMode,
        `${each.uid}:${each.gid}`,
        each.size,
        each.links,
        each.blocks,
        each.indexBlock,
      ].map(String),
    )
    return listing(
      ['Inode', 'Bitmap', 'Mode', 'Owner', 'Size', 'Links', 'Blocks', 'Index'],
      rows,
      'rlrrrrrr',
      'All its inodes are free and blank.',
    )
  }
  if (bitmap) {
    return [
      '',
      ...wrapped(
        `It covers ${showRun(bitmap.covers)}. Used: ${bitmap.used.map(showRun).join(', ') || 'none'}.`,
        INDENT,
      ),
    ]
  }
  return entries ? entryLines(entries) : (dataLines({ runs, extents }) ?? hexLines(Buffer.from(hex, 'hex')))
}

export function blockLines(detail: BlockDetail, dialect: string): string[] {
  const { block, kind, markedUsed, owners } = detail
  return [
    paint('bold', `Block ${block}: ${detail.label ?? KIND_NAMES[kind]}; ${showMark(markedUsed)}`),
    ...(dialect === 'stock' ? [] : [`${INDENT}Dialect: ${printable(dialect)}`]),
    ...owners.flatMap((owner) => wrapped(ownerLine(owner), INDENT)),
    ...(detail.header ? [`${INDENT}Header:`, ...labelled(headerInWords(detail), INDENT + INDENT)] : []),
    ...contentLines(detail),
  ]
}
