/** Decodes and encodes the superblock, which is block 0. */
import type { Geometry } from './geometry.js'
import { BLOCK_SIZE, type Layout, type Superblock } from './layout.js'
import { isZero } from './zeros.js'

export const MAGIC = 0x48434957
export const SUPERBLOCK_BYTES = 32

export function hasMagic(bytes: Buffer, offset = 0): boolean {
  return bytes.length >= offset + 4 && bytes.readUInt32LE(offset) === MAGIC
}

export function decodeSuperblock({ superblockFields }: Layout, block: Buffer): Superblock {
  const superblock = { ...superblockFields }
  for (const field in superblock) superblock[field] = block.readUInt32LE(superblockFields[field])
  return superblock
}

/** Whether the block holds anything beside the fields that the layout knows. */
export function hasUnknownFields({ superblockFields, superblockSize = 0 }: Layout, block: Buffer): boolean {
  if (
    isZero(block, SUPERBLOCK_BYTES, Math.min(block.length, BLOCK_SIZE)) &&
    superblockFields.freeBlocks < SUPERBLOCK_BYTES
  ) {
    return false
  }
  const rest = Buffer.from(block.subarray(0, BLOCK_SIZE))
  for (const offset of [0, ...Object.values(superblockFields)]) rest.writeUInt32LE(0, offset)
  return !isZero(rest, superblockSize)
}

export interface FreeCounts {
  freeBlocks: number
  freeInodes: number
}

/** Writes the geometry and the counters into `block`, and leaves any other field as it is. */
export function encodeSuperblock(
  { layout, blocks, inodes, regions }: Geometry,
  free: FreeCounts,
  block: Buffer,
): Buffer {
  const fields: Superblock = {
    blocks,
    inodes,
    inodeStoreBlocks: regions.inodeStore.count,
    inodeBitmapBlocks: regions.inodeBitmap.count,
    blockBitmapBlocks: regions.blockBitmap.count,
    freeInodes: free.freeInodes,
    freeBlocks: free.freeBlocks,
  }
  block.writeUInt32LE(MAGIC, 0)
  for (const field in fields) block.writeUInt32LE(fields[field], layout.superblockFields[field])
  return block
}
