/**
 * Works out from the superblock which layout an image has. One that fits none is refused, since a repair in the wrong
 * layout would destroy it.
 */
import { hasCode, type Mismatch, OuichefsError, refuse } from '../errors.js'
import {
  formatterInodeCounts,
  type Geometry,
  geometryOf,
  hasFormatterCounts,
  storedGeometry,
} from '../format/geometry.js'
import { decodeInode, isDirectory, viewOf } from '../format/inode.js'
import {
  BITS_PER_BLOCK,
  BLOCK_SIZE,
  isRegular,
  type Layout,
  LAYOUTS,
  MAX_BLOCKS,
  type Superblock,
} from '../format/layout.js'
import { decodeSuperblock, hasUnknownFields } from '../format/superblock.js'
import { DIALECT_MODULE, msg, RUN } from '../message.js'
import { formatSize, plural, formatInt } from '../text-format.js'

/** What {@link recognise} reads: the superblock, and the inode store's first block. */
export const RECOGNISE_BYTES = 2 * BLOCK_SIZE

function foreignGeometry(mismatch: Mismatch, sign: string): OuichefsError {
  const advice = msg`Nothing was changed. Describe the format in a module, and give that as ${DIALECT_MODULE} (see docs/dialects.md).`
  return refuse('foreign-layout', `this is a modified ouichefs format: ${sign}`, advice, { data: { mismatch } })
}

export function badSuperblock(sign: string): OuichefsError {
  const advice = msg`It is damaged or belongs to a modified format. ${RUN.recover} copies out what can be found.`
  return refuse('bad-superblock', `the superblock is invalid: ${sign}`, advice)
}

export function tooLarge(bytes: number): OuichefsError {
  return new OuichefsError(
    'limit',
    `${formatSize(bytes)} (${formatInt(bytes)} bytes) is past the limit of 1 TiB an image.`,
  )
}

function checkCounts({ blocks, inodes, inodeStoreBlocks, inodeBitmapBlocks, blockBitmapBlocks }: Superblock): void {
  const checkBitmap = (count: number, noun: string, length: number): void => {
    const needed = Math.ceil(count / BITS_PER_BLOCK)
    if (count < 2) throw badSuperblock(`it counts ${count} ${noun}s`)
    if (length === needed) return
    throw badSuperblock(
      `its ${formatInt(count)} ${noun}s need a bitmap of length ${formatInt(needed)}, not ${formatInt(length)}`,
    )
  }
  checkBitmap(blocks, 'block', blockBitmapBlocks)
  checkBitmap(inodes, 'inode', inodeBitmapBlocks)
  const metadata = 1 + inodeStoreBlocks + inodeBitmapBlocks + blockBitmapBlocks
  if (metadata >= blocks) {
    throw badSuperblock(`its metadata takes ${formatInt(metadata)} of ${formatInt(blocks)} blocks`)
  }
  if (blocks > MAX_BLOCKS) throw tooLarge(blocks * BLOCK_SIZE)
}

/** The inode size for which a C formatter would have written these counts. */
export function formatterInodeSize(
  { blocks, inodes, inodeStoreBlocks }: Superblock,
  known: readonly Layout[],
): number | undefined {
  for (let size = LAYOUTS.v1.inodeSize; size <= 512; size += 4) {
    const perBlock = Math.floor(BLOCK_SIZE / size)
    if (known.some(({ inodesPerBlock }) => inodesPerBlock === perBlock)) continue
    if (formatterInodeCounts(blocks, perBlock).includes(inodes) && inodeStoreBlocks === Math.ceil(inodes / perBlock)) {
      return size
    }
  }
  return undefined
}

/** Whether an inode of the store's first block is a directory that points to the first data block, as the root does. */
export function isRootAt(start: Buffer, { layout, regions }: Geometry, number = layout.rootInode): boolean {
  const inode = decodeInode(layout, viewOf(start), BLOCK_SIZE + number * layout.inodeSize, number)
  return isDirectory(inode) && inode.indexBlock === regions.data.start
}

/** The image's geometry. `start` holds its first {@link RECOGNISE_BYTES}, and begins with the magic number. */
export function recognise(start: Buffer, layouts: readonly Layout[]): Geometry {
  try {
    return geometryIn(start, layouts)
  } catch (error) {
    // Invalid counts in a superblock that has unknown fields more likely mean another format than damage.
    if (!hasCode(error, 'bad-superblock') || !hasUnknownFields(layouts[0], start)) throw error
    throw foreignGeometry('superblock-fields', 'its superblock has more than the eight known fields')
  }
}

function geometryIn(start: Buffer, layouts: readonly Layout[]): Geometry {
  const superblock = decodeSuperblock(layouts[0], start)
  checkCounts(superblock)
  const { blocks, inodes, inodeStoreBlocks } = superblock
  const stored = layouts
    .filter((layout) => !isRegular(layout))
    .filter((layout) => layout.trustsStoreLength || Math.ceil(inodes / layout.inodesPerBlock) === inodeStoreBlocks)
    .map((layout) => storedGeometry(layout, superblock))
  if (stored.length > 0) {
    if (stored[0].regions.data.count < 1) {
      throw badSuperblock(`its regions leave none of its ${formatInt(blocks)} blocks for data`)
    }
    return stored.find((geometry) => isRootAt(start, geometry)) ?? stored[0]
  }
  const fitting = layouts
    .map((layout) => geometryOf(layout, blocks, inodes))
    .filter(({ regions }) => regions.inodeStore.count === inodeStoreBlocks)
  const confirmed = fitting.find((geometry) => isRootAt(start, geometry))
  if (confirmed && hasFormatterCounts(confirmed)) return confirmed

  // On a small image, a slightly larger inode can give an inode store of the same length.
  const likely = fitting.find(hasFormatterCounts)
  const inodeSize =
    likely && likely.inodes === geometryOf(likely.layout, blocks).inodes
      ? undefined
      : formatterInodeSize(superblock, layouts)
  const sizes = layouts
    .map((layout) => layout.inodeSize)
    .sort((a, b) => a - b)
    .join(' or ')
  if (inodeSize) {
    throw foreignGeometry('inode-size', `its geometry is that of ${inodeSize}-byte inodes, not of ${sizes}`)
  }
  if (confirmed) return confirmed
  if (fitting.length === 0) {
    throw foreignGeometry(
      'geometry',
      `${formatInt(inodes)} inodes of ${sizes} bytes don't make a store of ${plural(inodeStoreBlocks, 'block')}`,
    )
  }
  const misplaced = [0, 1].find((number) => isRootAt(start, fitting[0], number))
  if (misplaced !== undefined) {
    throw foreignGeometry(
      'root-inode',
      `it has ${fitting[0].layout.inodeSize}-byte inodes, but its root is inode ${misplaced}`,
    )
  }
  // The root is destroyed. Only the counts are left to go by, so they have to be exactly a formatter's.
  if (likely) return likely
  throw badSuperblock(
    `no formatter gives ${formatInt(blocks)} blocks ${formatInt(inodes)} inodes, and there is no root inode`,
  )
}
