import type { Entry } from '../format/directory.js'
import { inodeBlock, inodeOffset } from '../format/geometry.js'
import { isDirectory, isFile, rawMode } from '../format/inode.js'
import { blocksFor } from '../format/layout.js'
import { nameToHex, toUnicode } from '../format/names.js'
import { describeNode, type Node } from '../volume/node.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'

/** Consecutive blocks of a file, from its block number `slot` on. */
export interface BlockRun {
  slot: number
  count: number
  /** 0 for a hole. */
  start: number
  pastEnd: boolean
}

export interface RawEntry extends Entry {
  nameHex: string
}

export interface InodeDetail extends Omit<Node, 'type'> {
  type: Node['type'] | 'unknown'
  /** With the type bits, in octal. */
  rawMode: string
  /** What the inode bitmap says. */
  markedUsed: boolean
  record: { block: number; offset: number }
  indexBlock: number
  unusable?: string
  runs?: BlockRun[]
  entries?: RawEntry[]
}

export function runsOf(pointers: readonly number[], size: number): BlockRun[] {
  const runs: BlockRun[] = []
  pointers.forEach((start, slot) => {
    const pastEnd = slot >= blocksFor(size)
    const last = runs.at(-1)
    if (last?.pastEnd === pastEnd && start === (last.start && last.start + last.count)) last.count++
    else runs.push({ slot, count: 1, start, pastEnd })
  })
  return runs.filter(({ start, pastEnd }) => start !== 0 || !pastEnd)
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
  const unusable = volume.whyUnusable(inode)
  const detail: InodeDetail = {
    ...describeNode({ ...node, inode }),
    ...(!isFile(inode) && !isDirectory(inode) && { type: 'unknown' }),
    rawMode: rawMode(inode),
    markedUsed: !volume.inodeBitmap.has(inode.number),
    record: { block: inodeBlock(volume.layout, inode.number), offset: inodeOffset(volume.layout, inode.number) },
    indexBlock: inode.indexBlock,
  }
  if (unusable) return { ...detail, unusable }
  if (isDirectory(inode)) return { ...detail, entries: rawEntries(volume.entries(inode)) }
  return { ...detail, runs: runsOf(volume.pointers(inode), inode.size) }
}
