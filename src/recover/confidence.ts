/** Finds reasons why a file that can be read from end to end may still not be what was written. */
import { isSparse, runsIn } from '../dialect/spans.js'
import { lengthOf, type Run } from '../format/geometry.js'
import type { Inode } from '../format/inode.js'
import { BLOCK_SIZE, blocksFor } from '../format/layout.js'
import { formatInt } from '../text-format.js'
import type { SearchArea } from './search-area.js'

/** The doubts about one file, as clauses. `hasUnownedData` says that some used blocks hold data and belong to no file. */
export function doubtsAbout({ volume, hasBitmaps }: SearchArea, inode: Inode, hasUnownedData: boolean): string[] {
  const { size, blockCount } = inode
  const map = volume.map(inode)
  const counts = volume.blockCounts(inode, map.spans)
  const isUsual = counts && blockCount >= counts[0] && blockCount <= counts[1] && map.pastEnd.length === 0
  if (isUsual && !isSparse(map, size)) return []
  const allocated = lengthOf(runsIn(map.spans))
  const beyond = runsIn(map.pastEnd)
  const slots = Math.max(lengthOf(map.spans), blocksFor(size))
  // Where the dialect has no rule, drivers still count the blocks, or the holes too, or sectors.
  const [min, max] = counts ?? [allocated + 1, slots + 2]
  const isInSectors = blockCount === allocated * 8 + 1 && !volume.dialect.blockCounts
  const isEmpty = size === 0 && blockCount <= 2
  const isMarkedUsed = ({ start }: Run): boolean => volume.isDataBlock(start) && !volume.blockBitmap.has(start)
  return [
    (blockCount < min || blockCount > max) &&
      !isInSectors &&
      !isEmpty &&
      `its block count of ${formatInt(blockCount)} doesn't fit its blocks`,
    beyond.some((run) => !hasBitmaps || isMarkedUsed(run)) &&
      'it has blocks past its end, so its size may be too small',
    isSparse(map, size) &&
      blockCount > allocated + 2 - Number(size % BLOCK_SIZE > 0) &&
      !isInSectors &&
      hasUnownedData &&
      'its block count includes its holes, and leaked blocks hold data that may belong there',
  ].filter((doubt) => doubt !== false)
}
