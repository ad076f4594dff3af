/** Adds up, for each candidate dialect, how well all the files fit it. */
import { areSameSpans } from '../dialect/spans.js'
import { stock } from '../dialect/stock.js'
import { BitSet } from '../format/bit-set.js'
import type { Run } from '../format/geometry.js'
import type { Inode } from '../format/inode.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { isZero } from '../format/zeros.js'
import { Volume } from '../volume/volume.js'
import type { FileSample } from './sampling.js'
import { blocksOwnedByModule } from './module-owned-blocks.js'
import { type Fit, fitOf, type BlockClaims, mayBeOtherFormat, type ProbedFile, UNREADABLE } from './fit.js'

/** The smallest difference in cost that decides between two candidates. */
export const MIN_LEAD = 1

/** How many odd or unreadable files are kept, to tell another format from damage. */
const MAX_REMEMBERED = 64

export interface FileGroup {
  files: number
  /** The first few unreadable files. `unreadableCount` counts all of them. */
  unreadable: ProbedFile[]
  unreadableCount: number
}

export class Score {
  readonly claims: BlockClaims
  readonly grades = { exact: 0, plausible: 0, unreadable: 0 }
  /** Files of up to one block and larger ones are counted apart, since many formats store them differently. */
  readonly small: FileGroup = { files: 0, unreadable: [], unreadableCount: 0 }
  readonly large: FileGroup = { files: 0, unreadable: [], unreadableCount: 0 }
  /** For each other candidate: the files that fit this one much better, and those that fit only this one exactly. */
  readonly betterThan = new Map<Score, { files: number; exact: number; exactAndLarge: number }>()
  /** The first few files that don't fit exactly. */
  readonly oddFiles: ProbedFile[] = []
  /** The candidates that read some file differently. */
  readonly differsFrom = new Set<Score>()
  /** How many files are stored as stock would store them, and so are no evidence for this dialect. */
  plainFiles = 0
  /** How many files are unreadable, or have numbers outside the image in a well-formed index. */
  misfits = 0
  /** How many of the misfits have a well-formed index, as another format's would be. */
  wellFormedMisfits = 0
  /** How many misfits lack some content. A file whose only stray numbers lie past its end isn't one of them. */
  incompleteMisfits = 0
  loneWords = 0
  /** The total cost of the files that all candidates were tried on. `comparedFiles` counts those files. */
  cost = 0
  comparedFiles = 0

  constructor(
    readonly volume: Volume,
    free: BitSet,
    indexBlocks: readonly number[],
    owned: readonly Run[] = [],
  ) {
    this.claims = { free, claimed: new BitSet(volume.geometry.blocks) }
    for (const block of indexBlocks) this.claims.claimed.add(block)
    for (const run of owned) this.claims.claimed.fill(run, true)
  }

  get name(): string {
    return this.volume.dialect.name
  }

  get files(): number {
    return this.small.files + this.large.files
  }

  get fitsMostExactly(): boolean {
    return this.grades.exact * 2 > this.files
  }

  /** True if at least half of the files are misfits, and fewer than half fit exactly. */
  get fitsBadly(): boolean {
    return this.misfits * 2 >= this.files && this.grades.exact * 2 < this.files
  }

  filesBetterThan(other: Score): number {
    return this.betterThan.get(other)?.files ?? 0
  }

  /** The blocks of the data region that are in use, but belong to no file in this dialect. */
  unexplained(): BitSet {
    const blocks = this.claims.free.neither(this.claims.claimed)
    blocks.fill({ start: 0, count: this.volume.firstDataBlock + 1 }, false)
    return blocks
  }

  /**
   * Adds a file's fit, and returns the fit to compare with other candidates. A file that looks like stock costs what it
   * costs as stock.
   */
  add(file: ProbedFile, own: Fit, asStock: Fit | undefined): Fit {
    const isPlain = this.volume.dialect.isPlain?.(own.spans.length > 0 ? own.spans : own.pastEnd)
    let fit = own
    if (asStock && own.isLoneWord && asStock.grade !== 'unreadable') {
      this.loneWords++
      fit = { ...own, cost: asStock.cost, grade: 'plausible' }
    } else if (asStock && isPlain) {
      this.plainFiles++
      if (asStock.cost > own.cost) fit = { ...own, cost: asStock.cost }
    }
    this.cost += fit.cost
    this.comparedFiles++
    this.grade(file, fit)
    return own.isLoneWord ? own : fit
  }

