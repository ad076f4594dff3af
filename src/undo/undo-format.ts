/** Encodes and decodes undo files. docs/format.md describes the format. */
import { createHash } from 'node:crypto'
import type { Run } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { isZero, ZERO_BLOCK } from '../format/zeros.js'

const MAGIC = 'OUICHUND'
export const VERSION = 3
const HASH_BYTES = 32
const RUN_BYTES = 8
/** All of format 1's header but its checksum. Later formats go on with the number of its runs. */
const FIXED_BYTES = 24 + HASH_BYTES
export const HEADER_START_BYTES = FIXED_BYTES + 4
export const RECORD_HEAD_BYTES = 8
const ENTRY_BYTES = 8 + HASH_BYTES
/** The most blocks in a record, which bounds the memory that reading or writing one takes. */
export const MAX_ENTRIES = 4096
const HAS_CONTENT = 1

export interface Header {
  imageSize: number
  fingerprint: Buffer
  /** The blocks that the fingerprint covers. Format 1 leaves that to the bitmaps. */
  covered?: readonly Run[]
}

export interface BlockChange {
  block: number
  before: Buffer
  /** The SHA-256 of what was about to be written, in hex. */
  afterHash: string
}

const ZERO_BLOCK_HASH = sha256(ZERO_BLOCK).toString('hex')

function sha256(...parts: Buffer[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest()
}

export function hashOfBlock(content: Buffer): string {
  return isZero(content) ? ZERO_BLOCK_HASH : sha256(content).toString('hex')
}

/** The header and each record end in a checksum, which covers the checksum before it too. */
export function checksumOf(part: Buffer): Buffer {
  return part.subarray(-HASH_BYTES)
}

function seal(body: Buffer, previous: Buffer = Buffer.alloc(0)): Buffer {
  return Buffer.concat([body, sha256(previous, body)])
}

export function isIntact(part: Buffer, previous: Buffer = Buffer.alloc(0)): boolean {
  return sha256(previous, part.subarray(0, -HASH_BYTES)).equals(checksumOf(part))
}

export function encodeHeader({ imageSize, fingerprint, covered }: Required<Header>): Buffer {
  const fields = Buffer.alloc(HEADER_START_BYTES + covered.length * RUN_BYTES)
  fields.write(MAGIC)
  fields.writeUInt32LE(VERSION, 8)
  fields.writeUInt32LE(BLOCK_SIZE, 12)
  fields.writeBigUInt64LE(BigInt(imageSize), 16)
  fingerprint.copy(fields, 24)
  fields.writeUInt32LE(covered.length, FIXED_BYTES)
  covered.forEach(({ start, count }, index) => {
    fields.writeUInt32LE(start, HEADER_START_BYTES + index * RUN_BYTES)
    fields.writeUInt32LE(count, HEADER_START_BYTES + index * RUN_BYTES + 4)
  })
  return seal(fields)
}

/** The format version, or undefined if these bytes don't start an undo file. */
export function versionOf(header: Buffer): number | undefined {
  return header.toString('latin1', 0, MAGIC.length) === MAGIC ? header.readUInt32LE(8) : undefined
}

/** A header's whole length, from its first bytes. */
export function headerLength(start: Buffer): number {
  const runs = versionOf(start) === 1 ? 0 : 4 + start.readUInt32LE(FIXED_BYTES) * RUN_BYTES
  return FIXED_BYTES + runs + HASH_BYTES
}

export function decodeHeader(header: Buffer): Header {
  const runAt = (_: unknown, index: number): Run => {
    const at = HEADER_START_BYTES + index * RUN_BYTES
    return { start: header.readUInt32LE(at), count: header.readUInt32LE(at + 4) }
  }
  return {
    imageSize: Number(header.readBigUInt64LE(16)),
    fingerprint: header.subarray(24, FIXED_BYTES),
    covered: versionOf(header) === 1 ? undefined : Array.from({ length: header.readUInt32LE(FIXED_BYTES) }, runAt),
  }
}

export function encodeRecord(changes: readonly BlockChange[], previous: Buffer): Buffer {
  const table = Buffer.alloc(RECORD_HEAD_BYTES + changes.length * ENTRY_BYTES)
  const contents: Buffer[] = []
  changes.forEach(({ block, before, afterHash }, index) => {
    const at = RECORD_HEAD_BYTES + index * ENTRY_BYTES
    table.writeUInt32LE(block, at)
    table.write(afterHash, at + 8, 'hex')
    if (isZero(before)) return
    table.writeUInt32LE(HAS_CONTENT, at + 4)
    contents.push(before)
  })
  table.writeUInt32LE(changes.length, 0)
  table.writeUInt32LE(contents.length, 4)
  return seal(Buffer.concat([table, ...contents]), previous)
}

/** A record with no entries, which holds JSON instead. Format 3 starts with such records. */
export function encodeJsonRecord(value: unknown, previous: Buffer): Buffer {
  const json = Buffer.from(JSON.stringify(value))
  const head = Buffer.alloc(RECORD_HEAD_BYTES)
  head.writeUInt32LE(json.length, 4)
  return seal(Buffer.concat([head, json]), previous)
}

/** The text of a record that holds JSON, or undefined for a record of blocks. */
export function jsonIn(record: Buffer): string | undefined {
  return record.readUInt32LE(0) === 0
    ? record.toString('utf8', RECORD_HEAD_BYTES, record.length - HASH_BYTES)
    : undefined
}

/** A record's whole length, from its first bytes. Undefined if they can't start a record of this format version. */
export function recordLength(head: Buffer, version: number): number | undefined {
  const entries = head.readUInt32LE(0)
  const contents = head.readUInt32LE(4)
  if (version >= 3 && entries === 0 && contents > 0) return RECORD_HEAD_BYTES + contents + HASH_BYTES
  if (entries === 0 || entries > MAX_ENTRIES || contents > entries) return undefined
  return RECORD_HEAD_BYTES + entries * ENTRY_BYTES + contents * BLOCK_SIZE + HASH_BYTES
}

/**
 * Decodes a record. `offset` is where in it a block's old content lies, and is undefined for a block that held zeros.
 */
export function decodeRecord(record: Buffer): { block: number; afterHash: string; offset?: number }[] {
  const entries = record.readUInt32LE(0)
  let next = RECORD_HEAD_BYTES + entries * ENTRY_BYTES
  return Array.from({ length: entries }, (_, index) => {
    const at = RECORD_HEAD_BYTES + index * ENTRY_BYTES
    const offset = record.readUInt32LE(at + 4) & HAS_CONTENT ? next : undefined
    if (offset) next += BLOCK_SIZE
    return { block: record.readUInt32LE(at), afterHash: record.toString('hex', at + 8, at + ENTRY_BYTES), offset }
  })
}
