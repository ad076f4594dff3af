/**
 * Allocates blocks for a repair. A free block that isn't all zeros may be the only copy of lost data, so blocks of
 * zeros are preferred.
 */
import { takeFewest } from '../../change/allocate.js'
import { endOf, numbersIn, type Run, RunCursor, toRuns } from '../../format/geometry.js'
import { isZero } from '../../format/zeros.js'
import type { Volume } from '../../volume/volume.js'

/** The search for zeros gives up at each end of the free space after this many blocks of old data (4 MiB). */
const MAX_MISSES = 1024

function* downwards(runs: readonly Run[]): Generator<number, void> {
  for (const run of runs.toReversed()) for (let block = endOf(run) - 1; block >= run.start; block--) yield block
}

export class SpareBlocks {
  /** Blocks of zeros that have been found. Some may have been taken since. */
  private zeros: number[] = []
  private readonly search = this.searchForZeros()

  constructor(private readonly volume: Volume) {}

  /** Takes one block. The caller has made sure that one is free. */
  take(): number {
    return this.takeFitting(1, () => true)![0]
  }

  /**
   * `count` blocks in rising order that `fits` accepts: blocks of zeros if those will do, and else as few runs as can be.
   * Takes none and returns undefined if neither fits. The caller has made sure that so many are free.
   */
  takeFitting(count: number, fits: (blocks: number[]) => boolean): number[] | undefined {
    const { blockBitmap } = this.volume
    const inFewestRuns = (): number[] => {
      const byLength = [...blockBitmap.usableRuns()].sort((a, b) => a.count - b.count)
      return [...numbersIn(takeFewest(byLength, count))]
    }
    let blocks = this.preferringZeros(count)
    if (!fits(blocks)) {
      blocks = inFewestRuns()
      if (!fits(blocks)) return undefined
    }
    blockBitmap.markUsed(toRuns(blocks))
    return blocks
  }

  /** As many blocks of zeros as the search finds, and the lowest free blocks for the rest. */
  private preferringZeros(count: number): number[] {
    const { blockBitmap } = this.volume
    this.zeros = this.zeros.filter((block) => blockBitmap.has(block))
    while (this.zeros.length < count) {
      const { done, value } = this.search.next()
      if (done) break
      this.zeros.push(value)
    }
    const blocks = new Set(this.zeros.slice(0, count))
    if (blocks.size < count) {
      const lowest = numbersIn(new RunCursor(blockBitmap.usableRuns()).take(count))
      for (const block of lowest) if (blocks.size < count) blocks.add(block)
    }
    return [...blocks].sort((a, b) => a - b)
  }

  /** Looks from the start of the free space, and then from its end, which a driver that takes the lowest block reaches last. */
  private *searchForZeros(): Generator<number, void> {
    const { blockBitmap } = this.volume
    let searchedTo = 0
    let misses = 0
    for (const block of numbersIn(blockBitmap.usableRuns())) {
      searchedTo = block + 1
      if (this.isFreeAndZero(block)) yield block
      else if (++misses === MAX_MISSES) break
    }
    misses = 0
    for (const block of downwards([...blockBitmap.usableRuns(searchedTo)])) {
      if (this.isFreeAndZero(block)) yield block
      else if (++misses === MAX_MISSES) break
    }
  }

  private isFreeAndZero(block: number): boolean {
    return this.volume.blockBitmap.has(block) && isZero(this.volume.indexBlock(block))
  }
}
