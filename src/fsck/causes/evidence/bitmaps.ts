/** Evidence of bugs in the allocator, in freeing, and in saving the bitmaps and the counters. */
import { readBlocks } from '../../../device/device.js'
import { POINTERS_PER_FILE } from '../../../dialect/stock.js'
import type { BitSet } from '../../../format/bit-set.js'
import { firstNumbers, lengthOf, numbersIn } from '../../../format/geometry.js'
import { decodeSuperblock, hasMagic } from '../../../format/superblock.js'
import { isZero } from '../../../format/zeros.js'
import type { Volume } from '../../../volume/volume.js'
import type { TreeNode } from '../../../volume/walk.js'
import { counted, grouped, numbered } from '../../../words.js'
import { leakedBlocks } from '../../check/bitmap-pass.js'
import { isErased } from '../../check/orphan-pass.js'
import { isOrphaned, type Survey } from '../../check/survey.js'
import {
  allButSuperblock,
  everything,
  findingsOf,
  hasLostPointers,
  hasOnly,
  hasOpen,
  isAmongLostEntries,
  isOneOf,
  isWitness,
  type Match,
  namesOf,
  nodesWith,
  settle,
  type Symptoms,
  usedInodes,
} from '../symptoms.js'

const COUNTERS = ['free-block-count', 'free-inode-count'] as const

/** Whether a bitmap is still as the formatter left it, with nothing used after the root's bit. */
const isUntouched = (bitmap: BitSet, root: number): boolean => bitmap.next(root + 1, false) === bitmap.size

/** How many more blocks and inodes the superblock calls free than the bitmaps do. */
function surplusOf(volume: Volume): { blocks: number; inodes: number } {
  const [stored, actual] = [volume.superblock(), volume.countFree()]
  return { blocks: stored.freeBlocks - actual.freeBlocks, inodes: stored.freeInodes - actual.freeInodes }
}

export function matchFreedHole({ survey: { volume }, open }: Symptoms): Match | undefined {
  const isOnlyBlockZero = volume.blockBitmap.has(0) && volume.blockBitmap.count(volume.firstDataBlock) === 1
  const finding = open.find(({ code, blocks, path }) => code === 'block-marked-free' && blocks?.[0] === 0 && !path)
  if (!isOnlyBlockZero || !finding) return undefined
  const isOvercounted = volume.superblock().freeBlocks > volume.blockBitmap.count()
  return {
    evidence: 'The bitmap marks block 0 free, and a pointer of 0 stands for a hole.',
    explains: (problem) => problem === finding || (isOvercounted && problem.code === 'free-block-count'),
  }
}

export function matchPositionFreed(symptoms: Symptoms): Match | undefined {
  const { survey, lostSuperblock } = symptoms
  const { volume } = survey
  // Metadata that is marked free is the first to be handed out again.
  const settlers = hasOpen(symptoms, 'bad-entry', 'inode-leaked', 'orphan')
    ? usedInodes(volume).filter(({ indexBlock }) => indexBlock > 0 && indexBlock <= volume.firstDataBlock)
    : []
  if (new Set(settlers.map(({ indexBlock }) => indexBlock)).size > 1 && hasOpen(symptoms, 'block-leaked')) {
    return {
      evidence: `${counted(settlers.length, 'inode')} got a block of the metadata for their index.`,
      explains: everything,
    }
  }
  // Where a directory was written over an index, a sound removal frees its inode numbers as blocks.
  if (nodesWith(symptoms, 'block-shared').some(({ inode }) => survey.sharedBlocks.has(inode.indexBlock))) {
    return undefined
  }
  // A position is a small number. The C formatter leaves metadata unmarked only much further on.
  const freed = firstNumbers(volume.blockBitmap.runs(true, 0, Math.min(volume.firstDataBlock, POINTERS_PER_FILE)), 20)
  const isMostlyMarked = freed.length < volume.firstDataBlock - 2 || volume.firstDataBlock < 8
  // A long file's positions cover all the metadata, and its own blocks stay marked.
  const isAllFreed = volume.blockBitmap.next(1, false) >= volume.firstDataBlock && hasOpen(symptoms, 'block-leaked')
  const isOfPositions = isAllFreed || (isMostlyMarked && !volume.blockBitmap.has(volume.firstDataBlock))
  if (freed.some((block) => block > 0) && isOfPositions) {
    return { evidence: `The bitmap marks the metadata's ${numbered('block', freed)} free.`, explains: everything }
  }
  // A sync writes the counts again, but not the magic number. So the driver was running when block 0 was wiped.
  const stored = lostSuperblock && !hasMagic(lostSuperblock) && decodeSuperblock(volume.layout, lostSuperblock)
  if (!stored || stored.blocks !== volume.geometry.blocks) return undefined
  return {
    evidence: 'The superblock has lost its magic number, and has only the fields that a sync writes again.',
    explains: everything,
  }
}

