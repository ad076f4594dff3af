/** Works out how large a new image has to be for its content. */
import { type Geometry, geometryOf } from '../format/geometry.js'
import { type Layout, MIN_BLOCKS } from '../format/layout.js'
import type { FreeCounts } from '../format/superblock.js'
import type { Space } from './draft.js'

/** The free counts of a new image that holds `content` besides its root. */
export function freeAfter({ layout, inodes, regions }: Geometry, content: Space): FreeCounts {
  return {
    freeBlocks: regions.data.count - 1 - content.blocks,
    freeInodes: inodes - layout.rootInode - 1 - content.inodes,
  }
}

/** Whether a new image holds `content`, with `freeShare` of its blocks to spare. */
export function holds(geometry: Geometry, content: Space, freeShare = 0): boolean {
  const { freeBlocks, freeInodes } = freeAfter(geometry, content)
  return freeBlocks >= geometry.blocks * freeShare && freeInodes >= 0
}

/** The fewest blocks of an image that {@link holds} the content. */
export function smallestImage(layout: Layout, content: Space, freeShare = 0): number {
  // The estimate counts the inode store but not the bitmaps, so it is a little too low.
  let blocks = Math.max(MIN_BLOCKS, Math.floor(content.blocks / (1 - freeShare - 1 / layout.inodesPerBlock)))
  while (!holds(geometryOf(layout, blocks), content, freeShare)) blocks++
  return blocks
}
