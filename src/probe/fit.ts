/**
 * Scores how well one file fits one dialect.
 *
 * The file's index is decoded in that dialect, and the result is compared with what the inode and the block bitmap say.
 * A correct decoding gives blocks that lie in the data region, are marked used, belong to no other file, cover the size
 * and agree with the block count. Each way in which it doesn't adds a cost. No single oddity rules a dialect out, since
 * the image may come from a driver with a bug. score.ts adds the costs up over all files.
 */
import type { FileFields, StoredFile } from '../dialect/disk.js'
import { extents } from '../dialect/extents.js'
import { cutAtSize, type FileMap, isContained, isHole, isSparse, runsIn, type Span } from '../dialect/spans.js'
import { POINTERS_PER_FILE } from '../dialect/stock.js'
import { BitSet } from '../format/bit-set.js'
import { endOf, lengthOf, type Run } from '../format/geometry.js'
import { BLOCK_SIZE, blocksFor } from '../format/layout.js'
import { isZero, usedLength, ZERO_BLOCK } from '../format/zeros.js'
import { shortcuts } from '../shortcuts.js'
import { whyBadSize } from '../volume/content.js'
import { Volume } from '../volume/volume.js'

/**
 * What each oddity costs. Only their relative size matters, and one point is the least that tells two dialects apart.
 * test/dialect/scores-snapshot.txt shows which fixtures a change to one of them moves.
 */
export const COST = {
  /** The blocks cover the size, with no hole. */
  covered: -1,
  /** The block count agrees only with the size, or only with the blocks before the file's end. */
  halfRightCount: 0.5,
  wrongCount: 1,
  /** The list goes on past the size. */
  overshoots: 1,
  /** Past the size come blocks that can't be the file's. It counts twice, unless they are plainly old bytes. */
  badTail: 1,
  /** The file's first block is marked free, so the bitmap was probably never saved. */
  unmarked: 1,
  /** For each block that is free or another file's, up to {@link MAX_NOT_OWNED} times. */
  notOwned: 0.75,
  badSize: 2,
  /** Some blocks lie outside the data region. It counts up to twice, by their share of the file. */
  stray: 2,
  /**
   * The block count is off, and the block after the first run is used but unowned, as it is when an extent is misread.
   */
  stopsShort: 2,
  /** A file whose costs add up to this is unreadable in the dialect, and costs `unreadable` instead. */
  tooMuch: 5,
  unreadable: 8,
}

/** A file with this many blocks that aren't its own is taken to be misread, and claims none of them. */
const MAX_NOT_OWNED = 4

/** Which blocks the files scored so far have claimed, in one dialect. */
export interface BlockClaims {
  /** The blocks that the bitmap marks free. */
  free: BitSet
  /** The blocks that belong to a file or directory. */
  claimed: BitSet
}

/** A file to score. One that has lost its inode has no block count. */
export type ProbedFile = Omit<StoredFile, 'blockCount'> & Partial<StoredFile>

export interface Fit {
  cost: number
  /**
   * `exact` is a file just as a driver first writes it. `plausible` has holes, or the marks of a bug. `unreadable` is
   * unreadable in the dialect.
   */
  grade: 'exact' | 'plausible' | 'unreadable'
  spans: readonly Span[]
  pastEnd: readonly Span[]
  /**
   * True if the index holds one block number that the dialect doesn't read: a stock file, or an extent without its
   * count.
   */
  isLoneWord?: boolean
  /** True if some of its block numbers lie outside the data region. */
  hasStrays?: boolean
  /** True if its blocks cover its size, with no hole and none outside the data region, whatever follows in its index. */
  isContentWhole?: boolean
}

const UNWRITTEN: Fit = { cost: 0, grade: 'plausible', spans: [], pastEnd: [] }
export const UNREADABLE: Fit = { cost: COST.unreadable, grade: 'unreadable', spans: [], pastEnd: [] }

/** The most bytes that a list of a file's blocks takes in any format: a header, and three words for each. */
function longestList({ size, blockCount = 0 }: ProbedFile): number {
  return 16 + Math.max(blocksFor(size), blockCount) * 12
}

/**
 * Whether an index block holds a short list and then zeros, as it does in any format. One that is full, or that ends in
 * text, is damaged.
 */
