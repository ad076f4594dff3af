/** The library's `probe()`, which reports an image's dialect with the evidence for it. */
import { hasCode, problemOf } from '../errors.js'
import { renderMessage } from '../message.js'
import { Detector } from '../probe/detector.js'
import { conclusionOf } from '../probe/verdict.js'
import { asSentence } from '../text-format.js'
import type { Handle } from './handle.js'
import type { DialectReport } from './types.js'

export function probeDialect(handle: Handle): DialectReport {
  const device = handle.device()
  const { dialect } = handle.settings
  try {
    const { verdict } = new Detector(device, { dialect, superblock: 'rebuild' }).allEvidence()
    const isOnlyFields = verdict.inferred && verdict.mismatch === 'superblock-fields'
    return { ...verdict, conclusion: asSentence(isOnlyFields ? `this is ${verdict.inferred}` : conclusionOf(verdict)) }
  } catch (error) {
    if (!hasCode(error, 'foreign-layout')) throw error
    // No candidate has its geometry, so none can say anything of its files.
    const conclusion = asSentence(renderMessage(problemOf(error)))
    const certainty = dialect ? 'contradicted' : 'unknown'
    return {
      dialect: null,
      nearest: null,
      certainty,
      isNamed: !!dialect,
      files: 0,
      candidates: [],
      choices: [],
      mismatch: error.data.mismatch,
      conclusion,
    }
  }
}
