import type { Span } from '../dialect/spans.js'
import type { Regions } from '../format/geometry.js'
import { isDirectory } from '../format/inode.js'
import { INDEX_SLOT } from '../fsck/survey.js'
import type { TreeNode } from '../volume/walk.js'

export type BlockKind =
  'superblock' | 'inode-store' | 'inode-bitmap' | 'block-bitmap' | 'directory' | 'index' | 'data' | 'leaked' | 'free'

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
