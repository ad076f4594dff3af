/**
 * Rules for an extents driver that takes or frees the wrong blocks at the ends of an extent. Which end is free, or has a
 * second owner, tells the bugs apart.
 */
import { runsIn } from '../../../dialect/spans.js'
import { endOf, type Run } from '../../../format/geometry.js'
import { isFile } from '../../../format/inode.js'
import { formatRanges, plural } from '../../../text-format.js'
import type { TreeNode } from '../../../volume/walk.js'
import { leakedBlocks } from '../../check/bitmap-pass.js'
import { nameOf } from '../../check/check-state.js'
import type { Bug, Rule } from '../rule.js'
import {
  allButSuperblock,
  andOthers,
  countsAsEvidence,
  firstUnexplained,
  hasOnly,
  hasUnexplained,
  type Match,
  MAX_EXAMINED,
  nodesWith,
  surplusOf,
  type Symptoms,
} from '../symptoms.js'

/** An extent or an index block that has blocks which are marked free or have another owner. */
interface BadExtent extends Run {
  node: TreeNode
  /** How many such blocks it starts with, and how many it ends with. */
  badAtStart: number
  badAtEnd: number
}

function badExtentsOf(symptoms: Symptoms): BadExtent[] {
  const { volume, unmarkedNodes, owners, sharedBlocks } = symptoms.checkState
  const nodes = new Set([...unmarkedNodes, ...nodesWith(symptoms, 'block-shared'), ...owners.values()])
  const isOwn = (block: number): boolean => !volume.blockBitmap.has(block) && !sharedBlocks.has(block)
  const runsOf = ({ inode }: TreeNode): Run[] => [
    { start: inode.indexBlock, count: 1 },
    ...(isFile(inode) ? runsIn(volume.map(inode).spans).slice(0, MAX_EXAMINED) : []),
  ]
  return [...nodes]
    .filter((node) => countsAsEvidence(symptoms, node))
    .slice(0, MAX_EXAMINED)
    .flatMap((node) =>
      runsOf(node)
        .filter((run) => volume.isDataBlock(run.start) && volume.isDataBlock(endOf(run) - 1))
        .map((run) => {
          let badAtStart = 0
          let badAtEnd = 0
          while (badAtStart < run.count && !isOwn(run.start + badAtStart)) badAtStart++
          while (badAtEnd < run.count && !isOwn(endOf(run) - 1 - badAtEnd)) badAtEnd++
          return { ...run, node, badAtStart, badAtEnd }
        })
        .filter(({ badAtStart, badAtEnd }) => badAtStart + badAtEnd > 0),
    )
}

const leakedCount = (symptoms: Symptoms): number => firstUnexplained(symptoms, 'block-leaked')?.count ?? 0

const inWords = ({ node, ...run }: BadExtent): string => `The extent ${run.start}+${run.count} of ${nameOf(node)}`

/** The extents that start well and end in blocks that aren't theirs. */
function overrunsOf(symptoms: Symptoms): BadExtent[] {
  return badExtentsOf(symptoms).filter(({ badAtStart, badAtEnd }) => badAtStart === 0 && badAtEnd > 0)
}

function matchOverruns(overruns: readonly BadExtent[]): Match | undefined {
  if (overruns.length === 0) return undefined
  return {
    evidence: `${inWords(overruns[0])} runs on into blocks that are marked free or are another file's${andOthers(overruns.length, 'extent')}`,
    explains: allButSuperblock,
  }
}

const MARKED_FIRST_BLOCK: Bug = {
  did: 'used a run of blocks, and marked only its first block as taken',
  functions: ['allocator'],
  hint: 'which has to clear the bit of every block in the run',
}

/** The free count went down by whole runs, and so is lower than the bitmap's. */
export const unmarkedRun: Rule = {
  id: 'extent-overruns',
  families: ['extents'],
  bugs: [MARKED_FIRST_BLOCK],
  match: (symptoms) =>
    surplusOf(symptoms.checkState.volume).blocks < 0 ? matchOverruns(overrunsOf(symptoms)) : undefined,
}

const FREED_WRONG_END: Bug = {
  did: 'freed the wrong end of an extent that it cut, and so blocks that were still in use',
  functions: ['setattr'],
  hint: 'which has to free from the first block plus the new count on',
}

