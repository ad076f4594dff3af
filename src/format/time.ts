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
/** Early in 2106. */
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
const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, '0'))
/** A dump shows three times a node, and Date is slow. There are only 49,711 days to remember. */
const dateOfDay = new Map<number, string>()

/** ISO 8601 in UTC, with nine decimals. Nanoseconds out of range show as 0, which is how fsck repairs them. */
export function isoTime({ seconds, nanoseconds }: Timestamp): string {
  const day = Math.floor(seconds / SECONDS_PER_DAY)
  let date = dateOfDay.get(day)
  if (!date) dateOfDay.set(day, (date = new Date(seconds * 1000).toISOString().slice(0, 11)))
  const second = seconds - day * SECONDS_PER_DAY
  const hours = TWO_DIGITS[Math.floor(second / 3600)]
  const minutes = TWO_DIGITS[Math.floor(second / 60) % 60]
  const hasFraction = nanoseconds > 0 && nanoseconds < NANOSECONDS_PER_SECOND
  const fraction = hasFraction ? String(nanoseconds).padStart(9, '0') : '000000000'
  return `${date}${hours}:${minutes}:${TWO_DIGITS[second % 60]}.${fraction}Z`
}
