import type { Space } from '../change/draft.js'
import { lengthOf } from '../format/geometry.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'

export interface Selection {
  victims: TreeNode[]
  freedBlocks: number
  reached: boolean
}

/** Takes files from the front of a ranking until they free `wanted`, and not one more. Each file frees one inode. */
export function takeVictims(volume: Volume, ranking: readonly TreeNode[], wanted: Space): Selection {
  let count = 0
  let freedBlocks = 0
  const isEnough = (): boolean => freedBlocks >= wanted.blocks && count >= wanted.inodes
  // The stored block count differs from driver to driver, so count what the file really points to.
  while (!isEnough() && count < ranking.length) freedBlocks += lengthOf(volume.blocksOf(ranking[count++].inode))
  return { victims: ranking.slice(0, count), freedBlocks, reached: isEnough() }
}

export const DEFAULT_THRESHOLD = 20

/** The fewest free blocks that make `percent` of the image. */
export function blocksForPercent(blocks: number, percent: number): number {
  // Rounding first keeps 7.000000000000001 from becoming 8.
  return Math.ceil(Number(((blocks * percent) / 100).toFixed(6)))
}
