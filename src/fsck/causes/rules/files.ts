/** Evidence of bugs in keeping a file's index and size in step with its blocks. */
import { runsIn } from '../../../dialect/spans.js'
import { lengthOf } from '../../../format/geometry.js'
import { isFile } from '../../../format/inode.js'
import { isWellFormedIndex } from '../../../probe/fit.js'
import { formatInt, joinList } from '../../../text-format.js'
import { sliceList } from '../../../volume/slice-list.js'
import type { TreeNode } from '../../../volume/walk.js'
import { areStillOwn, nameOf, type PastEndBlocks } from '../../check/check-state.js'
import { likelyLostAppends } from '../../check/lost-writes.js'
import type { ProblemCode } from '../../problems.js'
import {
  aboutNodes,
  allButSuperblock,
  andOthers,
  countsAsEvidence,
  findingsOf,
  firstUnexplained,
  hasLostPointers,
  hasUnexplained,
  markExplained,
  type Match,
  nodesWith,
  type Symptoms,
} from '../symptoms.js'

function filesPastEnd(symptoms: Symptoms, isWanted: (blocks: PastEndBlocks) => boolean): TreeNode[] {
  return [...symptoms.checkState.pastEnd].flatMap(([node, blocks]) =>
    countsAsEvidence(symptoms, node) && isWanted(blocks) ? node : [],
  )
}

export function matchOldBytes(symptoms: Symptoms): Match | undefined {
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
}

/**
 * Matches a file that has grown back over stale pointers. A pointer that was overwritten would have leaked its block
 * instead.
 */
function matchReusedPointers(symptoms: Symptoms): Match | undefined {
  const { volume, unmarkedInodes } = symptoms.checkState
  const sharing = nodesWith(symptoms, 'block-shared')
  const hasLeaks = hasUnexplained(symptoms, 'block-leaked', 'inode-leaked') || unmarkedInodes.count() > 0
  if (sharing.length === 0 || hasLeaks || volume.blockBitmap.has(volume.firstDataBlock + 1)) return undefined
  return {
    evidence: aboutNodes(sharing, (name) => `${name} has blocks that have another owner too, and no block has leaked`),
    explains: allButSuperblock,
  }
}

export function matchStalePointers(symptoms: Symptoms): Match | undefined {
  const files = filesPastEnd(
    symptoms,
    ({ outside, taken, free }) => outside.length === 0 && taken.length + free.length > 0,
  )
  if (files.length === 0) return matchReusedPointers(symptoms)
  const { taken, free } = symptoms.checkState.pastEnd.get(files[0])!
  const state = joinList(
    [...(free.length > 0 ? ['are free'] : []), ...(taken.length > 0 ? ['belong to another file by now'] : [])],
    'or',
  )
  return {
    evidence: aboutNodes(files, (name) => `Past its end, ${name} points to blocks that ${state}`),
    explains: markExplained(symptoms, files, 'blocks-past-end', 'block-count', 'block-shared', 'block-marked-free'),
  }
}

export function matchShiftedPointers(symptoms: Symptoms): Match | undefined {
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
}

const SIZE_AND_COUNTS: ProblemCode[] = ['bad-size', 'block-count', 'link-count']

export function matchSmallSize(symptoms: Symptoms): Match | undefined {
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
}

export function matchUnsavedIndex(symptoms: Symptoms): Match | undefined {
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
}

export function matchListLoop({ unexplained, checkState }: Symptoms): Match | undefined {
  const broken = unexplained.find(({ code, severity }) => code === 'slice-list' && severity === 'error')
  const loop = broken && broken.blocks?.[0] === sliceList(checkState.volume).loopsAt ? broken : undefined
  return (
    loop && { evidence: `The list leads back to block ${loop.blocks![0]}.`, explains: (problem) => problem === loop }
  )
}
