/** A set of numbers that is stored as bits, for the image's bitmaps and for fsck's own bookkeeping. */
import { endOf, type Run } from './geometry.js'
import { BITS_PER_BLOCK, BLOCK_SIZE } from './layout.js'
import { ZEROS } from './zeros.js'

const ONES = Buffer.alloc(BLOCK_SIZE, 0xff)

function onesIn(word: number): number {
  let count = 0
  for (let rest = word; rest !== 0; rest &= rest - 1) count++
  return count
}

/** A set of the numbers below `size`, laid out as the bitmaps are on disk. Bits from `size` on are ignored. */
export class BitSet {
  readonly bytes: Buffer
  /** A view of `bytes` as 32-bit words, to skip 32 equal bits at a time. */
  private readonly words: Int32Array

  /**
   * True until a number is added. Most of fsck's sets stay empty, and even reading untouched memory costs a page fault.
   */
  private isBlank: boolean

  /** `load` fills in the bytes. Without it the set is empty. */
  constructor(
    readonly size: number,
    load?: (bytes: Buffer) => void,
  ) {
    this.isBlank = !load
    const length =
      load || size > BITS_PER_BLOCK ? Math.ceil(size / BITS_PER_BLOCK) * BLOCK_SIZE : Math.ceil(size / 32) * 4
    // A small buffer is quicker to get from Node.js's pool.
    this.bytes = length <= BLOCK_SIZE ? Buffer.allocUnsafe(length).fill(0) : Buffer.alloc(length)
    this.words = new Int32Array(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length / 4)
    load?.(this.bytes)
  }

  has(number: number): boolean {
    return (this.bytes[number >>> 3] & (1 << (number & 7))) !== 0
  }

  /** Whether any of the numbers from `start` up to `end` is in the set. */
  hasAny(start: number, end: number): boolean {
    if (end - start > 32) return this.next(start, true, end) < end
    for (let number = start; number < end; number++) if (this.has(number)) return true
    return false
  }

  add(number: number): void {
    this.isBlank = false
    this.bytes[number >>> 3] |= 1 << (number & 7)
  }

  delete(number: number): void {
    this.bytes[number >>> 3] &= ~(1 << (number & 7))
  }

  /** Puts a whole run in the set, or takes it out. */
  fill(run: Run, present: boolean): void {
    const end = endOf(run)
    this.isBlank &&= !present
    for (let number = run.start; number < end;) {
      // Most runs are a few blocks, for which a call into Node.js costs more than it saves.
      const wholeBytes = number % 8 === 0 && end - number >= 64 ? (end - number) >>> 3 : 0
      if (wholeBytes > 0) this.bytes.fill(present ? 0xff : 0, number / 8, number / 8 + wholeBytes)
      else if (present) this.add(number)
      else this.delete(number)
      number += wholeBytes * 8 || 1
    }
  }

  /** Adds every number of another set, which must have the same size. */
  addAll(other: BitSet): void {
    this.isBlank &&= other.isBlank
    for (let at = 0; at < this.words.length; at++) this.words[at] |= other.words[at]
  }

  /** How many of the numbers below `limit` are in the set. */
  count(limit = this.size): number {
    let total = 0
    for (let number = 0; number < limit;) {
      const ones = this.span(number, true)
      const equal = ones || this.span(number, false)
      if (equal > 0) total += Math.min(ones, limit - number)
      else total += onesIn(this.words[number >>> 5] << Math.max(number + 32 - limit, 0))
      number += equal || 32
    }
    return total
  }

  /**
   * The first number from `from` on that is in the set (or, with `present` false, isn't). Returns `limit` if there is
   * none.
   */
  next(from: number, present = true, limit = this.size): number {
    if (this.isBlank && present) return limit
    for (let number = from; number < limit; number += this.span(number, !present) || 1) {
      if (this.has(number) === present) return number
    }
    return limit
  }

  /** The runs of numbers that are in the set (or, with `present` false, aren't). */
  *runs(present = true, from = 0, limit = this.size): Generator<Run, void> {
    for (let start = this.next(from, present, limit); start < limit;) {
      const end = this.next(start, !present, limit)
      yield { start, count: end - start }
      start = this.next(end, present, limit)
    }
  }

  /** The numbers that are in neither this set nor the other, which has the same size. */
  neither(other: BitSet): BitSet {
    const result = new BitSet(this.size)
    for (let number = 0; number < this.size;) {
      const covered = this.span(number, true) || other.span(number, true)
      const word = covered ? 0 : ~(this.words[number >>> 5] | other.words[number >>> 5])
      if (word !== 0) {
        result.words[number >>> 5] = word
        result.isBlank = false
      }
      number += covered || 32
    }
    return result
  }

  /** The length in bits of the block or word of equal bits that starts at `number`, or 0 if none starts there. */
  private span(number: number, present: boolean): number {
    if (number % 32 !== 0 || this.words[number >>> 5] !== (present ? -1 : 0)) return 0
    if (number % BITS_PER_BLOCK !== 0 || this.size < BITS_PER_BLOCK) return 32
    const isUniform =
      this.bytes.compare(present ? ONES : ZEROS, 0, BLOCK_SIZE, number / 8, number / 8 + BLOCK_SIZE) === 0
    return isUniform ? BITS_PER_BLOCK : 32
  }
}
