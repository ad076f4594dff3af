/** Finds the blocks that differ between two images of one geometry, and has each explained. */
import { chunksOf, readBlocks } from '../device/device.js'
import { tryOrUndefined } from '../errors.js'
import { BitSet } from '../format/bit-set.js'
import { bytesOf } from '../format/geometry.js'
import { BITS_PER_BLOCK, BLOCK_SIZE } from '../format/layout.js'
import { ZEROS } from '../format/zeros.js'
import { type BlockKind, type Claim, claimsOn, kindOfBlock } from '../inspect/block-kind.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { BlockNote, BlockPair, BlockView } from './block-pair.js'
import { explainDataBlock } from './explain-data.js'
import { explainBitmap, explainInodes, explainSuperblock, flippedBits } from './explain-metadata.js'

export interface BlockDiff {
  block: number
  /** What the block is in the second image, or if nothing owns it there, what it was in the first. */
  kind: BlockKind
  before: BlockKind
  after: BlockKind
  /** Notes that together cover every byte that differs. */
  notes: BlockNote[]
}

export function hasSameGeometry(a: Volume, b: Volume): boolean {
  const shapeOf = ({ geometry: { blocks, inodes }, layout }: Volume): string =>
    `${blocks} ${inodes} ${layout.inodeSize}`
  return shapeOf(a) === shapeOf(b)
}

/** The numbers of the blocks that differ, in order, as far as both images can be read. */
export async function differingBlocks(a: Volume, b: Volume, control: Control, max = Infinity): Promise<number[]> {
  const count = Math.min(a.readableBlocks, b.readableBlocks)
  const progress = new ProgressMeter(control, 'Comparing blocks', count)
  const first = Buffer.allocUnsafe(ZEROS.length)
  const second = Buffer.allocUnsafe(ZEROS.length)
  const blocks: number[] = []
  for (const chunk of chunksOf({ start: 0, count })) {
    const before = first.subarray(0, bytesOf(chunk))
    const after = second.subarray(0, bytesOf(chunk))
    a.device.read(chunk.start, before)
    b.device.read(chunk.start, after)
    for (let at = before.equals(after) ? before.length : 0; at < before.length; at += BLOCK_SIZE) {
      if (before.compare(after, at, at + BLOCK_SIZE, at, at + BLOCK_SIZE) !== 0) {
        blocks.push(chunk.start + at / BLOCK_SIZE)
      }
    }
    if (blocks.length >= max) break
    if (progress.advance(chunk.count)) await progress.pause()
  }
  return blocks
}

/** The blocks whose owners the explanations need: those that differ, and those whose bits do. */
function blocksOfInterest(a: Volume, b: Volume, differing: readonly number[]): BitSet {
  const { blocks, regions } = a.geometry
  const wanted = new BitSet(blocks)
  for (const block of differing) {
    wanted.add(block)
    if (block < regions.blockBitmap.start || block >= regions.data.start) continue
    const first = (block - regions.blockBitmap.start) * BITS_PER_BLOCK
    for (const bit of flippedBits(readBlocks(a.device, block), readBlocks(b.device, block))) wanted.add(first + bit)
  }
  return wanted
}

function viewer(volume: Volume, wanted: BitSet): (block: number) => BlockView {
  // Where the check is refused, as for an image that is cut short, no owner is known.
  const { claims, labelOf } = tryOrUndefined(() => claimsOn(volume, wanted)) ?? {}
  const claimsOf = (block: number): Claim[] => claims?.get(block) ?? []
  return (block) => ({
    volume,
    kind: kindOfBlock(volume, block, claimsOf(block), labelOf?.(block)),
    label: labelOf?.(block),
    bytes: readBlocks(volume.device, block),
    claimsOn: claimsOf,
  })
}

function explain(pair: BlockPair, kind: BlockKind): BlockNote[] {
  if (kind === 'superblock') return explainSuperblock(pair)
  if (kind === 'inode-store') return explainInodes(pair)
  if (kind === 'inode-bitmap' || kind === 'block-bitmap') {
    return explainBitmap(pair, kind === 'inode-bitmap' ? 'inode' : 'block')
  }
  return explainDataBlock(pair, kind)
}

export async function explainBlocks(a: Volume, b: Volume, control: Control): Promise<BlockDiff[]> {
  const differing = await differingBlocks(a, b, control)
  if (differing.length === 0) return []
  const wanted = blocksOfInterest(a, b, differing)
  const viewBefore = viewer(a, wanted)
  const viewAfter = viewer(b, wanted)
  const progress = new ProgressMeter(control, 'Explaining', differing.length)
  const explained: BlockDiff[] = []
  for (const block of differing) {
    const before = viewBefore(block)
    const after = viewAfter(block)
    const isUnowned = ({ kind }: BlockView): boolean => kind === 'free' || kind === 'leaked'
    const kind = isUnowned(after) && !isUnowned(before) ? before.kind : after.kind
    explained.push({
      block,
      kind,
      before: before.kind,
      after: after.kind,
      notes: explain({ block, before, after }, kind),
    })
    if (progress.advance(1)) await progress.pause()
  }
  return explained
}
