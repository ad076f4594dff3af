/** Devices that hold writes in memory, so that a repair can be simulated before it is written. */
import { numbersIn, type Run } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { ZERO_BLOCK } from '../format/zeros.js'
import { type Device, type DiskWindow, writeBlocks } from './device.js'

/** Holds writes in memory, where reads see them, and leaves the device below as it is. */
export abstract class OverlayDevice implements Device {
  readonly size: number
  readonly isUnpacked?: boolean
  readonly window?: DiskWindow
  protected readonly held = new Map<number, Buffer>()

  constructor(protected readonly below: Device) {
    this.size = below.size
    this.isUnpacked = below.isUnpacked
    this.window = below.window
  }

  read(block: number, into: Buffer): void {
    this.below.read(block, into)
    for (let at = 0; this.held.size > 0 && at < into.length; at += BLOCK_SIZE) {
      this.held.get(block + at / BLOCK_SIZE)?.copy(into, at)
    }
  }

  write(block: number, data: Buffer): void {
    const copy = Buffer.from(data)
    for (let at = 0; at < data.length; at += BLOCK_SIZE) {
      this.hold(block + at / BLOCK_SIZE, copy.subarray(at, at + BLOCK_SIZE))
    }
  }

  zero(run: Run): void {
    for (const block of numbersIn([run])) this.hold(block, ZERO_BLOCK)
  }

  protected hold(block: number, data: Buffer): void {
    this.held.set(block, data)
  }

  abstract sync(): void

  close(): void {}
}

const MAX_RECENT = 8

/** Records writes and the syncs between them, so that they can be replayed on the real device in the same order. */
export class StagedDevice extends OverlayDevice {
  private readonly steps: Map<number, Buffer>[] = []
  private step = new Map<number, Buffer>()
  private readonly recent: Buffer[] = []

  get stepCount(): number {
    return this.steps.length
  }

  /** A repair may give thousands of files a copy of the same few blocks, so equal blocks share their memory. */
  override write(block: number, data: Buffer): void {
    if (data.length !== BLOCK_SIZE) return super.write(block, data)
    const known = this.recent.findIndex((each) => each.equals(data))
    const [copy] = known < 0 ? [Buffer.from(data)] : this.recent.splice(known, 1)
    if (this.recent.unshift(copy) > MAX_RECENT) this.recent.pop()
    this.hold(block, copy)
  }

  protected override hold(block: number, data: Buffer): void {
    super.hold(block, data)
    this.step.set(block, data)
  }

  sync(): void {
    if (this.step.size === 0) return
    this.steps.push(this.step)
    this.step = new Map()
  }

  replay(device: Device): void {
    for (const step of this.steps) {
      writeBlocks(device, step)
      device.sync()
    }
  }
}