export function isWellFormedIndex(index: Buffer, file: ProbedFile): boolean {
  // Only a list of hundreds of blocks reaches the last word.
  const mayBeFull = Math.max(blocksFor(file.size), file.blockCount ?? 0) >= POINTERS_PER_FILE / 2
  if (!isZero(index, Math.min(longestList(file), mayBeFull ? BLOCK_SIZE : BLOCK_SIZE - 4))) return false
  const used = usedLength(index)
  if (used === 0) return false
  return !/[\t\n\r -~]{4}\0*$/.test(index.toString('latin1', Math.max(used - 8, 0), used))
}

/**
 * Whether a file that a dialect can't read may be valid in another: it has a well-formed index, or plainly needs none.
 */
export function mayBeOtherFormat(volume: Volume, file: ProbedFile): boolean {
  if (!volume.isDataBlock(file.indexBlock) || file.indexBlock >= volume.readableBlocks) {
    return file.size > 0 && file.indexBlock !== 0 && (file.blockCount ?? 0) <= 1
  }
  return isWellFormedIndex(volume.indexBlock(file.indexBlock), file)
}

function blocksInData(volume: Volume, runs: readonly Run[]): Run[] {
  const inside: Run[] = []
  for (const run of runs) {
    const start = Math.max(run.start, volume.firstDataBlock)
    const count = Math.min(endOf(run), volume.geometry.blocks) - start
    if (count > 0) inside.push({ start, count })
  }
  return inside
}

/** Counts the blocks of these runs that are free or already claimed, and stops at `max`. */
function countNotOwned(
  runs: readonly Run[],
  { free, claimed }: BlockClaims,
  trustsBitmap: boolean,
  max: number,
): number {
  let count = 0
  for (const run of runs) {
    const end = endOf(run)
    for (let block = run.start; count < max; block++, count++) {
      const firstClaimed = claimed.next(block, true, end)
      block = trustsBitmap ? free.next(block, true, firstClaimed) : firstClaimed
      if (block >= end) break
    }
  }
  return count
}

/** Whether a block count agrees with a number of data blocks. Drivers add 1 or 2, or count in sectors. */
function agreesWith({ blockCount }: ProbedFile, blocks: number): boolean {
  return blockCount === blocks + 1 || blockCount === blocks + 2 || blockCount === blocks * 8 + 1
}

function costOfCount(file: ProbedFile, inside: readonly Span[], all: readonly Span[]): number {
  const { size, blockCount } = file
  const agrees = (blocks: number): boolean => agreesWith(file, blocks)
  if (blockCount === undefined || agrees(lengthOf(runsIn(all)))) return 0
  if (all.some(({ offset }) => offset !== undefined)) return blockCount <= 1 ? 0 : COST.wrongCount
  const isHalfRight = agrees(blocksFor(size)) || agrees(lengthOf(runsIn(inside)))
  return isHalfRight ? COST.halfRightCount : COST.wrongCount
}

function stopsShort(next: number, own: readonly Run[], { free, claimed }: BlockClaims): boolean {
  return next < free.size && !free.has(next) && !claimed.has(next) && !own.some(({ start }) => start === next)
}

/** Whether an extent is really two stock pointers: A and A + 1 decode as an extent of A + 1 blocks. */
function hasPointersInARow({ dialect }: Volume, all: readonly Span[]): boolean {
  return dialect.decode === extents.decode && all.some(({ block, count }) => block !== 0 && count === block + 1)
}

/**
 * Whether an index that lists no block holds only a module's own fields, so that none of its words names an unowned
 * block.
 */
function holdsOnlyOwnFields(volume: Volume, index: Buffer, { claimed }: BlockClaims): boolean {
  const words = Array.from({ length: usedLength(index) / 4 }, (_, slot) => index.readUInt32LE(slot * 4))
  const isLoose = (word: number): boolean => volume.isDataBlock(word) && !claimed.has(word)
  return volume.dialect.origin !== undefined && !words.some(isLoose)
}

const startOfIndex = Buffer.alloc(BLOCK_SIZE)

/**
 * Decodes a file for scoring. If old bytes fill its index, only the start is decoded, since a thousand spans would show
 * no more.
 */
