/** Finds the old content of blocks in an undo file. It keeps a record for each run of blocks, and none for each block. */
import { BitSet } from '../format/bit-set.js'
import { endOf, type Run } from '../format/geometry.js'
import { BLOCK_SIZE, blocksFor, MAX_BLOCKS } from '../format/layout.js'
import type { UndoFile } from './undo-file.js'
import { decodeRecord } from './undo-format.js'

interface SavedRun extends Run {
  position: number
}

export class SavedBlocks {
  private readonly saved: BitSet
  /** The saved blocks that weren't all zeros. */
  private readonly runs: SavedRun[] = []
  private isSorted = false

  constructor(private readonly file: UndoFile) {
    this.saved = new BitSet(Math.min(blocksFor(file.header.imageSize), MAX_BLOCKS))
  }

  /** Takes in a record of blocks. Only a block's first record has its content from before the change. */
  add(record: Buffer, position: number): void {
    for (const { block, offset } of decodeRecord(record)) {
      if (block >= this.saved.size || this.saved.has(block)) continue
      this.saved.add(block)
      if (offset === undefined) continue
      const last = this.runs.at(-1)
      if (last && endOf(last) === block && last.position + last.count * BLOCK_SIZE === position + offset) last.count++
      else this.runs.push({ start: block, count: 1, position: position + offset })
    }
  }

  get count(): number {
    return this.saved.count()
  }

  hasAll(run: Run): boolean {
    return endOf(run) <= this.saved.size && this.saved.next(run.start, false, endOf(run)) === endOf(run)
  }

  /** Reads blocks as they were before the change. Call it only once every record has been added. */
  read(block: number, into: Buffer): void {
    const { runs } = this
    if (!this.isSorted) runs.sort((a, b) => a.start - b.start)
    this.isSorted = true
    into.fill(0)
    for (let at = this.firstRunPast(block); at < runs.length && runs[at].start < block + blocksFor(into.length); at++) {
      const first = Math.max(runs[at].start, block)
      const part = into.subarray((first - block) * BLOCK_SIZE, (endOf(runs[at]) - block) * BLOCK_SIZE)
      this.file.readInto(part, runs[at].position + (first - runs[at].start) * BLOCK_SIZE)
    }
  }

  /** The position of the first run that ends after a block. */
  private firstRunPast(block: number): number {
    let low = 0
    for (let high = this.runs.length; low < high;) {
      const middle = (low + high) >>> 1
      if (endOf(this.runs[middle]) <= block) low = middle + 1
      else high = middle
    }
    return low
  }
}
