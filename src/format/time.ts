/** Timestamps as inodes store them, and their ISO 8601 form. */

export interface Timestamp {
  seconds: number
  nanoseconds: number
}

export interface Times {
  atime: Timestamp
  mtime: Timestamp
  ctime: Timestamp
}

export type TimeField = keyof Times
export const TIME_FIELDS: readonly TimeField[] = ['atime', 'mtime', 'ctime']

export const EPOCH: Timestamp = { seconds: 0, nanoseconds: 0 }
/** The last second that fits in 32 bits, early in 2106. */
export const MAX_SECONDS = 0xffffffff
export const NANOSECONDS_PER_SECOND = 1e9
const BILLION = 1_000_000_000n

export function allTimes(time: Timestamp): Times {
  return { atime: time, mtime: time, ctime: time }
}

export function toNanoseconds(time: Timestamp): bigint {
  return BigInt(time.seconds) * BILLION + BigInt(withValidNanoseconds(time).nanoseconds)
}

export function fromNanoseconds(nanoseconds: bigint): Timestamp {
  // A time before 1970 only has to come out negative: it is clamped before it is stored.
  if (nanoseconds < 0n) return { seconds: -1, nanoseconds: 0 }
  return { seconds: Number(nanoseconds / BILLION), nanoseconds: Number(nanoseconds % BILLION) }
}

export function isStorable(time: Timestamp): boolean {
  return time.seconds >= 0 && time.seconds <= MAX_SECONDS
}

export function nearestStorable(time: Timestamp): Timestamp {
  if (isStorable(time)) return time
  return time.seconds < 0 ? EPOCH : { seconds: MAX_SECONDS, nanoseconds: 0 }
}

/** Nanoseconds out of range are damage, and count as 0. */
export function withValidNanoseconds(time: Timestamp): Timestamp {
  return time.nanoseconds < NANOSECONDS_PER_SECOND ? time : { ...time, nanoseconds: 0 }
}

export function earlierOf(a: Timestamp, b: Timestamp): Timestamp {
  return (a.seconds - b.seconds || a.nanoseconds - b.nanoseconds) <= 0 ? a : b
}

const SECONDS_PER_DAY = 86_400
/** The text of each day's midnight. A dump shows three times for each node, and Date is slow. There are only 49,711 days. */
const midnightOfDay = new Map<number, Uint8Array>()

/** Writes a number of up to 32 bits as `count` decimal digits. */
export function writeDigits(into: Uint8Array, start: number, count: number, value: number): void {
  for (let at = start + count - 1; at >= start; at--) {
    const rest = (value / 10) >>> 0
    into[at] = 0x30 + value - rest * 10
    value = rest
  }
}

/** Writes the text of {@link isoTime} as ASCII, and returns the position after it. */
export function writeIsoTime(into: Uint8Array, at: number, { seconds, nanoseconds }: Timestamp): number {
  const day = Math.floor(seconds / SECONDS_PER_DAY)
  let midnight = midnightOfDay.get(day)
  if (!midnight) {
    const date = new Date(seconds * 1000).toISOString().slice(0, 10)
    midnightOfDay.set(day, (midnight = Buffer.from(`${date}T00:00:00.000000000Z`)))
  }
  into.set(midnight, at)
  const second = (seconds - day * SECONDS_PER_DAY) | 0
  writeDigits(into, at + 11, 2, (second / 3600) | 0)
  writeDigits(into, at + 14, 2, ((second / 60) | 0) % 60)
  writeDigits(into, at + 17, 2, second % 60)
  if (nanoseconds < NANOSECONDS_PER_SECOND) writeDigits(into, at + 20, 9, nanoseconds | 0)
  return at + midnight.length
}

const isoBytes = Buffer.alloc(30)

/**
 * ISO 8601 in UTC, with nine decimals. Nanoseconds out of range show as 0, which is how fsck repairs them.
 * It is made in one piece: V8 keeps a joined string as its parts, which take five times the memory.
 */
export function isoTime(time: Timestamp): string {
  return isoBytes.toString('latin1', 0, writeIsoTime(isoBytes, 0, time))
}

/** The reverse of {@link isoTime}. */
export function fromIsoTime(iso: string): Timestamp {
  return { seconds: Date.parse(`${iso.slice(0, 19)}Z`) / 1000, nanoseconds: Number(iso.slice(20, 29)) }
}
