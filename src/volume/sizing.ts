import { type Geometry, geometryOf } from '../format/geometry.js'
import { type Layout, MIN_BLOCKS } from '../format/layout.js'
import type { Space } from './draft.js'

/** Whether a new image holds `content` besides its root, with `freeShare` of its blocks to spare. */
export function holds({ layout, blocks, inodes, regions }: Geometry, content: Space, freeShare = 0): boolean {
  const freeBlocks = regions.data.count - 1 - content.blocks
  return freeBlocks >= blocks * freeShare && inodes - layout.rootInode - 1 >= content.inodes
}

/** The fewest blocks of an image that {@link holds} the content. */
export function smallestImage(layout: Layout, content: Space, freeShare = 0): number {
  // The estimate counts the inode store but not the bitmaps, so it is a little too low.
  let blocks = Math.max(MIN_BLOCKS, Math.floor(content.blocks / (1 - freeShare - 1 / layout.inodesPerBlock)))
  while (!holds(geometryOf(layout, blocks), content, freeShare)) blocks++
  return blocks
}
