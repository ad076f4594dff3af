/** Tells from a block's bytes alone whether it could be a directory or an index. */
import { bytesIn, isContained, isHole, runsIn, type Span } from '../dialect/spans.js'
import { hasCode } from '../errors.js'
import { decodeDirectory, type Entry } from '../format/directory.js'
import { endOf } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { isValidName } from '../format/names.js'
import type { Volume } from '../volume/volume.js'

/** Only this much of a block is decoded at first, since nearly all blocks are plain data and fail at once. */
const PROBE_BYTES = 16
const probe = Buffer.alloc(BLOCK_SIZE)

/** Control characters are rare in real names, but usual when an index block is decoded as entries. */
// eslint-disable-next-line no-control-regex
const CONTROL_CHARACTER = /[\x00-\x08]/

export function asDirectory({ geometry }: Volume, bytes: Buffer): Entry[] | undefined {
  const first = bytes.readUInt32LE(0)
  if (first === 0 || first >= geometry.inodes) return undefined
  const entries = decodeDirectory(bytes)
  const isValid = ({ inode, name }: Entry): boolean =>
    inode < geometry.inodes && isValidName(name) && !CONTROL_CHARACTER.test(name)
  return entries.every(isValid) ? entries : undefined
}

function spansIn(volume: Volume, bytes: Buffer, block: number): Span[] | undefined {
  const { firstDataBlock, readableBlocks } = volume
  try {
    const spans = volume.decode(bytes, { size: 0, blockCount: 1, indexBlock: block })
    const isInside = (span: Span): boolean =>
      span.block > firstDataBlock && span.block + span.count <= readableBlocks && isContained(span)
    return spans.every((span) => isHole(span) || isInside(span)) ? spans : undefined
  } catch (error) {
    // A module may well throw on a block that is no index.
    if (hasCode(error, 'bad-dialect')) return undefined
    throw error
  }
}

export function asIndex(volume: Volume, bytes: Buffer, block: number): Span[] | undefined {
  bytes.copy(probe, 0, 0, PROBE_BYTES)
  const spans = spansIn(volume, probe, block) && spansIn(volume, bytes, block)
  if (!spans || spans.every(isHole)) return undefined
  const runs = [...runsIn(spans), { start: block, count: 1 }].sort((a, b) => a.start - b.start)
  const overlaps = runs.some((run, position) => position > 0 && run.start < endOf(runs[position - 1]))
  const size = spans.reduce((sum, span) => sum + bytesIn(span), 0)
  return overlaps || size > volume.dialect.maxFileSize
    ? undefined
    : spans.slice(0, spans.findLastIndex((span) => !isHole(span)) + 1)
}
