/** SHA-256, loaded on first use. */
import type { Hash } from 'node:crypto'
import { createRequire } from 'node:module'

let crypto: typeof import('node:crypto') | undefined

/** Loading crypto takes longer than checking a small image, so it waits until it is needed. */
export function newSha256(): Hash {
  crypto ??= createRequire(import.meta.url)('node:crypto') as typeof import('node:crypto')
  return crypto.createHash('sha256')
}
