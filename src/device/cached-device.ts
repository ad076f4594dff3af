/**
 * The block cache. Every write goes through it and updates it, so no layer above has to ask whether a block is stale.
 */
import { bytesOf, type Run } from '../format/geometry.js'
import { viewOf } from '../format/inode.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { type Device, readHead, type DiskWindow } from './device.js'

/**
 * The cache is direct-mapped: block n goes in slot n modulo this. It is small enough to stay in the processor's cache.
 */
const SLOTS = 64
/** Reading a few unwanted blocks is cheaper than another system call. */
const MAX_SKIPPED = 4
const HEAD_BLOCKS = 2
const EMPTY = -1

/** Buffers of closed caches, kept for reuse, since allocating one costs more than checking a small image. */
const spares: [Buffer, DataView][] = []
const MAX_SPARES = 32
const NO_BYTES = Buffer.alloc(0)
const NO_VIEW = viewOf(NO_BYTES)

function newMemory(): [Buffer, DataView] {
  const bytes = Buffer.allocUnsafeSlow(SLOTS * BLOCK_SIZE)
  return [bytes, viewOf(bytes)]
}

/**
 * Caches some of a device's blocks. It reads ahead while reads move steadily forward, and reads one block when they
 * jump.
 */
export class BlockCache {
  bytes: Buffer = NO_BYTES
  view = NO_VIEW
  private readonly blocks = new Array<number>(SLOTS).fill(EMPTY)
  /** Where the last read ended, and how many blocks it asked for. */
  private next = Infinity
  private ahead = 1

  constructor(private readonly device: { below: Device }) {}

  /** Loads a block into `bytes` and returns its offset there. The offset is valid until the next call. */
  seek(block: number): number {
    const slot = block % SLOTS
    if (this.blocks[slot] !== block) this.load(block, slot)
    return slot * BLOCK_SIZE
  }

  /** A block's bytes, which are valid until the next call. */
  block(block: number): Buffer {
    const at = this.seek(block)
    return this.bytes.subarray(at, at + BLOCK_SIZE)
  }

  /** The device's first blocks as one buffer, which is valid until the next call. */
  head(count: number): Buffer {
    for (let block = 0; block < count; block++) if (!this.has(block)) this.load(block, block, count - block)
    return this.bytes.subarray(0, count * BLOCK_SIZE)
  }

  has(block: number): boolean {
    return this.blocks[block % SLOTS] === block
  }

  /** Fills `into` from `block` on, if all of that is cached in a row. A file's data often was, by reading ahead of its index. */
  copyIfCached(block: number, into: Buffer): boolean {
    const slot = block % SLOTS
    if (!this.has(block)) return false
    for (let step = 1; step * BLOCK_SIZE < into.length; step++) {
      if (this.blocks[slot + step] !== block + step) return false
    }
    this.bytes.copy(into, 0, slot * BLOCK_SIZE)
    return true
  }

  /** Updates the cached copies after a write. Without `data`, the blocks were zeroed. */
  update(start: number, length: number, data?: Buffer): void {
    for (let slot = 0; slot < Math.min(SLOTS, length / BLOCK_SIZE); slot++) {
      const block = this.blocks[(start + slot) % SLOTS]
      const from = (block - start) * BLOCK_SIZE
      const to = (block % SLOTS) * BLOCK_SIZE
      if (from < 0 || from >= length) continue
      if (data) data.copy(this.bytes, to, from, from + BLOCK_SIZE)
      else this.bytes.fill(0, to, to + BLOCK_SIZE)
    }
  }

  clear(): void {
    this.blocks.fill(EMPTY)
    this.next = Infinity
  }

  release(): void {
    this.clear()
    if (this.bytes !== NO_BYTES && spares.length < MAX_SPARES) spares.push([this.bytes, this.view])
    this.bytes = NO_BYTES
  }

  private load(block: number, slot: number, min = 1): void {
    const { below } = this.device
    const movesForward = block >= this.next && block <= this.next + MAX_SKIPPED
    this.ahead = movesForward ? Math.min(this.ahead * 4, SLOTS) : 1
    const count = Math.max(min, Math.min(this.ahead, SLOTS - slot, Math.floor(below.size / BLOCK_SIZE) - block))
    if (this.bytes === NO_BYTES) [this.bytes, this.view] = spares.pop() ?? newMemory()
    // A read that fails may have filled any part.
    this.blocks.fill(EMPTY, slot, slot + count)
    below.read(block, this.bytes.subarray(slot * BLOCK_SIZE, (slot + count) * BLOCK_SIZE))
    for (let step = 0; step < count; step++) this.blocks[slot + step] = block + step
    // Every command reads the superblock and the root's inode, which says nothing of what comes next.
    this.next = block === 0 ? Infinity : block + count
  }
}

export class CachedDevice implements Device {
  readonly size: number
  readonly isUnpacked?: boolean
  readonly window?: DiskWindow
  /**
   * Inodes and index blocks are read alternately but lie far apart, so each kind has a cache that the other can't
   * flush.
   */
  readonly metadata = new BlockCache(this)
  readonly indexes = new BlockCache(this)

  /** `below` is replaced for as long as a change is written through an undo file. */
  constructor(public below: Device) {
    this.size = below.size
    this.isUnpacked = below.isUnpacked
    this.window = below.window
  }

  /** Wraps a device in a cache, unless it has one already. */
  static over(device: Device): CachedDevice {
    return device instanceof CachedDevice ? device : new CachedDevice(device)
  }

  /** The superblock and the block after it, or as much of them as there is. They are valid until the next read. */
  head(): Buffer {
    return this.size < HEAD_BLOCKS * BLOCK_SIZE ? readHead(this.below, this.size) : this.metadata.head(HEAD_BLOCKS)
  }

  /** Uncached blocks are read straight from the device, so that file content doesn't push metadata out of the cache. */
  read(block: number, into: Buffer): void {
    const cache = this.metadata.has(block) ? this.metadata : this.indexes
    if (!cache.copyIfCached(block, into)) this.below.read(block, into)
  }

  write(block: number, data: Buffer): void {
    this.below.write(block, data)
    this.update(block, data.length, data)
  }

  zero(run: Run): void {
    this.below.zero(run)
    this.update(run.start, bytesOf(run))
  }

  sync(): void {
    this.below.sync()
  }

  get background(): Device['background'] {
    const { background } = this.below
    const write = async (block: number, data: Buffer): Promise<void> => {
      await background!.write(block, data)
      this.update(block, data.length, data)
    }
    return background && { write, sync: background.sync }
  }

  /** Empties the cache, after another process may have written to the device or a write has failed. */
  clear(): void {
    this.metadata.clear()
    this.indexes.clear()
  }

  close(): void {
    this.metadata.release()
    this.indexes.release()
    this.below.close()
  }

  private update(block: number, length: number, data?: Buffer): void {
    this.metadata.update(block, length, data)
    this.indexes.update(block, length, data)
  }
}
