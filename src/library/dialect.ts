/** Which dialect an image is in, and why. */
import { hasCode } from '../errors.js'
import { Detector } from '../probe/detector.js'
import { conclusionOf } from '../probe/verdict.js'
import { asSentence } from '../words.js'
import type { Handle } from './handle.js'
import type { DialectReport } from './types.js'

export function probeDialect(handle: Handle): DialectReport {
  const [device, { dialect }] = [handle.device(), handle.settings]
  try {
    const { verdict } = new Detector(device, { dialect, superblock: 'rebuild' }).allEvidence()
    const isOnlyFields = verdict.inferred && verdict.reason?.startsWith('its superblock')
    return { ...verdict, conclusion: asSentence(isOnlyFields ? `this is ${verdict.inferred}` : conclusionOf(verdict)) }
  } catch (error) {
    if (!hasCode(error, 'foreign-layout')) throw error
    // No candidate has its geometry, so none can say anything of its files.
    const conclusion = asSentence(error.message.replace(/\. Nothing was changed\..*/, ''))
    const certainty = dialect ? 'contradicted' : 'unknown'
    return {
      dialect: null,
      nearest: null,
      certainty,
      isNamed: !!dialect,
      files: 0,
      candidates: [],
      choices: [],
      conclusion,
    }
  }
}
