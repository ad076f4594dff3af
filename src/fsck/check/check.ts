/** The passes, in order. None of them writes. */
import type { Space } from '../../change/draft.js'
import { type Encoder, encoderOf } from '../../dialect/dialect.js'
import { OuichefsError } from '../../errors.js'
import type { BitSet } from '../../format/bit-set.js'
import type { Run } from '../../format/geometry.js'
import type { DirLinks } from '../../format/layout.js'
import { openVolume } from '../../probe/open-volume.js'
import { type Probed, SAMPLE } from '../../probe/probe.js'
import { isInDoubt, requireReadable } from '../../probe/verdict.js'
import type { Volume } from '../../volume/volume.js'
import { counted } from '../../words.js'
import { checkBitmaps, leakedBlocks } from './bitmap-pass.js'
import { checkDialect } from './dialect-pass.js'
import { checkOrphans } from './orphan-pass.js'
import { checkOwned, checkViews } from './owned-pass.js'
import { checkPastEnd } from './past-end-pass.js'
import type { ProblemCode } from '../problems.js'
import { type CheckOptions, Survey, type SurveyOptions } from './survey.js'
import { TreePass } from './tree-pass.js'

function runPasses(volume: Volume, options: SurveyOptions, watched?: BitSet): Survey {
  const survey = new Survey(volume, options, watched)
  survey.ownedBlocks.fill({ start: 0, count: volume.firstDataBlock }, true)
  const tree = new TreePass(survey)
  tree.checkRoot()
  checkOwned(survey, tree)
  checkViews(survey, tree)
  checkOrphans(survey, tree)
  checkPastEnd(survey)
  checkDialect(survey)
  checkBitmaps(survey)
  return survey
}

export function check(volume: Volume, options: SurveyOptions = {}): Survey {
  if (volume.truncation) throw volume.truncation
  const first = runPasses(volume, options)
  // Remembering every block's owner would cost more than the rest of the check. Where one matters, go round again.
  return first.hasDisputes ? runPasses(volume, { ...options, onClaim: undefined }, first.disputedBlocks) : first
}

export interface Checked extends Probed {
  survey: Survey
}

/** What a file can show when it is read in the wrong dialect. */
const SUSPICIOUS: ProblemCode[] = [
  'block-out-of-range',
  'block-shared',
  'block-leaked',
  'block-marked-free',
  'blocks-past-end',
  'block-count',
  'bad-size',
  'bad-entry',
  'bad-root',
  'entry-after-gap',
]

/**
 * Checks an image, with the verdict of all its files. Where the check finds every file sound in the dialect that a
 * sample showed, it has looked at all that the probe would. So a healthy image isn't read twice.
 */
export function checkProbed(probed: Probed, use: 'read' | 'change', options: CheckOptions = {}): Checked {
  const { device, dialect } = probed.volume
  const probeWhole = (): Probed => openVolume(device, probed.verdict.isNamed ? dialect : undefined, SAMPLE.none)
  if (!probed.isComplete && isInDoubt(probed.verdict)) return checkProbed(probeWhole(), use, options)
  requireReadable(probed.verdict, use)
  const survey = check(probed.volume, options)
  if (probed.isComplete || !survey.findings.has(...SUSPICIOUS)) return { ...probed, survey }
  const whole = probeWhole()
  if (whole.verdict.dialect !== dialect.name) return checkProbed(whole, use, options)
  requireReadable(whole.verdict, use)
  return { ...whole, volume: probed.volume, survey }
}

/** What a change has to know of an image that has no error. Changes of ours keep it true. */
export interface CheckedState {
  /** It writes new files the way the image's own were written. */
  encoder: Encoder
  dirLinks: DirLinks
  /** False if no directory shows the convention, so that it is only the usual one. */
  isDirLinksShown: boolean
  /** What the bitmaps call free although it is in use. It can only be an orphan's, and nothing new may land on it. */
  protectedBlocks: Run[]
  protectedInodes: Run[]
  leaked: Space
}

/** Refuses an image that a write could harm. Warnings are no obstacle. */
export function requireNoError(survey: Survey): CheckedState {
  const errors = survey.findings.errors()
  if (errors.length > 0) {
    const others = errors.length > 1 ? ` fsck finds ${counted(errors.length - 1, 'more error')}.` : ''
    const advice =
      'Nothing was changed. See what is wrong with `ouichefs fsck`, and then repair it with `ouichefs fsck -y`.'
    throw new OuichefsError(
      'damaged',
      `the image is damaged (${errors[0].code}): ${errors[0].message}${others} ${advice}`,
    )
  }
  return {
    encoder: encoderOf(survey.volume.dialect, survey.files),
    dirLinks: survey.dirLinks(),
    isDirLinksShown: survey.census.subdirectories.size > 1,
    protectedBlocks: [...survey.unmarkedBlocks.runs()],
    protectedInodes: [...survey.unmarkedInodes.runs()],
    leaked: {
      blocks: survey.findings.has('block-leaked') ? leakedBlocks(survey).count() : 0,
      inodes: survey.leakedInodes.count(),
    },
  }
}