function mapOf(volume: Volume, file: FileFields): FileMap {
  const end = longestList(file)
  const isBuiltInIndex = volume.dialect.origin === undefined && !volume.locate(file)
  if (!shortcuts.decodeStartOfIndex || end >= BLOCK_SIZE || !isBuiltInIndex) return volume.map(file)
  const { indexes } = volume.device
  const at = indexes.seek(file.indexBlock)
  const word = indexes.view.getUint32(at + end, true)
  if (word === 0 || volume.isDataBlock(word)) return volume.map(file)
  indexes.bytes.copy(startOfIndex.fill(0), 0, at, at + end)
  return cutAtSize(file.indexBlock, volume.decode(startOfIndex, file), file.size, volume.geometry.blocks - 1)
}

/** Whether a file's list is just as a driver first writes it, whoever else has those blocks. */
export function isValidList(volume: Volume, file: ProbedFile, { spans, pastEnd, covered }: FileMap): boolean {
  if (spans.length === 0 || pastEnd.length > 0 || covered !== file.size || covered > volume.dialect.maxFileSize) {
    return false
  }
  let blocks = 0
  for (const span of spans) {
    if (!volume.isDataBlock(span.block) || !volume.isDataBlock(span.block + span.count - 1) || !isContained(span)) {
      return false
    }
    blocks += span.count
  }
  return agreesWith(file, blocks) || costOfCount(file, spans, spans) === 0
}

function isAllOwn(spans: readonly Span[], { free, claimed }: BlockClaims): boolean {
  for (const { block, count } of spans) {
    for (let each = block; each < block + count; each++) if (free.has(each) || claimed.has(each)) return false
  }
  return true
}

/**
 * Whether the block that a file would have a slice of is really its stock index: a list of blocks and then zeros, where the
 * slice's content should be. One flipped high bit in a stock inode's pointer looks like a slice's number.
 */
function isSliceOfStockIndex(volume: Volume, file: ProbedFile, { spans: [span] }: FileMap): boolean {
  if (span?.offset === undefined || volume.dialect.origin !== undefined) return false
  if (!volume.isDataBlock(span.block) || span.block >= volume.readableBlocks) return false
  const block = volume.indexBlock(span.block)
  if (file.blockCount === 0) return false
  return file.size === 0 ? isZero(block) : isWellFormedIndex(block, file) && volume.isDataBlock(block.readUInt32LE(0))
}

/** Scores one file, and adds its blocks to `claims` if they are likely to be its own. */
export function fitOf(volume: Volume, probed: ProbedFile, claims: BlockClaims): Fit {
  const file = probed.blockCount === undefined ? { ...probed, blockCount: 1 } : (probed as FileFields)
  const map = mapOf(volume, file)
  const { spans, pastEnd } = map
  if (isSliceOfStockIndex(volume, probed, map)) return UNREADABLE
  if (!shortcuts.acceptExactFit || !isValidList(volume, probed, map) || !isAllOwn(spans, claims)) {
    return fitOfOddFile(volume, probed, file, map, claims)
  }
  for (const { block, count } of spans) claims.claimed.fill({ start: block, count }, true)
  return { cost: COST.covered, grade: 'exact', spans, pastEnd }
}

/**
 * Scores a file that isn't exactly as a driver writes it. This has three steps.
 *
 * 1. Rule out decodings that no bug explains: no usable block, mostly stray numbers, or a pattern that is typical of
 *    another dialect's list. Those are unreadable at once.
 * 2. Add a cost for each oddity that a bug does explain: a bad size, stray numbers, pointers past the end, blocks that
 *    are free or another file's, and a wrong block count.
 * 3. Claim the file's blocks, unless so many of them aren't its own that it was probably misread. A misread file would
 *    otherwise make the next files look wrong too.
 */
