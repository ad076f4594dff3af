/** Rules for bugs in keeping a file's index and size in step with its blocks. */
import { runsIn } from '../../../dialect/spans.js'
import { lengthOf } from '../../../format/geometry.js'
import { isFile } from '../../../format/inode.js'
import { isWellFormedIndex } from '../../../probe/fit.js'
import { formatInt, joinList } from '../../../text-format.js'
import type { TreeNode } from '../../../volume/walk.js'
import { areStillOwn, nameOf } from '../../check/check-state.js'
import { likelyLostAppends } from '../../check/lost-writes.js'
import type { ProblemCode } from '../../problems.js'
import type { Rule } from '../rule.js'
import {
  aboutNodes,
  allButSuperblock,
  andOthers,
  COUNTERS,
  countsAsEvidence,
  filesPastEnd,
  findingsOf,
  firstUnexplained,
  hasLostPointers,
  hasOnly,
  hasUnexplained,
  markExplained,
  type Match,
  nodesWith,
  type Symptoms,
} from '../symptoms.js'

export const oldBytes: Rule = {
  id: 'index-not-zeroed',
  bugs: [
    {
      did: 'used a new index block without zeroing it',
      functions: ['create'],
      hint: 'since a block that was freed may hold anything',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const { volume, disputedBlocks } = symptoms.checkState
    const isValidInside = ({ inode }: TreeNode): boolean =>
      runsIn(volume.map(inode).spans).every(({ start }) => volume.isDataBlock(start))
    // An index that another file has too was written over, and so was one whose blocks have leaked.
    const hasOwnIndex = ({ inode }: TreeNode): boolean =>
      !disputedBlocks.has(inode.indexBlock) && !volume.blockBitmap.has(inode.indexBlock)
    const mayStartWithOldBytes = !hasUnexplained(symptoms, 'block-leaked')
    const flawed = nodesWith(symptoms, 'block-out-of-range').filter(({ inode }) => isFile(inode))
    const files = flawed.filter(
      (node) =>
        hasOwnIndex(node) &&
        (symptoms.checkState.pastEnd.get(node)?.outside.length ?? 0) >= 3 &&
        (isValidInside(node) ||
          (mayStartWithOldBytes && !isWellFormedIndex(volume.indexBlock(node.inode.indexBlock), node.inode))),
    )
    const [sharedIndex] = nodesWith(symptoms, 'block-shared').filter((node) => !hasOwnIndex(node))
    if (files.length === 0 || sharedIndex) return undefined
    return {
      evidence: aboutNodes(
        files,
        (name) => `The index of ${name} is its own, but holds other data where it should have zeros`,
      ),
      explains: markExplained(
        symptoms,
        [...flawed, ...nodesWith(symptoms, 'block-shared')],
        'blocks-past-end',
        'block-out-of-range',
        'block-shared',
      ),
    }
  },
}

const FREED_BUT_KEPT: Pick<Rule, 'id' | 'bugs' | 'bugsIn'> = {
  id: 'freed-but-kept',
  bugs: [
    {
      did: "freed a file's blocks, and left the pointers to them",
      functions: ['setattr', 'open', 'write_end'],
      hint: 'where a file gets shorter',
    },
    { did: 'reused an old index block without zeroing it', functions: ['create'] },
  ],
  bugsIn: {
    extents: [
      {
        did: "freed blocks that a file's extents still have",
        functions: ['setattr', 'open'],
        hint: 'which have to lower the count of an extent that they cut, and to clear those after it',
      },
    ],
  },
}

const ON_PURPOSE =
  ' Nothing else is wrong, so the driver may also share blocks on purpose, to store equal content once. A dialect module with `shares` then reads the image.'

/**
 * Matches a file that has grown back over stale pointers. A pointer that was overwritten would have leaked its block
 * instead.
 */
export const reusedPointers: Rule = {
  ...FREED_BUT_KEPT,
  match(symptoms) {
    const { volume, unmarkedInodes } = symptoms.checkState
    const sharing = nodesWith(symptoms, 'block-shared')
    const hasLeaks = hasUnexplained(symptoms, 'block-leaked', 'inode-leaked') || unmarkedInodes.count() > 0
    if (sharing.length === 0 || hasLeaks || volume.blockBitmap.has(volume.firstDataBlock + 1)) return undefined
    const isOnlySharing = hasOnly(symptoms, 'block-shared', ...COUNTERS)
    return {
      evidence:
        aboutNodes(sharing, (name) => `${name} has blocks that have another owner too, and no block has leaked`) +
        (isOnlySharing ? ON_PURPOSE : ''),
      explains: allButSuperblock,
    }
  },
}

/** Where lengths are stored, stale pointers show as lengths that add up to more than the size. */
function matchStaleLengths(symptoms: Symptoms): Match | undefined {
  const { volume, unmarkedNodes } = symptoms.checkState
  const files = nodesWith(symptoms, 'bad-size').filter(
    (node) => isFile(node.inode) && unmarkedNodes.has(node) && volume.map(node.inode).covered > node.inode.size,
  )
  if (files.length === 0) return undefined
  return {
    evidence: aboutNodes(
      files,
      (name) => `The lengths of ${name} add up to more than its size, and some of its blocks are free`,
    ),
    explains: allButSuperblock,
  }
}

export const stalePointers: Rule = {
  ...FREED_BUT_KEPT,
  match(symptoms) {
    const files = filesPastEnd(
      symptoms,
      ({ outside, taken, free }) => outside.length === 0 && taken.length + free.length > 0,
    )
    if (files.length === 0) return matchStaleLengths(symptoms)
    const { taken, free } = symptoms.checkState.pastEnd.get(files[0])!
    const state = joinList(
      [...(free.length > 0 ? ['are free'] : []), ...(taken.length > 0 ? ['belong to another file by now'] : [])],
      'or',
    )
    return {
      evidence: aboutNodes(files, (name) => `Past its end, ${name} points to blocks that ${state}`),
      explains: markExplained(symptoms, files, 'blocks-past-end', 'block-count', 'block-shared', 'block-marked-free'),
    }
  },
}

export const shiftedPointers: Rule = {
  id: 'pointers-shifted',
  bugs: [
    {
      did: 'stored each pointer one slot too far on',
      functions: ['get_block'],
      hint: "where a block's place in the file becomes a slot of the index",
    },
  ],
  families: ['stock', 'slices'],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const files = filesPastEnd(symptoms, areStillOwn)
    const isOneSlotLate = ({ inode }: TreeNode): boolean => {
      const { spans, pastEnd } = volume.map(inode)
      return spans[0]?.block === 0 && spans[0].count === 1 && lengthOf(pastEnd) === 1
    }
    const late = files.filter(isOneSlotLate)
    if (late.length < 2 || late.length * 2 <= files.length) return undefined
    return {
      evidence: aboutNodes(late, (name) => `${name} starts with a hole, and has one block past its end`),
      explains: findingsOf('blocks-past-end', 'block-count', 'block-leaked'),
    }
  },
}

