/** Fast tests for bytes that are all zeros. */
import { BLOCK_SIZE } from './layout.js'

/** A shared buffer of zeros. It must never be written to. */
export const ZEROS = Buffer.alloc(1024 * 1024)
export const ZERO_BLOCK = ZEROS.subarray(0, BLOCK_SIZE)

export function isZero(bytes: Buffer, start = 0, end = bytes.length): boolean {
  // `eachBlock` yields this very buffer for blocks that it has already found to be zeros.
  if (bytes === ZERO_BLOCK) return true
  if (end - start <= ZEROS.length) return start >= end || bytes.compare(ZEROS, 0, end - start, start, end) === 0
  for (let at = start; at < end; at += ZEROS.length) {
    const length = Math.min(ZEROS.length, end - at)
    if (bytes.compare(ZEROS, 0, length, at, at + length) !== 0) return false
  }
  return true
}

/** The length of the block at `at` without its trailing zeros, in whole 32-bit words. */
export function usedLength(bytes: Buffer, at = 0): number {
  let end = at + BLOCK_SIZE
  for (const step of [1024, 64, 4]) while (end > at && isZero(bytes, end - step, end)) end -= step
  return end - at
}
