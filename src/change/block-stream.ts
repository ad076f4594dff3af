/** Writes the blocks of new files in large, overlapping writes. */
import type { Device } from '../device/device.js'
import { bytesOf, lengthOf, type Run } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'

/** The most blocks that a caller can ask for at a time. */
export const STREAM_BLOCKS = 1024
const BLOCKS_BETWEEN_SYNCS = 4 * STREAM_BLOCKS

/**
 * Lays a sequence of blocks into the given runs, in large writes. Where the device can, one buffer is written while the
 * other is filled, and the disk is kept busy from the start instead of getting everything at the closing sync.
 */
export class BlockStream {
  /** The runs that it has written, or tried to write. */
  readonly written: Run[] = []
  private buffer: Buffer
  private spare: Buffer | undefined
  private waiting = 0
  private run = 0
  private unsynced = 0
  private writing: Promise<void> | undefined
  private syncing: Promise<void> | undefined
  /** The first failure in the background. The kernel reports a lost write only once, so none may be dropped. */
  private failure: unknown

  constructor(
    private readonly device: Device,
    private readonly runs: readonly Run[],
  ) {
    this.buffer = Buffer.allocUnsafe(Math.min(lengthOf(runs), STREAM_BLOCKS) * BLOCK_SIZE)
  }

  hasRoom(count: number): boolean {
    return (this.waiting + count) * BLOCK_SIZE <= this.buffer.length
  }

  /** The next `count` blocks, for which there must be room. The caller fills their first `filled` bytes; the rest are zeros. */
  next(count: number, filled = 0): Buffer {
    return this.buffer.subarray(this.waiting * BLOCK_SIZE, (this.waiting += count) * BLOCK_SIZE).fill(0, filled)
  }

  /** Starts writing the buffer, which makes room for more blocks. */
  async drain(): Promise<void> {
    const { background } = this.device
    if (!background) return this.end()
    await this.writing
    if (this.failure) throw this.failure
    const keepFailure = (error: unknown): void => void (this.failure ??= error)
    if (!this.syncing && this.unsynced >= BLOCKS_BETWEEN_SYNCS) {
      this.unsynced = 0
      this.syncing = background
        .sync()
        .catch(keepFailure)
        .finally(() => (this.syncing = undefined))
    }
    this.unsynced += this.waiting
    const writes = this.takePieces().map(([block, data]) => background.write(block, data).catch(keepFailure))
    this.writing = Promise.all(writes).then(() => {})
    ;[this.buffer, this.spare] = [this.spare ?? Buffer.allocUnsafe(this.buffer.length), this.buffer]
  }

  /** Waits until nothing is going on in the background. */
  async settle(): Promise<void> {
    await this.writing
    await this.syncing
  }

  async end(): Promise<void> {
    await this.settle()
    if (this.failure) throw this.failure
    for (const [block, data] of this.takePieces()) this.device.write(block, data)
  }

  /** Empties the buffer, and returns its content split at the ends of the runs. */
  private takePieces(): [block: number, data: Buffer][] {
    const pieces: [number, Buffer][] = []
    for (let offset = 0; this.waiting > 0;) {
      const run = this.runs[this.run]
      const done = (this.written[this.run] ??= { start: run.start, count: 0 })
      const piece = { start: run.start + done.count, count: Math.min(run.count - done.count, this.waiting) }
      pieces.push([piece.start, this.buffer.subarray(offset, (offset += bytesOf(piece)))])
      this.waiting -= piece.count
      if ((done.count += piece.count) === run.count) this.run++
    }
    return pieces
  }
}
