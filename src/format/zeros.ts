import { BLOCK_SIZE } from './layout.js'

/** Shared by all, and never written to. */
export const ZEROS = Buffer.alloc(1024 * 1024)
export const ZERO_BLOCK = ZEROS.subarray(0, BLOCK_SIZE)

export function isZero(bytes: Buffer, start = 0, end = bytes.length): boolean {
  for (let at = start; at < end; at += ZEROS.length) {
    const length = Math.min(ZEROS.length, end - at)
    if (bytes.compare(ZEROS, 0, length, at, at + length) !== 0) return false
  }
  return true
}
