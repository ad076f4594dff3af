/**
 * Validates and copies what a dialect module's functions return. Each validator throws an error that says what is
 * wrong.
 */
import { inspect } from 'node:util'
import { BLOCK_SIZE, type Superblock } from '../format/layout.js'
import { printable } from '../format/names.js'
import type { DialectFinding } from './dialect.js'
import type { Owned } from './disk.js'
import type { Span } from './spans.js'

const MAX_VIEWS = 4096
const MAX_SPANS = BLOCK_SIZE
const CODES = ['dialect-rule', 'slice-shared', 'slice-marked-free', 'slice-leaked', 'slice-list']

export function isWhole(value: unknown, min = 0, max = 2 ** 32 - 1): value is number {
  return Number.isInteger(value) && (value as number) >= min && (value as number) <= max
}

/** Validates an object of whole numbers. `keys` are those that it may have. */
export function wholeNumbersIn(answer: unknown, keys?: readonly string[], min = 0): Record<string, number> {
  if (answer instanceof Promise) throw notAwaited(answer)
  if (typeof answer !== 'object' || answer === null) throw new Error('it has to return an object of whole numbers')
  const entries = Object.entries(answer as Record<string, unknown>).filter(([, value]) => value !== undefined || !keys)
  for (const [key, value] of entries) {
    if (keys && !keys.includes(key)) throw new Error(`it returned "${key}", which is not one of ${keys.join(', ')}`)
    if (!isWhole(value, min)) throw new Error(`its "${key}" is ${String(value)}, and not a whole number`)
  }
  return Object.fromEntries(entries) as Record<string, number>
}

export function viewsIn(answer: unknown): string[] {
  if (answer instanceof Promise) throw notAwaited(answer)
  const isName = (name: unknown): boolean => (typeof name === 'string' && name !== '') || isWhole(name)
  if (Array.isArray(answer) && answer.length <= MAX_VIEWS && answer.every(isName)) {
    return [...new Set(answer.map(String))]
  }
  throw new Error(`it has to return an array of up to ${MAX_VIEWS} names`)
}

export function ownedIn(answer: unknown, { blocks, inodes }: Superblock): Owned[] {
  if (answer instanceof Promise) throw notAwaited(answer)
  if (!(answer instanceof Object) || !(Symbol.iterator in answer)) throw new Error('it has to return a list')
  const all: Owned[] = []
  for (const item of answer as Iterable<Partial<Record<'label' | 'block' | 'count' | 'inode', unknown>> | undefined>) {
    const { label, block, count = 1, inode } = item ?? {}
    if (typeof label !== 'string') throw new Error('each item needs a label')
    if (isWhole(block) && isWhole(count, 1)) all.push({ label: printable(label), block, count })
    else if (block === undefined && isWhole(inode, 0, inodes - 1)) all.push({ label: printable(label), inode })
    else throw new Error(`"${label}" needs a block, or an inode of this image`)
    // A generator that follows a looping chain would never end.
    if (all.length > (blocks + inodes) * 64) throw new Error('its list is far longer than the image')
  }
  return all
}

export function notAwaited(promise: Promise<unknown>): Error {
  promise.catch(() => {})
  return new Error("it can't be async")
}

export function spansIn(answer: unknown, mayShare: boolean): Span[] {
  if (answer instanceof Promise) throw notAwaited(answer)
  if (!Array.isArray(answer) || answer.length > MAX_SPANS) {
    throw new Error(`it has to return an array of up to ${MAX_SPANS} spans`)
  }
  return Array.from(answer as (Partial<Span> | null | undefined)[], (item) => {
    const { block, count, bytes, offset } = item ?? {}
    const shown = (): string =>
      inspect(item, { breakLength: Infinity, depth: 1, maxArrayLength: 8, maxStringLength: 40 })
    if (!isWhole(block) || !isWhole(count, 1)) {
      throw new Error(`${shown()} is no span: it needs a whole "block", and a "count" of 1 or more`)
    }
    if (bytes === undefined && offset === undefined) return { block, count }
    if (!isWhole(bytes) || count !== 1) throw new Error(`${shown()} needs a whole number of bytes, and a count of 1`)
    if (offset === undefined) return { block, count, bytes }
    if (!mayShare) throw new Error('only the spans of locate may have an offset')
    if (!isWhole(offset, 0, BLOCK_SIZE)) throw new Error(`the offset ${String(offset)} is outside a block`)
    return { block, count, bytes, offset }
  })
}

export function findingIn({ code = 'dialect-rule', severity, message, inode, blocks }: DialectFinding): DialectFinding {
  const isValid =
    CODES.includes(code) &&
    [undefined, 'error', 'warning'].includes(severity) &&
    typeof message === 'string' &&
    (inode === undefined || isWhole(inode)) &&
    (blocks === undefined || (Array.isArray(blocks) && blocks.every((block) => isWhole(block))))
  if (!isValid) throw new Error('a finding needs a message, and may have a severity, an inode and blocks')
  return { code, severity, message: printable(message).replace(/\.$/, ''), inode, blocks: blocks && [...blocks] }
}
