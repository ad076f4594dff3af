/** Evidence of bugs in which block or inode is marked when one is taken or freed. */
import { readBlocks } from '../../../device/device.js'
import { POINTERS_PER_FILE } from '../../../dialect/stock.js'
import type { BitSet } from '../../../format/bit-set.js'
import { firstNumbers, numbersIn } from '../../../format/geometry.js'
import { decodeSuperblock, hasMagic } from '../../../format/superblock.js'
import { isZero } from '../../../format/zeros.js'
import { plural, formatInt, formatRanges } from '../../../text-format.js'
import type { CheckState } from '../../check/check-state.js'
import {
  allButSuperblock,
  everything,
  hasUnexplained,
  type Match,
  nodesWith,
  type Symptoms,
  usedInodes,
} from '../symptoms.js'

/** Whether a bitmap is still as the formatter left it, with nothing used after the root's bit. */
export const isUntouched = (bitmap: BitSet, root: number): boolean => bitmap.next(root + 1, false) === bitmap.size

export function matchFreedHole({ checkState: { volume }, unexplained }: Symptoms): Match | undefined {
  const isOnlyBlockZero = volume.blockBitmap.has(0) && volume.blockBitmap.count(volume.firstDataBlock) === 1
  const finding = unexplained.find(
    ({ code, blocks, path }) => code === 'block-marked-free' && blocks?.[0] === 0 && !path,
  )
  if (!isOnlyBlockZero || !finding) return undefined
  const isOvercounted = volume.superblock().freeBlocks > volume.blockBitmap.count()
  return {
    evidence: 'The bitmap marks block 0 free, and a pointer of 0 stands for a hole.',
    explains: (problem) => problem === finding || (isOvercounted && problem.code === 'free-block-count'),
  }
}

/** Matches inodes whose index is a metadata block. Metadata that is marked free is the first to be allocated again. */
function matchReusedMetadata(symptoms: Symptoms): Match | undefined {
  const { volume } = symptoms.checkState
  if (!hasUnexplained(symptoms, 'block-leaked') || !hasUnexplained(symptoms, 'bad-entry', 'inode-leaked', 'orphan')) {
    return undefined
  }
  const indexes = usedInodes(volume)
    .map(({ indexBlock }) => indexBlock)
    .filter((block) => block > 0 && block <= volume.firstDataBlock)
  if (new Set(indexes).size < 2) return undefined
  return {
    evidence: `${plural(indexes.length, 'inode')} got a block of the metadata for their index.`,
    explains: everything,
  }
}

export function matchPositionFreed(symptoms: Symptoms): Match | undefined {
  const reused = matchReusedMetadata(symptoms)
  if (reused) return reused
  const { checkState, lostSuperblock } = symptoms
  const { volume } = checkState
  // Where a directory was written over an index, even a correct removal frees its inode numbers as blocks.
  if (nodesWith(symptoms, 'block-shared').some(({ inode }) => checkState.sharedBlocks.has(inode.indexBlock))) {
    return undefined
  }
  // A position is a small number. The C formatter leaves metadata unmarked only much further on.
  const freed = firstNumbers(volume.blockBitmap.runs(true, 0, Math.min(volume.firstDataBlock, POINTERS_PER_FILE)), 20)
  const isMostlyMarked = freed.length < volume.firstDataBlock - 2 || volume.firstDataBlock < 8
  // A long file's positions cover all the metadata, and its own blocks stay marked.
  const isAllFreed =
    volume.blockBitmap.next(1, false) >= volume.firstDataBlock && hasUnexplained(symptoms, 'block-leaked')
  const isOfPositions = isAllFreed || (isMostlyMarked && !volume.blockBitmap.has(volume.firstDataBlock))
  if (freed.some((block) => block > 0) && isOfPositions) {
    return { evidence: `The bitmap marks the metadata's ${formatRanges('block', freed)} free.`, explains: everything }
  }
  // A sync writes the counts again, but not the magic number. So the driver was running when block 0 was wiped.
  const stored = lostSuperblock && !hasMagic(lostSuperblock) && decodeSuperblock(volume.layout, lostSuperblock)
  if (!stored || stored.blocks !== volume.geometry.blocks) return undefined
  return {
    evidence: 'The superblock has lost its magic number, and has only the fields that a sync writes again.',
    explains: everything,
  }
}

