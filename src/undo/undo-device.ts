import { closeSync, fdatasyncSync, openSync } from 'node:fs'
import { type Device, readBlocks, writeBlocks } from '../device/device.js'
import { discard, publish, temporaryBeside, writeFully } from '../device/file-io.js'
import { OverlayDevice } from '../device/staged-device.js'
import { attempt, hostError } from '../errors.js'
import { hostPath, showPath } from '../format/names.js'
import type { Control } from '../volume/progress.js'
import { fingerprint } from './fingerprint.js'
import { type BlockChange, checksumOf, encodeHeader, encodeRecord, hashOfBlock, MAX_ENTRIES } from './log-bytes.js'

/** Wraps a device so that no block is written before its old content is safe in the undo file. */
export class UndoDevice extends OverlayDevice {
  private position: number
  private checksum: Buffer
  private failure?: unknown

  private constructor(
    below: Device,
    private readonly path: string,
    private readonly fd: number,
    header: Buffer,
  ) {
    super(below)
    this.position = header.length
    this.checksum = checksumOf(header)
  }

  /** The file appears with its header complete, and never in place of another. */
  static async create(below: Device, path: string, control: Control): Promise<UndoDevice> {
    const header = encodeHeader({ imageSize: below.size, fingerprint: await fingerprint(below, control) })
    const action = `create the undo file ${showPath(path)}`
    const temporary = temporaryBeside(path)
    // It will hold the content of removed files, whoever owned them.
    const fd = attempt(action, () => openSync(hostPath(temporary), 'wx', 0o600))
    try {
      writeFully(fd, header, 0)
      fdatasyncSync(fd)
      publish(temporary, path, false)
    } catch (error) {
      closeSync(fd)
      discard(temporary)
      throw hostError(action, error)
    }
    return new UndoDevice(below, path, fd, header)
  }

  protected override hold(block: number, data: Buffer): void {
    super.hold(block, data)
    if (this.held.size === MAX_ENTRIES) this.sync()
  }

  /** One record, then its writes, then a barrier. So only the last record of a log can be done in part. */
  sync(): void {
    // After a failure, another record would follow one that is only half true.
    if (this.failure) throw this.failure
    try {
      const changes: BlockChange[] = []
      for (const [block, after] of this.held) {
        const before = readBlocks(this.below, block)
        if (before.equals(after)) this.held.delete(block)
        else changes.push({ block, before, afterHash: hashOfBlock(after) })
      }
      if (changes.length > 0) this.append(encodeRecord(changes, this.checksum))
      writeBlocks(this.below, this.held)
      this.below.sync()
      this.held.clear()
    } catch (error) {
      throw (this.failure = error)
    }
  }

  override close(): void {
    closeSync(this.fd)
  }

  private append(record: Buffer): void {
    attempt(`write to the undo file ${showPath(this.path)}`, () => {
      writeFully(this.fd, record, this.position)
      fdatasyncSync(this.fd)
    })
    this.position += record.length
    this.checksum = Buffer.from(checksumOf(record))
  }
}
