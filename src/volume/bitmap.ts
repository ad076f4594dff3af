import type { Device } from '../device/device.js'
import { BitSet } from '../format/bit-set.js'
import { endOf, type Run, toRuns } from '../format/geometry.js'
import { BITS_PER_BLOCK, BLOCK_SIZE } from '../format/layout.js'

/** One of the image's two bitmaps: the set of free numbers. Changes stay in memory until they are saved. */
export class Bitmap extends BitSet {
  private readonly unsaved = new Set<number>()

  constructor(
    device: Device,
    private readonly region: Run,
    size: number,
    /** Nothing below this is ever allocated, whatever the bitmap says. */
    private readonly firstUsable: number,
  ) {
    super(size, (bytes) => device.read(region.start, bytes))
  }

  markUsed(runs: Iterable<Run>): void {
    for (const run of runs) this.mark(run, false)
  }

  markFree(runs: Iterable<Run>): void {
    for (const run of runs) this.mark(run, true)
  }

  /** Takes the lowest free numbers. The plan has made sure that there are enough. */
  allocate(count: number): Run[] {
    const runs: Run[] = []
    let start = this.firstUsable
    for (let missing = count; missing > 0;) {
      start = this.next(start)
      if (start === this.size) throw new RangeError(`the plan needs ${missing} more than the bitmap has`)
      const run = { start, count: this.next(start, false, Math.min(start + missing, this.size)) - start }
      this.mark(run, false)
      runs.push(run)
      missing -= run.count
    }
    return runs
  }

  save(device: Device): void {
    for (const run of toRuns(Uint32Array.from(this.unsaved).sort())) {
      const bytes = this.bytes.subarray(run.start * BLOCK_SIZE, endOf(run) * BLOCK_SIZE)
      device.write(this.region.start + run.start, bytes)
    }
    this.unsaved.clear()
  }

  private mark(run: Run, free: boolean): void {
    this.fill(run, free)
    const first = Math.floor(run.start / BITS_PER_BLOCK)
    for (let block = first; block * BITS_PER_BLOCK < endOf(run); block++) this.unsaved.add(block)
  }
}
