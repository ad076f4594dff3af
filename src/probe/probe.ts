/** Weighs every candidate dialect on an image's files, before anything else reads them. Nothing on disk names one. */
import { BUILT_IN } from '../dialect/built-in.js'
import { OuichefsError } from '../errors.js'
import { BitSet } from '../format/bit-set.js'
import { isFile } from '../format/inode.js'
import { lookUp } from '../volume/lookup.js'
import type { Volume } from '../volume/volume.js'
import { walk } from '../volume/walk.js'
import { decide } from './decide.js'
import { allFilesOf, sampleOf } from './files.js'
import { unknownWords } from './objections.js'
import { fitsExactly, type Score, scoreAll } from './score.js'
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
  beforeCheck: 4,
  beforeReading: 2048,
  none: Infinity,
}

/** The image as each candidate would read it. The volume's own dialect comes first, and so wins every tie. */
export function candidatesFor(volume: Volume): Volume[] {
  return [volume, ...BUILT_IN.flatMap((dialect) => (dialect !== volume.dialect && volume.readAs(dialect)) || [])]
}

export function probedAs(scores: readonly Score[], verdict: Verdict, isComplete = true): Probed {
  return { volume: scores.find(({ name }) => name === verdict.dialect)!.volume, verdict, isComplete }
}

/** Settles it only where no file of the sample has any flaw but holes. */
function probeSample(volume: Volume, isNamed: boolean, size: number): Probed | undefined {
  if (unknownWords(volume).length > 0) return undefined
  const sample = sampleOf(volume, size)
  // A dialect that all files fit exactly can't be beaten, so the usual image pays for one candidate.
  const [own] = scoreAll([volume], sample)
  if (own.files > 0 && own.grades.exact === own.files) {
    const { name: dialect, files } = own
    const verdict: Verdict = {
      dialect,
      certainty: 'sure',
      isNamed,
      files,
      candidates: [],
      nearest: dialect,
      choices: [],
    }
    return { volume, verdict, isComplete: false }
  }
  const scores = scoreAll(candidatesFor(volume), sample)
  const verdict = decide(scores, isNamed, sample)
  const [{ exact, senseless }] = verdict.candidates
  const isClear = verdict.certainty === 'sure' && senseless === 0 && exact * 2 > verdict.files
  return isClear ? probedAs(scores, verdict, false) : undefined
}

/** `volume` has the named dialect, or else stock. */
export function probe(volume: Volume, isNamed: boolean, sampleSize: number): Probed {
  const { inodeBitmap } = volume
  const isSmall = sampleSize > SAMPLE.beforeCheck && inodeBitmap.size - inodeBitmap.count() <= sampleSize
  const quick = isSmall ? undefined : probeSample(volume, isNamed, Math.min(sampleSize, 256))
  if (quick) return quick
  const population = allFilesOf(volume)
  const scores = scoreAll(candidatesFor(volume), population)
  return probedAs(scores, decide(scores, isNamed, population))
}

/** Whether all that lies at a path bears a sample's verdict out. Only then may its content be read by that verdict. */
export function bearsOut(volume: Volume, path: string, depth: number): boolean {
  const ledger = { free: volume.blockBitmap, claimed: new BitSet(volume.geometry.blocks) }
  try {
    for (const { inode } of walk(volume, lookUp(volume, path), { depth })) {
      if (isFile(inode) && !fitsExactly(volume, inode, ledger)) return false
    }
    return true
  } catch (error) {
    if (!(error instanceof OuichefsError)) throw error
    // An entry that leads nowhere may lead to a file of another dialect, and so may an inode's number.
    return error.code === 'not-found' && !path.startsWith('<')
  }
}
