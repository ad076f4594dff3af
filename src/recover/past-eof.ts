/**
 * Recovers what a file holds past its size: the rest of its last block, and the blocks that its index goes on to list.
 */
import { appendSpan, isHole, singleBlocks, type Span } from '../dialect/spans.js'
import { POINTERS_PER_FILE } from '../dialect/stock.js'
import type { Inode } from '../format/inode.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { isZero } from '../format/zeros.js'
import { isWellFormedIndex } from '../probe/fit.js'
import type { Content } from '../volume/content.js'
import type { Volume } from '../volume/volume.js'
import { guessSize } from './carved.js'
import { contentOfFound, type FoundFile } from './found-file.js'

/** A buffer for reading last blocks without the cache, where they would interrupt the read-ahead of the indexes. */
const lastBlock = Buffer.alloc(BLOCK_SIZE)

/**
 * Whether the last block has data after the size. Drivers zero that part, so data there was written as part of the
 * file.
 */
function hasDataAfterEnd(volume: Volume, { spans, size }: Content): boolean {
  const last = spans.at(-1)
  const used = size % BLOCK_SIZE
  if (!last || used === 0 || isHole(last) || last.bytes !== undefined) return false
  volume.device.read(last.block + last.count - 1, lastBlock)
  return !isZero(lastBlock, used)
}

export function mayBeLonger(volume: Volume, inode: Inode, content: Content): boolean {
  return volume.map(inode).pastEnd.length > 0 || hasDataAfterEnd(volume, content)
}

/** The blocks past the end that `isUnowned` allows, with holes for the others. Old bytes in an index lead to none. */
function tailOf(volume: Volume, inode: Inode, isUnowned: (block: number) => boolean): Span[] {
  const { index, pastEnd } = volume.map(inode)
  const isInImage = ({ block, count }: Span): boolean => block === 0 || block + count <= volume.readableBlocks
  if (index === undefined || pastEnd.length === 0) return []
  if (!pastEnd.every(isInImage) && !isWellFormedIndex(volume.indexBlock(index), inode)) return []
  // A wild count can also make a hole of terabytes.
  let room = Math.max(volume.readableBlocks, POINTERS_PER_FILE)
  const strayAt = pastEnd.findIndex((span) => !isInImage(span) || (room -= span.count) < 0)
  const blocks = singleBlocks(pastEnd.slice(0, strayAt < 0 ? undefined : strayAt))
  const tail = blocks.map((span) => (isUnowned(span.block) ? span : { ...span, block: 0 }))
  return tail.slice(0, tail.findLastIndex(({ block }) => block !== 0) + 1)
}

/** A second copy of a file, with all that follows its end. `isUnowned` says which blocks have data and no other owner. */
export function longerCopyOf(
  volume: Volume,
  file: FoundFile,
  isUnowned: (block: number) => boolean,
): { file: FoundFile; tail: Span[] } | undefined {
  const inode = volume.inode(file.inode!)
  const content = contentOfFound(volume, file)
  const tail = tailOf(volume, inode, isUnowned)
  if (tail.length === 0 && !hasDataAfterEnd(volume, content)) return undefined
  const spans: Span[] = []
  for (const span of [...content.spans, ...tail]) appendSpan(spans, span)
  const size = guessSize(volume, spans)
  if (size <= content.size) return undefined
  const note = `inode ${inode.number} with the data that follows its end, which a truncation may have left`
  const longer: FoundFile = {
    source: 'longer',
    path: `longer/${file.path}`,
    certainty: 'guessed-size',
    size,
    spans,
    note,
  }
  return { file: { ...longer, block: file.block, isNameGuessed: file.isNameGuessed }, tail }
}
