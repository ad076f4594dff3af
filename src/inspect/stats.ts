/** Counts files, blocks, extents and free runs, for `inspect --stats`. */
import { isFreeSlice, slicesOf } from '../dialect/slice-check.js'
import { appendSpan, bytesIn, type FileMap, isHole, type Span } from '../dialect/spans.js'
import { type Inode, isFile, viewOf } from '../format/inode.js'
import { BLOCK_SIZE, blocksFor } from '../format/layout.js'
import { describePath, type Node } from '../volume/node.js'
import { sliceList } from '../volume/slice-list.js'
import { Volume } from '../volume/volume.js'
import { type OnFault, rootNode, walk } from '../volume/walk.js'

export interface ImageStats {
  /** The regular files in the tree. Orphans are left out. */
  files: number
  /** The sum of the files' sizes. */
  bytes: number
  /** The files' data blocks, without index blocks. A sliced block counts once. */
  dataBlocks: number
  /** Extents as they are stored, or in other dialects, runs of adjacent blocks. Holes are not among them. */
  extents: number
  holes: number
  /** The size of the largest file, in bytes. */
  largestFile: number
  /** The bytes of the data blocks that hold no content. */
  unusedBytes: number
  /** The average length of an extent, in blocks. */
  averageExtent: number
  /** The files that have the most extents, if they have more than one. */
  mostFragmented: (Pick<Node, 'path' | 'pathHex'> & { extents: number })[]
  freeRuns: number
  /** The length of the longest run of free blocks. */
  largestFreeRun: number
  /** This and the next two are only set in a dialect with slices. The slices are counted by the blocks' own bitmaps, without the headers. */
  slicedBlocks?: number
  usedSlices?: number
  freeSlices?: number
}

const MAX_FRAGMENTED = 5

/** A file's extents and holes. Only a dialect with extents stores where one ends and the next begins. */
function extentsOf(volume: Volume, inode: Inode, map: FileMap): readonly Span[] {
  const hasExtents = volume.dialect.spanName === 'extent'
  if (map.covered >= inode.size && map.pastEnd.length === 0 && (hasExtents || map.spans.length < 2)) return map.spans
  const extents = hasExtents ? volume.storedSpans(inode) : []
  if (!hasExtents) for (const { block, count } of map.spans) appendSpan(extents, { block, count })
  const hasUnlistedHole = map.covered < inode.size && volume.dialect.hasHoles && extents.at(-1)?.block !== 0
  return hasUnlistedHole ? [...extents, { block: 0, count: blocksFor(inode.size - map.covered) }] : extents
}

function contentBytes({ spans, covered }: FileMap): number {
  let left = covered
  let bytes = 0
  for (const span of spans) {
    const length = Math.min(bytesIn(span), left)
    if (!isHole(span)) bytes += length
    left -= length
  }
  return bytes
}

function sliceStats(
  volume: Volume,
  sliced: ReadonlySet<number>,
): Pick<ImageStats, 'slicedBlocks' | 'usedSlices' | 'freeSlices'> {
  // A block on the list may hold no file at all.
  const blocks = new Set([...sliced, ...sliceList(volume).blocks].filter((block) => block < volume.readableBlocks))
  const slices = slicesOf({ bytes: BLOCK_SIZE }).slice(1)
  let freeSlices = 0
  for (const block of blocks) {
    freeSlices += slices.filter((slice) => isFreeSlice(viewOf(volume.indexBlock(block)), slice)).length
  }
  return { slicedBlocks: blocks.size, usedSlices: blocks.size * slices.length - freeSlices, freeSlices }
}

/** `onFile` hears of each file, so that the caller can notice one that looks wrong in the dialect. */
export function statsOf(volume: Volume, onFault: OnFault, onFile: (inode: Inode, map: FileMap) => void): ImageStats {
  const sums = { files: 0, bytes: 0, dataBlocks: 0, extents: 0, holes: 0, largestFile: 0 }
  const mostFragmented: ImageStats['mostFragmented'] = []
  const sliced = new Set<number>()
  let extentBlocks = 0
  let usedBytes = 0
  for (const { inode, path, isRepeat } of walk(volume, rootNode(volume), { onFault })) {
    if (!isFile(inode) || isRepeat) continue
    sums.files++
    sums.bytes += inode.size
    sums.largestFile = Math.max(sums.largestFile, inode.size)
    if (inode.indexBlock >= volume.readableBlocks && !volume.locate(inode)) continue
    const map = volume.map(inode)
    onFile(inode, map)
    usedBytes += contentBytes(map)
    let extents = 0
    for (const span of extentsOf(volume, inode, map)) {
      if (isHole(span)) sums.holes++
      else {
        extents++
        extentBlocks += span.count
        if (map.index === undefined && map.spans[0].offset !== undefined) sliced.add(span.block)
        else sums.dataBlocks += span.count
      }
    }
    sums.extents += extents
    if (extents <= (mostFragmented.at(MAX_FRAGMENTED - 1)?.extents ?? 1)) continue
    mostFragmented.push({ ...describePath(path), extents })
    mostFragmented.sort((a, b) => b.extents - a.extents).splice(MAX_FRAGMENTED)
  }
  sums.dataBlocks += sliced.size

  const free = { freeRuns: 0, largestFreeRun: 0 }
  for (const { count } of volume.blockBitmap.runs(true, volume.firstDataBlock)) {
    free.freeRuns++
    free.largestFreeRun = Math.max(free.largestFreeRun, count)
  }
  return {
    ...sums,
    unusedBytes: sums.dataBlocks * BLOCK_SIZE - usedBytes,
    averageExtent: sums.extents && extentBlocks / sums.extents,
    mostFragmented,
    ...free,
    ...(volume.dialect.headerFields && sliceStats(volume, sliced)),
  }
}
