/** Helpers for carved files: those that have no inode, and are recognised only by the shape of their index block. */
import { readBlocks } from '../device/device.js'
import { bytesIn, runsIn, type Span } from '../dialect/spans.js'
import { BitSet } from '../format/bit-set.js'
import type { Entry } from '../format/directory.js'
import { lengthOf, numbersIn } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { Volume } from '../volume/volume.js'

/** A block that has the shape of an index or a directory, and that no inode points to. */
export interface Carved {
  block: number
  spans?: Span[]
  entries?: Entry[]
}

/** Guesses a size from the last byte that isn't 0, since drivers zero the rest of a file's last block. */
export function guessSize({ device }: Volume, spans: readonly Span[]): number {
  const whole = spans.reduce((sum, span) => sum + bytesIn(span), 0)
  const last = spans.at(-1)!
  if (last.bytes !== undefined) return whole
  const used = readBlocks(device, last.block + last.count - 1).findLastIndex((byte) => byte !== 0) + 1
  return whole - BLOCK_SIZE + (used || BLOCK_SIZE)
}

/**
 * Drops the false indexes. A file of one byte looks like an index with one pointer, but is another file's data and
 * points into a third.
 */
export function withoutTinyFiles({ geometry }: Volume, carved: readonly Carved[]): Carved[] {
  const once = new BitSet(geometry.blocks)
  const twice = new BitSet(geometry.blocks)
  for (const block of numbersIn(carved.flatMap(({ spans = [] }) => runsIn(spans)))) {
    ;(once.has(block) ? twice : once).add(block)
  }
  const isTinyFile = ({ block, spans = [] }: Carved): boolean =>
    lengthOf(spans) === 1 && spans[0].block !== block + 1 && once.has(block) && twice.has(spans[0].block)
  return carved.filter((each) => !isTinyFile(each))
}
