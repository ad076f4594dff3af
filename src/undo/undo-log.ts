/** Reads and verifies an undo file. */
import { closeSync, constants, fstatSync, openSync } from 'node:fs'
import { readFully } from '../device/file-io.js'
import { attempt, OuichefsError } from '../errors.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { hostPath } from '../format/names.js'
import { ZERO_BLOCK } from '../format/zeros.js'
import { showHostPath } from '../platform.js'
import * as log from './undo-format.js'

export interface LoggedBlock {
  block: number
  beforeHash: string
  afterHash: string
  /** Where the old content lies in the file. Undefined for a block that held zeros. */
  position?: number
}

/** An undo file, checked from end to end. The old contents stay in the file until they are asked for. */
export class UndoLog {
  readonly header: log.Header
  readonly records: LoggedBlock[][] = []
  /** Whether the file ends in an incomplete record, as it does after a crash during an append. */
  readonly isTorn: boolean

  private constructor(
    private readonly fd: number,
    private readonly path: string,
  ) {
    const stats = fstatSync(fd)
    const start = stats.isFile() ? this.read(0, log.HEADER_START_BYTES) : Buffer.alloc(log.HEADER_START_BYTES)
    const version = log.versionOf(start)
    if (!version) throw this.refusal('is not an undo file. Name a file that a change or a repair saved')
    if (version > log.VERSION) throw this.refusal(`has format version ${version}, which needs a newer ouichefs`)
    const header = log.headerLength(start) <= stats.size && this.read(0, log.headerLength(start))
    if (!header || !log.isIntact(header)) throw this.refusal('is damaged: the checksum of its header is wrong')
    this.header = log.decodeHeader(header)
    this.isTorn = this.readRecords(header, stats.size) < stats.size
  }

  static open(path: string): UndoLog {
    // Without O_NONBLOCK, opening a pipe would wait for ever.
    const flags = constants.O_RDONLY | constants.O_NONBLOCK
    const fd = attempt(`open the undo file ${showHostPath(path)}`, () => openSync(hostPath(path), flags))
    try {
      return new UndoLog(fd, path)
    } catch (error) {
      closeSync(fd)
      throw error
    }
  }

  oldContent({ position }: LoggedBlock): Buffer {
    return position === undefined ? ZERO_BLOCK : this.read(position, BLOCK_SIZE)
  }

  refusal(problem: string): OuichefsError {
    return new OuichefsError('bad-undo-file', `${showHostPath(this.path)} ${problem}. Nothing was changed.`)
  }

  close(): void {
    closeSync(this.fd)
  }

  /** Reads the records, and returns where the last whole one ends. */
  private readRecords(header: Buffer, size: number): number {
    let position = header.length
    for (let checksum = log.checksumOf(header); ;) {
      const length = log.recordLength(this.read(position, log.RECORD_HEAD_BYTES))
      if (!length || position + length > size) return position
      const record = this.read(position, length)
      if (!log.isIntact(record, checksum)) {
        if (position + length === size) return position
        throw this.refusal(`is damaged: the checksum of its record at byte ${position} is wrong`)
      }
      this.records.push(
        log.decodeRecord(record).map(({ block, afterHash, offset }) => {
          const before = offset ? record.subarray(offset, offset + BLOCK_SIZE) : ZERO_BLOCK
          return { block, afterHash, beforeHash: log.hashOfBlock(before), position: offset && position + offset }
        }),
      )
      checksum = log.checksumOf(record)
      position += length
    }
  }

  /** Reads bytes of the file, with zeros for any past its end. */
  private read(position: number, length: number): Buffer {
    const bytes = Buffer.alloc(length)
    attempt(`read the undo file ${showHostPath(this.path)}`, () => readFully(this.fd, bytes, position))
    return bytes
  }
}