function matchOneBlockForAll({ volume, unmarkedNodes }: CheckState): Match | undefined {
  if (unmarkedNodes.size === 0) return undefined
  const inodes = usedInodes(volume)
  const { indexBlock } = unmarkedNodes.values().next().value!.inode
  // Once entries and pointers are in one block, a removal frees metadata, which is then the lowest free block.
  const taken = inodes
    .map((inode) => inode.indexBlock)
    .filter((block) => block === indexBlock || (block > 0 && block <= volume.firstDataBlock + 1))
  const isShared = new Set(taken).size * 2 <= taken.length && taken.length * 4 > inodes.length * 3
  if (!isShared || !volume.blockBitmap.has(indexBlock)) return undefined
  return {
    evidence: `${formatInt(taken.length)} inodes all got the lowest free block for their index, such as ${indexBlock}, which is still marked free.`,
    explains: allButSuperblock,
  }
}

function matchOneInodeForAll(symptoms: Symptoms): Match | undefined {
  const { volume } = symptoms.checkState
  // With both bitmaps as the formatter left them, each mount starts again at the same inode.
  if (!hasUnexplained(symptoms, 'bad-entry') || hasUnexplained(symptoms, 'bad-root')) return undefined
  if (!isUntouched(volume.inodeBitmap, volume.layout.rootInode)) return undefined
  if (isUntouched(volume.blockBitmap, volume.firstDataBlock)) return undefined
  const entries = volume.entries(volume.root())
  if (entries.length < 2 || entries.some(({ inode }) => inode !== entries[0].inode)) return undefined
  return {
    evidence: `All ${entries.length} entries of the root name inode ${entries[0].inode}, and it is still marked free.`,
    explains: allButSuperblock,
  }
}

export function matchUnmarkedAllocation(symptoms: Symptoms): Match | undefined {
  return matchOneBlockForAll(symptoms.checkState) ?? matchOneInodeForAll(symptoms)
}

/**
 * Matches a shifted block bitmap that removals have blurred: the first block that was marked still belongs to nobody.
 */
function matchSkippedBlock({ checkState }: Symptoms): Match | undefined {
  const { volume, ownedBlocks, unmarkedBlocks, unmarkedInodes } = checkState
  const first = volume.firstDataBlock + 1
  const isSkipped =
    !volume.blockBitmap.has(first) && !ownedBlocks.has(first) && isZero(readBlocks(volume.device, first))
  const unmarked = [...unmarkedBlocks.runs(true, first)]
  const isOneLate = unmarked.length > 0 && unmarked.every(({ count }) => count === 1)
  if (!isSkipped || !isOneLate || unmarkedInodes.count() > 0) return undefined
  return {
    evidence: `Block ${first}, the first to be marked used, was never written, and files use single blocks that are marked free.`,
    explains: allButSuperblock,
  }
}

function matchSkippedInode({ checkState: { volume, leakedInodes, unmarkedInodes } }: Symptoms): Match | undefined {
  const first = volume.layout.rootInode + 1
  if (!leakedInodes.has(first) || volume.inode(first).mode !== 0 || unmarkedInodes.count() === 0) return undefined
  return {
    evidence: `Inode ${first}, the first to be marked used, was never written, and a later one is in use but marked free.`,
    explains: allButSuperblock,
  }
}

export function matchShiftedBitmap(symptoms: Symptoms): Match | undefined {
  const { checkState } = symptoms
  const { volume, ownedBlocks, unmarkedBlocks } = checkState
  if (!hasUnexplained(symptoms, 'block-marked-free')) return matchSkippedInode(symptoms)
  if (!hasUnexplained(symptoms, 'block-leaked') || unmarkedBlocks.count() === 0) return undefined
  const first = volume.firstDataBlock + 1
  const owned = [...numbersIn(ownedBlocks.runs(true, first))]
  const marked = volume.blockBitmap.size - volume.blockBitmap.count() - first
  const misfitsAt = (shift: number): number => {
    const hits = owned.filter((block) => block + shift >= first && !volume.blockBitmap.has(block + shift)).length
    return owned.length + marked - 2 * hits
  }
  const unshifted = misfitsAt(0)
  const shift = [-1, 1].find((each) => misfitsAt(each) * 4 < unshifted)
  if (shift === undefined) return matchSkippedBlock(symptoms)
  return {
    evidence: `The bitmap fits the files if each block's bit is taken to be the one ${shift < 0 ? 'before' : 'after'} its own.`,
    explains: allButSuperblock,
  }
}
