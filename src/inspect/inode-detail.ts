/** Describes one inode, with its blocks or its entries. */
import { type FileMap, isHole } from '../dialect/spans.js'
import { tryOrUndefined } from '../errors.js'
import type { Entry } from '../format/directory.js'
import { type Inode, isDirectory, rawMode } from '../format/inode.js'
import { blocksFor } from '../format/layout.js'
import { nameToHex, toUnicode } from '../format/names.js'
import { check } from '../fsck/check/check.js'
import { describeNode, type Node, typeOf } from '../volume/node.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'

/** Consecutive blocks of a file, from its block number `slot` on. */
export interface BlockRun {
  slot: number
  count: number
  /** 0 for a hole. */
  start: number
  pastEnd: boolean
  /** How many of its bytes are content, where the dialect stores that. */
  bytes?: number
  /** Where those start, in a block that holds other files too. */
  offset?: number
}

/** An extent as its index has it. Where the file ends inside it, `runs` has it as two. */
export interface StoredExtent extends Pick<BlockRun, 'slot' | 'count' | 'start'> {
  /** How many of its last blocks lie past the file's end. */
  blocksPastEnd: number
}

export interface RawEntry extends Entry {
  nameHex: string
}

export interface InodeDetail extends Omit<Node, 'type'> {
  type: Node['type'] | 'unknown'
  /** The whole mode in octal, with the type bits. */
  rawMode: string
  /** What the inode bitmap says. */
  markedUsed: boolean
  /** Where the inode is stored. Undefined for an inode that has no place in the image. */
  record?: { block: number; offset: number }
  indexBlock: number
  unusable?: string
  /** What the dialect uses the inode for, if no entry names it. */
  label?: string
  runs?: BlockRun[]
  /** What the dialect calls each of the `runs`, such as "extent". */
  runName?: string
  /** Set for a file of a dialect that has extents. */
  extents?: StoredExtent[]
  entries?: RawEntry[]
}

function runsOf({ spans, pastEnd, covered }: FileMap, size: number): BlockRun[] {
  const missing = blocksFor(size - covered)
  const inside =
    missing > 0 && spans.every(({ bytes }) => bytes === undefined) ? [...spans, { block: 0, count: missing }] : spans
  let slot = 0
  return [...inside, ...pastEnd].flatMap((span, position) => {
    const { block: start, count, ...lengths } = span
    const run = { slot, count, start, pastEnd: position >= inside.length, ...lengths }
    slot += count
    return run.pastEnd && isHole(span) ? [] : run
  })
}

function extentsOf(volume: Volume, inode: Inode): StoredExtent[] {
  const end = blocksFor(inode.size)
  let next = 0
  return volume.storedSpans(inode).map(({ block: start, count }) => {
    const slot = next
    next += count
    return { slot, count, start, blocksPastEnd: Math.max(0, Math.min(count, next - end)) }
  })
}

/** Where a file's data lies. */
export function describeData(volume: Volume, inode: Inode): Pick<InodeDetail, 'runName' | 'runs' | 'extents'> {
  const runName = volume.dialect.spanName
  const runs = runsOf(volume.map(inode), inode.size)
  return { runName, runs, ...(runName === 'extent' && { extents: extentsOf(volume, inode) }) }
}

export function rawEntries(entries: readonly Entry[]): RawEntry[] {
  return entries.map((entry) => ({
    ...entry,
    name: toUnicode(entry.name),
    nameHex: nameToHex(entry.name),
  }))
}

/** An inode exactly as it is stored, whatever state it is in. */
export function describeInode(volume: Volume, node: TreeNode): InodeDetail {
  const inode = volume.inode(node.inode.number)
  const record = volume.recordOf(inode.number)
  const unusable = volume.whyUnusable(inode)
  const isNamed = node.parent !== undefined || node.path === '/'
  const label =
    !isNamed && volume.dialect.owns ? tryOrUndefined(() => check(volume))?.labelledInodes.get(inode.number) : undefined
  const detail: InodeDetail = {
    ...describeNode({ ...node, inode }),
    ...(typeOf(inode) === 'other' && unusable && { type: 'unknown' }),
    rawMode: rawMode(inode),
    markedUsed: !volume.inodeBitmap.has(inode.number),
    ...(record && { record }),
    ...(label !== undefined && { label }),
    indexBlock: inode.indexBlock,
  }
  if (unusable) return { ...detail, unusable }
  if (isDirectory(inode)) return { ...detail, entries: rawEntries(volume.entries(inode)) }
  return { ...detail, ...describeData(volume, inode) }
}
