import type { Geometry } from './geometry.js'
import { BLOCK_SIZE } from './layout.js'

const MAGIC = 0x48434957
export const SUPERBLOCK_BYTES = 32

export interface Superblock {
  blocks: number
  inodes: number
  inodeStoreBlocks: number
  inodeBitmapBlocks: number
  blockBitmapBlocks: number
  freeInodes: number
  freeBlocks: number
}

export function hasMagic(bytes: Buffer, offset = 0): boolean {
  return bytes.length >= offset + 4 && bytes.readUInt32LE(offset) === MAGIC
}

export function decodeSuperblock(block: Buffer): Superblock {
  return {
    blocks: block.readUInt32LE(4),
    inodes: block.readUInt32LE(8),
    inodeStoreBlocks: block.readUInt32LE(12),
    inodeBitmapBlocks: block.readUInt32LE(16),
    blockBitmapBlocks: block.readUInt32LE(20),
    freeInodes: block.readUInt32LE(24),
    freeBlocks: block.readUInt32LE(28),
  }
}

export function encodeSuperblock(
  { blocks, inodes, regions }: Geometry,
  freeInodes: number,
  freeBlocks: number,
): Buffer {
  const { inodeStore, inodeBitmap, blockBitmap } = regions
  const fields = [MAGIC, blocks, inodes, inodeStore.count, inodeBitmap.count, blockBitmap.count, freeInodes, freeBlocks]
  const block = Buffer.alloc(BLOCK_SIZE)
  fields.forEach((value, index) => block.writeUInt32LE(value, index * 4))
  return block
}
