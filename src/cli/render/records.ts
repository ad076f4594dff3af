/** Single inodes and blocks, as text. */
import { nameFromHex, showName } from '../../format/names.js'
import type { BlockDetail, BlockOwner } from '../../inspect/block-detail.js'
import type { BlockKind } from '../../inspect/block-kind.js'
import type { BlockRun, InodeDetail, RawEntry } from '../../inspect/inode-detail.js'
import { counted, grouped } from '../../words.js'
import { paint } from '../output.js'
import { columns, heading, wrapped } from '../table.js'
import { showRun } from './image.js'
import { permissions, showNodePath } from './nodes.js'

const INDENT = '  '
const showMark = (markedUsed: boolean): string => `marked ${markedUsed ? 'used' : 'free'}`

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
  const rows = runs.map(({ slot, count, start, pastEnd }) => {
    const where = start === 0 ? 'hole' : showRun({ start, count })
    return [showRun({ start: slot, count }), pastEnd ? `${where}  ${paint('yellow', '(past the end)')}` : where]
  })
  return listing(['File blocks', 'Image blocks'], rows, 'rl', 'No data blocks.')
}

export function inodeLines(detail: InodeDetail): string[] {
  const { record, entries, runs, unusable } = detail
  const fields = [
    ['Inode', `${detail.inode}, ${showMark(detail.markedUsed)}, in block ${record.block} at byte ${record.offset}`],
    ['Mode', `${detail.rawMode} (${permissions(detail)})`],
    ['Owner', `${detail.uid}:${detail.gid}`],
    ['Size', counted(detail.size, 'byte')],
    ['Links', `${detail.links}`],
    ['Block count', `${detail.blocks}`],
    ['Index block', `${detail.indexBlock}`],
    ['atime', detail.atime],
    ['mtime', detail.mtime],
    ['ctime', detail.ctime],
  ]
  const title = `${showNodePath(detail)}: ${unusable ? `an inode that ${unusable}` : detail.type}`
  return [
    paint('bold', title),
    ...columns(fields, 'll', INDENT),
    ...(entries ? entryLines(entries) : runs ? runLines(runs) : []),
  ]
}

/** As `hexdump -C` has it, with a star for lines that repeat. */
function hexLines(bytes: Buffer): string[] {
  const lines = ['']
  for (let at = 0; at < bytes.length; at += 16) {
    const row = bytes.subarray(at, at + 16)
    const hex = row.toString('hex').replace(/../g, '$& ')
    const text = row.toString('latin1').replace(/[^ -~]/g, '.')
    if (at === 0 || !row.equals(bytes.subarray(at - 16, at))) {
      lines.push(`${INDENT}${at.toString(16).padStart(3, '0')}  ${hex} |${text}|`)
    } else if (lines.at(-1) !== `${INDENT}*`) lines.push(`${INDENT}*`)
  }
  return lines
}

const KIND_NAMES: Record<BlockKind, string> = {
  superblock: 'the superblock',
  'inode-store': 'part of the inode store',
  'inode-bitmap': 'part of the inode bitmap',
  'block-bitmap': 'part of the block bitmap',
  directory: "a directory's entries",
  index: "a file's index",
  data: 'file data',
  leaked: 'leaked, as nothing owns it',
  free: 'free',
}

function ownerLine(owner: BlockOwner): string {
  const role =
    owner.slot === undefined ? 'its index block' : `its block ${owner.slot}${owner.pastEnd ? ', past its end' : ''}`
  return `${INDENT}Owner: ${showNodePath(owner)} (inode ${owner.inode}), as ${role}`
}

function contentLines({ superblock, inodes, bitmap, entries, runs, hex }: BlockDetail): string[] {
  if (superblock) {
    const fields = Object.entries(superblock).map(([key, value]: [string, number]) => [
      key.replace(/[A-Z]/g, ' $&').toLowerCase(),
      grouped(value),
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
  return entries ? entryLines(entries) : runs ? runLines(runs) : hexLines(Buffer.from(hex, 'hex'))
}

export function blockLines(detail: BlockDetail): string[] {
  const { block, kind, markedUsed, owners } = detail
  return [
    paint('bold', `Block ${block}: ${KIND_NAMES[kind]}; ${showMark(markedUsed)}`),
    ...owners.map(ownerLine),
    ...contentLines(detail),
  ]
}
