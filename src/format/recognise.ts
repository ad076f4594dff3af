/** Decides which layout an image has, and refuses what fits neither: a wrong guess would "repair" it to pieces. */
import { OuichefsError } from '../errors.js'
import { byteSize, grouped } from '../words.js'
import { formatterInodeCount, type Geometry, geometryOf, hasFormatterCounts } from './geometry.js'
import { decodeInode, isDirectory, viewOf } from './inode.js'
import { BITS_PER_BLOCK, BLOCK_SIZE, type Layout, LAYOUTS, MAX_BLOCKS, type Superblock } from './layout.js'
import { decodeSuperblock, SUPERBLOCK_BYTES } from './superblock.js'
import { isZero } from './zeros.js'

/** What {@link recognise} reads: the superblock, and the inode store's first block. */
export const RECOGNISE_BYTES = 2 * BLOCK_SIZE

function foreign(sign: string): OuichefsError {
  const advice = 'Only the v1 and v2 layouts are supported, so use the tools of the driver that made it.'
  return new OuichefsError('foreign-layout', `this is a modified ouichefs format: ${sign}. ${advice}`)
}

export function badSuperblock(sign: string): OuichefsError {
  const advice =
    'It is damaged or belongs to a modified format. ouichefs keeps no spare, so restore a copy of the image.'
  return new OuichefsError('bad-superblock', `the superblock makes no sense: ${sign}. ${advice}`)
}

export function tooLarge(bytes: number): OuichefsError {
  return new OuichefsError('limit', `${byteSize(bytes)} (${grouped(bytes)} bytes) is past the limit of 1 TiB an image.`)
}

function checkCounts({ blocks, inodes, inodeStoreBlocks, inodeBitmapBlocks, blockBitmapBlocks }: Superblock): void {
  const checkBitmap = (count: number, noun: string, length: number): void => {
    const needed = Math.ceil(count / BITS_PER_BLOCK)
    if (count < 2) throw badSuperblock(`it counts ${count} ${noun}s`)
    if (length === needed) return
    throw badSuperblock(
      `its ${grouped(count)} ${noun}s need a bitmap of length ${grouped(needed)}, not ${grouped(length)}`,
    )
  }
  checkBitmap(blocks, 'block', blockBitmapBlocks)
  checkBitmap(inodes, 'inode', inodeBitmapBlocks)
  const metadata = 1 + inodeStoreBlocks + inodeBitmapBlocks + blockBitmapBlocks
  if (metadata >= blocks) throw badSuperblock(`its metadata takes ${grouped(metadata)} of ${grouped(blocks)} blocks`)
  if (blocks > MAX_BLOCKS) throw tooLarge(blocks * BLOCK_SIZE)
}

/** The inode size for which the C formatter would have written these counts. */
function formatterInodeSize({ blocks, inodes, inodeStoreBlocks }: Superblock): number | undefined {
  for (let size = LAYOUTS.v1.inodeSize; size <= 512; size += 4) {
    const perBlock = Math.floor(BLOCK_SIZE / size)
    if (inodes === formatterInodeCount(blocks, perBlock) && inodeStoreBlocks === Math.ceil(inodes / perBlock)) {
      return size
    }
  }
  return undefined
}

/** `start` holds the image's first {@link RECOGNISE_BYTES}, and has the magic number. */
export function recognise(start: Buffer): Geometry {
  if (!isZero(start, SUPERBLOCK_BYTES, BLOCK_SIZE)) throw foreign('its superblock has more than the eight known fields')
  const superblock = decodeSuperblock(LAYOUTS.v2, start)
  checkCounts(superblock)
  const { blocks, inodes, inodeStoreBlocks } = superblock
  const layouts = Object.values(LAYOUTS)
  const fitting = layouts
    .map((layout) => geometryOf(layout, blocks, inodes))
    .filter(({ regions }) => regions.inodeStore.count === inodeStoreBlocks)

  // On a small image, a slightly larger inode can give an inode store of the same length.
  const inodeSize = fitting.some(hasFormatterCounts) ? undefined : formatterInodeSize(superblock)
  if (inodeSize) throw foreign(`its geometry is that of ${inodeSize}-byte inodes, not of 40 (v1) or 80 (v2)`)
  if (fitting.length === 0) {
    throw foreign(`${grouped(inodes)} inodes in a store of ${grouped(inodeStoreBlocks)} blocks fit neither layout`)
  }

  const isRoot = (layout: Layout, number: number): boolean => {
    const inode = decodeInode(layout, viewOf(start), BLOCK_SIZE + number * layout.inodeSize, number)
    return isDirectory(inode) && inode.indexBlock === fitting[0].regions.data.start
  }
  const confirmed = fitting.find(({ layout }) => isRoot(layout, layout.rootInode))
  if (confirmed) return confirmed

  const { layout } = fitting[0]
  const misplaced = layouts.find(({ rootInode }) => isRoot(layout, rootInode))
  if (misplaced) throw foreign(`it has ${layout.inodeSize}-byte inodes, but its root is inode ${misplaced.rootInode}`)
  // The root is destroyed. Only the counts are left to go by, so they have to be exactly the formatter's.
  const likely = fitting.find(hasFormatterCounts)
  if (likely) return likely
  throw badSuperblock(
    `no formatter gives ${grouped(blocks)} blocks ${grouped(inodes)} inodes, and there is no root inode`,
  )
}
