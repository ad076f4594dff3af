/** A `Device` for an image in a buffer. */
import { endOf, type Run } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { type Device, pastTheEnd, type DiskWindow } from './device.js'

/** An image in the caller's memory, changed in place. */
export class MemoryDevice implements Device {
  size: number
  window?: DiskWindow
  private bytes: Buffer

  constructor(
    bytes: Uint8Array,
    readonly isUnpacked = false,
  ) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
    this.size = bytes.byteLength
  }

  narrow(offset: number, size: number): void {
    this.bytes = this.bytes.subarray(offset, offset + size)
    this.size = size
  }

  read(block: number, into: Buffer): void {
    const start = block * BLOCK_SIZE
    if (start + into.length > this.size) throw pastTheEnd(block)
    this.bytes.copy(into, 0, start, start + into.length)
  }

  write(block: number, data: Buffer): void {
    this.bytes.set(data, block * BLOCK_SIZE)
  }

  zero(run: Run): void {
    this.bytes.fill(0, run.start * BLOCK_SIZE, Math.min(endOf(run) * BLOCK_SIZE, this.size))
  }

  sync(): void {}

  close(): void {}
}
