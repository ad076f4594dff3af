/**
 * Finds signs that an image is in a format which a candidate dialect doesn't describe, whatever the other candidates
 * score.
 */
import { readBlocks } from '../device/device.js'
import { describeDialect } from '../dialect/dialect.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { hasMagic, hasUnknownFields } from '../format/superblock.js'
import { Volume } from '../volume/volume.js'
import { plural, formatInt, formatRanges } from '../text-format.js'
import { mayBeOtherFormat, type ProbedFile } from './fit.js'
import { type FileGroup, Score } from './score.js'
import { asDirectory } from './block-sniffing.js'

/** The byte offsets of the superblock's words that hold something, though the layout has no field there. */
export function unknownWords(volume: Volume): number[] {
  const { layout } = volume
  const block = volume.metadataBlock(0)
  if (!hasMagic(block) || !hasUnknownFields(layout, block)) return []
  const known = [0, ...Object.values(layout.superblockFields)]
  const offsets = Array.from({ length: BLOCK_SIZE / 4 }, (_, word) => word * 4)
  return offsets.filter(
    (at) => at >= (layout.superblockSize ?? 0) && !known.includes(at) && block.readUInt32LE(at) !== 0,
  )
}

/**
 * Objects to unknown fields in the superblock. A single unknown word may be a stray write, unless it holds the free
 * count or leads to a block.
 */
export function objectToSuperblock(score: Score): string | undefined {
  const { volume } = score
  const words = unknownWords(volume)
  if (words.length === 0) return undefined
  const value = readBlocks(volume.device, 0).readUInt32LE(words[0])
  const isFreeCount = value === volume.blockBitmap.count() && value !== volume.superblock().freeBlocks
  const ownsBlock = volume.isDataBlock(value) && score.unexplained().has(value)
  if (words.length === 1 && score.files > 0 && !isFreeCount && !ownsBlock) return undefined
  return `its superblock has more than the eight known fields, at ${formatRanges('byte', words)}`
}

/** The numbers that a word may hold, in one group of its bits or another. */
function numbersInside(word: number, blocks: number): number[] {
  const range = 2 ** Math.ceil(Math.log2(blocks))
  return Array.from({ length: 24 }, (_, shift) => (word >>> shift) % range)
}

/**
 * Counts the unreadable files that are well formed in some other layout: some bits of their first words name a block
 * that is used and unowned. Damage seldom does that.
 */
function countWellFormed(score: Score, files: readonly ProbedFile[]): number {
  const { volume } = score
  const unexplained = score.unexplained()
  const leadsToData = (word: number): boolean => {
    const block = numbersInside(word, volume.geometry.blocks).find((each) => unexplained.has(each))
    if (block !== undefined) unexplained.delete(block)
    return block !== undefined
  }
  return files.filter((file) => {
    if (!mayBeOtherFormat(volume, file)) return false
    if (!volume.isDataBlock(file.indexBlock) || file.indexBlock >= volume.readableBlocks) return true
    const index = volume.indexBlock(file.indexBlock)
    const isDirectoryBlock = asDirectory(volume, index)?.some(({ name }) => /^[!-~]{2}/.test(name))
    return !isDirectoryBlock && [0, 4, 8].some((at) => leadsToData(index.readUInt32LE(at)))
  }).length
}

/**
 * More than this share of the files must be in another layout. Overriding --dialect needs over 74%, and at least two
 * files.
 */
const SHARE_IN_OTHER_LAYOUT = { unnamed: 0.5, named: 0.74 }
/**
 * Many formats store small files differently, so this many unreadable files of one size class are a sign by themselves.
 */
const MIN_FILES_OF_ONE_SIZE = 3

/**
 * Objects if most of the files, or most of the small or the large ones, are in a layout that the dialect can't read.
 */
export function objectToFiles(score: Score, isNamed: boolean): string | undefined {
  const share = SHARE_IN_OTHER_LAYOUT[isNamed ? 'named' : 'unnamed']
  const { small, large } = score
  const all = {
    files: score.files,
    unreadable: [...small.unreadable, ...large.unreadable],
    unreadableCount: score.grades.unreadable,
  }
  const groups: [noun: string, FileGroup, least: number][] = [
    ['file', all, isNamed && large.unreadableCount === 0 ? 2 : 1],
    ['small file', small, MIN_FILES_OF_ONE_SIZE],
    ['larger file', large, MIN_FILES_OF_ONE_SIZE],
  ]
  for (const [noun, { files, unreadable, unreadableCount }, fewest] of groups) {
    if (unreadableCount < fewest) continue
    const wellFormed = (countWellFormed(score, unreadable) * unreadableCount) / unreadable.length
    if (wellFormed < fewest || wellFormed <= files * share) continue
    const some = `${formatInt(unreadableCount)} of its ${plural(files, noun)} with content`
    return `${some} ${unreadableCount === 1 ? 'is' : 'are'} unreadable in ${describeDialect(score.volume.dialect)}`
  }
  return undefined
}
