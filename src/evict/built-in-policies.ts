/** The four built-in policies. The two that evict are each defined by a sort key alone. */
import { fromNanoseconds, type Timestamp } from '../format/time.js'
import type { Policy } from './policy.js'

/** Two 32-bit numbers, so that a million keys fit a typed array. The lower key goes first, and the second number breaks ties. */
export type SortKey = [major: number, minor: number]

/** Computes a file's sort key. `time` is the one that `by` names. */
export type KeyFunction = (size: number, time: Timestamp) => SortKey

export function compareKeys(a: SortKey, b: SortKey): number {
  return a[0] - b[0] || a[1] - b[1]
}

const KEY_FUNCTIONS = new Map<Policy, KeyFunction>()

/** The sort key of a built-in policy that evicts. Undefined for any other policy. */
export function keyFunctionOf(policy: Policy): KeyFunction | undefined {
  return KEY_FUNCTIONS.get(policy)
}

function sortingPolicy(name: string, description: string, keyOf: KeyFunction): Policy {
  const rank: Policy['rank'] = (files, { by }) => {
    const keyed = files.map((file) => ({ file, key: keyOf(file.size, fromNanoseconds(file[`${by}Ns`])) }))
    // The sort is stable, so ties stay in directory order.
    return keyed.sort((a, b) => compareKeys(a.key, b.key)).map(({ file }) => file)
  }
  const policy = { name, description, rank }
  KEY_FUNCTIONS.set(policy, keyOf)
  return policy
}

export const lru = sortingPolicy(
  'lru',
  'The oldest file first, by ctime or by another time that you choose',
  (_, time) => [time.seconds, time.nanoseconds],
)

export const size = sortingPolicy('size', 'The largest file first', (bytes) => [2 ** 32 - 1 - bytes, 0])

export const none: Policy = { name: 'none', description: 'Evicts nothing', rank: () => [] }

/** A policy that ranks no file. The `evict` command does the printing. */
export const print: Policy = {
  name: 'print',
  description: "Evicts nothing, and prints the tree with each inode's fields",
  rank: () => [],
}
