import { createHash } from 'node:crypto'
import { CHUNK_BLOCKS, chunksOf, type Device } from '../device/device.js'
import { BitSet } from '../format/bit-set.js'
import { bytesOf, endOf, inodeBlock } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { type Control, Pacer } from '../volume/progress.js'
import { Volume } from '../volume/volume.js'

/**
 * The SHA-256 of all the blocks that are in use, in order. Images have no UUID, and the blocks that a change touches
 * say nothing of the others: this is what shows that an image is the same one, and hasn't changed anywhere else.
 */
export async function fingerprint(device: Device, control: Control): Promise<Buffer> {
  const { geometry, layout, blockBitmap, inodeBitmap, firstDataBlock } = Volume.open(device)
  const { superblock, inodeBitmap: bitmaps } = geometry.regions
  const used = new BitSet(geometry.blocks)
  for (const run of blockBitmap.runs(false)) used.fill(run, true)
  used.fill(geometry.regions.inodeStore, false)
  used.fill(superblock, true)
  used.fill({ start: bitmaps.start, count: firstDataBlock - bitmaps.start }, true)
  for (const run of inodeBitmap.runs(false)) {
    const start = inodeBlock(layout, run.start)
    used.fill({ start, count: inodeBlock(layout, endOf(run) - 1) - start + 1 }, true)
  }

  const hash = createHash('sha256')
  const buffer = Buffer.allocUnsafe(CHUNK_BLOCKS * BLOCK_SIZE)
  const pacer = new Pacer(control, 'Fingerprinting', used.count())
  for (const run of used.runs()) {
    for (const chunk of chunksOf(run)) {
      const bytes = buffer.subarray(0, bytesOf(chunk))
      device.read(chunk.start, bytes)
      hash.update(bytes)
      if (pacer.advance(chunk.count)) await pacer.pause()
    }
  }
  return hash.digest()
}
