/**
 * Takes a dialect from a few files, so that the usual image isn't read twice. Such a verdict is only ever "sure", and it is
 * provisional: the detector drops it as soon as a caller meets a file that looks wrong.
 */
import type { FileMap } from '../dialect/spans.js'
import { OuichefsError } from '../errors.js'
import { type Inode, isFile } from '../format/inode.js'
import { shortcuts } from '../shortcuts.js'
import { lookUp } from '../volume/lookup.js'
import type { Volume } from '../volume/volume.js'
import { walk } from '../volume/walk.js'
import { decide } from './decide.js'
import { isValidList } from './fit.js'
import { unknownWords } from './objections.js'
import { candidatesFor, detectedAs, type DetectedVolume } from './probe.js'
import { firstFileOf, sampleOf } from './sampling.js'
import { isBlank, scoreAll } from './score.js'

/** How many inodes a sample has. */
const SAMPLE_SIZE = 64

/** Up to this many used inodes, probing all files takes a few milliseconds, so a reader gets a final verdict at once. */
const MAX_INODES_PROBED_FOR_READING = 2048

/** Whether a file is valid in the volume's dialect, as far as its inode, its index and one bit of the bitmap can show. */
export function looksValid(volume: Volume, inode: Inode, known?: FileMap): boolean {
  if (volume.whyUnusable(inode) || (inode.indexBlock >= volume.readableBlocks && !volume.locate(inode))) return false
  const map = known ?? volume.map(inode)
  if (inode.size === 0) return map.pastEnd.length === 0 && (map.index === undefined || isBlank(volume, inode))
  return isValidList(volume, inode, map) && !volume.isMarkedFree(map.spans[0].block)
}

function inOwnDialect(volume: Volume, isNamed: boolean, files: number): DetectedVolume {
  const dialect = volume.dialect.name
  return {
    volume,
    verdict: { dialect, certainty: 'sure', isNamed, files, candidates: [], nearest: dialect, choices: [] },
  }
}

function maySample(volume: Volume): boolean {
  return shortcuts.sampleFiles && unknownWords(volume).length === 0
}

function probeSample(volume: Volume, isNamed: boolean, minInodes: number): DetectedVolume | undefined {
  const { inodeBitmap } = volume
  if (inodeBitmap.size - inodeBitmap.count() <= minInodes) return undefined
  const sample = sampleOf(volume, SAMPLE_SIZE)
  const inodes = sample.files.map((number) => volume.inode(number))
  const files = inodes.filter((inode) => inode.size > 0).length
  // A dialect that all files fit exactly can't be beaten, so the usual image pays for one candidate.
  if (files > 0 && inodes.every((inode) => looksValid(volume, inode))) return inOwnDialect(volume, isNamed, files)
  const scores = scoreAll(candidatesFor(volume), sample)
  const verdict = decide(scores, isNamed, sample)
  const [{ exact, senseless }] = verdict.candidates
  const isClear = verdict.certainty === 'sure' && senseless === 0 && exact * 2 > verdict.files
  return isClear ? detectedAs(scores, verdict) : undefined
}

/** A provisional verdict for reading some of the files, or undefined if all files have to be probed. */
export function sampleForReading(volume: Volume, isNamed: boolean): DetectedVolume | undefined {
  return maySample(volume) ? probeSample(volume, isNamed, MAX_INODES_PROBED_FOR_READING) : undefined
}

/**
 * A provisional verdict for a caller that goes on to read every file. One valid file is enough for the volume's own
 * dialect, but not for another, in which a damaged stock file may happen to be valid.
 */
export function sampleForScan(volume: Volume, isNamed: boolean): DetectedVolume | undefined {
  if (!maySample(volume)) return undefined
  const file = firstFileOf(volume)
  return file && looksValid(volume, file) ? inOwnDialect(volume, isNamed, 1) : probeSample(volume, isNamed, SAMPLE_SIZE)
}

/** Whether every file at a path, down to `depth`, is valid in the volume's dialect. */
export function confirmsDialect(volume: Volume, path: string, depth: number): boolean {
  try {
    for (const { inode } of walk(volume, lookUp(volume, path), { depth })) {
      if (isFile(inode) && !looksValid(volume, inode)) return false
    }
    return true
  } catch (error) {
    if (!(error instanceof OuichefsError)) throw error
    // An entry that leads nowhere may lead to a file of another dialect, and so may an inode's number.
    return error.code === 'not-found' && !path.startsWith('<')
  }
}
