/** Decides whether the verdict on an image's dialect allows a change. */
import type { Device } from '../device/device.js'
import type { Dialect } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import type { OuichefsError } from '../errors.js'
import { msg, option } from '../message.js'
import { isRecognisedAs } from '../probe/detector.js'
import type { DetectedVolume } from '../probe/probe.js'
import { refusalOn } from '../probe/verdict.js'
import type { Control } from '../volume/progress.js'
import { whyUnchangeable } from '../volume/read-only.js'
import { warn } from '../warnings.js'

/** Why the dialect allows no change: it isn't sure enough, or it is read-only. */
export function whyDialectForbids(
  { volume, verdict }: DetectedVolume,
  isTrusted = false,
  isRepair = false,
): OuichefsError | undefined {
  return (isTrusted ? undefined : refusalOn(verdict, isRepair)) ?? whyUnchangeable(volume)
}

/** Warns if a change has removed the last file that showed a built-in dialect. */
export function warnIfDialectIsLost(device: Device, dialect: Dialect, control: Control): void {
  if (dialect === stock || dialect.origin !== undefined) return
  if (isRecognisedAs(device, dialect)) return
  const { name } = dialect
  const message = msg`no file is left that shows the dialect ${name}, so later commands need ${option('dialect', name)} until the image has one again.`
  warn(control, 'dialect-lost', message, { dialect: name })
}
