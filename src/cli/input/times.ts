/** Parses durations and times from the command line. */
import { spawnSync } from 'node:child_process'
import { usage } from '../../errors.js'
import { printable } from '../../format/names.js'
import { MAX_SECONDS } from '../../format/time.js'
import { plural } from '../../text-format.js'
import { notA, NUMBER } from './values.js'

const DAY = 86_400
const NANOSECONDS = 1_000_000_000n

/**
 * The units of a duration. A capital M is left out: it may mean months, and taking it for minutes would evict far too
 * much.
 */
const DURATION_UNITS: [spellings: RegExp, seconds: number][] = [
  [/^(s|secs?|seconds?)$/i, 1],
  [/^m$/, 60],
  [/^(mins?|minutes?)$/i, 60],
  [/^(h|hrs?|hours?)$/i, 3600],
  [/^(d|days?)$/i, DAY],
  [/^(w|weeks?)$/i, 7 * DAY],
  [/^(y|yrs?|years?)$/i, 365 * DAY],
]

/** Parses a duration into seconds. Returns undefined if the text isn't one. */
function durationOf(text: string): number | undefined {
  if (text === '0') return 0
  let seconds = 0
  const rest = text.replace(new RegExp(`${NUMBER}\\s*([a-z]+)\\s*`, 'gi'), (whole, number: string, unit: string) => {
    const length = DURATION_UNITS.find(([spellings]) => spellings.test(unit))?.[1]
    seconds += Number(number) * (length ?? 0)
    return length ? '' : whole
  })
  return rest === '' && text !== '' ? seconds : undefined
}

/** The start of an ISO 8601 calendar, ordinal or week date, in seconds. */
function startOfDay(text: string): number | undefined {
  const [, digits, month, day = '1', ordinal, week, weekday = '1'] =
    /^(\d{4})(?:-?(\d\d)(?:-?(\d\d))?|-?(\d{3})|-?W(\d\d)(?:-?([1-7]))?)?$/i.exec(text) ?? []
  // ISO 8601 has no YYYYMM, which looks too much like YYMMDD.
  if (!digits || /^\d{6}$/.test(text)) return undefined
  const year = Number(digits)
  const dayOf = (monthIndex: number, dayOfMonth: number): Date =>
    new Date(new Date(0).setUTCFullYear(year, monthIndex, dayOfMonth))
  if (week) {
    // A week belongs to the year of its Thursday, and week 1 has the 4th of January.
    const monday = 4 - ((dayOf(0, 4).getUTCDay() + 6) % 7) + (Number(week) - 1) * 7
    return dayOf(0, monday + 3).getUTCFullYear() === year
      ? dayOf(0, monday + Number(weekday) - 1).getTime() / 1000
      : undefined
  }
  const monthIndex = Number(month ?? 1) - 1
  const date = dayOf(monthIndex, Number(ordinal ?? day))
  // Date takes the 30th of February for a day in March.
  return date.getUTCFullYear() === year && (ordinal || date.getUTCMonth() === monthIndex)
    ? date.getTime() / 1000
    : undefined
}

function fractionOf(digits: string, unitSeconds: number): bigint {
  return (BigInt(digits || 0) * BigInt(unitSeconds) * NANOSECONDS) / 10n ** BigInt(digits.length)
}

const CLOCK =
  /^([01]\d|2[0-4])(?::?([0-5]\d)(?::?([0-5]\d|60))?)?(?:[.,](\d+))?\s*(?:Z|UTC|([-+−])([01]\d|2[0-3])(?::?([0-5]\d))?)?$/i

/** A time of day with its zone, as nanoseconds since midnight in UTC. */
function timeOfDay(text: string): bigint | undefined {
  const [, hours, minutes, seconds, fraction = '', sign, zoneHours, zoneMinutes] = CLOCK.exec(text) ?? []
  if (!hours) return undefined
  const inSeconds = (...parts: (string | undefined)[]): bigint =>
    parts.reduce((sum, part) => sum * 60n + BigInt(part ?? 0), 0n)
  const local =
    inSeconds(hours, minutes, seconds) * NANOSECONDS + fractionOf(fraction, seconds ? 1 : minutes ? 60 : 3600)
  if (hours === '24' && local > BigInt(DAY) * NANOSECONDS) return undefined
  return local - inSeconds(zoneHours, zoneMinutes, '0') * NANOSECONDS * (sign === '+' ? 1n : -1n)
}

