/** The spellings of sizes, shares, durations, times and owners on the command line. */
import { usage } from '../errors.js'
import { printable } from '../format/names.js'
import { MAX_SECONDS } from '../format/time.js'
import type { Owner } from '../change/draft.js'

const NUMBER = String.raw`(\d+(?:\.\d*)?|\.\d+)`

function notA(kind: string, text: string, examples: string): Error {
  return usage(`"${printable(text)}" is not ${kind}. Write it like ${examples}.`)
}

/** Trims, and drops the separators of "409,600" or "409_600". */
function tidy(text: string): string {
  return text.trim().replace(/^[1-9]\d{0,2}([,_]\d{3})+(?!\d)/, (digits) => digits.replace(/[,_]/g, ''))
}

/** Every suffix is binary. A bare number counts `bareUnit` bytes. */
export function parseSize(text: string, bareUnit = 1): number {
  const match = new RegExp(`^${NUMBER}\\s*(?:([kmgtp])(?:i?b|i)?|(b|bytes?))?$`, 'i').exec(tidy(text))
  if (!match) throw notA('a size', text, '409600, 400K, 50M or 1.5G')
  const [, number, prefix, bytes] = match
  const unit = prefix ? 1024 ** ('kmgtp'.indexOf(prefix.toLowerCase()) + 1) : bytes ? 1 : bareUnit
  return Math.floor(Number(number) * unit)
}

export function parsePercentage(text: string): number {
  const match = new RegExp(`^${NUMBER}\\s*%?$`).exec(text.trim())
  if (!match || Number(match[1]) > 100) throw notA('a percentage from 0 to 100', text, '20 or 20%')
  return Number(match[1])
}

export function parseCount(text: string): number {
  const count = /^(\d+|0x[\da-f]+)$/i.test(tidy(text)) ? Number(tidy(text)) : NaN
  if (!Number.isSafeInteger(count)) throw notA('a whole number', text, '0, 1 or 250')
  return count
}

/** A capital M is left out: it may mean months, and taking it for minutes would evict far too much. */
const DURATION_UNITS: [spellings: RegExp, seconds: number][] = [
  [/^(s|secs?|seconds?)$/i, 1],
  [/^m$/, 60],
  [/^(mins?|minutes?)$/i, 60],
  [/^(h|hrs?|hours?)$/i, 3600],
  [/^(d|days?)$/i, 86_400],
  [/^(w|weeks?)$/i, 604_800],
]

/** In seconds. */
export function parseDuration(text: string): number {
  if (text.trim() === '0') return 0
  let seconds = 0
  const rest = text
    .trim()
    .replace(new RegExp(`${NUMBER}\\s*([a-z]+)\\s*`, 'gi'), (whole, number: string, unit: string) => {
      const length = DURATION_UNITS.find(([spellings]) => spellings.test(unit))?.[1]
      seconds += Number(number) * (length ?? 0)
      return length ? '' : whole
    })
  if (rest !== '' || text.trim() === '') throw notA('a duration with a unit', text, '90s, 15m, 12h, 7d or 2w')
  return seconds
}

const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:Z|UTC|([+-])(\d\d)(?::?([0-5]\d))?)?)?$/i

function splitTime(text: string): [seconds: number, fraction: string] | undefined {
  const epoch = /^@(-?\d+)(?:\.(\d+))?$/.exec(text)
  if (epoch) return [Number(epoch[1]), epoch[2] ?? '']
  const match = ISO_TIME.exec(text)
  if (!match) return undefined
  const [, date, clock = '00:00', second = '00', fraction = '', sign, zoneHours = '0', zoneMinutes = '0'] = match
  const local = `${date}T${clock}:${second}.000Z`
  // Date would take the 30th of February for a day in March.
  if (new Date(local).toJSON() !== local) return undefined
  const offset = (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -60 : 60)
  return [Date.parse(local) / 1000 - offset, fraction]
}

/** In nanoseconds since 1970. A time without a zone is UTC, so that a script does the same on every machine. */
export function parseTime(text: string): bigint {
  const parts = splitTime(text.trim())
  if (!parts) throw notA('a time', text, '2024-02-17T20:00:00Z or @1708200000')
  const [seconds, fraction] = parts
  if (seconds < 0 || seconds > MAX_SECONDS) {
    throw usage(`${printable(text)} is outside 1970 to 2106, the times that ouichefs stores.`)
  }
  return BigInt(seconds) * 1_000_000_000n + BigInt(fraction.slice(0, 9).padEnd(9, '0'))
}

export function parseOwner(text: string): Owner {
  const [uid, gid] = /^(\d+):(\d+)$/.exec(text.trim())?.slice(1).map(Number) ?? []
  if (!(uid < 2 ** 32 && gid < 2 ** 32)) throw notA('an owner, as two numbers', text, '1000:1000')
  return { uid, gid }
}

/** One of `choices`, in any case, or another spelling of one. */
export function parseChoice<T extends string>(
  text: string,
  choices: readonly T[],
  spellings: Record<string, T> = {},
): T {
  const plain = text.toLowerCase().replace(/\s/g, '')
  const choice = choices.find((each) => each === plain) ?? Object.entries(spellings).find(([key]) => key === plain)?.[1]
  if (!choice) throw usage(`"${printable(text)}" is not one of ${choices.join(', ')}.`)
  return choice
}

/** `SOURCE_DATE_EPOCH` in nanoseconds, where it is set. */
export function sourceDateEpoch(): bigint | undefined {
  const text = process.env.SOURCE_DATE_EPOCH
  if (!text) return undefined
  if (/^\d+$/.test(text) && Number(text) <= MAX_SECONDS) return BigInt(text) * 1_000_000_000n
  throw usage(
    `SOURCE_DATE_EPOCH is "${printable(text)}", but must be whole seconds from 1970 to 2106, such as 1708200000.`,
  )
}
