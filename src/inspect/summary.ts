import type { Geometry, Regions } from '../format/geometry.js'
import { isDirectory } from '../format/inode.js'
import { BLOCK_SIZE, type DirLinks, type LayoutName } from '../format/layout.js'
import type { FreeCounts } from '../format/superblock.js'
import { DirectoryCensus } from '../volume/dir-links.js'
import { addToTally, type Tally, tallyOf } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { type OnFault, rootNode, walk } from '../volume/walk.js'

/** `directories` counts the root. */
export interface ImageInfo extends Tally {
  layout: LayoutName
  blockSize: number
  blocks: number
  /** As the superblock has it, and the kernel shows it. */
  freeBlocks: number
  inodes: number
  /** As the superblock has it, and the kernel shows it. */
  freeInodes: number
  /** The link convention that new directories get. */
  dirLinks: DirLinks
  regions: Regions
}

export function imageInfo(geometry: Geometry, free: FreeCounts, tally: Tally, dirLinks: DirLinks): ImageInfo {
  const { layout, blocks, inodes, regions } = geometry
  const { freeBlocks, freeInodes } = free
  return {
    layout: layout.name,
    blockSize: BLOCK_SIZE,
    blocks,
    freeBlocks,
    inodes,
    freeInodes,
    ...tally,
    dirLinks,
    regions,
  }
}

export function summarise(volume: Volume, onFault: OnFault): ImageInfo {
  const tally = tallyOf([])
  const census = new DirectoryCensus()
  for (const node of walk(volume, rootNode(volume), { onFault })) {
    addToTally(tally, node.inode)
    if (isDirectory(node.inode)) census.add(node)
  }
  return imageInfo(volume.geometry, volume.superblock(), tally, census.convention(volume.layout))
}
