/** Tells what a block is used for, and which nodes point to it. */
import type { Span } from '../dialect/spans.js'
import { BitSet } from '../format/bit-set.js'
import { endOf, numbersIn, type Regions } from '../format/geometry.js'
import { isDirectory } from '../format/inode.js'
import { check } from '../fsck/check/check.js'
import { INDEX_SLOT } from '../fsck/check/check-state.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'

export type BlockKind =
  | 'superblock'
  | 'inode-store'
  | 'inode-bitmap'
  | 'block-bitmap'
  | 'directory'
  | 'index'
  | 'data'
  | 'leaked'
  | 'free'
  /** The dialect holds it for a use of its own, which a label names. */
  | 'other'

export const METADATA_KINDS: [region: keyof Regions, kind: BlockKind][] = [
  ['superblock', 'superblock'],
  ['inodeStore', 'inode-store'],
  ['inodeBitmap', 'inode-bitmap'],
  ['blockBitmap', 'block-bitmap'],
]

/** One node's pointer to a block. */
export interface Claim {
  node: TreeNode
  slot: number
  span?: Span
  isPastEnd?: boolean
}

export function kindOfClaim({ inode }: TreeNode, slot: number): BlockKind {
  if (slot !== INDEX_SLOT) return 'data'
  return isDirectory(inode) ? 'directory' : 'index'
}

export interface Owners {
  claims: Map<number, Claim[]>
  labelOf: (block: number) => string | undefined
}

/** Who points to each of the blocks that are asked about. */
export function claimsOn(volume: Volume, wanted: BitSet): Owners {
  const claims = new Map<number, Claim[]>()
  const { labelledBlocks } = check(volume, {
    onSecondRun: () => claims.clear(),
    onClaim(run, node, slot, span, isPastEnd) {
      for (const block of numbersIn(wanted.runs(true, run.start, endOf(run)))) {
        if (!claims.has(block)) claims.set(block, [])
        claims.get(block)!.push({ node, slot: slot + block - run.start, span, isPastEnd })
      }
    },
  })
  const labels = new Map<number, string>()
  for (const run of labelledBlocks) {
    for (const block of numbersIn(wanted.runs(true, run.start, endOf(run)))) labels.set(block, run.label)
  }
  return { claims, labelOf: (block) => labels.get(block) }
}

export function kindOfBlock(volume: Volume, block: number, [first]: readonly Claim[], label?: string): BlockKind {
  if (label !== undefined) return 'other'
  const metadata = METADATA_KINDS.find(([region]) => block < endOf(volume.geometry.regions[region]))?.[1]
  return metadata ?? (first ? kindOfClaim(first.node, first.slot) : volume.blockBitmap.has(block) ? 'free' : 'leaked')
}

export const KIND_NAMES: Record<BlockKind, string> = {
  superblock: 'the superblock',
  'inode-store': 'part of the inode store',
  'inode-bitmap': 'part of the inode bitmap',
  'block-bitmap': 'part of the block bitmap',
  directory: "a directory's entries",
  index: "a file's index",
  data: 'file data',
  leaked: 'leaked, as nothing owns it',
  free: 'free',
  other: "the dialect's own",
}
