/** Reads a file's content piece by piece, so that memory doesn't grow with its size. */
import { type Device, readBlocks } from '../device/device.js'
import { asReadBy } from '../dialect/dialect.js'
import type { FileFields, StoredFile } from '../dialect/disk.js'
import { bytesIn, type FileMap, isContained, isHole, runsIn, type Span, splitAt } from '../dialect/spans.js'
import { POINTERS_PER_FILE } from '../dialect/stock.js'
import { OuichefsError } from '../errors.js'
import { firstNumbers, lengthOf } from '../format/geometry.js'
import { isDirectory } from '../format/inode.js'
import { BLOCK_SIZE, blocksFor } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { msg, RUN } from '../message.js'
import { formatInt, formatRanges, formatSize } from '../text-format.js'
import type { Volume } from './volume.js'
import type { OnFault, TreeNode } from './walk.js'

/** The most that is read at a time. A stock file is never more than one piece. */
export const PIECE_BYTES = 4 * 1024 * 1024

export class Content {
  constructor(
    private readonly device: Pick<Device, 'read'>,
    /** Spans that can all be read. If they end before `size`, the rest is a hole. */
    readonly spans: readonly Span[],
    readonly size: number,
    /** False if some unreadable part is replaced with zeros or left out. */
    readonly isWhole = true,
  ) {}

  /** True if none of the file can be read. */
  get isLost(): boolean {
    return !this.isWhole && this.spans.every(({ block }) => block === 0)
  }

  /** Whether none of these bytes lies in a block. */
  isHoleAt(position: number, length: number): boolean {
    let end = 0
    return this.spans.every((span) => {
      const start = end
      end += bytesIn(span)
      return span.block === 0 || end <= position || start >= position + length
    })
  }

  /** Fills `into` with the bytes from `position` on. */
  read(into: Buffer, position = 0): Buffer {
    let done = 0
    let skipped = position
    for (const span of this.spans) {
      const length = Math.min(bytesIn(span) - skipped, into.length - done)
      if (length > 0) this.readSpan(span, skipped, into.subarray(done, (done += length)))
      skipped = Math.max(skipped - bytesIn(span), 0)
    }
    return done < into.length ? into.fill(0, done) : into
  }

  private readSpan({ block, offset = 0 }: Span, skipped: number, into: Buffer): void {
    if (block === 0) return void into.fill(0)
    const first = block + Math.floor((offset + skipped) / BLOCK_SIZE)
    const lead = (offset + skipped) % BLOCK_SIZE
    if (lead === 0) this.device.read(first, into)
    else readBlocks(this.device, first, blocksFor(lead + into.length)).copy(into, 0, lead)
  }
}

/**
 * Stands for any whole piece that is a hole, so that a sparse file of gigabytes costs nothing. It must never be written
 * to.
 */
export const HOLE_PIECE = Buffer.alloc(PIECE_BYTES)

export type Readable = Pick<Content, 'size' | 'read'> &
  Partial<Pick<Content, 'isHoleAt'>> & {
    /** The whole content, if it is in memory already. */
    bytes?: Buffer
  }

export function readableOf(bytes: Buffer): Readable {
  return { size: bytes.length, bytes, read: (into, position = 0) => into.subarray(0, bytes.copy(into, 0, position)) }
}

/** Reads files in pieces, reusing one buffer. */
export class PieceReader {
  private buffer = Buffer.alloc(0)

  /** The piece that starts at `position`, valid until the next call. */
  piece(content: Readable, position = 0): Buffer {
    const length = Math.min(content.size - position, PIECE_BYTES)
    if (content.bytes) return content.bytes.subarray(position, position + length)
    if (length === PIECE_BYTES && content.isHoleAt?.(position, length)) return HOLE_PIECE
    if (this.buffer.length < length) this.buffer = Buffer.allocUnsafe(blocksFor(length) * BLOCK_SIZE)
    return content.read(this.buffer.subarray(0, length), position)
  }

  *pieces(content: Readable): Generator<Buffer, void> {
    for (let position = 0; position < content.size; position += PIECE_BYTES) yield this.piece(content, position)
  }
}

