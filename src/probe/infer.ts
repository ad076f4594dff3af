/**
 * Searches for an index layout that explains the files better than any known dialect does. The result is never used to
 * read an image: it only blocks changes, and can be saved as a module.
 */
import type { Dialect } from '../dialect/dialect.js'
import { extents } from '../dialect/extents.js'
import { allIndexLayouts, isWholeList, leavesNothingOut, type IndexLayout, spansBy } from '../dialect/index-layouts.js'
import { packed } from '../dialect/packed.js'
import {
  areSameSpans,
  canonical,
  cutAtSize,
  type FileMap,
  isContained,
  partOf,
  runsIn,
  type Span,
} from '../dialect/spans.js'
import { endOf } from '../format/geometry.js'
import { newSha256 } from '../format/hash.js'
import type { Inode } from '../format/inode.js'
import { BLOCK_SIZE, isRegular } from '../format/layout.js'
import { Volume } from '../volume/volume.js'
import type { FileSample } from './sampling.js'
import { isWellFormedIndex } from './fit.js'
import { MIN_LEAD, type Score, scoreAll } from './score.js'

/**
 * Every layout is tried on this many of the files that fit badly. Those that pass are tried on `SECOND_TRIAL` of all
 * files.
 */
const FIRST_TRIAL = 8
const SECOND_TRIAL = 256

export interface Inference {
  /** The simplest of the layouts that fit best. */
  indexLayout: IndexLayout
  /** True if another layout fits as well, and reads the files differently. */
  isAmbiguous: boolean
  score: Score
}

interface Sample {
  inode: Inode
  index: Buffer
  /** True if the index was never zeroed, so that anything may follow its list. */
  hasOldBytes: boolean
  /** The file as the best known dialect reads it. */
  map: FileMap
}

function samplesOf(volume: Volume, inodes: readonly Inode[]): Sample[] {
  return inodes
    .filter(({ indexBlock, size }) => size > 0 && volume.isDataBlock(indexBlock) && indexBlock < volume.readableBlocks)
    .map((inode) => {
      const index = Buffer.from(volume.indexBlock(inode.indexBlock))
      return { inode, index, hasOldBytes: !isWellFormedIndex(index, inode), map: volume.map(inode) }
    })
}

/** Whether a layout decodes the file to exactly its size, in blocks of the image. */
function explains(volume: Volume, indexLayout: IndexLayout, { inode, index, hasOldBytes }: Sample): boolean {
  const spans = spansBy(indexLayout, index, inode.size, (block) => volume.isDataBlock(block))
  if (!leavesNothingOut(indexLayout, index, spans)) return false
  if (!isWholeList(indexLayout, index, spans) && !(hasOldBytes && indexLayout.family === 'packed')) return false
  // The bitmap may not have been saved, but a free block among used ones is a stray number that was read as a block.
  if (new Set(runsIn(spans).map(({ start }) => volume.blockBitmap.has(start))).size > 1) return false
  const { covered, pastEnd, spans: inside } = cutAtSize(undefined, spans, inode.size)
  // A hole past the end is harmless in a known dialect, but here it would let a layout explain away a stray number.
  return covered === inode.size && pastEnd.length === 0 && inside.length === spans.length && spans.every(isContained)
}

/**
 * Whether a layout finds other blocks than the known dialect, or gives a meaning to words that the dialect takes for
 * stray numbers.
 */
function readsDifferently(
  volume: Volume,
  indexLayout: IndexLayout,
  { inode, index, hasOldBytes, map }: Sample,
): boolean {
  if (!hasOldBytes && runsIn(map.pastEnd).some((run) => !volume.isDataBlock(endOf(run) - 1))) return true
  return !areSameSpans(cutAtSize(undefined, spansBy(indexLayout, index, inode.size), inode.size).spans, map.spans)
}

/** Whether every pointer holds nothing but a block number. Those show no new layout, however well one fits them. */
function findsOnlyPlainPointers(volume: Volume, indexLayout: IndexLayout, samples: readonly Sample[]): boolean {
  const isPlain = ({ inode, index }: Sample): boolean =>
    spansBy(indexLayout, index, inode.size, (block) => volume.isDataBlock(block)).every(
      ({ block }, slot) => block === index.readUInt32LE(slot * 4),
    )
  return indexLayout.family === 'packed' && samples.every(isPlain)
}

