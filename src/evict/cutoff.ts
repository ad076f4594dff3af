/** The time before which a file is old enough to be evicted, and how messages describe it. */
import { fromNanoseconds, isoTime, type TimeField, type Timestamp, toNanoseconds } from '../format/time.js'
import { plural } from '../text-format.js'

const UNITS: [name: string, seconds: number][] = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
]
const VERBS: Record<TimeField, string> = { atime: 'read', mtime: 'modified', ctime: 'changed' }

/** The latest time that a victim may have, in nanoseconds. Undefined if any age will do. */
export function cutoffOf(
  now: Timestamp,
  olderThan: number | undefined,
  before: Timestamp | undefined,
): bigint | undefined {
  // A file of exactly that time is not before it.
  if (before) return toNanoseconds(before) - 1n
  return olderThan === undefined ? undefined : toNanoseconds(now) - BigInt(Math.round(olderThan * 1000)) * 1_000_000n
}

/** A length of time in its two largest units, such as "7 days" or "1 hour 30 minutes". */
function formatDuration(seconds: number): string {
  const parts = UNITS.map(([, length], at) => Math.floor((seconds % (UNITS[at - 1]?.[1] ?? Infinity)) / length))
  const first = parts.findIndex((count) => count > 0)
  if (first < 0) return '0 seconds'
  return [first, first + 1].flatMap((at) => (parts[at] ? plural(parts[at], UNITS[at][0]) : [])).join(' ')
}

/** For example, "last changed before 2026-12-17 18:00:00 UTC (7 days ago)". */
export function describeCutoff(cutoff: bigint, by: TimeField, now: bigint): string {
  const limit = cutoff + 1n
  const age = Math.round(Number(now - limit) / 1e9)
  const distance = `${formatDuration(Math.abs(age))} ${age < 0 ? 'from now' : 'ago'}`
  const time = limit < 0n ? '1970' : `${isoTime(fromNanoseconds(limit)).slice(0, 19).replace('T', ' ')} UTC`
  return `last ${VERBS[by]} before ${time} (${distance})`
}