/** Cutting an extent to k of n blocks then frees the first n - k. As many blocks leak at its old end as it has lost at its start. */
export const wrongEndFreed: Rule = {
  id: 'wrong-end-freed',
  families: ['extents'],
  bugs: [FREED_WRONG_END],
  match(symptoms) {
    const { volume } = symptoms.checkState
    if (
      !hasUnexplained(symptoms, 'block-leaked') ||
      hasUnexplained(symptoms, 'blocks-past-end', 'block-out-of-range')
    ) {
      return undefined
    }
    const leaked = leakedBlocks(symptoms.checkState)
    const isLastOfFile = (extent: BadExtent): boolean =>
      isFile(extent.node.inode) && runsIn(volume.map(extent.node.inode).spans).at(-1)?.start === extent.start
    const hasLeakedEnd = (extent: BadExtent): boolean => {
      const start = leaked.next(endOf(extent))
      const isAsLong = start < leaked.size && leaked.next(start, false) - start === extent.badAtStart
      return isAsLong && (start === endOf(extent) || extent.badAtStart === extent.count)
    }
    const cut = badExtentsOf(symptoms).filter((each) => each.badAtStart > 0 && isLastOfFile(each) && hasLeakedEnd(each))
    // Among many leaks, one block of the right length is chance.
    if (cut.reduce((sum, { badAtStart }) => sum + badAtStart, 0) * 3 < leaked.count()) return undefined
    return {
      evidence: `${inWords(cut[0])} starts with ${plural(cut[0].badAtStart, 'freed block')}, and just as many have leaked after it${andOthers(cut.length, 'extent')}`,
      explains: allButSuperblock,
    }
  },
}

/** Removing such a file frees its first blocks again, so the free count is too high by just the blocks that have leaked. */
export const wrongEndFreedAgain: Rule = {
  id: 'wrong-end-freed',
  families: ['extents'],
  bugs: [
    FREED_WRONG_END,
    {
      did: 'raised the free count by a whole extent, and marked only some of its blocks free',
      functions: ['allocator'],
    },
  ],
  match(symptoms) {
    const leak = firstUnexplained(symptoms, 'block-leaked')
    if (!leak || !hasOnly(symptoms, 'block-leaked', 'free-block-count')) return undefined
    // A removal zeroes what it frees, and a truncation doesn't.
    if (surplusOf(symptoms.checkState.volume).blocks !== leak.count || leak.dataBlocks!.length < leak.blocks!.length) {
      return undefined
    }
    return {
      evidence: `Content has leaked in ${formatRanges('block', leak.blocks!, leak.count)}, and the superblock counts exactly that many more blocks as free.`,
      explains: allButSuperblock,
    }
  },
}

/** The block past an extent is the start of another, or an index. If it is free already, the free count still goes up. */
export const freedPastExtent: Rule = {
  id: 'freed-past-extent',
  families: ['extents'],
  bugs: [
    {
      did: 'freed one block too many at the end of an extent, which another file uses',
      functions: ['unlink', 'open', 'setattr'],
      hint: 'where the loops have to stop before the first block plus the count',
    },
  ],
  match(symptoms) {
    const { volume, unmarkedBlocks, sharedBlocks } = symptoms.checkState
    const extents = badExtentsOf(symptoms)
    const freed = extents.filter(({ start }) => volume.blockBitmap.has(start))
    const runs = [...unmarkedBlocks.runs(), ...sharedBlocks.runs()]
    const surplus = surplusOf(volume).blocks
    // One flipped bit leaves the free count behind. A block that is only shared, among many leaks, may as well be that
    // of an overwritten pointer or an unchecked merge.
    const mayBeOtherBug = surplus < 0 || (freed.length === 0 && surplus * 3 < leakedCount(symptoms))
    const starts = freed.length > 0 ? freed : extents.filter(({ badAtStart }) => badAtStart > 0)
    const hasFreeEnd = extents.some((extent) => extent.badAtStart === 0 && volume.blockBitmap.has(endOf(extent) - 1))
    if (starts.length === 0 || runs.some(({ count }) => count > 1) || hasFreeEnd || mayBeOtherBug) return undefined
    const [{ start, node }] = starts
    return {
      evidence: `Block ${start} was freed while it was ${start === node.inode.indexBlock ? 'the index' : 'the first block of an extent'} of ${nameOf(node)}, and the blocks after it weren't.`,
      explains: allButSuperblock,
    }
  },
}

/** The blocks that such a driver really took have leaked, and they far outnumber any that it has freed twice since. */
export const uncheckedMerge: Rule = {
  id: 'extent-overruns',
  families: ['extents'],
  bugs: [
    {
      did: "raised an extent's count over blocks that it hadn't taken",
      functions: ['write'],
      hint: 'where a new block may only be merged if it follows the extent on the disk',
    },
    MARKED_FIRST_BLOCK,
  ],
  match(symptoms) {
    const wasFreedTwice = surplusOf(symptoms.checkState.volume).blocks * 2 > leakedCount(symptoms)
    // An index that was written over gives extents that run anywhere.
    if (wasFreedTwice || hasUnexplained(symptoms, 'block-out-of-range')) return undefined
    return matchOverruns(overrunsOf(symptoms))
  },
}
