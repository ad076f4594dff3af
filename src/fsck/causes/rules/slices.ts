/** Rules for bugs in which slices a driver takes and frees. Which slices of a file are free or shared tells them apart. */
import { runsIn } from '../../../dialect/spans.js'
import { lengthOf } from '../../../format/geometry.js'
import { blocksFor } from '../../../format/layout.js'
import type { TreeNode } from '../../../volume/walk.js'
import { nameOf } from '../../check/check-state.js'
import type { Bug, Rule } from '../rule.js'
import { intactBlocksOf, type SlicedBlock, slicedBlocksOf, type SlicedFile } from '../sliced-blocks.js'
import {
  aboutNodes,
  allButSuperblock,
  andOthers,
  type Match,
  nodesWith,
  surplusOf,
  type Symptoms,
} from '../symptoms.js'

const nodesOf = (files: readonly SlicedFile[]): TreeNode[] => files.map(({ node }) => node)
const filesIn = (blocks: readonly SlicedBlock[]): SlicedFile[] => blocks.flatMap(({ files }) => files)

const isDamaged = ({ unmarked, overlapped }: SlicedFile): boolean => unmarked.length + overlapped.length > 0

/**
 * Whether a block was freed under its files. If it was sliced again since, its new header knows nothing of them: one has
 * no slice marked, or a new file starts just where it does.
 */
function wasFreed({ isIntact, files }: SlicedBlock): boolean {
  const damaged = files.filter(isDamaged)
  const isUnknown = ({ slices, unmarked, overlapped }: SlicedFile): boolean =>
    slices.length > 1 &&
    (unmarked.length === slices.length ||
      overlapped.some((other) => other.slices.length > 1 && other.slices[0] === slices[0]))
  return !isIntact || (damaged.length > 1 && damaged.some(isUnknown))
}

export const keptSliceBits: Rule = {
  id: 'slice-bits-kept',
  families: ['slices'],
  bugs: [
    {
      did: 'gave a file that outgrew its slices an index block, and kept the slice number in the inode',
      functions: ['write'],
      hint: 'where the whole index field has to be replaced on conversion',
    },
  ],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const liesInAnIndex = ({ node: { inode }, block }: SlicedFile): boolean => {
      const runs = runsIn(volume.decode(volume.indexBlock(block), inode))
      return (
        runs.length > 0 &&
        lengthOf(runs) <= blocksFor(inode.size) &&
        runs.every(({ start }) => volume.isDataBlock(start))
      )
    }
    const tooLarge = new Set(nodesWith(symptoms, 'bad-size'))
    const files = filesIn(slicedBlocksOf(symptoms)).filter((file) => tooLarge.has(file.node) && liesInAnIndex(file))
    if (files.length === 0) return undefined
    return {
      evidence: aboutNodes(
        nodesOf(files),
        (name) => `${name} is too large for slices, and the block in its index field is a valid index`,
      ),
      explains: allButSuperblock,
    }
  },
}

export const overwrittenHeader: Rule = {
  id: 'slice-header-overwritten',
  families: ['slices'],
  bugs: [
    {
      did: "wrote a file's content over the header of its sliced block",
      functions: ['write'],
      hint: 'where slice n has to start at byte n × 128, after the header',
    },
  ],
  match(symptoms) {
    const { blocks } = symptoms.checkState.volume.geometry
    const garbled = intactBlocksOf(symptoms).filter(
      ({ next, files }) => next >= blocks && files.some(({ slices }) => slices[0] === 1),
    )
    if (garbled.length === 0) return undefined
    return {
      evidence: `The header of block ${garbled[0].block} holds content, and a file lies in slice 1${andOthers(garbled.length, 'block')}`,
      blocks: garbled.map(({ block }) => block),
      explains: allButSuperblock,
    }
  },
}

export const freeHeader: Rule = {
  id: 'slice-header-free',
  families: ['slices'],
  bugs: [
    {
      did: 'treats the header of a sliced block as a free slice',
      functions: ['allocator', 'write'],
      hint: 'where a new sliced block has to start with bit 0 cleared',
    },
  ],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const blocks = intactBlocksOf(symptoms)
    if (
      blocks.length === 0 ||
      !blocks.every(({ isHeaderFree, next }) => isHeaderFree && next < volume.geometry.blocks)
    ) {
      return undefined
    }
    return {
      evidence: "Every sliced block has bit 0 set, which marks the header's own slice free.",
      explains: allButSuperblock,
    }
  },
}

/** The new place has leaked, and has at least as many slices as the file needs. */
export const keptOldPlace: Rule = {
  id: 'old-slices-kept',
  families: ['slices'],
  bugs: [
    {
      did: "moved a file that grew to new slices, and didn't record the new place in its inode",
      functions: ['write'],
      hint: 'which has to set the index field and mark the inode dirty',
    },
  ],
  match(symptoms) {
    const blocks = intactBlocksOf(symptoms)
    const leaks = new Set(blocks.flatMap(({ leaked }) => leaked.map(({ count }) => count)))
    const isOutOfPlace = ({ slices, unmarked, overlapped }: SlicedFile): boolean =>
      unmarked[0] === slices[0] || overlapped.length > 0
    const files = filesIn(slicedBlocksOf(symptoms)).filter(
      (file) => isOutOfPlace(file) && [...leaks].some((count) => count >= file.slices.length),
    )
    if (files.length === 0) return undefined
    return {
      evidence: aboutNodes(
        nodesOf(files),
        (name) => `${name} lies in slices that were freed, and a run of slices that would hold it has leaked`,
      ),
      explains: allButSuperblock,
    }
  },
}