  /** Counts a file by its grade, whether or not the other candidates were tried on it. */
  grade(file: ProbedFile, fit: Fit): void {
    const group = file.size > BLOCK_SIZE ? this.large : this.small
    group.files++
    this.grades[fit.grade]++
    if (fit.grade === 'exact') return
    if (fit.grade === 'unreadable' || fit.hasStrays) this.addMisfit(file, fit)
    if (this.oddFiles.length < MAX_REMEMBERED) this.oddFiles.push(file)
    if (fit.grade === 'unreadable' && group.unreadableCount++ < MAX_REMEMBERED) group.unreadable.push(file)
  }

  private addMisfit(file: ProbedFile, { grade, isContentWhole }: Fit): void {
    const isWellFormed = mayBeOtherFormat(this.volume, file)
    if (isWellFormed) this.wellFormedMisfits++
    if (!isContentWhole) this.incompleteMisfits++
    if (isWellFormed || grade === 'unreadable') this.misfits++
  }

  compare(other: Score, own: Fit, theirs: Fit, isLarge: boolean): void {
    if (!this.differsFrom.has(other) && !readsTheSame(own, theirs)) {
      this.differsFrom.add(other)
      other.differsFrom.add(this)
    }
    if (own.grade === 'unreadable' || own.cost + MIN_LEAD > theirs.cost) return
    const tally = this.betterThan.get(other) ?? { files: 0, exact: 0, exactAndLarge: 0 }
    this.betterThan.set(other, tally)
    tally.files++
    if (own.grade !== 'exact') return
    tally.exact++
    if (isLarge) tally.exactAndLarge++
  }
}

function readsTheSame(a: Fit, b: Fit): boolean {
  return areSameSpans(a.spans, b.spans) && areSameSpans(a.pastEnd, b.pastEnd)
}

/** Whether a file is empty and has an empty index, which makes it the same in every dialect. */
export function isBlank(volume: Volume, { size, indexBlock }: ProbedFile): boolean {
  return size === 0 && volume.isDataBlock(indexBlock) && isZero(volume.indexBlock(indexBlock))
}

function fitOfInode({ volume, claims }: Score, inode: Inode): Fit {
  const isCutOff = inode.indexBlock >= volume.readableBlocks && !volume.locate(inode)
  return volume.whyUnusable(inode) || isCutOff ? UNREADABLE : fitOf(volume, inode, claims)
}

/** Adds one file to every candidate's score, given its fit in each. */
export function addToAll(scores: readonly Score[], files: readonly ProbedFile[], fits: readonly Fit[]): void {
  const isLarge = files.some(({ size }) => size > BLOCK_SIZE)
  const asStock = fits[scores.findIndex(({ volume }) => volume.dialect === stock)]
  const counted = scores.map((score, position) => score.add(files[position], fits[position], asStock))
  scores.forEach((score, position) => {
    scores.forEach((other, at) => other !== score && score.compare(other, counted[position], counted[at], isLarge))
  })
}

/** All candidates are scored on this many files. After that, only the leader's inexact files are scored in the others. */
export const FILES_SCORED_IN_ALL = 256

/**
 * Scores the candidates on a set of files. They differ only in what an index means, so the first one's bitmap serves
 * for all. With `leaderOf`, the others are dropped early, except on files that the leader doesn't fit exactly.
 */
export function scoreAll(
  candidates: readonly Volume[],
  fileSample: FileSample,
  leaderOf?: (scores: Score[]) => Score,
): Score[] {
  const [first] = candidates
  const scores = candidates.map(
    (volume) => new Score(volume, first.blockBitmap, fileSample.indexBlocks, blocksOwnedByModule(volume, fileSample)),
  )
  let leader: Score | undefined
  for (const number of fileSample.files) {
    let fit: Fit | undefined
    if (leader) {
      const inode = leader.volume.inode(number)
      fit = fitOfInode(leader, inode)
      if (fit.grade === 'exact') {
        leader.grade(inode, fit)
        continue
      }
    }
    const inodes = candidates.map((volume) => volume.inode(number))
    if (inodes.every((inode) => isBlank(first, inode))) continue
    addToAll(
      scores,
      inodes,
      scores.map((score, at) => (score === leader ? fit! : fitOfInode(score, inodes[at]))),
    )
    if (!leader && scores[0].files === FILES_SCORED_IN_ALL) leader = leaderOf?.(scores)
  }
  // The other candidates are assumed to explain the blocks of the files that they weren't tried on.
  for (const rival of scores.filter(({ files }) => leader && files < leader.files)) {
    rival.claims.claimed.addAll(leader!.claims.claimed)
  }
  return scores
}
