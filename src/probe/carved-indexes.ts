/** Probes an image whose inodes are lost, by scoring the blocks that have the shape of an index. */
import { eachBlock } from '../device/device.js'
import { bytesIn, type Span } from '../dialect/spans.js'
import { BitSet } from '../format/bit-set.js'
import { lengthOf } from '../format/geometry.js'
import { isZero } from '../format/zeros.js'
import { Volume } from '../volume/volume.js'
import { decide } from './decide.js'
import { fitOf, UNREADABLE } from './fit.js'
import { candidatesFor, type DetectedVolume, detectedAs } from './probe.js'
import { addToAll, Score } from './score.js'
import { asIndex } from './block-sniffing.js'

/** The search stops after this many index blocks, since more wouldn't change the verdict. */
const ENOUGH = 1000

/** The blocks that are all zeros. They stand in for the free ones, since the bitmap may be lost too. */
function blankBlocks({ device, geometry, firstDataBlock, readableBlocks }: Volume): BitSet {
  const blank = new BitSet(geometry.blocks)
  blank.fill({ start: firstDataBlock, count: geometry.blocks - firstDataBlock }, true)
  for (const [block, bytes] of eachBlock(device, [{ start: firstDataBlock, count: readableBlocks - firstDataBlock }])) {
    if (!isZero(bytes)) blank.delete(block)
  }
  return blank
}

export function probeCarvedIndexes(volume: Volume, isNamed: boolean): DetectedVolume {
  const candidates = candidatesFor(volume)
  const blank = blankBlocks(volume)
  const indexes = new Map<number, (Span[] | undefined)[]>()
  for (const [block, bytes] of eachBlock(volume.device, blank.runs(false, volume.firstDataBlock))) {
    const decodings = candidates.map((candidate) => asIndex(candidate, bytes, block))
    // A file of a byte or two has the shape of an index with one pointer. A real one mostly leads to the next block.
    const isLikely = (spans: Span[] | undefined): boolean =>
      !!spans && (lengthOf(spans) > 1 || spans[0].bytes !== undefined || spans[0].block === block + 1)
    if (decodings.some(isLikely)) indexes.set(block, decodings)
    if (indexes.size === ENOUGH) break
  }
  const scores = candidates.map((candidate) => new Score(candidate, blank, [...indexes.keys()]))
  for (const [indexBlock, decodings] of indexes) {
    const files = decodings.map((spans = []) => ({
      indexBlock,
      size: spans.reduce((sum, each) => sum + bytesIn(each), 0),
    }))
    const fits = scores.map((each, at) => (decodings[at] ? fitOf(each.volume, files[at], each.claims) : UNREADABLE))
    addToAll(scores, files, fits)
  }
  return detectedAs(scores, decide(scores, isNamed))
}