function matchOneBlockForAll({ volume, unmarkedNodes }: Survey): Match | undefined {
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
    evidence: `${grouped(taken.length)} inodes all got the lowest free block for their index, such as ${indexBlock}, which is still marked free.`,
    explains: allButSuperblock,
  }
}

function matchOneInodeForAll(symptoms: Symptoms): Match | undefined {
  const { volume } = symptoms.survey
  // With both bitmaps as the formatter left them, each mount starts again at the same inode.
  if (!hasOpen(symptoms, 'bad-entry') || hasOpen(symptoms, 'bad-root')) return undefined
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
  return matchOneBlockForAll(symptoms.survey) ?? matchOneInodeForAll(symptoms)
}

/** Removals blur a shift. But the first block that was marked is still one that nobody got. */
function matchSkippedBlock({ survey }: Symptoms): Match | undefined {
  const { volume, ownedBlocks, unmarkedBlocks, unmarkedInodes } = survey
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

function matchSkippedInode({ survey: { volume, leakedInodes, unmarkedInodes } }: Symptoms): Match | undefined {
  const first = volume.layout.rootInode + 1
  if (!leakedInodes.has(first) || volume.inode(first).mode !== 0 || unmarkedInodes.count() === 0) return undefined
  return {
    evidence: `Inode ${first}, the first to be marked used, was never written, and a later one is in use but marked free.`,
    explains: allButSuperblock,
  }
}

export function matchShiftedBitmap(symptoms: Symptoms): Match | undefined {
  const { survey } = symptoms
  const { volume, ownedBlocks, unmarkedBlocks } = survey
  if (!hasOpen(symptoms, 'block-marked-free')) return matchSkippedInode(symptoms)
  if (!hasOpen(symptoms, 'block-leaked')) return undefined
  const first = volume.firstDataBlock + 1
  const owned = [...numbersIn(ownedBlocks.runs(true, first))]
  const marked = volume.blockBitmap.size - volume.blockBitmap.count() - first
  const misfitsAt = (shift: number): number => {
    const hits = owned.filter((block) => block + shift >= first && !volume.blockBitmap.has(block + shift)).length
    return owned.length + marked - 2 * hits
  }
  const shift = [-1, 1].find((each) => misfitsAt(each) * 4 < misfitsAt(0))
  if (unmarkedBlocks.count() === 0) return undefined
  if (shift === undefined) return matchSkippedBlock(symptoms)
  return {
    evidence: `The bitmap fits the files if each block's bit is taken to be the one ${shift < 0 ? 'before' : 'after'} its own.`,
    explains: allButSuperblock,
  }
}

/** The block bitmap was never saved, so each mount handed the same blocks out again. */
function matchUntouchedBitmap({ survey }: Symptoms): Match | undefined {
  const { blockBitmap, inodeBitmap, firstDataBlock, layout } = survey.volume
  const hasNewInodes = !isUntouched(inodeBitmap, layout.rootInode)
  if (survey.unmarkedNodes.size === 0 || !hasNewInodes || !isUntouched(blockBitmap, firstDataBlock)) return undefined
  return {
    evidence: 'Files were made, but the block bitmap is still as the formatter left it.',
    explains: allButSuperblock,
  }
}

export function matchUnsavedInodeBitmap(symptoms: Symptoms): Match | undefined {
  const { volume, unmarkedNodes } = symptoms.survey
  const nodes = [...unmarkedNodes].filter(
    (node) =>
      isWitness(symptoms, node) &&
      volume.inodeBitmap.has(node.inode.number) &&
      !volume.blockBitmap.has(node.inode.indexBlock),
  )
  const isAsFormatted = isUntouched(volume.inodeBitmap, volume.layout.rootInode)
  // One flipped bit is no such sign. A sync that skips the bitmap still writes the count.
  if (nodes.length < (isAsFormatted ? 1 : 2) || surplusOf(volume).inodes >= 0) return undefined
  return {
    evidence: `The inode of ${namesOf(nodes)} is marked free, though its blocks are marked used.`,
    explains: allButSuperblock,
  }
}

export function matchUnsavedBitmaps(symptoms: Symptoms): Match | undefined {
  const untouched = matchUntouchedBitmap(symptoms)
  if (untouched) return untouched
  const { survey, open } = symptoms
  const { volume } = survey
  const isWhollyFree = ({ inode }: TreeNode): boolean => {
    const runs = volume.blocksOf(inode).filter(({ start }) => volume.isDataBlock(start))
    const free = runs.filter(({ start }) => volume.blockBitmap.has(start))
    // One flipped bit is no such sign. A new node has the bits of its inode and of its index block.
    const isNew = volume.inodeBitmap.has(inode.number)
    return isNew ? free.length > 0 || !!volume.locate(inode) : free.length === runs.length && lengthOf(runs) > 1
  }
  const newer = [...survey.unmarkedNodes].filter((node) => isWitness(symptoms, node) && isWhollyFree(node))
  const leak = open.find(({ code }) => code === 'inode-leaked')
  const isWiped = (number: number): boolean =>
    !!volume.whyUnusable(volume.inode(number)) || isErased(volume, volume.inode(number))
  // Among sound orphans, one that is all holes only looks wiped.
  const isRemovalUnsaved =
    leak &&
    survey.orphans.length === 0 &&
    isWiped(leak.inode!) &&
    open.some(({ dataBlocks }) => dataBlocks?.length === 0)
  if (newer.length === 0 && !isRemovalUnsaved) return undefined
  settle(symptoms, newer)
  return {
    evidence:
      newer.length > 0
        ? `${namesOf(newer)} is in the tree, but the bitmaps don't know of it.`
        : `Inode ${leak!.inode} and its blocks were wiped, but the bitmaps still mark them used.`,
    explains: (problem) =>
      (isOneOf(problem, 'inode-marked-free', 'block-marked-free') && problem.path !== undefined) ||
      isOneOf(problem, 'block-leaked', 'inode-leaked', 'orphan', 'free-block-count', 'free-inode-count'),
  }
}

/** The blocks that orphans hold. If those were removed, they have leaked too. */
function blocksOfOrphans({ volume, orphans }: Survey): number {
  return orphans.reduce((sum, { node }) => sum + lengthOf(volume.blocksOf(node.inode)), 0)
}

export function matchCountedAsFree(symptoms: Symptoms): Match | undefined {
  const { survey } = symptoms
  if (!hasOpen(symptoms, ...COUNTERS) || !hasOpen(symptoms, 'block-leaked', 'inode-leaked')) return undefined
  const { volume, leakedInodes, orphans } = survey
  const [surplus, blocks, inodes] = [surplusOf(volume), leakedBlocks(survey).count(), leakedInodes.count()]
  const isBlocks = surplus.blocks > 0 && surplus.blocks >= blocks && surplus.blocks <= blocks + blocksOfOrphans(survey)
  const isInodes = inodes > 0 && [0, volume.layout.freeInodeSurplus].includes(surplus.inodes - inodes - orphans.length)
  if (!(isBlocks && blocks > 0) && !(isInodes && hasOpen(symptoms, 'free-inode-count'))) return undefined
  if ([...survey.unmarkedNodes].some((node) => !isOrphaned(node))) return undefined
  const leak = isBlocks ? counted(surplus.blocks, 'block') : counted(inodes + orphans.length, 'inode')
  return {
    evidence: `The superblock counts just the ${leak} as free that the bitmap marks used for no file.`,
    explains: (problem) => problem.severity === 'warning',
  }
}

export function matchUnsavedCounts(symptoms: Symptoms): Match | undefined {
  const { volume } = symptoms.survey
  const { geometry, layout } = volume
  const { freeBlocks, freeInodes } = volume.superblock()
  const isAsFormatted =
    freeBlocks === geometry.regions.data.count - 1 && freeInodes >= geometry.inodes - 1 - layout.rootInode
  if (!hasOnly(symptoms, ...COUNTERS) || !isAsFormatted) return undefined
  return {
    evidence: 'The bitmaps are right, but both counts are still those of an empty image.',
    explains: findingsOf(...COUNTERS),
  }
}

export function matchDoubleFree(symptoms: Symptoms): Match | undefined {
  const { volume } = symptoms.survey
  if (!hasOnly(symptoms, 'free-block-count')) return undefined
  // A count that is never lowered, or never saved, is at least that of an empty image.
  const isLowered = volume.superblock().freeBlocks < volume.geometry.regions.data.count - 1
  const { blocks } = surplusOf(volume)
  if (blocks <= 0 || !isLowered) return undefined
  return {
    evidence: `The bitmaps are right, but the superblock counts ${counted(blocks, 'free block')} too many.`,
    explains: findingsOf('free-block-count'),
  }
}

export function matchWrongCounts(symptoms: Symptoms): Match | undefined {
  if (!hasOnly(symptoms, ...COUNTERS)) return undefined
  return { evidence: 'The bitmaps are right, and only a free count is wrong.', explains: findingsOf(...COUNTERS) }
}

export function matchKeptInode(symptoms: Symptoms): Match | undefined {
  const { survey, open } = symptoms
  const { volume, orphans, flaws, unmarkedNodes } = survey
  const leak = open.find(({ code }) => code === 'inode-leaked')
  // The blocks of a removed file go to others, so that its inode looks like a damaged orphan.
  const stale = orphans.filter(({ node }) => flaws.has(node.inode.number) || unmarkedNodes.has(node))
  const isTreeSound = open.every(({ severity }) => severity === 'warning')
  if (isTreeSound && stale.length > 1 && stale.length * 2 > orphans.length) {
    return {
      evidence: `${namesOf(stale.map(({ node }) => node))} is still marked used, though its blocks were freed.`,
      explains: (problem) => !isOneOf(problem, ...COUNTERS),
    }
  }
  if (!leak || hasLostPointers(symptoms) || isAmongLostEntries(symptoms)) return undefined
  const inode = volume.inode(leak.inode!)
  // A removal leaves a wiped index or a wiped inode. An inode that is garbage is damage.
  if (volume.whyUnusable(inode) && (inode.mode !== 0 || inode.size > 0 || hasOpen(symptoms, 'block-leaked'))) {
    return undefined
  }
  return {
    evidence: `Inode ${leak.inode} has no name any more, but is still marked used.`,
    explains: findingsOf('inode-leaked', 'block-leaked', 'orphan'),
  }
}

export function matchLeak(symptoms: Symptoms): Match | undefined {
  const { open } = symptoms
  const leak = open.find(({ code }) => code === 'block-leaked')
  if (!leak || hasLostPointers(symptoms) || open.some(({ code }) => code === 'inode-leaked')) return undefined
  return {
    evidence: `The bitmap marks ${numbered('block', leak.blocks!, leak.count)} used, and every file is sound without ${leak.count === 1 ? 'it' : 'them'}.`,
    explains: (problem) => problem === leak,
  }
}
