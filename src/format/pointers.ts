import { BLOCK_SIZE, POINTERS_PER_FILE } from './layout.js'
import { isZero } from './zeros.js'

/**
 * The pointers of the index block at byte `at`: the first `expected` of them, and any more up to the last that isn't 0.
 * A healthy file has no more, which one comparison shows.
 */
export function decodePointers(bytes: Buffer, at: number, expected: number): number[] {
  let count = Math.min(expected, POINTERS_PER_FILE)
  if (!isZero(bytes, at + count * 4, at + BLOCK_SIZE)) {
    count = POINTERS_PER_FILE
    while (bytes.readUInt32LE(at + (count - 1) * 4) === 0) count--
  }
  const pointers: number[] = []
  for (let slot = 0; slot < count; slot++) pointers.push(bytes.readUInt32LE(at + slot * 4))
  return pointers
}

/** Writes the pointers into a block of zeros. */
export function encodePointers(pointers: readonly number[], block: Buffer = Buffer.alloc(BLOCK_SIZE)): Buffer {
  pointers.forEach((pointer, slot) => block.writeUInt32LE(pointer, slot * 4))
  return block
}
