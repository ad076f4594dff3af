/** Evidence of bugs in saving the bitmaps and the counters, and of leaks. */
import { lengthOf } from '../../../format/geometry.js'
import { formatRanges, plural } from '../../../text-format.js'
import type { Volume } from '../../../volume/volume.js'
import type { TreeNode } from '../../../volume/walk.js'
import { leakedBlocks } from '../../check/bitmap-pass.js'
import { type CheckState, isOrphaned } from '../../check/check-state.js'
import { isErased } from '../../check/orphan-pass.js'
import {
  aboutNodes,
  allButSuperblock,
  countsAsEvidence,
  findingsOf,
  firstUnexplained,
  hasLostPointers,
  hasOnly,
  hasUnexplained,
  isAmongLostEntries,
  isOneOf,
  markExplained,
  type Match,
  type Symptoms,
} from '../symptoms.js'
import { isUntouched } from './allocator.js'

const COUNTERS = ['free-block-count', 'free-inode-count'] as const

/** How many more blocks and inodes the superblock calls free than the bitmaps do. */
function surplusOf(volume: Volume): { blocks: number; inodes: number } {
  const stored = volume.superblock()
  const actual = volume.countFree()
  return { blocks: stored.freeBlocks - actual.freeBlocks, inodes: stored.freeInodes - actual.freeInodes }
}

/** Matches a block bitmap that was never saved, so that each mount allocated the same blocks again. */
function matchUntouchedBitmap({ checkState }: Symptoms): Match | undefined {
  const { blockBitmap, inodeBitmap, firstDataBlock, layout } = checkState.volume
  const hasNewInodes = !isUntouched(inodeBitmap, layout.rootInode)
  if (checkState.unmarkedNodes.size === 0 || !hasNewInodes || !isUntouched(blockBitmap, firstDataBlock)) {
    return undefined
  }
  return {
    evidence: 'Files were made, but the block bitmap is still as the formatter left it.',
    explains: allButSuperblock,
  }
}

export function matchUnsavedInodeBitmap(symptoms: Symptoms): Match | undefined {
  const { volume, unmarkedNodes } = symptoms.checkState
  const nodes = [...unmarkedNodes].filter(
    (node) =>
      countsAsEvidence(symptoms, node) &&
      volume.inodeBitmap.has(node.inode.number) &&
      !volume.blockBitmap.has(node.inode.indexBlock),
  )
  const isAsFormatted = isUntouched(volume.inodeBitmap, volume.layout.rootInode)
  // One flipped bit is no such sign. A sync that skips the bitmap still writes the count.
  if (nodes.length < (isAsFormatted ? 1 : 2) || surplusOf(volume).inodes >= 0) return undefined
  return {
    evidence: aboutNodes(nodes, (name) => `The inode of ${name} is marked free, though its blocks are marked used`),
    explains: allButSuperblock,
  }
}

export function matchUnsavedBitmaps(symptoms: Symptoms): Match | undefined {
  const untouched = matchUntouchedBitmap(symptoms)
  if (untouched) return untouched
  const { checkState, unexplained } = symptoms
  const { volume } = checkState
  const isWhollyFree = ({ inode }: TreeNode): boolean => {
    const runs = volume.blocksOf(inode).filter(({ start }) => volume.isDataBlock(start))
    const free = runs.filter(({ start }) => volume.blockBitmap.has(start))
    // One flipped bit is no such sign. A new node has the bits of its inode and of its index block.
    const isNew = volume.inodeBitmap.has(inode.number)
    return isNew ? free.length > 0 || !!volume.locate(inode) : free.length === runs.length && lengthOf(runs) > 1
  }
  const newer = [...checkState.unmarkedNodes].filter((node) => countsAsEvidence(symptoms, node) && isWhollyFree(node))
  const leak = firstUnexplained(symptoms, 'inode-leaked')
  const isWiped = (number: number): boolean =>
    !!volume.whyUnusable(volume.inode(number)) || isErased(volume, volume.inode(number))
  // Among valid orphans, one that is all holes only looks wiped.
  const isRemovalUnsaved =
    leak &&
    checkState.orphans.length === 0 &&
    isWiped(leak.inode!) &&
    unexplained.some(({ dataBlocks }) => dataBlocks?.length === 0)
  if (newer.length === 0 && !isRemovalUnsaved) return undefined
  markExplained(symptoms, newer)
  return {
    evidence:
      newer.length > 0
        ? aboutNodes(newer, (name) => `${name} is in the tree, but the bitmaps don't know of it`)
        : `Inode ${leak!.inode} and its blocks were wiped, but the bitmaps still mark them used.`,
    explains: (problem) =>
      (isOneOf(problem, 'inode-marked-free', 'block-marked-free') && problem.path !== undefined) ||
      isOneOf(problem, 'block-leaked', 'inode-leaked', 'orphan', 'free-block-count', 'free-inode-count'),
  }
}

