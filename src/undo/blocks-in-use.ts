/** Chooses the blocks that an undo file's fingerprint covers. */
import { BitSet } from '../format/bit-set.js'
import { endOf, inodeBlock } from '../format/geometry.js'
import type { Volume } from '../volume/volume.js'

/** The metadata and every block that is marked used, by the bitmaps as they are in memory. */
export function blocksInUse({ geometry, layout, blockBitmap, inodeBitmap, firstDataBlock }: Volume): BitSet {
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
  return used
}
