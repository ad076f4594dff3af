/** A pair of differing blocks, and helpers that describe their differences as notes. */
import { BLOCK_SIZE, inodeFieldBytes } from '../format/layout.js'
import { isZero } from '../format/zeros.js'
import type { BlockKind, Claim } from '../inspect/block-kind.js'
import type { Volume } from '../volume/volume.js'
import { fieldInWords } from '../text-format.js'

export type Effect = 'zeroed' | 'written' | 'changed'

/** Some bytes of a block that differ, and what that means. */
export interface BlockNote {
  offset: number
  length: number
  /** What the bytes are part of, such as "inode 8 (/a/x/r)". */
  subject: string
  message: string
  /** What happened to bytes that have no meaning of their own. */
  effect?: Effect
  /** For a file's content: where in the file these bytes start. */
  position?: number
}

/** One image's view of a block. */
export interface BlockView {
  volume: Volume
  kind: BlockKind
  /** What the dialect calls a block of the kind `other`. */
  label?: string
  bytes: Buffer
  /** The nodes that point to this block, or to any block whose bit differs. */
  claimsOn: (block: number) => Claim[]
}

export interface BlockPair {
  block: number
  before: BlockView
  after: BlockView
}

/** The range from the first to the last differing byte between `start` and `end`, or undefined if none differs. */
export function differingPart(
  { before, after }: BlockPair,
  start = 0,
  end = BLOCK_SIZE,
): { offset: number; length: number } | undefined {
  if (before.bytes.compare(after.bytes, start, end, start, end) === 0) return undefined
  while (before.bytes[start] === after.bytes[start]) start++
  while (before.bytes[end - 1] === after.bytes[end - 1]) end--
  return { offset: start, length: end - start }
}

export function showBytes({ offset, length }: { offset: number; length: number }): string {
  return length === 1 ? `byte ${offset}` : `bytes ${offset}-${offset + length - 1}`
}

/** What happened to bytes that have no meaning of their own. */
export function effectOn({ before, after }: BlockPair, start: number, end: number): Effect {
  if (isZero(after.bytes, start, end)) return 'zeroed'
  return isZero(before.bytes, start, end) ? 'written' : 'changed'
}

/** A note for each range between `start` and `end` that differs, and that the given notes don't cover. */
export function notesOnRest(
  pair: BlockPair,
  notes: readonly Pick<BlockNote, 'offset' | 'length'>[],
  subject: string,
  start = 0,
  end = BLOCK_SIZE,
): BlockNote[] {
  const rest: BlockNote[] = []
  let from = start
  for (const { offset, length } of [...notes.toSorted((a, b) => a.offset - b.offset), { offset: end, length: 0 }]) {
    const part = offset > from ? differingPart(pair, from, offset) : undefined
    if (part) {
      const effect = effectOn(pair, part.offset, part.offset + part.length)
      rest.push({ ...part, subject, message: `${showBytes(part)} ${effect}`, effect })
    }
    from = Math.max(from, offset + length)
  }
  return rest
}

/** A note for each of these fields that differs. `show` gives a value in words. */
export function notesOnFields(
  pair: BlockPair,
  fields: object,
  base: number,
  subject: string,
  show: (field: string, value: bigint) => string = (_, value) => `${value}`,
): BlockNote[] {
  return (Object.entries(fields) as [string, number][]).flatMap(([field, at]) => {
    const offset = base + at
    const length = inodeFieldBytes(field)
    const [before, after] = [pair.before, pair.after].map(({ bytes }) =>
      length === 8 ? bytes.readBigUInt64LE(offset) : BigInt(bytes.readUInt32LE(offset)),
    )
    return before === after
      ? []
      : { offset, length, subject, message: `${fieldInWords(field)} ${show(field, before)} → ${show(field, after)}` }
  })
}
