/**
 * Finds an image's dialect by scoring every candidate on all of its files, since nothing on disk names the dialect.
 *
 * There are three tiers, from the cheapest to the most complete. detector.ts chooses among them.
 *
 * 1. sample-probe.ts looks at a few files. It can only give a provisional "sure".
 * 2. {@link probe} scores all dialects on the first files, and then only the leader, apart from the files that the
 *    leader doesn't fit.
 * 3. {@link probeWithAllEvidence} scores every file in every dialect. It runs when tier 2 ends in any doubt, and for
 *    the `dialect` command, which shows the figures.
 */
import { BUILT_IN } from '../dialect/built-in.js'
import { shortcuts } from '../shortcuts.js'
import type { Volume } from '../volume/volume.js'
import { decide } from './decide.js'
import { allFilesOf } from './sampling.js'
import { type Score, scoreAll } from './score.js'
import { leadersOf, rankScores } from './ranking.js'
import type { Verdict } from './verdict.js'

/** A filesystem in its dialect, and how sure that is. */
export interface DetectedVolume {
  volume: Volume
  verdict: Verdict
}

/** The image as each candidate would read it. The volume's own dialect comes first, and so wins every tie. */
export function candidatesFor(volume: Volume): Volume[] {
  return [volume, ...BUILT_IN.flatMap((dialect) => (dialect !== volume.dialect && volume.readAs(dialect)) || [])]
}

export function detectedAs(scores: readonly Score[], verdict: Verdict): DetectedVolume {
  return { volume: scores.find(({ name }) => name === verdict.dialect)!.volume, verdict }
}

/** Scores every file in every candidate, for callers that show or compare the figures. `volume` has the named dialect, or else stock. */
export function probeWithAllEvidence(volume: Volume, isNamed: boolean): DetectedVolume {
  const fileSample = allFilesOf(volume)
  const scores = scoreAll(candidatesFor(volume), fileSample)
  return detectedAs(scores, decide(scores, isNamed, fileSample))
}

/**
 * Gives the dialect and the certainty that {@link probeWithAllEvidence} gives, but stops scoring the candidates that
 * have fallen behind. Their figures are then incomplete, so unless the leader wins for sure, all are scored again.
 */
export function probe(volume: Volume, isNamed: boolean): DetectedVolume {
  if (!shortcuts.stopScoringEarly) return probeWithAllEvidence(volume, isNamed)
  const fileSample = allFilesOf(volume)
  const leaderOf = (scores: Score[]): Score => leadersOf(rankScores(scores, isNamed))[0]
  const scores = scoreAll(candidatesFor(volume), fileSample, leaderOf)
  const files = Math.max(...scores.map((score) => score.files))
  const isComplete = (score: Score): boolean => score.files === files
  const verdict = decide(scores, isNamed, fileSample)
  const isClear = verdict.certainty === 'sure' && isComplete(leaderOf(scores)) && verdict.nearest === verdict.dialect
  return isClear || scores.every(isComplete) ? detectedAs(scores, verdict) : probeWithAllEvidence(volume, isNamed)
}
