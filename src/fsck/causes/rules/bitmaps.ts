/** Rules for bugs in saving the bitmaps and the counters. */
import { lengthOf } from '../../../format/geometry.js'
import { plural } from '../../../text-format.js'
import type { TreeNode } from '../../../volume/walk.js'
import { leakedBlocks } from '../../check/bitmap-pass.js'
import { type CheckState, isOrphaned } from '../../check/check-state.js'
import { isErased } from '../../check/orphan-pass.js'
import type { ProblemCode } from '../../problems.js'
import type { Rule } from '../rule.js'
import {
  aboutNodes,
  allButSuperblock,
  COUNTERS,
  countsAsEvidence,
  findingsOf,
  firstUnexplained,
  hasOnly,
  hasUnexplained,
  isOneOf,
  markExplained,
  type Match,
  surplusOf,
  type Symptoms,
} from '../symptoms.js'
import { isUntouched } from './allocator.js'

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

export const unsavedInodeBitmap: Rule = {
  id: 'inode-bitmap-not-saved',
  bugs: [
    { did: "didn't write the inode bitmap", functions: ['sync_fs'] },
    { did: 'never marks an inode used', functions: ['allocator'] },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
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
  },
}

export const unsavedBitmaps: Rule = {
  id: 'bitmaps-not-saved',
  bugs: [
    { did: "didn't write the bitmaps", functions: ['sync_fs'] },
    {
      did: 'was stopped before it could, as when a VM is killed or an image is copied while mounted',
      functions: [],
      hint: 'how the image was unmounted',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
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
  },
}

/** The blocks that orphans hold. If those were removed, they have leaked too. */
function blocksOfOrphans({ volume, orphans }: CheckState): number {
  return orphans.reduce((sum, { node }) => sum + lengthOf(volume.blocksOf(node.inode)), 0)
}

export const countedAsFree: Rule = {
  id: 'counted-as-free',
  bugs: [
    {
      did: "raised the free count on a removal, and didn't mark the bit free",
      functions: ['allocator'],
      hint: 'where a set bit means free',
    },
    { did: 'saved the counts and not the bitmaps', functions: ['sync_fs'] },
  ],
  match(symptoms) {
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
    const isInodes =
      inodes > 0 && [0, volume.layout.freeInodeSurplus].includes(surplus.inodes - inodes - orphans.length)
    if (!(isBlocks && blocks > 0) && !(isInodes && hasUnexplained(symptoms, 'free-inode-count'))) return undefined
    if ([...checkState.unmarkedNodes].some((node) => !isOrphaned(node))) return undefined
    const leak = isBlocks ? plural(surplus.blocks, 'block') : plural(inodes + orphans.length, 'inode')
    return {
      evidence: `The bitmap marks ${leak} used that no file has, and the superblock counts exactly that many more as free.`,
      explains: (problem) => problem.severity === 'warning',
    }
  },
}

export const unsavedCounts: Rule = {
  id: 'counts-not-saved',
  bugs: [
    {
      did: "didn't write the superblock's free counts",
      functions: ['sync_fs'],
      hint: 'which has to write the superblock with the bitmaps',
    },
  ],
  match(symptoms) {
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
  },
}

export const doubleFree: Rule = {
  id: 'freed-twice',
  bugs: [
    {
      did: 'freed blocks twice',
      functions: ['unlink', 'setattr', 'open'],
      hint: 'which have to clear each pointer that they free',
    },
    { did: "doesn't always lower the free count", functions: ['allocator'] },
  ],
  bugsIn: {
    extents: [
      {
        did: 'freed blocks that an extent still had, and later freed them again',
        functions: ['setattr', 'open', 'unlink'],
        hint: 'which have to shorten or clear each extent that they free, and to stop at its count',
      },
      { did: "doesn't always lower the free count", functions: ['allocator'] },
    ],
  },
  match(symptoms) {
    const { volume } = symptoms.checkState
    // If an extent frees another file's index, that file's blocks leak too.
    const codes: ProblemCode[] =
      volume.dialect.family === 'extents' ? ['free-block-count', 'block-leaked'] : ['free-block-count']
    if (!hasOnly(symptoms, ...codes)) return undefined
    // A count that is never lowered, or never saved, is at least that of an empty image.
    const isLowered = volume.superblock().freeBlocks < volume.geometry.regions.data.count - 1
    const { blocks } = surplusOf(volume)
    if (blocks <= 0 || !isLowered) return undefined
    return {
      evidence: `No block in use is marked free, but the superblock counts ${plural(blocks, 'free block')} too many.`,
      explains: findingsOf(...codes),
    }
  },
}

export const wrongCounts: Rule = {
  id: 'counts-wrong',
  bugs: [
    {
      did: "doesn't keep a free count in step with its bitmap",
      functions: ['allocator'],
      hint: 'where each bit that changes has to change the count',
    },
    { did: "doesn't save that count", functions: ['sync_fs'] },
  ],
  match(symptoms) {
    if (!hasOnly(symptoms, ...COUNTERS)) return undefined
    return { evidence: 'The bitmaps are right, and only a free count is wrong.', explains: findingsOf(...COUNTERS) }
  },
}