/** The next file takes the first slice that wasn't marked, so files start one slice apart. */
export const unmarkedSlices: Rule = {
  id: 'slices-not-marked',
  families: ['slices'],
  bugs: [
    {
      did: "used a run of slices, and didn't mark all of them as taken",
      functions: ['allocator', 'write'],
      hint: 'where the bit of every slice has to be cleared, with the number of slices rounded up',
    },
  ],
  match(symptoms) {
    const blocks = slicedBlocksOf(symptoms)
    const isJustAhead = ({ slices, overlapped }: SlicedFile): boolean =>
      slices.length > 2 && overlapped.some((other) => other.slices[0] === slices[1])
    const isPartlyMarked = ({ slices, unmarked }: SlicedFile): boolean =>
      unmarked.length > 0 && unmarked[0] !== slices[0]
    const files = filesIn(blocks).filter((file) => isJustAhead(file) || isPartlyMarked(file))
    // A block that was freed and sliced again can leave a few such files by chance, but this bug spares no longer file.
    const longer = filesIn(intactBlocksOf(symptoms)).filter(({ slices }) => slices.length > 1)
    const sparesNone = longer.length > 2 && longer.every(isDamaged)
    if (blocks.some(wasFreed) && !sparesNone && files.filter(isJustAhead).length < 2) return undefined
    if (files.length === 0) return undefined
    return {
      evidence: aboutNodes(
        nodesOf(files),
        (name) => `The first slice of ${name} is its own, but later ones are marked free or went to another file`,
      ),
      explains: allButSuperblock,
    }
  },
}

export const freedSlicedBlock: Rule = {
  id: 'sliced-block-freed',
  families: ['slices'],
  bugs: [
    {
      did: 'freed a whole sliced block that other files still use',
      functions: ['unlink', 'open'],
      hint: 'which may free the block only once all of its slices are free',
    },
  ],
  match(symptoms) {
    const surplus = surplusOf(symptoms.checkState.volume).blocks
    // Such a driver frees one block once for each of its files, which raises the free count too far.
    const blocks = slicedBlocksOf(symptoms).filter(
      (each) => wasFreed(each) || (surplus > 0 && each.files.some(isDamaged)),
    )
    // One flipped bit leaves the free count behind.
    if (blocks.length === 0 || surplus < 0) return undefined
    const [{ block, files }] = blocks
    return {
      evidence: `Block ${block} was freed, though ${nameOf(files[0].node)} still lies in its slices${andOthers(blocks.length, 'block')}`,
      explains: allButSuperblock,
    }
  },
}

const FREED_TOO_MANY: Bug = {
  did: 'freed one slice too many, which the next file uses',
  functions: ['unlink', 'open'],
  hint: 'where a file has as many slices as its size needs, rounded up',
}
const GREW_UNCHECKED: Bug = {
  did: "let a file grow in place over slices that it hadn't taken",
  functions: ['write'],
  hint: 'which has to check that the next slices are free',
}

/** Matches files that run on into the next one by at least `depth` slices. */
function matchOverlap(symptoms: Symptoms, depth: number): Match | undefined {
  const files = filesIn(intactBlocksOf(symptoms)).filter(({ slices, overlapped }) =>
    overlapped.some((other) => other.slices[0] > slices[0] && slices.at(-1)! - other.slices[0] + 1 >= depth),
  )
  if (files.length === 0) return undefined
  return {
    evidence: aboutNodes(nodesOf(files), (name) => `The slices of ${name} run on into those of the next file`),
    explains: allButSuperblock,
  }
}

export const deepOverlap: Rule = {
  id: 'slices-overlap',
  families: ['slices'],
  bugs: [GREW_UNCHECKED],
  match: (symptoms) => matchOverlap(symptoms, 2),
}

export const freedPastSlices: Rule = {
  id: 'freed-past-slices',
  families: ['slices'],
  bugs: [FREED_TOO_MANY],
  match(symptoms) {
    const files = filesIn(intactBlocksOf(symptoms)).filter(
      ({ slices, unmarked }) => unmarked.length === 1 && unmarked[0] === slices[0],
    )
    if (files.length === 0) return undefined
    return {
      evidence: aboutNodes(nodesOf(files), (name) => `The first slice of ${name} is marked free, and no other`),
      explains: allButSuperblock,
    }
  },
}

/** A first slice that was freed by mistake may since have become the last of a new file. */
export const overlapOfOneSlice: Rule = {
  id: 'slices-overlap',
  families: ['slices'],
  bugs: [GREW_UNCHECKED, FREED_TOO_MANY],
  match: (symptoms) => matchOverlap(symptoms, 1),
}
