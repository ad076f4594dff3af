import { endOf, type Run } from './geometry.js'
import { BITS_PER_BLOCK, BLOCK_SIZE } from './layout.js'

/** A set of the numbers below `size`, laid out as the bitmaps are on disk. Bits from `size` on mean nothing. */
export class BitSet {
  readonly bytes: Buffer
  /** The same memory, to pass over 32 equal bits at a time. */
  private readonly words: Int32Array

  constructor(readonly size: number) {
    this.bytes = Buffer.alloc(Math.ceil(size / BITS_PER_BLOCK) * BLOCK_SIZE)
    this.words = new Int32Array(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length / 4)
  }

  has(number: number): boolean {
    return (this.bytes[number >>> 3] & (1 << (number & 7))) !== 0
  }

  add(number: number): void {
    this.bytes[number >>> 3] |= 1 << (number & 7)
  }

  delete(number: number): void {
    this.bytes[number >>> 3] &= ~(1 << (number & 7))
  }

  /** Puts a whole run in the set, or takes it out. */
  fill(run: Run, present: boolean): void {
    let [start, end] = [run.start, endOf(run)]
    const change = present ? this.add : this.delete
    while (start < end && start % 8 !== 0) change.call(this, start++)
    while (start < end && end % 8 !== 0) change.call(this, --end)
    if (start < end) this.bytes.fill(present ? 0xff : 0, start / 8, end / 8)
  }

  count(): number {
    const wholeWords = this.size >>> 5
    let total = 0
    for (let index = 0; index < wholeWords; index++) {
      let word = this.words[index]
      if (word === -1) total += 32
      else for (; word !== 0; word &= word - 1) total++
    }
    for (let number = wholeWords * 32; number < this.size; number++) if (this.has(number)) total++
    return total
  }

  /** The first number from `from` on that is in the set (or, with `present` false, isn't); else `limit`. */
  next(from: number, present = true, limit = this.size): number {
    const uninteresting = present ? 0 : -1
    let number = from
    while (number < limit) {
      if (this.words[number >>> 5] === uninteresting) number = (number | 31) + 1
      else if (this.has(number) === present) return number
      else number++
    }
    return limit
  }

  /** The runs of numbers that are in the set (or, with `present` false, aren't). */
  *runs(present = true): Generator<Run, void> {
    for (let start = this.next(0, present); start < this.size;) {
      const end = this.next(start, !present)
      yield { start, count: end - start }
      start = this.next(end, present)
    }
  }

  /** The numbers that are in neither this set nor the other, which has the same size. */
  neither(other: BitSet): BitSet {
    const result = new BitSet(this.size)
    for (let index = 0; index < this.words.length; index++) {
      const word = ~(this.words[index] | other.words[index])
      // Memory that is never written costs nothing, and the result is mostly empty.
      if (word !== 0) result.words[index] = word
    }
    return result
  }
}
