/** Works out what a lost or garbled superblock said, from the file's size, the root and the bitmaps. */
import { type Device, readBlocks, readHead } from '../device/device.js'
import { startsWithTable } from '../device/partitions.js'
import { StagedDevice } from '../device/staged-device.js'
import { BUILT_IN } from '../dialect/built-in.js'
import type { Dialect } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { tryOrUndefined } from '../errors.js'
import { formatterInodeCounts, type Geometry, geometryOf, hasFormatterCounts } from '../format/geometry.js'
import {
  BITS_PER_BLOCK,
  BLOCK_SIZE,
  isRegular,
  type Layout,
  MAX_BLOCKS,
  MIN_BLOCKS,
  type Superblock,
} from '../format/layout.js'
import { HEAD_BYTES, otherFormatOf } from '../format/other-formats.js'
import {
  decodeSuperblock,
  encodeSuperblock,
  hasMagic,
  hasUnknownFields,
  SUPERBLOCK_BYTES,
} from '../format/superblock.js'
import { usedLength } from '../format/zeros.js'
import type { Bitmap } from '../volume/bitmap.js'
import { Volume } from '../volume/volume.js'
import { formatterInodeSize, isRootAt, recognise, RECOGNISE_BYTES } from './detect-layout.js'
import { isOverwritten } from './overwritten-superblock.js'

const GEOMETRY_FIELDS = ['blocks', 'inodes', 'inodeStoreBlocks', 'inodeBitmapBlocks', 'blockBitmapBlocks']

/** Every geometry that a formatter gives a file of this size, the one with fewer inodes first. */
export function geometriesFor(
  device: Device,
  layouts: readonly Layout[],
  blocks = Math.floor(device.size / BLOCK_SIZE),
): Geometry[] {
  if (blocks < MIN_BLOCKS || blocks > MAX_BLOCKS || blocks * BLOCK_SIZE > device.size) return []
  return layouts.flatMap((layout) =>
    formatterInodeCounts(blocks, layout.inodesPerBlock)
      .sort((a, b) => a - b)
      .map((inodes) => geometryOf(layout, blocks, inodes)),
  )
}

/** Whether both bitmaps are where the geometry has them: the root is used, and nothing past the ends is. */
function looksLikeBitmaps({ blockBitmap, inodeBitmap, layout }: Volume): boolean {
  const endsFree = (bitmap: Bitmap): boolean =>
    bitmap.next(bitmap.size, false, bitmap.bytes.length * 8) === bitmap.bytes.length * 8
  return !inodeBitmap.has(layout.rootInode) && endsFree(blockBitmap) && endsFree(inodeBitmap)
}

/** Whether both bitmaps are where the geometry has them, and also mark the metadata used. */
function bitmapsAgree(volume: Volume): boolean {
  const { blockBitmap, firstDataBlock } = volume
  // One driver bug marks block 0 free, and the C formatter forgets the metadata beyond the first bitmap block.
  const metadataEnd = Math.min(firstDataBlock + 1, BITS_PER_BLOCK)
  return blockBitmap.next(1, true, metadataEnd) === metadataEnd && looksLikeBitmaps(volume)
}

function superblockOf(geometry: Geometry): Superblock {
  return decodeSuperblock(
    geometry.layout,
    encodeSuperblock(geometry, { freeBlocks: 0, freeInodes: 0 }, Buffer.alloc(BLOCK_SIZE)),
  )
}

/** A superblock's fields are small numbers, so that more bytes than this with hardly a zero among them are a file's content. */
const MIN_CONTENT_BYTES = 64

/** Whether block 0 was given to a file. Each sync then writes the counts over that content, but not the magic number. */
function holdsContent(block: Buffer): boolean {
  const rest = block.subarray(SUPERBLOCK_BYTES, usedLength(block.subarray(0, BLOCK_SIZE)))
  const zeros = rest.filter((byte) => byte === 0).length
  return !hasMagic(block) && rest.length >= MIN_CONTENT_BYTES && zeros * 10 < rest.length
}

/** Whether block 0 is a superblock in its own right, of another format, rather than garbage. */
function isOtherSuperblock(block: Buffer, geometry: Geometry): boolean {
  const wanted = superblockOf(geometry)
  const words = Array.from({ length: 64 }, (_, word) => block.readUInt32LE(word * 4))
  const hasCounts = [wanted.blocks, wanted.inodes, wanted.inodeStoreBlocks].every((count) => words.includes(count))
  return (
    hasCounts &&
    !holdsContent(block) &&
    BUILT_IN.every(({ layouts }) => hasUnknownFields(layouts[0], block)) &&
    hasUnknownFields(geometry.layout, block)
  )
}