/** The blocks that orphans hold. If those were removed, they have leaked too. */
function blocksOfOrphans({ volume, orphans }: CheckState): number {
  return orphans.reduce((sum, { node }) => sum + lengthOf(volume.blocksOf(node.inode)), 0)
}

export function matchCountedAsFree(symptoms: Symptoms): Match | undefined {
  const { checkState } = symptoms
  if (!hasUnexplained(symptoms, ...COUNTERS) || !hasUnexplained(symptoms, 'block-leaked', 'inode-leaked')) {
    return undefined
  }
  const { volume, leakedInodes, orphans } = checkState
  const surplus = surplusOf(volume)
  const blocks = leakedBlocks(checkState).count()
  const inodes = leakedInodes.count()
  const isBlocks =
    surplus.blocks > 0 && surplus.blocks >= blocks && surplus.blocks <= blocks + blocksOfOrphans(checkState)
  const isInodes = inodes > 0 && [0, volume.layout.freeInodeSurplus].includes(surplus.inodes - inodes - orphans.length)
  if (!(isBlocks && blocks > 0) && !(isInodes && hasUnexplained(symptoms, 'free-inode-count'))) return undefined
  if ([...checkState.unmarkedNodes].some((node) => !isOrphaned(node))) return undefined
  const leak = isBlocks ? plural(surplus.blocks, 'block') : plural(inodes + orphans.length, 'inode')
  return {
    evidence: `The bitmap marks ${leak} used that no file has, and the superblock counts exactly that many more as free.`,
    explains: (problem) => problem.severity === 'warning',
  }
}

export function matchUnsavedCounts(symptoms: Symptoms): Match | undefined {
  const { volume } = symptoms.checkState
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
  const { volume } = symptoms.checkState
  if (!hasOnly(symptoms, 'free-block-count')) return undefined
  // A count that is never lowered, or never saved, is at least that of an empty image.
  const isLowered = volume.superblock().freeBlocks < volume.geometry.regions.data.count - 1
  const { blocks } = surplusOf(volume)
  if (blocks <= 0 || !isLowered) return undefined
  return {
    evidence: `The bitmaps are right, but the superblock counts ${plural(blocks, 'free block')} too many.`,
    explains: findingsOf('free-block-count'),
  }
}

export function matchWrongCounts(symptoms: Symptoms): Match | undefined {
  if (!hasOnly(symptoms, ...COUNTERS)) return undefined
  return { evidence: 'The bitmaps are right, and only a free count is wrong.', explains: findingsOf(...COUNTERS) }
}

export function matchKeptInode(symptoms: Symptoms): Match | undefined {
  const { checkState, unexplained } = symptoms
  const { volume, orphans, flaws, unmarkedNodes } = checkState
  const leak = firstUnexplained(symptoms, 'inode-leaked')
  // The blocks of a removed file go to others, so that its inode looks like a damaged orphan.
  const stale = orphans.filter(({ node }) => flaws.has(node.inode.number) || unmarkedNodes.has(node))
  const isTreeValid = unexplained.every(({ severity }) => severity === 'warning')
  if (isTreeValid && stale.length > 1 && stale.length * 2 > orphans.length) {
    return {
      evidence: aboutNodes(
        stale.map(({ node }) => node),
        (name) => `${name} is still marked used, though its blocks were freed`,
      ),
      explains: (problem) => !isOneOf(problem, ...COUNTERS),
    }
  }
  if (!leak || hasLostPointers(symptoms) || isAmongLostEntries(symptoms)) return undefined
  const inode = volume.inode(leak.inode!)
  // A removal leaves a wiped index or a wiped inode. An inode that is garbage is damage.
  if (volume.whyUnusable(inode) && (inode.mode !== 0 || inode.size > 0 || hasUnexplained(symptoms, 'block-leaked'))) {
    return undefined
  }
  return {
    evidence: `Inode ${leak.inode} has no name any more, but is still marked used.`,
    explains: findingsOf('inode-leaked', 'block-leaked', 'orphan'),
  }
}

export function matchLeak(symptoms: Symptoms): Match | undefined {
  const leak = firstUnexplained(symptoms, 'block-leaked')
  if (!leak || hasLostPointers(symptoms) || hasUnexplained(symptoms, 'inode-leaked')) return undefined
  return {
    evidence: `The bitmap marks ${formatRanges('block', leak.blocks!, leak.count)} used, and every file is valid without ${leak.count === 1 ? 'it' : 'them'}.`,
    explains: (problem) => problem === leak,
  }
}