function instantOf(text: string): bigint | undefined {
  const relative = /^now$/i.test(text) ? '0' : /^yesterday$/i.test(text) ? '1d' : /^(.*\S)\s+ago$/i.exec(text)?.[1]
  const ago = relative === undefined ? undefined : durationOf(relative)
  if (ago !== undefined) {
    return (sourceDateEpoch() ?? BigInt(Date.now()) * 1_000_000n) - BigInt(Math.round(ago * 1000)) * 1_000_000n
  }
  const [, minus, seconds, fraction = ''] = /^@(-?)(\d+)(?:\.(\d+))?$/.exec(text) ?? []
  if (seconds) return (BigInt(seconds) * NANOSECONDS + fractionOf(fraction, 1)) * (minus ? -1n : 1n)
  const [, date = '', clock = '00'] = /^([^T ]+)(?:[T ](.+))?$/i.exec(text) ?? []
  const day = startOfDay(date)
  const time = timeOfDay(clock)
  return day === undefined || time === undefined ? undefined : BigInt(day) * NANOSECONDS + time
}

/**
 * Parses a time into nanoseconds since 1970. A time without a zone is UTC, so that a script does the same on every
 * machine.
 */
export function parseTime(text: string): bigint {
  const time = instantOf(text.trim())
  if (time === undefined) throw notA('a time', text, '2024-02-17T20:00:00Z, @1708200000 or now')
  if (time >= 0n && time / NANOSECONDS <= MAX_SECONDS) return time
  throw usage(`${printable(text)} is outside 1970 to 2106, the times that ouichefs stores.`)
}

/** How many milliseconds local time is ahead of UTC, at a time that is near the present. */
function localOffset(milliseconds: number): number {
  // Node.js knows the names of zones, but takes a POSIX rule such as CET-1CEST for UTC.
  const isPosixRule = /^[^/,]*\d/.test(process.env.TZ ?? '')
  const answer = isPosixRule ? spawnSync('date', ['+%z'], { encoding: 'utf8' }).stdout : ''
  const [, sign, hours, minutes] = /^([-+])(\d\d)(\d\d)/.exec(answer ?? '') ?? []
  return (
    60_000 *
    (sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) : -new Date(milliseconds).getTimezoneOffset())
  )
}

/** Refuses a time that has passed on the user's clock, but is still to come in UTC. As a cut-off, it would take every file. */
function refuseLocalTime(text: string, time: bigint): void {
  const milliseconds = Number(time / 1_000_000n)
  const hasZone = /^@|(z|utc|ago|now)$|[t ].*[-+−]\d/i.test(text)
  if (hasZone || milliseconds <= Date.now()) return
  const offset = localOffset(milliseconds)
  if (milliseconds - offset > Date.now()) return
  const wallClock = new Date(milliseconds).toISOString().slice(0, 19)
  const zone = new Date(offset).toISOString().slice(11, 16)
  throw usage(
    `a time with no zone is UTC, and in UTC ${printable(text)} is in the future. For your local time, write ${wallClock}+${zone}.`,
  )
}

/** A duration in seconds, or a time. */
export function parseAge(text: string): { olderThan: number } | { before: bigint } {
  const olderThan = durationOf(text.trim())
  if (olderThan !== undefined) return { olderThan }
  // A bare number is more likely a duration that lacks its unit than a year or an ordinal date.
  if (!/^\d{1,7}$/.test(text.trim()) && instantOf(text.trim()) !== undefined) {
    const before = parseTime(text)
    refuseLocalTime(text.trim(), before)
    return { before }
  }
  const [, months] = new RegExp(`^${NUMBER}\\s*(?:M|[Mm][Oo]\\w*|mths?)(?: ago)?$`).exec(text.trim()) ?? []
  if (months) {
    throw usage(
      `there is no unit for months, and "m" is minutes. For ${plural(Number(months), 'month')}, write ${Math.round(Number(months) * 30)}d.`,
    )
  }
  throw notA('a duration with a unit, or a date', text, '90s, 15min, 12h, 7d, 2w, 1y or 2024-02-17')
}

/** `SOURCE_DATE_EPOCH` in nanoseconds, where it is set. */
export function sourceDateEpoch(): bigint | undefined {
  const text = process.env.SOURCE_DATE_EPOCH
  if (!text) return undefined
  if (/^\d+$/.test(text) && Number(text) <= MAX_SECONDS) return BigInt(text) * NANOSECONDS
  throw usage(
    `SOURCE_DATE_EPOCH is "${printable(text)}", but must be whole seconds from 1970 to 2106, such as 1708200000.`,
  )
}
