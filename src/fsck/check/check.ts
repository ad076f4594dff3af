/** Runs fsck's passes, in order. None of them writes. */
import type { Space } from '../../change/draft.js'
import { type Encoder, encoderOf } from '../../dialect/dialect.js'
import { OuichefsError, unlessRefused } from '../../errors.js'
import type { BitSet } from '../../format/bit-set.js'
import type { Run } from '../../format/geometry.js'
import type { DirLinks } from '../../format/layout.js'
import { msg, RUN } from '../../message.js'
import type { Detector } from '../../probe/detector.js'
import type { DetectedVolume } from '../../probe/probe.js'
import { requireReadable } from '../../probe/verdict.js'
import type { Volume } from '../../volume/volume.js'
import { counted } from '../../text-format.js'
import { codesWith } from '../problems.js'
import { checkBitmaps, leakedBlocks } from './bitmap-pass.js'
import { checkDialect } from './dialect-pass.js'
import { checkOrphans } from './orphan-pass.js'
import { checkOwned, checkViews } from './owned-pass.js'
import { checkPastEnd } from './past-end-pass.js'
import { type CheckOptions, Survey, type SurveyOptions } from './check-state.js'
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
  // Remembering every block's owner would cost more than the rest of the check. So if two nodes claim a block, the
  // passes run again and note its owner.
  return first.hasDisputes ? runPasses(volume, { ...options, onClaim: undefined }, first.disputedBlocks) : first
}

export interface Checked extends DetectedVolume {
  survey: Survey
}

const MAY_BE_MISREAD = codesWith('mayBeMisread')

/**
 * Checks an image, and makes the detector's verdict final. Where the check finds every file valid in a provisional
 * dialect, it has looked at all that the probe would, so a healthy image isn't read twice. `use` picks the advice in a refusal.
 */
export function checkDetected(detector: Detector, use: 'read' | 'change', options: CheckOptions = {}): Checked {
  const first = detector.beforeScan()
  const trial = detector.isFinal ? undefined : unlessRefused(() => check(first.volume, options))
  const { volume, verdict } = detector.afterScan(!trial || trial.findings.has(...MAY_BE_MISREAD))
  requireReadable(verdict, use)
  return { volume, verdict, survey: trial?.volume === volume ? trial : check(volume, options) }
}

/** What a change has to know about an image that has no error. Our own changes keep it true. */
export interface CheckedState {
  /** An encoder that writes new files the way the image's own were written. */
  encoder: Encoder
  dirLinks: DirLinks
  /** False if no directory shows the convention, so that `dirLinks` is only the layout's usual one. */
  isDirLinksShown: boolean
  /** What the bitmaps call free although it is in use. It can only be an orphan's, and must not be allocated. */
  protectedBlocks: Run[]
  protectedInodes: Run[]
  leaked: Space
}

/** Refuses an image that a write could harm. Warnings are no obstacle. */
export function requireNoError(survey: Survey): CheckedState {
  const errors = survey.findings.errors()
  if (errors.length > 0) {
    const others = errors.length > 1 ? ` It has ${counted(errors.length - 1, 'more error')}.` : ''
    const advice = msg`Nothing was changed. See what is wrong with ${RUN.check}, and then repair it with ${RUN.repair}.`
    throw new OuichefsError(
      'damaged',
      msg`the image is damaged (${errors[0].code}): ${errors[0].message}${others} ${advice}`,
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
