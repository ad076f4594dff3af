import { CHUNK_BLOCKS, type Device } from '../device/device.js'
import type { Run } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'

/** Lays a sequence of blocks into the given runs, in large writes. */
export class BlockStream {
  /** What it has written, or tried to. */
  readonly written: Run[] = []
  private buffer = Buffer.alloc(0)
  private waiting = 0
  private run = 0
  private usedOfRun = 0

  constructor(
    private readonly device: Device,
    private readonly runs: readonly Run[],
  ) {}

  /** The next `count` blocks, as zeros to be filled in before the next call. */
  next(count: number): Buffer {
    if ((this.waiting + count) * BLOCK_SIZE > this.buffer.length) {
      this.flush()
      const capacity = Math.max(count, CHUNK_BLOCKS) * BLOCK_SIZE
      if (this.buffer.length < capacity) this.buffer = Buffer.allocUnsafe(capacity)
    }
    return this.buffer.subarray(this.waiting * BLOCK_SIZE, (this.waiting += count) * BLOCK_SIZE).fill(0)
  }

  flush(): void {
    for (let done = 0; done < this.waiting;) {
      const run = this.runs[this.run]
      const start = run.start + this.usedOfRun
      const count = Math.min(run.count - this.usedOfRun, this.waiting - done)
      this.usedOfRun += count
      this.written[this.run] = { start: run.start, count: this.usedOfRun }
      this.device.write(start, this.buffer.subarray(done * BLOCK_SIZE, (done += count) * BLOCK_SIZE))
      if (this.usedOfRun === run.count) [this.run, this.usedOfRun] = [this.run + 1, 0]
    }
    this.waiting = 0
  }
}
