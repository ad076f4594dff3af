/** The inode bitmap and the block bitmap, with allocation. */
import type { Device } from '../device/device.js'
import { BitSet } from '../format/bit-set.js'
import { endOf, type Run, RunCursor, toRuns } from '../format/geometry.js'
import { BITS_PER_BLOCK, BLOCK_SIZE } from '../format/layout.js'

/** One of the image's two bitmaps: the set of free numbers. Changes stay in memory until they are saved. */
export class Bitmap extends BitSet {
  private readonly unsaved = new Set<number>()

  constructor(
    device: Pick<Device, 'read'>,
    private readonly region: Run,
    size: number,
    /** Numbers below this are never allocated, whatever the bitmap says. */
    private readonly firstUsable: number,
    /** Numbers from this one on are never allocated. */
    readonly usableEnd = size,
  ) {
    super(size, (bytes) => device.read(region.start, bytes))
  }

  markUsed(runs: Iterable<Run>): void {
    for (const run of runs) this.mark(run, false)
  }

  markFree(runs: Iterable<Run>): void {
    for (const run of runs) this.mark(run, true)
  }

  /** The free runs that may be allocated, lowest first. */
  usableRuns(from = 0): Iterable<Run> {
    return this.runs(true, Math.max(from, this.firstUsable), this.usableEnd)
  }

  countUsable(): number {
    return this.count(this.usableEnd)
  }

  /** Takes the lowest free numbers. The plan has made sure that there are enough. */
  allocate(count: number): Run[] {
    const runs = new RunCursor(this.usableRuns()).take(count)
    this.markUsed(runs)
    return runs
  }

  get hasUnsavedMarks(): boolean {
    return this.unsaved.size > 0
  }

  /** A copy for simulating a change. */
  copy(): Bitmap {
    const source = { read: (_: number, into: Buffer) => into.set(this.bytes) }
    return new Bitmap(source, this.region, this.size, this.firstUsable, this.usableEnd)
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