/** Why a file's size can't be right, as words that follow its name. */
export function whyBadSize({ dialect }: Volume, { size }: StoredFile, { spans, covered }: FileMap): string | undefined {
  if (size > dialect.maxFileSize) {
    return `has size ${formatInt(size)}, but a file holds at most ${formatSize(dialect.maxFileSize)}`
  }
  if (covered > size || (covered < size && !dialect.hasHoles)) {
    return `has size ${formatInt(size)}, but the lengths of its blocks add up to ${formatInt(covered)}`
  }
  return spans.every(isContained) ? undefined : `has size ${formatInt(size)}, which runs over the end of its block`
}

/** The size that a file's blocks suggest, for when its own can't be right. */
export function sizeFromBlocks(volume: Volume, spans: readonly Span[]): number {
  const parts = spans.flatMap((span) => volume.splitAtDataRegion(span))
  const end = parts.findLastIndex((span) => volume.isDataBlock(span.block)) + 1
  return parts.slice(0, end).reduce((sum, span) => sum + bytesIn(span), 0)
}

/**
 * Whether spans name more blocks than the image has. Extents that repeat the same blocks can make gigabytes of a small
 * image.
 */
function isLargerThanImage(volume: Volume, spans: readonly Span[]): boolean {
  return lengthOf(runsIn(spans)) > Math.max(volume.readableBlocks, POINTERS_PER_FILE)
}

/** The leading spans that together are no larger than the image. */
function asFarAsImageHolds(volume: Volume, spans: readonly Span[]): Span[] {
  let blocks = 0
  return spans.filter(({ block, count }) => (blocks += block && count) <= volume.readableBlocks)
}

/** Where a file's bytes are. What can't be read is reported, and reads as zeros. */
export function contentOf(
  volume: Volume,
  { inode, path }: Pick<TreeNode, 'inode' | 'path'>,
  onFault: OnFault,
): Content {
  const { device, dialect, firstDataBlock } = volume
  if (isDirectory(inode)) {
    throw new OuichefsError('is-a-directory', msg`${showPath(path)} is a directory. ${RUN.ls} lists its entries.`)
  }
  const end = volume.readableBlocks
  const isLost = (span: Span): boolean =>
    !isHole(span) && (span.block < firstDataBlock || span.block + span.count > end || !isContained(span))
  const report = (problem: string): void =>
    onFault({ path, message: `${showPath(path)} ${problem}${asReadBy(dialect)}` })
  if (inode.indexBlock >= end && !volume.locate(inode)) {
    report('has its index block past the end of the image')
    return new Content(device, [], 0, false)
  }
  const map = volume.map(inode)
  const badSize = whyBadSize(volume, inode, map)
  const isValid = !badSize && !map.spans.some(isLost)
  if (isValid && (inode.size <= PIECE_BYTES || !isLargerThanImage(volume, map.spans))) {
    return new Content(device, map.spans, inode.size)
  }

  if (badSize) report(badSize)
  const parts = map.spans.flatMap((span) => splitAt(span, [firstDataBlock, end]))
  const lost = runsIn(parts.filter((span) => isLost(span) && isContained(span)))
  if (lost.length > 0) {
    report(`points to ${formatRanges('block', firstNumbers(lost, 1024), lengthOf(lost))}, outside the image's data`)
  }
  let readable = parts.map((span) => (isLost(span) ? { ...span, block: 0 } : span))
  if (isLargerThanImage(volume, readable)) {
    report('points to more blocks than the image has')
    readable = asFarAsImageHolds(volume, readable)
  }
  const size = badSize ? Math.min(sizeFromBlocks(volume, map.spans), dialect.maxFileSize) : inode.size
  return new Content(device, readable, size, false)
}

/**
 * The block count to write for a file. On removal the drivers free only the first `count - 1` pointers. Where the dialect
 * has no rule, it is what the list covers, since some drivers look in the list for that many blocks.
 */
export function blockCountFor(volume: Volume, file: FileFields, spans: readonly Span[]): number {
  const counts = volume.blockCounts(file, spans)
  return counts ? Math.max(counts[0], Math.min(blocksFor(file.size) + 1, counts[1])) : lengthOf(spans) + 1
}
