/** Batches edits to adjacent blocks into single writes. */
import { viewOf } from '../format/inode.js'
import { BLOCK_SIZE } from '../format/layout.js'
import type { Device } from './device.js'

const MAX_BLOCKS = 256
/** All writers share one buffer, since each is flushed before anything else runs. */
let scratch: Buffer | undefined

/** Edits blocks in place, and writes consecutive ones together. */
export class RunWriter {
  readonly bytes = (scratch ??= Buffer.allocUnsafeSlow(MAX_BLOCKS * BLOCK_SIZE))
  readonly view = viewOf(this.bytes)
  private start = 0
  private count = 0

  constructor(private readonly device: Device) {}

  /** Brings a block into `bytes`, and returns its offset there. */
  edit(block: number): number {
    if (block < this.start || block > this.start + this.count || block === this.start + MAX_BLOCKS) this.flush()
    if (this.count === 0) this.start = block
    const at = (block - this.start) * BLOCK_SIZE
    if (block < this.start + this.count) return at
    this.device.read(block, this.bytes.subarray(at, at + BLOCK_SIZE))
    this.count++
    return at
  }

  flush(): void {
    if (this.count > 0) this.device.write(this.start, this.bytes.subarray(0, this.count * BLOCK_SIZE))
    this.count = 0
  }
}
