/** Writes an undo file while a change is made. */
import { closeSync, constants, fdatasyncSync, mkdirSync, openSync } from 'node:fs'
import { basename, dirname } from 'node:path'
import { type Device, readBlocks, writeBlocks } from '../device/device.js'
import { discard, publish, temporaryBeside, writeFully } from '../device/file-io.js'
import { OverlayDevice } from '../device/staged-device.js'
import { lstatIfAny, statIfAny } from '../device/stat.js'
import { hostError } from '../errors.js'
import type { Run } from '../format/geometry.js'
import { hostPath } from '../format/names.js'
import { isZero } from '../format/zeros.js'
import { namesIn } from '../host/scan.js'
import { showHostPath } from '../platform.js'
import type { Control } from '../volume/progress.js'
import { fingerprint } from './fingerprint.js'
import {
  type BlockChange,
  checksumOf,
  encodeHeader,
  encodeJsonRecord,
  encodeRecord,
  hashOfBlock,
  MAX_ENTRIES,
} from './undo-format.js'
import type { UndoTarget } from './undo-target.js'

/** The highest number among the undo files that are named like `path`, which itself is number 1. It is 0 if there is none. */
function highestNumber(path: string): number {
  const stem = basename(path, '.undo')
  return namesIn(dirname(path)).reduce((highest, name) => {
    const match = name.startsWith(stem) && /^(?:\.(\d{1,9}))?\.undo$/.exec(name.slice(stem.length))
    return match ? Math.max(highest, Number(match[1] ?? 1)) : highest
  }, 0)
}

/** Gives the file its name, and returns that. A numbered one comes after all that are there, so the newest is the highest. */
function claimName(temporary: string, { path, isNumbered }: UndoTarget): string {
  for (let number = isNumbered ? highestNumber(path) + 1 : 1; ; number++) {
    const name = number === 1 ? path : path.replace(/\.undo$/, `.${number}.undo`)
    try {
      publish(temporary, name, false)
      return name
    } catch (error) {
      if (!isNumbered || !lstatIfAny(name) || !lstatIfAny(temporary)) throw error
    }
  }
}

/** Creates a file with the header and the manifest. Returns where they end, and the checksum that the next record follows. */
function writeStart(path: string, header: Buffer, manifest: Iterable<unknown>): { position: number; checksum: Buffer } {
  // Only the user may read it, since it will hold the content of removed files, whoever owned them.
  const fd = openSync(hostPath(path), 'wx', 0o600)
  try {
    writeFully(fd, header, 0)
    let position = header.length
    let checksum = checksumOf(header)
    for (const part of manifest) {
      const record = encodeJsonRecord(part, checksum)
      writeFully(fd, record, position)
      position += record.length
      checksum = checksumOf(record)
    }
    fdatasyncSync(fd)
    return { position, checksum }
  } finally {
    closeSync(fd)
  }
}

/** Wraps a device so that no block is written before its old content is safe in the undo file. */
export class UndoDevice extends OverlayDevice {
  private failure?: unknown

  private constructor(
    below: Device,
    /** The undo file's path, or undefined once saving it has been given up. */
    public path: string | undefined,
    private readonly fd: number,
    private position: number,
    private checksum: Buffer,
    private readonly onFailure: UndoTarget['onFailure'],
  ) {
    super(below)
  }

  /** Creates the undo file. It appears with its header and its manifest complete, and never replaces another file. */
  static async create(
    below: Device,
    target: UndoTarget,
    covered: readonly Run[],
    manifest: Iterable<unknown>,
    control: Control,
  ): Promise<UndoDevice | undefined> {
    const header = encodeHeader({
      imageSize: below.size,
      covered,
      fingerprint: await fingerprint(below, covered, control),
    })
    const temporary = temporaryBeside(target.path)
    try {
      if (target.isNumbered) mkdirSync(hostPath(dirname(target.path)), { recursive: true })
      const { position, checksum } = writeStart(temporary, header, manifest)
      // Some shared folders can't rename an open file, so it is opened again under its real name.
      const path = claimName(temporary, target)
      const fd = openSync(hostPath(path), constants.O_WRONLY | constants.O_NOFOLLOW)
      return new UndoDevice(below, path, fd, position, checksum, target.onFailure)
    } catch (cause) {
      if (statIfAny(temporary)) discard(temporary)
      const error = hostError(`create the undo file ${showHostPath(target.path)}`, cause)
      if (!target.onFailure) throw error
      return void target.onFailure(error)
    }
  }

  protected override hold(block: number, data: Buffer): void {
    super.hold(block, data)
    if (this.held.size === MAX_ENTRIES) this.sync()
  }

  /** Appends one record, then makes its writes, then syncs. So only the last record of a log can be applied in part. */
  sync(): void {
    // After a failure, another record would follow one that is only half true.
    if (this.failure) throw this.failure
    try {
      const changes: BlockChange[] = []
      for (const [block, after] of this.held) {
        const before = readBlocks(this.below, block)
        const isSame = before.equals(after)
        if (isSame) this.held.delete(block)
        // A freed block of zeros is logged although it doesn't change, so that it can be restored whatever is written
        // to it later.
        if (!isSame || isZero(before)) changes.push({ block, before, afterHash: hashOfBlock(after) })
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
    if (this.path !== undefined) closeSync(this.fd)
  }

  private append(record: Buffer): void {
    if (this.path === undefined) return
    try {
      writeFully(this.fd, record, this.position)
      fdatasyncSync(this.fd)
    } catch (cause) {
      const error = hostError(`write to the undo file ${showHostPath(this.path)}`, cause)
      if (!this.onFailure) throw error
      closeSync(this.fd)
      discard(this.path)
      this.path = undefined
      this.onFailure(error)
    }
    this.position += record.length
    this.checksum = Buffer.from(checksumOf(record))
  }
}
