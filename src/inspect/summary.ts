/** Sums up a whole image, for `inspect` and `df`. */
import type { Dialect } from '../dialect/dialect.js'
import { STOCK_FILE_SIZE } from '../dialect/stock.js'
import type { Geometry, LabelledRun, Regions } from '../format/geometry.js'
import { isDirectory } from '../format/inode.js'
import { BLOCK_SIZE, type DirLinks, type LayoutName } from '../format/layout.js'
import type { FreeCounts } from '../format/superblock.js'
import { DirectoryCounts } from '../volume/dir-links.js'
import { addToTally, type Tally, tallyOf } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { type OnFault, rootNode, walk } from '../volume/walk.js'

/** A summary of an image. `directories` counts the root too. */
export interface ImageInfo extends Tally {
  layout: LayoutName
  dialect: string
  inodeSize: number
  rootInode: number
  hasNanoseconds: boolean
  blockSize: number
  blocks: number
  /** The free blocks by the superblock, which is what the kernel shows. */
  freeBlocks: number
  inodes: number
  /** The free inodes by the superblock, which is what the kernel shows. */
  freeInodes: number
  /** The link convention that new directories get. */
  dirLinks: DirLinks
  regions: Regions
  /** The dialect's own regions. This and `views` are only set if the dialect has any. */
  ownRegions?: LabelledRun[]
  views?: string[]
  /** The size of the file or the partition. It is only set if that is larger than the filesystem. */
  fileSize?: number
}

export function imageInfo(
  geometry: Geometry,
  dialect: Dialect,
  free: FreeCounts,
  tally: Tally,
  dirLinks: DirLinks,
): ImageInfo {
  const { layout, blocks, inodes, regions } = geometry
  const { freeBlocks, freeInodes } = free
  return {
    layout: layout.name,
    dialect: dialect.name,
    inodeSize: layout.inodeSize,
    rootInode: layout.rootInode,
    hasNanoseconds: layout.hasNanoseconds,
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
  const directoryCounts = new DirectoryCounts()
  for (const node of walk(volume, rootNode(volume), { onFault })) {
    addToTally(tally, node.inode)
    if (isDirectory(node.inode)) directoryCounts.add(node)
  }
  const { geometry, dialect } = volume
  const info = imageInfo(geometry, dialect, volume.superblock(), tally, directoryCounts.convention(volume.layout))
  return {
    ...info,
    ...(geometry.ownRegions?.length && { ownRegions: geometry.ownRegions }),
    ...(volume.largerFileSize && { fileSize: volume.largerFileSize }),
    ...(dialect.views && { views: volume.views() }),
  }
}

/** How full an image is, by its bitmaps. */
export interface Usage extends FreeCounts {
  layout: LayoutName
  dialect: string
  /** The filesystem's size in bytes. */
  size: number
  blocks: number
  freePercent: number
  inodes: number
  /** An upper bound on the size of a file that could ever be written to it. 0 if its dialect is read-only. */
  maxFileSize: number
}

export function usageOf(volume: Volume): Usage {
  if (volume.truncation) throw volume.truncation
  const {
    geometry: { layout, blocks, inodes },
    dialect,
  } = volume
  const { freeBlocks, freeInodes } = volume.countFree()
  const size = blocks * BLOCK_SIZE
  const maxFileSize = Math.min(dialect.encoder?.maxFileSize ?? 0, Math.max(size, STOCK_FILE_SIZE))
  return {
    layout: layout.name,
    dialect: dialect.name,
    size,
    blocks,
    freeBlocks,
    freePercent: (freeBlocks * 100) / blocks,
    inodes,
    freeInodes,
    maxFileSize,
  }
}
