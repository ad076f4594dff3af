/** The passes, in order. None of them writes. */
import { OuichefsError } from '../errors.js'
import type { BitSet } from '../format/bit-set.js'
import type { Volume } from '../volume/volume.js'
import { counted } from '../words.js'
import { checkBooks } from './books-pass.js'
import { checkOrphans } from './orphan-pass.js'
import { checkOverhangs } from './pointer-pass.js'
import { Survey, type SurveyOptions } from './survey.js'
import { TreePass } from './tree-pass.js'

function runPasses(volume: Volume, options: SurveyOptions, watched?: BitSet): Survey {
  const survey = new Survey(volume, options, watched)
  survey.ownedBlocks.fill({ start: 0, count: volume.firstDataBlock }, true)
  const tree = new TreePass(survey)
  tree.checkRoot()
  checkOrphans(survey, tree)
  checkOverhangs(survey)
  checkBooks(survey)
  return survey
}

export function check(volume: Volume, options: SurveyOptions = {}): Survey {
  if (volume.truncation) throw volume.truncation
  const first = runPasses(volume, options)
  // Remembering every block's owner would cost more than the rest of the check. Where one matters, go round again.
  return first.hasDisputes ? runPasses(volume, { ...options, onClaim: undefined }, first.disputedBlocks) : first
}

/** Refuses an image that a write could harm. Warnings are no obstacle. */
export function checkBeforeWriting(volume: Volume): Survey {
  const survey = check(volume)
  const errors = survey.findings.list().filter(({ severity }) => severity === 'error')
  if (errors.length > 0) {
    const others = errors.length > 1 ? ` fsck finds ${counted(errors.length - 1, 'more error')}.` : ''
    const advice = 'Nothing was changed. Repair the image first with `ouichefs fsck -y`.'
    throw new OuichefsError(
      'damaged',
      `the image is damaged (${errors[0].code}): ${errors[0].message}${others} ${advice}`,
    )
  }
  // These can only be an orphan's. Nothing new may land on them.
  volume.blockBitmap.markUsed(survey.unmarkedBlocks.runs())
  volume.inodeBitmap.markUsed(survey.unmarkedInodes.runs())
  return survey
}