function volumeFor(volume: Volume, indexLayout: IndexLayout): Volume {
  const dialect: Dialect = {
    ...(indexLayout.family === 'packed' ? packed : extents),
    name: 'inferred',
    isPlain: undefined,
    decode: (bytes, at, { size }) => spansBy(indexLayout, bytes.subarray(at, at + BLOCK_SIZE), size),
  }
  return new Volume(volume.device, volume.geometry, dialect)
}

/** Keeps one layout for each distinct way in which these files decode. */
function distinctAmong(layouts: readonly IndexLayout[], samples: readonly Sample[]): IndexLayout[] {
  const byResult = new Map<string, IndexLayout>()
  for (const indexLayout of layouts) {
    const hash = newSha256()
    for (const { inode, index } of samples) {
      // A length counts only where it cuts a block short before the file's end.
      const cutsNothing = ({ bytes }: Span, at: number, all: Span[]): boolean =>
        bytes === BLOCK_SIZE || at === all.length - 1
      const spans = spansBy(indexLayout, index, inode.size).map((span, at, all) =>
        cutsNothing(span, at, all) ? partOf(span, 0, span.count) : span,
      )
      hash.update(`${canonical(spans)};`)
    }
    const result = hash.digest('hex')
    if (!byResult.has(result)) byResult.set(result, indexLayout)
  }
  return [...byResult.values()]
}

/** Whether an inferred layout is so much better than the known dialect that the dialect can't be trusted. */
function overrules(score: Score, rival: Score, minGain: number): boolean {
  if (rival.fitsMostExactly && score.grades.exact < score.files) return false
  if (score.unexplained().count() > rival.unexplained().count()) return false
  return score.filesBetterThan(rival) - rival.filesBetterThan(score) >= minGain
}

/** Looks for a better layout than that of `rival`, the dialect that would be used otherwise. */
export function inferIndexLayout(rival: Score, fileSample: FileSample, isNamed: boolean): Inference | undefined {
  const { volume, grades } = rival
  const { files } = fileSample
  const odd = rival.files - grades.exact
  // Some layout may explain one damaged file by chance, so one file is enough only if the image has hardly any others.
  const minGain = odd === 1 && rival.files <= 2 && !isNamed ? 1 : 2
  if (odd < minGain || !isRegular(volume.layout)) return undefined
  const first = samplesOf(volume, rival.oddFiles as Inode[]).slice(0, FIRST_TRIAL)
  const passing = allIndexLayouts().filter((indexLayout) => {
    const explained: Sample[] = []
    const explainsHalf = first.every((sample, tried) => {
      if (explains(volume, indexLayout, sample)) explained.push(sample)
      return (tried + 1 - explained.length) * 2 <= first.length
    })
    if (!explainsHalf || findsOnlyPlainPointers(volume, indexLayout, explained)) return false
    // If only the bookkeeping is odd, the known dialect's own layout passes too, and must not count as a discovery.
    return explained.some((sample) => readsDifferently(volume, indexLayout, sample))
  })
  if (passing.length === 0) return undefined

  const stride = Math.ceil(files.length / SECOND_TRIAL)
  const samples = samplesOf(
    volume,
    files.filter((_, at) => at % stride === 0).map((number) => volume.inode(number)),
  )
  const hits = new Map(
    passing.map((indexLayout) => [indexLayout, samples.filter((each) => explains(volume, indexLayout, each)).length]),
  )
  const max = [...hits.values()].reduce((a, b) => Math.max(a, b))
  if (max * 2 <= samples.length) return undefined
  const finalists = distinctAmong(
    passing.filter((indexLayout) => hits.get(indexLayout) === max),
    [...first, ...samples],
  )
  const ranked = finalists
    .map((indexLayout) => {
      const [against, score] = scoreAll([volume, volumeFor(volume, indexLayout)], fileSample)
      return { indexLayout, score, against }
    })
    .sort((a, b) => a.score.cost - b.score.cost)
  const [{ indexLayout, score, against }, second] = ranked
  if (!overrules(score, against, minGain)) return undefined
  return { indexLayout, score, isAmbiguous: second !== undefined && second.score.cost < score.cost + MIN_LEAD }
}