const SIZE_AND_COUNTS: ProblemCode[] = ['bad-size', 'block-count', 'link-count']

export const smallSize: Rule = {
  id: 'size-behind',
  bugs: [
    { did: "cut a file's size, and kept its blocks", functions: ['setattr', 'open'] },
    { did: 'never saved the size after a write', functions: ['write_end', 'write_inode'] },
  ],
  bugsIn: {
    extents: [
      { did: "cut a file's size, and didn't free the extents past it", functions: ['setattr', 'open'] },
      { did: 'made an extent or a hole too long, or never saved the size', functions: ['write'] },
    ],
    packed: [
      {
        did: 'left the size below the sum of the lengths',
        functions: ['write'],
        hint: 'where every byte that is added has to raise the size and one length, and a block that is split has to get shorter',
      },
      { did: "cut a file's size, and kept its blocks", functions: ['open', 'setattr'] },
    ],
  },
  match(symptoms) {
    const files = filesPastEnd(symptoms, areStillOwn)
    // Where lengths are stored, a size that falls inside a block shows as lengths that add up to more.
    const { volume, flaws } = symptoms.checkState
    for (const { node, codes } of flaws.values()) {
      const isSizeAlone =
        isFile(node.inode) && codes.has('bad-size') && [...codes].every((code) => SIZE_AND_COUNTS.includes(code))
      if (isSizeAlone && countsAsEvidence(symptoms, node) && volume.map(node.inode).covered > node.inode.size) {
        files.push(node)
      }
    }
    if (files.length === 0) return undefined
    // No driver truncates a directory, so one of size 0 tells the two possibilities apart.
    const directories = nodesWith(symptoms, 'bad-size').filter(({ inode }) => !isFile(inode) && inode.size === 0)
    const proof =
      directories.length > 0
        ? ` The directory ${nameOf(directories[0])} has size 0 too, which points to write_inode.`
        : ''
    return {
      evidence: `${nameOf(files[0])} has size ${formatInt(files[0].inode.size)}, but holds more than that, in blocks that are still its own${andOthers(files.length, 'file')}${proof}`,
      explains: markExplained(symptoms, [...files, ...directories], 'blocks-past-end', 'block-count', 'bad-size'),
    }
  },
}

export const unsavedIndex: Rule = {
  id: 'index-not-saved',
  bugs: [
    {
      did: 'wrote data, but not the index that leads to it',
      functions: ['get_block'],
      hint: 'where the index block has to be marked dirty when it gets a pointer',
    },
  ],
  families: ['stock', 'slices'],
  match(symptoms) {
    const { checkState } = symptoms
    const leak = firstUnexplained(symptoms, 'block-leaked')
    if (!leak?.dataBlocks?.length || hasLostPointers(symptoms)) return undefined
    const sure = checkState.lostWrites.map(({ node }) => node)
    const files = sure.length > 0 ? sure : likelyLostAppends(checkState, leak.dataBlocks)
    if (files.length === 0) return undefined
    return {
      evidence: aboutNodes(
        files,
        (name) => `${name} counts blocks where it has holes, and leaked blocks hold data that fits there`,
      ),
      explains: (problem) => problem === leak,
    }
  },
}
