/** Reads an undo file's header and records, and verifies their checksums. */
import { closeSync, constants, fstatSync, openSync, type Stats } from 'node:fs'
import { readFully } from '../device/file-io.js'
import { attempt, OuichefsError } from '../errors.js'
import { hostPath } from '../format/names.js'
import { showHostPath } from '../platform.js'
import * as format from './undo-format.js'

export class UndoFile {
  readonly version: number
  readonly header: format.Header
  readonly stats: Stats
  /** Why {@link records} stopped before the end of the file, if it did. A crash during an append leaves a `torn` record. */
  flaw?: { kind: 'torn' | 'damaged'; position: number }
  private readonly headerBytes: Buffer

  private constructor(
    private readonly fd: number,
    readonly path: string,
  ) {
    this.stats = fstatSync(fd)
    const start = this.stats.isFile()
      ? this.read(0, format.HEADER_START_BYTES)
      : Buffer.alloc(format.HEADER_START_BYTES)
    const version = format.versionOf(start)
    if (!version) throw this.refusal('is not an undo file. Name a file that a change or a repair saved')
    if (version > format.VERSION) throw this.refusal(`has format version ${version}, which needs a newer ouichefs`)
    const header = format.headerLength(start) <= this.stats.size && this.read(0, format.headerLength(start))
    if (!header) throw this.refusal('is cut short inside its header, so it holds nothing')
    if (!format.isIntact(header)) throw this.refusal('is damaged: the checksum of its header is wrong')
    this.version = version
    this.headerBytes = header
    this.header = format.decodeHeader(header)
  }

  static open(path: string): UndoFile {
    // Without O_NONBLOCK, opening a pipe would wait for ever.
    const flags = constants.O_RDONLY | constants.O_NONBLOCK
    const fd = attempt(`open the undo file ${showHostPath(path)}`, () => openSync(hostPath(path), flags))
    try {
      return new UndoFile(fd, path)
    } catch (error) {
      closeSync(fd)
      throw error
    }
  }

  /** Yields each intact record with its position in the file. Its bytes are valid until the next one is read. */
  *records(): Generator<[record: Buffer, position: number], void> {
    const { size } = this.stats
    let checksum = format.checksumOf(this.headerBytes)
    let buffer = Buffer.alloc(0)
    for (let position = this.headerBytes.length; position < size;) {
      const length = format.recordLength(this.read(position, format.RECORD_HEAD_BYTES), this.version)
      if (!length || position + length > size) return void (this.flaw = { kind: 'torn', position })
      if (buffer.length < length) buffer = Buffer.allocUnsafe(length)
      const record = this.readInto(buffer.subarray(0, length), position)
      if (!format.isIntact(record, checksum)) {
        return void (this.flaw = { kind: position + length === size ? 'torn' : 'damaged', position })
      }
      checksum = Buffer.from(format.checksumOf(record))
      yield [record, position]
      position += length
    }
  }

  /** Reads bytes of the file, with zeros for any past its end. */
  read(position: number, length: number): Buffer {
    return this.readInto(Buffer.allocUnsafe(length), position)
  }

  readInto(bytes: Buffer, position: number): Buffer {
    const count = attempt(`read the undo file ${showHostPath(this.path)}`, () => readFully(this.fd, bytes, position))
    return bytes.fill(0, count)
  }

  refusal(problem: string): OuichefsError {
    return new OuichefsError('bad-undo-file', `${showHostPath(this.path)} ${problem}. Nothing was changed.`)
  }

  close(): void {
    closeSync(this.fd)
  }
}
