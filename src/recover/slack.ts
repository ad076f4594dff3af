/** Recovers slack: the bytes of a block that lie past a stored length, in free slices, in a sliced block's header, or after
 * the list in an index. */
import { readBlocks } from '../device/device.js'
import type { Span } from '../dialect/spans.js'
import type { Inode } from '../format/inode.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { isZero } from '../format/zeros.js'
import { isWellFormedIndex } from '../probe/fit.js'
import { Volume } from '../volume/volume.js'
import { contentOfFound, type FoundFile, Ownership } from './found-file.js'
import { fileOfRun } from './unowned-data.js'

/** The most bytes that a driver keeps fields in, at the start of a sliced block. */
const HEADER_BYTES = 16

/** Whether a block has data outside these parts of it. */
function hasSlack(volume: Volume, block: number, parts: readonly Span[]): boolean {
  const { dialect } = volume
  const bytes = readBlocks(volume.device, block)
  // A header that denies its files may have been written over.
  const hasHeader = parts.every((part) => part.offset !== undefined && dialect.confirms?.(bytes, part, dialect))
  const slack = Buffer.from(bytes).fill(0, 0, hasHeader ? HEADER_BYTES : 0)
  for (const { offset = 0, bytes: length = 0 } of parts) {
    slack.fill(0, Math.min(offset, BLOCK_SIZE), Math.min(offset + length, BLOCK_SIZE))
  }
  return !isZero(slack)
}

/** Each block with slack is saved whole, since what lies there often goes on from a file's own bytes. */
export function blocksWithSlack(
  volume: Volume,
  foundFiles: readonly FoundFile[],
  { hasLengths, parts }: Ownership,
): FoundFile[] {
  const found: FoundFile[] = []
  const examine = (start: number, used: readonly Span[], note: string): void => {
    if (start < volume.readableBlocks && hasSlack(volume, start, used)) {
      found.push(fileOfRun('free', { start, count: 1 }, note))
    }
  }
  for (const [block, used] of parts) examine(block, used, 'a whole shared block, which has data outside its files')
  for (const file of hasLengths ? foundFiles.filter(({ size }) => size !== undefined) : []) {
    for (const span of contentOfFound(volume, file).spans) {
      const isCutShort = span.block !== 0 && span.count === 1 && span.bytes !== undefined && span.offset === undefined
      if (isCutShort) {
        examine(span.block, [span], `a whole block of ${showPath(file.path)}, which has data past its stored length`)
      }
    }
  }
  return found
}

/** Whether content follows the end of the list in a file's index. In a stock index it would be pointers past the end. */
export function hasDataAfterList(volume: Volume, inode: Inode): boolean {
  if (volume.dialect.family !== 'extents' && volume.dialect.family !== 'packed') return false
  const index = volume.indexBlock(inode.indexBlock)
  return !isZero(index) && !isWellFormedIndex(index, inode)
}
