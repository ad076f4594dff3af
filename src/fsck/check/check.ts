/** Runs fsck's passes, in order. None of them writes. */
import type { Space } from '../../change/draft.js'
import { type Encoder, encoderOf } from '../../dialect/dialect.js'
import { OuichefsError, tryOrUndefined } from '../../errors.js'
import type { BitSet } from '../../format/bit-set.js'
import type { Run } from '../../format/geometry.js'
import type { DirLinks } from '../../format/layout.js'
import { msg, RUN } from '../../message.js'
import type { Detector } from '../../probe/detector.js'
import type { DetectedVolume } from '../../probe/probe.js'
import { requireReadable } from '../../probe/verdict.js'
import type { Volume } from '../../volume/volume.js'
import { plural } from '../../text-format.js'
import { codesWith } from '../problems.js'
import { checkBitmaps, leakedBlocks } from './bitmap-pass.js'
import { checkDialect } from './dialect-pass.js'
import { checkOrphans } from './orphan-pass.js'
import { checkOwned, checkViews } from './owned-pass.js'
import { checkPastEnd } from './past-end-pass.js'
import { type CheckOptions, CheckState, type PassOptions } from './check-state.js'
import { TreePass } from './tree-pass.js'

function runPasses(volume: Volume, options: PassOptions, watched?: BitSet): CheckState {
  const checkState = new CheckState(volume, options, watched)
  checkState.ownedBlocks.fill({ start: 0, count: volume.firstDataBlock }, true)
  const tree = new TreePass(checkState)
  tree.checkRoot()
  checkOwned(checkState, tree)
  checkViews(checkState, tree)
  checkOrphans(checkState, tree)
  checkPastEnd(checkState)
  checkDialect(checkState)
  checkBitmaps(checkState)
  return checkState
}

export function check(volume: Volume, options: PassOptions = {}): CheckState {
  if (volume.truncation) throw volume.truncation
  const first = runPasses(volume, options)
  if (!first.hasDisputes) return first
  // Remembering every block's owner would cost more than the rest of the check. So if two nodes claim a block, the
  // passes run again and note its owner.
  options.onSecondRun?.()
  return runPasses(volume, options.onSecondRun ? options : { ...options, onClaim: undefined }, first.disputedBlocks)
}

export interface CheckedVolume extends DetectedVolume {
  checkState: CheckState
}

const MAY_BE_MISREAD = codesWith('mayBeMisread')

/**
 * Checks an image, and makes the detector's verdict final. Where the check finds every file valid in a provisional
 * dialect, it has looked at all that the probe would, so a healthy image isn't read twice. `use` picks the advice in a refusal.
 */
export function checkDetected(detector: Detector, use: 'read' | 'change', options: CheckOptions = {}): CheckedVolume {
  const first = detector.beforeScan()
  const trial = detector.isFinal ? undefined : tryOrUndefined(() => check(first.volume, options))
  const { volume, verdict } = detector.afterScan(!trial || trial.findings.has(...MAY_BE_MISREAD))
  requireReadable(verdict, use)
  return { volume, verdict, checkState: trial?.volume === volume ? trial : check(volume, options) }
}

/** What a change has to know about an image that has no error. Our own changes keep it true. */
export interface WritePreconditions {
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
export function requireNoError(checkState: CheckState): WritePreconditions {
  const errors = checkState.findings.errors()
  if (errors.length > 0) {
    const others = errors.length > 1 ? ` It has ${plural(errors.length - 1, 'more error')}.` : ''
    const advice = msg`Nothing was changed. See what is wrong with ${RUN.check}, and then repair it with ${RUN.repair}.`
    throw new OuichefsError(
      'damaged',
      msg`the image is damaged (${errors[0].code}): ${errors[0].message}${others} ${advice}`,
    )
  }
  return {
    encoder: encoderOf(checkState.volume.dialect, checkState.files),
    dirLinks: checkState.dirLinks(),
    isDirLinksShown: checkState.directoryCounts.subdirectories.size > 1,
    protectedBlocks: [...checkState.unmarkedBlocks.runs()],
    protectedInodes: [...checkState.unmarkedInodes.runs()],
    leaked: {
      blocks: checkState.findings.has('block-leaked') ? leakedBlocks(checkState).count() : 0,
      inodes: checkState.leakedInodes.count(),
    },
  }
}
