/** The block changes that an undo file records, as a rollback needs them. */
import { BLOCK_SIZE } from '../format/layout.js'
import { ZERO_BLOCK } from '../format/zeros.js'
import type { UndoFile } from './undo-file.js'
import { decodeRecord, hashOfBlock, jsonIn } from './undo-format.js'

export interface LoggedBlock {
  block: number
  beforeHash: string
  afterHash: string
  /** Where the old content lies in the file. Undefined for a block that held zeros. */
  position?: number
}

/** An undo file, checked from end to end. The old contents stay in the file until they are asked for. */
export class UndoLog {
  readonly records: LoggedBlock[][] = []

  constructor(readonly file: UndoFile) {
    for (const [record, position] of file.records()) {
      if (jsonIn(record) !== undefined) continue
      this.records.push(
        decodeRecord(record).map(({ block, afterHash, offset }) => {
          const before = offset ? record.subarray(offset, offset + BLOCK_SIZE) : ZERO_BLOCK
          return { block, afterHash, beforeHash: hashOfBlock(before), position: offset && position + offset }
        }),
      )
    }
    if (file.flaw?.kind === 'damaged') {
      throw file.refusal(`is damaged: the checksum of its record at byte ${file.flaw.position} is wrong`)
    }
  }

  oldContent({ position }: LoggedBlock): Buffer {
    return position === undefined ? ZERO_BLOCK : this.file.read(position, BLOCK_SIZE)
  }
}
