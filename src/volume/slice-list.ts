/** Follows the list of partly filled blocks that the slices dialect keeps. */
import { Volume } from './volume.js'

/** The blocks on the list, as far as it leads to used data blocks, and the block at which it loops, if it does. */
export function sliceList(volume: Volume): { blocks: number[]; loopsAt?: number } {
  const blocks = new Set<number>()
  const isUsable = (block: number): boolean =>
    volume.isDataBlock(block) && block < volume.readableBlocks && !volume.blockBitmap.has(block)
  let block = volume.superblock().sliceList
  for (; isUsable(block) && !blocks.has(block); block = volume.indexBlock(block).readUInt32LE(4)) blocks.add(block)
  return { blocks: [...blocks], loopsAt: blocks.has(block) ? block : undefined }
}
