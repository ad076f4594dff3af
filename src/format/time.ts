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
/** A dump shows three times a node, and Date is slow. There are only 49,711 days to remember. */
const dateOfDay = new Map<number, string>()
const ISO_CODES = Array.from('0000-00-00T00:00:00.000000000Z', (char) => char.charCodeAt(0))

/** Puts a number's digits into the places before `end`. */
function setDigits(end: number, count: number, value: number): void {
  for (let at = end - 1; at >= end - count; at--) {
    ISO_CODES[at] = 0x30 + (value % 10)
    value = (value / 10) | 0
  }
}

/**
 * ISO 8601 in UTC, with nine decimals. Nanoseconds out of range show as 0, which is how fsck repairs them.
 * It is made in one piece: V8 keeps a joined string as its parts, which take five times the memory.
 */
export function isoTime({ seconds, nanoseconds }: Timestamp): string {
  const day = Math.floor(seconds / SECONDS_PER_DAY)
  let date = dateOfDay.get(day)
  if (!date) dateOfDay.set(day, (date = new Date(seconds * 1000).toISOString()))
  for (let at = 0; at < 10; at++) ISO_CODES[at] = date.charCodeAt(at)
  const second = (seconds - day * SECONDS_PER_DAY) | 0
  setDigits(13, 2, (second / 3600) | 0)
  setDigits(16, 2, ((second / 60) | 0) % 60)
  setDigits(19, 2, second % 60)
  setDigits(29, 9, nanoseconds < NANOSECONDS_PER_SECOND ? nanoseconds | 0 : 0)
  return String.fromCharCode(...ISO_CODES)
}

/** The reverse of {@link isoTime}. */
export function fromIsoTime(iso: string): Timestamp {
  return { seconds: Date.parse(`${iso.slice(0, 19)}Z`) / 1000, nanoseconds: Number(iso.slice(20, 29)) }
}
