import { BLOCK_SIZE } from './layout.js'

/** Shared by all, and never written to. */
export const ZEROS = Buffer.alloc(1024 * 1024)
export const ZERO_BLOCK = ZEROS.subarray(0, BLOCK_SIZE)

export function isZero(bytes: Buffer, start = 0, end = bytes.length): boolean {
  // A scan hands this out for each block of a blank stretch.
  if (bytes === ZERO_BLOCK) return true
  if (end - start <= ZEROS.length) return start >= end || bytes.compare(ZEROS, 0, end - start, start, end) === 0
  for (let at = start; at < end; at += ZEROS.length) {
    const length = Math.min(ZEROS.length, end - at)
    if (bytes.compare(ZEROS, 0, length, at, at + length) !== 0) return false
  }
  return true
}

/** How many bytes of the block at `at` come before its last zeros, in whole words. */
export function usedLength(bytes: Buffer, at = 0): number {
  let end = at + BLOCK_SIZE
  for (const step of [1024, 64, 4]) while (end > at && isZero(bytes, end - step, end)) end -= step
  return end - at
}
