/** Parses sizes, percentages, counts and owners from the command line. */
import type { Owner } from '../../change/draft.js'
import { usage } from '../../errors.js'
import { printable } from '../../format/names.js'

export const NUMBER = String.raw`(\d+(?:\.\d*)?|\.\d+)`

export function notA(kind: string, text: string, examples: string): Error {
  return usage(`"${printable(text)}" is not ${kind}. Write it like ${examples}.`)
}

/** Trims, and drops the separators of "409,600" or "409_600". */
function tidy(text: string): string {
  return text.trim().replace(/^[1-9]\d{0,2}([,_]\d{3})+(?!\d)/, (digits) => digits.replace(/[,_]/g, ''))
}

/** Parses a size into bytes. Every suffix is binary, and a bare number counts units of `bareUnit` bytes. */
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

/** Whether a size is a bare number that `--threshold` would take for a percentage. */
export function looksLikePercentage(text: string): boolean {
  return new RegExp(`^${NUMBER}$`).test(text.trim()) && Number(text) > 0 && Number(text) <= 100
}

/** A size, or with "%" a share of the image. */
export function parseSpace(text: string): { free: number } | { freePercent: number } {
  return text.includes('%') ? { freePercent: parsePercentage(text) } : { free: parseSize(text) }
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