/** Whether the root or the bitmaps are where a formatter would have put them in a file of this size. */
export function resemblesImage(device: Device, dialect: Dialect): boolean {
  const start = readHead(device, RECOGNISE_BYTES)
  return geometriesFor(device, dialect.layouts.filter(isRegular)).some(
    (geometry) => isRootAt(start, geometry) || looksLikeBitmaps(new Volume(device, geometry, dialect)),
  )
}

/** The one geometry that the rest of the image leaves, if the superblock doesn't give one. */
export function deduceGeometry(device: Device, dialect: Dialect): Geometry | undefined {
  const start = readHead(device, HEAD_BYTES)
  if (device.size < MIN_BLOCKS * BLOCK_SIZE || (!hasMagic(start) && otherFormatOf(start))) return undefined
  if (startsWithTable(start) || !dialect.layouts.every(isRegular)) return undefined
  const stored = decodeSuperblock(dialect.layouts[0], start)
  const agreement = (geometry: Geometry): number =>
    GEOMETRY_FIELDS.filter((field) => superblockOf(geometry)[field] === stored[field]).length
  const recognised = hasMagic(start) ? tryOrUndefined(() => recognise(start, dialect.layouts)) : undefined
  // Counts that are right for another size of inode are that format's, however well the bitmaps fit ours.
  if (!recognised && hasMagic(start) && formatterInodeSize(stored, dialect.layouts)) return undefined
  if (recognised && hasFormatterCounts(recognised) && recognised.blocks * BLOCK_SIZE > device.size) return undefined // The file is cut short.

  // Inside a disk, only a partition says where the filesystem ends. What follows may be anything.
  const bySize = (device.window?.place ?? 'partition') === 'partition' ? geometriesFor(device, dialect.layouts) : []
  const isConfirmed = (geometry: Geometry): boolean => {
    const volume = new Volume(device, geometry, dialect)
    const wrongFields = GEOMETRY_FIELDS.length - agreement(geometry)
    // Where all the counts are still there, either the root or the bitmaps are enough.
    if (wrongFields === 0) return isRootAt(start, geometry) || looksLikeBitmaps(volume)
    return (wrongFields === 1 || isRootAt(start, geometry)) && bitmapsAgree(volume)
  }
  const geometries = [...bySize, ...geometriesFor(device, dialect.layouts, stored.blocks)]
    .filter(isConfirmed)
    .sort((a, b) => agreement(b) - agreement(a))
  // Geometries that put every region in the same place differ only in spare inodes.
  const shapes = new Set(
    geometries.map(({ layout, regions }) => `${layout.name} ${regions.inodeBitmap.start} ${regions.data.start}`),
  )
  if (shapes.size !== 1) return undefined
  if (isOverwritten(start, geometries[0])) return geometries[0]
  if (isOtherSuperblock(start, geometries[0])) return undefined
  const isValidAlready = hasMagic(start) && agreement(geometries[0]) === GEOMETRY_FIELDS.length
  const hasOwnInodeCount = recognised && isRootAt(start, recognised) && recognised.inodes !== geometries[0].inodes
  return isValidAlready || hasOwnInodeCount ? undefined : geometries[0]
}

/**
 * The image as it would be with its superblock rebuilt. Undefined if that can't be done, or if the superblock isn't
 * what is wrong.
 */
export function withRebuiltSuperblock(device: Device, chosen: Dialect | undefined): StagedDevice | undefined {
  const dialect = chosen ?? stock
  const geometry = deduceGeometry(device, dialect)
  if (!geometry) return undefined
  const old = readBlocks(device, 0)
  const stored = decodeSuperblock(geometry.layout, old)
  const isMostlyThere = GEOMETRY_FIELDS.filter((field) => stored[field] === superblockOf(geometry)[field]).length > 2
  const keepsRest = isMostlyThere && !holdsContent(old) && !isOverwritten(readHead(device, RECOGNISE_BYTES), geometry)
  const staged = new StagedDevice(device)
  staged.write(
    0,
    encodeSuperblock(
      geometry,
      new Volume(device, geometry, dialect).countFree(),
      keepsRest ? old : Buffer.alloc(BLOCK_SIZE),
    ),
  )
  staged.sync()
  return staged
}
