/** Compares each sliced block's header with the files that lie in it, for the rules about slices. */
import { isFreeSlice, SLICE_BYTES, SLICES, slicesOf } from '../../dialect/slice-check.js'
import { BitSet } from '../../format/bit-set.js'
import type { Run } from '../../format/geometry.js'
import { viewOf } from '../../format/inode.js'
import { Volume } from '../../volume/volume.js'
import type { TreeNode } from '../../volume/walk.js'
import { CheckState, isOrphaned } from '../check/check-state.js'
import type { Symptoms } from './symptoms.js'

export interface SlicedFile {
  node: TreeNode
  block: number
  slices: number[]
  /** Those of its slices that the header marks free. */
  unmarked: number[]
  /** The files that start inside it, or where it does. */
  overlapped: SlicedFile[]
}

export interface SlicedBlock {
  block: number
  files: SlicedFile[]
  /** Whether it is marked used and is nothing but a sliced block. Only then is its header of any use. */
  isIntact: boolean
  isHeaderFree: boolean
  /** The next block on the list. */
  next: number
  /** The slices that the header marks used, and in which no file lies. */
  leaked: Run[]
}

function describeBlock({ volume, sharedBlocks }: CheckState, block: number, files: SlicedFile[]): SlicedBlock {
  const header = viewOf(volume.indexBlock(block))
  const unowned = new BitSet(SLICES)
  for (let slice = 1; slice < SLICES; slice++) if (!isFreeSlice(header, slice)) unowned.add(slice)
  for (const file of files) {
    for (const slice of file.slices) unowned.delete(slice)
    file.unmarked = file.slices.filter((slice) => isFreeSlice(header, slice))
    file.overlapped = files.filter((other) => other !== file && file.slices.includes(other.slices[0]))
  }
  return {
    block,
    files,
    isIntact: !volume.blockBitmap.has(block) && !sharedBlocks.has(block),
    isHeaderFree: isFreeSlice(header, 0),
    next: header.getUint32(4, true),
    leaked: [...unowned.runs()],
  }
}

function describeBlocks(checkState: CheckState): SlicedBlock[] {
  const { volume } = checkState
  const filesByBlock = new Map<number, SlicedFile[]>()
  for (const {
    node,
    spans: [span],
  } of checkState.files) {
    if (span?.offset === undefined || !span.bytes || !volume.isDataBlock(span.block) || isOrphaned(node)) continue
    const files = filesByBlock.get(span.block) ?? []
    const slices = slicesOf(span, volume.dialect.sliceStart)
    // More files than slices show nothing new, and each is compared with every other.
    if (files.length < SLICES) files.push({ node, block: span.block, slices, unmarked: [], overlapped: [] })
    filesByBlock.set(span.block, files)
  }
  return [...filesByBlock].map(([block, files]) => describeBlock(checkState, block, files))
}

const cachedBlocks = new WeakMap<CheckState, SlicedBlock[]>()

export function slicedBlocksOf({ checkState }: Symptoms): SlicedBlock[] {
  if (!cachedBlocks.has(checkState)) cachedBlocks.set(checkState, describeBlocks(checkState))
  return cachedBlocks.get(checkState)!
}

export const intactBlocksOf = (symptoms: Symptoms): SlicedBlock[] =>
  slicedBlocksOf(symptoms).filter(({ isIntact }) => isIntact)

/** A copy of the bytes in some slices of a block. */
export function bytesOfSlices(volume: Volume, block: number, { start, count }: Run): Buffer {
  const at = (volume.dialect.sliceStart ?? 0) + start * SLICE_BYTES
  return Buffer.from(volume.indexBlock(block).subarray(at, at + count * SLICE_BYTES))
}