function fitOfOddFile(volume: Volume, probed: ProbedFile, file: FileFields, map: FileMap, claims: BlockClaims): Fit {
  const { spans, pastEnd } = map
  const index = (): Buffer => (map.index === undefined ? ZERO_BLOCK : volume.indexBlock(map.index))
  // An index that was never written shows no dialect.
  if (map.index !== undefined && map.spans.every(isHole) && isZero(index())) return UNWRITTEN
  const unreadable = { ...UNREADABLE, spans, pastEnd }

  // An extent is a single claim, so the part of it that lies past the size is judged with the rest.
  const last = spans.at(-1)
  const next = pastEnd.at(0)
  const isExtents = volume.dialect.spanName === 'extent'
  const cutsExtent = isExtents && last && next && next.block === (last.block && last.block + last.count)
  const [own, tail] = cutsExtent ? [[...spans, next], pastEnd.slice(1)] : [spans, pastEnd]
  const runs = runsIn(own)
  const tailRuns = runsIn(tail)
  const inData = blocksInData(volume, runs)
  const tailInData = blocksInData(volume, tailRuns)
  const claimedCount = lengthOf(runs)
  const strays = lengthOf(runs) - lengthOf(inData)
  const good = lengthOf(inData) + (runs.length === 0 ? lengthOf(tailInData) : 0)
  if (runs.length === 0 && good === 0 && !isZero(index()) && !holdsOnlyOwnFields(volume, index(), claims)) {
    const isLoneWord = isZero(index(), 4) && volume.isDataBlock(index().readUInt32LE(0))
    return { ...unreadable, isLoneWord }
  }
  if (strays * 2 > claimedCount && !(cutsExtent && good > 0)) return unreadable

  const isShared = spans.some(({ offset }) => offset !== undefined)
  const hasBadSize = whyBadSize(volume, file, map) !== undefined
  const isCovered = !hasBadSize && !isSparse(map, file.size) && runs.length > 0
  // Exactly as many blocks as the size needs, with other words between them, is how another kind of list decodes.
  const hasOtherWords = strays > 0 || (spans.some(isHole) && [...runs, ...tailRuns].every(({ count }) => count === 1))
  const isJustEnough = tailRuns.length > 0 && good + lengthOf(tailRuns) === blocksFor(file.size)
  if (hasOtherWords && isJustEnough && !isExtents) return unreadable
  const uncut = cutsExtent
    ? [...spans.slice(0, -1), { ...last, count: last.count + next.count }, ...tail]
    : [...spans, ...tail]
  const isJustCovered = isCovered && !cutsExtent && (pastEnd.length === 0 || !isWellFormedIndex(index(), probed))
  if (!isJustCovered && hasPointersInARow(volume, uncut)) return unreadable
  const endsByItself = isCovered && (isExtents ? !cutsExtent : last?.bytes !== undefined)

  let cost = hasBadSize ? COST.badSize : isCovered && !cutsExtent && strays === 0 ? COST.covered : 0
  if (strays > 0) cost += COST.stray * (1 + strays / claimedCount)
  if (pastEnd.length > 0 && !endsByItself) cost += COST.overshoots

  const first = inData.at(0) ?? tailInData.at(0)
  const trustsBitmap = !first || !claims.free.has(first.start)
  if (!trustsBitmap) cost += COST.unmarked
  const mayShare = isShared || volume.dialect.shares?.includes('content')
  const areOwned = (some: Run[]): boolean => countNotOwned(some, claims, trustsBitmap, 1) === 0
  // The part of an extent that was freed and kept counts once, as a tail of stale pointers does.
  const isValidToItsEnd = cutsExtent && areOwned(blocksInData(volume, runsIn(spans)))
  const notOwned = mayShare ? 0 : countNotOwned(inData, claims, trustsBitmap, isValidToItsEnd ? 1 : MAX_NOT_OWNED)
  cost += notOwned * COST.notOwned
  const hasStrays = strays > 0 || lengthOf(tailInData) < lengthOf(tailRuns)
  const isTailGood = lengthOf(tailInData) === lengthOf(tailRuns) && areOwned(tailInData)
  if (!isTailGood) cost += COST.badTail * (isWellFormedIndex(index(), probed) ? 2 : 1)
  const countCost = costOfCount(probed, spans, pastEnd.length > 0 ? [...spans, ...pastEnd] : spans)
  cost += countCost

  if (first && countCost > 0 && stopsShort(endOf(first), [...inData, ...tailInData], claims)) {
    cost += COST.stopsShort
  }

  if (cost >= COST.tooMuch) return unreadable
  const isExact = isCovered && pastEnd.length === 0 && cost <= COST.covered + COST.halfRightCount
  if (notOwned < MAX_NOT_OWNED) {
    for (const run of isTailGood ? [...inData, ...tailInData] : inData) claims.claimed.fill(run, true)
  }
  return {
    cost,
    grade: isExact ? 'exact' : 'plausible',
    spans,
    pastEnd,
    hasStrays,
    isContentWhole: isCovered && strays === 0,
  }
}
