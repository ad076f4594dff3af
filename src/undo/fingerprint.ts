/**
 * Hashes the blocks of an image that are in use. Images have no UUID, so this is what shows that an undo file belongs
 * to an image, and that the image hasn't changed elsewhere.
 */
import { createHash } from 'node:crypto'
import { type Device, eachBlock } from '../device/device.js'
import { lengthOf, type Run } from '../format/geometry.js'
import { type Control, ProgressMeter } from '../volume/progress.js'

/** The SHA-256 of these blocks, in order. */
export async function fingerprint(device: Device, runs: readonly Run[], control: Control): Promise<Buffer> {
  const hash = createHash('sha256')
  const progress = new ProgressMeter(control, 'Fingerprinting', lengthOf(runs))
  for (const [, bytes] of eachBlock(device, runs)) {
    hash.update(bytes)
    if (progress.advance(1)) await progress.pause()
  }
  return hash.digest()
}
