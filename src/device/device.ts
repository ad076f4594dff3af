/** The `Device` interface, which every layer above uses for block I/O, and helpers that read and write through it. */
import { OuichefsError } from '../errors.js'
import { bytesOf, endOf, type Run, toRuns } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { isZero, ZERO_BLOCK, ZEROS } from '../format/zeros.js'

/**
 * What lies at an offset on a disk. Only at the start of a partition does the device end where its filesystem should.
 */
export type OffsetKind = 'partition' | 'inside-partition' | 'gap' | 'no-table' | 'damaged-table'

/** Where a device lies, if it is part of a larger disk. */
export interface DiskWindow {
  place: OffsetKind
  /** True if the partition table sets the device's end, and false if it simply ends with the disk. */
  endsByTable: boolean
}

/**
 * Reads and writes blocks. Every transfer starts on a block boundary, and no call keeps the buffer that it is given.
 */
export interface Device {
  /** The size in bytes. */
  readonly size: number
  /** True if the device is an in-memory copy of a gzipped file or a pipe. */
  readonly isUnpacked?: boolean
  readonly window?: DiskWindow
  read(block: number, into: Buffer): void
  write(block: number, data: Buffer): void
  zero(run: Run): void
  /** A barrier: all that was written is on disk before anything that follows. */
  sync(): void
  close(): void
  /** Optional versions of `write` and `sync` that run on another thread, so that a long copy can read meanwhile. */
  background?: { write(block: number, data: Buffer): Promise<void>; sync(): Promise<void> }
}

/** How many blocks a long transfer moves at a time. */
export const CHUNK_BLOCKS = ZEROS.length / BLOCK_SIZE

export function readBlocks(device: Pick<Device, 'read'>, block: number, count = 1): Buffer {
  const bytes = Buffer.allocUnsafe(count * BLOCK_SIZE)
  device.read(block, bytes)
  return bytes
}

/** The device's first bytes, or all of them if it is shorter. */
export function readHead(device: Device, length: number): Buffer {
  const head = Buffer.allocUnsafe(Math.min(length, device.size))
  device.read(0, head)
  return head
}

export function* chunksOf(run: Run): Generator<Run, void> {
  for (let start = run.start; start < endOf(run); start += CHUNK_BLOCKS) {
    yield { start, count: Math.min(CHUNK_BLOCKS, endOf(run) - start) }
  }
}

/** Yields the blocks of some runs, reading them in chunks. Each buffer is valid until the next one is yielded. */
export function* eachBlock(device: Device, runs: Iterable<Run>): Generator<[block: number, bytes: Buffer], void> {
  let buffer = Buffer.alloc(0)
  for (const run of runs) {
    for (const chunk of chunksOf(run)) {
      if (buffer.length < bytesOf(chunk)) buffer = Buffer.allocUnsafe(bytesOf(chunk))
      device.read(chunk.start, buffer.subarray(0, bytesOf(chunk)))
      const isBlank = isZero(buffer, 0, bytesOf(chunk))
      for (let at = 0; at < chunk.count; at++) {
        yield [chunk.start + at, isBlank ? ZERO_BLOCK : buffer.subarray(at * BLOCK_SIZE, (at + 1) * BLOCK_SIZE)]
      }
    }
  }
}

/** Whether there is anything but zeros between the block `from` and the byte `end`. */
export function holdsData(device: Device, from = 0, end = device.size): boolean {
  const buffer = Buffer.allocUnsafe(ZEROS.length)
  for (let at = from * BLOCK_SIZE; at < end; at += buffer.length) {
    const chunk = buffer.subarray(0, Math.min(buffer.length, end - at))
    device.read(at / BLOCK_SIZE, chunk)
    if (!isZero(chunk)) return true
  }
  return false
}

/** The largest image that is read into memory from a gzipped file or a pipe. */
export const MAX_UNPACKED = 2 ** 30

export function tooLargeToUnpack(): OuichefsError {
  const message = 'it has more than 1 GiB, the limit for an image that is gzipped or comes through a pipe.'
  return new OuichefsError('limit', `${message} Save it to a plain file first, as \`gunzip -k\` does.`)
}

/** Writes a set of blocks, with one call for each run of adjacent ones. */
export function writeBlocks(device: Device, blocks: ReadonlyMap<number, Buffer>): void {
  const sorted = [...blocks].sort(([a], [b]) => a - b)
  let next = 0
  for (const run of toRuns(sorted.map(([block]) => block))) {
    for (const { start, count } of chunksOf(run)) {
      const parts = sorted.slice(next, (next += count)).map(([, data]) => data)
      device.write(start, count === 1 ? parts[0] : Buffer.concat(parts))
    }
  }
}

export function pastTheEnd(block: number): OuichefsError {
  return new OuichefsError('truncated', `the image is cut short before the end of block ${block}.`)
}
