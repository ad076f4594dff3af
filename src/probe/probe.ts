/** Weighs every candidate dialect on an image's files, before anything else reads them. Nothing on disk names one. */
import { BUILT_IN } from '../dialect/built-in.js'
import { OuichefsError } from '../errors.js'
import { type Inode, isFile } from '../format/inode.js'
import { lookUp } from '../volume/lookup.js'
import type { Volume } from '../volume/volume.js'
import { walk } from '../volume/walk.js'
import { decide } from './decide.js'
import { allFilesOf, firstFileOf, sampleOf } from './files.js'
import { isSoundList } from './fit.js'
import { unknownWords } from './objections.js'
import { isBlank, type Score, scoreAll } from './score.js'
import { leadersOf, standingsOf } from './standings.js'
import type { Verdict } from './verdict.js'

/** A filesystem in its dialect, and how sure that is. */
export interface Probed {
  volume: Volume
  verdict: Verdict
  /** False where a sample left no doubt. The verdict then holds only until a file doesn't fit it. */
  isComplete: boolean
}

/** How many inodes to look at first. If any of those is odd, all are. */
export const SAMPLE = {
  /** A check goes on to read every file, and asks for the whole probe if it finds anything. */
  beforeCheck: 1,
  beforeReading: 2048,
  none: Infinity,
}

/** Where an image has more inodes than a sample may take, so many are enough. */
const SAMPLED_OF_MANY = 64

/** The image as each candidate would read it. The volume's own dialect comes first, and so wins every tie. */
export function candidatesFor(volume: Volume): Volume[] {
  return [volume, ...BUILT_IN.flatMap((dialect) => (dialect !== volume.dialect && volume.readAs(dialect)) || [])]
}

export function probedAs(scores: readonly Score[], verdict: Verdict, isComplete = true): Probed {
  return { volume: scores.find(({ name }) => name === verdict.dialect)!.volume, verdict, isComplete }
}

/** Whether a file is sound in the volume's dialect, as far as its own inode, its index and one bit can show. */
function looksSound(volume: Volume, inode: Inode): boolean {
  if (volume.whyUnusable(inode) || (inode.indexBlock >= volume.readableBlocks && !volume.locate(inode))) return false
  const map = volume.map(inode)
  if (inode.size === 0) return map.pastEnd.length === 0 && (map.index === undefined || isBlank(volume, inode))
  return isSoundList(volume, inode, map) && !volume.isMarkedFree(map.spans[0].block)
}

function provisionally(volume: Volume, isNamed: boolean, files: number): Probed {
  const { name: dialect } = volume.dialect
  const verdict: Verdict = { dialect, certainty: 'sure', isNamed, files, candidates: [], nearest: dialect, choices: [] }
  return { volume, verdict, isComplete: false }
}

/** Takes the volume's own dialect if its first file is sound. Another would not do: a damaged stock file may be sound in that. */
function probeFirstFile(volume: Volume, isNamed: boolean): Probed | undefined {
  const file = firstFileOf(volume)
  return file && looksSound(volume, file) ? provisionally(volume, isNamed, 1) : undefined
}

/** Settles it where no file of the sample is senseless, or where all are beyond telling. */
function probeSample(volume: Volume, isNamed: boolean): Probed | undefined {
  const sample = sampleOf(volume, SAMPLED_OF_MANY)
  const inodes = sample.files.map((number) => volume.inode(number))
  const files = inodes.filter((inode) => inode.size > 0).length
  // A dialect that all files fit exactly can't be beaten, so the usual image pays for one candidate.
  if (files > 0 && inodes.every((inode) => looksSound(volume, inode))) return provisionally(volume, isNamed, files)
  const scores = scoreAll(candidatesFor(volume), sample)
  const verdict = decide(scores, isNamed, sample)
  const [{ exact, senseless }] = verdict.candidates
  // More files with no index left would tell no more. A refusal is left to all the files.
  const isSettled = verdict.certainty === 'sure' ? senseless === 0 : verdict.certainty === 'tied' && exact === 0
  const isEnough = exact * 2 > verdict.files || verdict.files * 2 > SAMPLED_OF_MANY
  return isSettled && isEnough ? probedAs(scores, verdict, false) : undefined
}

function probeQuickly(volume: Volume, isNamed: boolean, sampleSize: number): Probed | undefined {
  if (unknownWords(volume).length > 0) return undefined
  const first = sampleSize === SAMPLE.beforeCheck ? probeFirstFile(volume, isNamed) : undefined
  if (first) return first
  const { inodeBitmap } = volume
  const isSmall = inodeBitmap.size - inodeBitmap.count() <= Math.max(sampleSize, SAMPLED_OF_MANY)
  return isSmall ? undefined : probeSample(volume, isNamed)
}

/** `volume` has the named dialect, or else stock. */
export function probe(volume: Volume, isNamed: boolean, sampleSize: number): Probed {
  const quick = probeQuickly(volume, isNamed, sampleSize)
  if (quick) return quick
  const population = allFilesOf(volume)
  const favouriteOf = (scores: Score[]): Score => leadersOf(standingsOf(scores, isNamed))[0]
  let scores = scoreAll(candidatesFor(volume), population, favouriteOf)
  const files = Math.max(...scores.map((score) => score.files))
  // A candidate that was given up may win after all, or be the named one.
  if ([favouriteOf(scores), ...(isNamed ? [scores[0]] : [])].some((score) => score.files < files)) {
    scores = scoreAll(candidatesFor(volume), population)
  }
  return probedAs(scores, decide(scores, isNamed, population))
}

/** Whether all that lies at a path bears a sample's verdict out. Only then may its content be read by that verdict. */
export function bearsOut(volume: Volume, path: string, depth: number): boolean {
  try {
    for (const { inode } of walk(volume, lookUp(volume, path), { depth })) {
      if (isFile(inode) && !looksSound(volume, inode)) return false
    }
    return true
  } catch (error) {
    if (!(error instanceof OuichefsError)) throw error
    // An entry that leads nowhere may lead to a file of another dialect, and so may an inode's number.
    return error.code === 'not-found' && !path.startsWith('<')
  }
}
