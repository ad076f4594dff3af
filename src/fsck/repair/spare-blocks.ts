/** Free blocks for a repair. One that isn't all zeros may be the only copy of lost data, so it is taken last. */
import { numbersIn } from '../../format/geometry.js'
import { isZero } from '../../format/zeros.js'
import type { Volume } from '../../volume/volume.js'

export class SpareBlocks {
  /** No free block before this one is all zeros. */
  private next = 0

  constructor(private readonly volume: Volume) {}

  /** The caller has made sure that one is free. */
  take(): number {
    const { blockBitmap } = this.volume
    for (const block of numbersIn(blockBitmap.usableRuns(this.next))) {
      this.next = block + 1
      if (!isZero(this.volume.indexBlock(block))) continue
      blockBitmap.markUsed([{ start: block, count: 1 }])
      return block
    }
    return blockBitmap.allocate(1)[0].start
  }
}
