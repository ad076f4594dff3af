/** Rules for bugs in how an extents driver builds a file's list of extents. */
import { isHole, runsIn } from '../../../dialect/spans.js'
import { endOf } from '../../../format/geometry.js'
import { blocksFor } from '../../../format/layout.js'
import { usedLength } from '../../../format/zeros.js'
import type { TreeNode } from '../../../volume/walk.js'
import { areStillOwn } from '../../check/check-state.js'
import { contentLength, couldEnd, filesWithCountedHoles } from '../../check/lost-writes.js'
import type { Rule } from '../rule.js'
import {
  aboutNodes,
  allButSuperblock,
  countsAsEvidence,
  filesPastEnd,
  firstUnexplained,
  hasUnexplained,
  markExplained,
  MAX_EXAMINED,
  nodesWith,
  type Symptoms,
} from '../symptoms.js'
import { leakedLengths, plainLeak } from './leaks.js'

function sparseFiles(symptoms: Symptoms): TreeNode[] {
  return filesWithCountedHoles(symptoms.checkState)
    .slice(0, MAX_EXAMINED)
    .filter((node) => countsAsEvidence(symptoms, node))
}

/**
 * A count of 0 ends the list, so each new extent is stored in the same place, and the last one stays: a block that ends
 * where the file does. If no file has a count at all, the image is read as stock, and that block as the file's first.
 */
export const unsetCount: Rule = {
  id: 'extent-count-not-set',
  families: ['stock', 'extents'],
  bugs: [
    {
      did: 'has extents, and never set the count of a new one',
      functions: ['write'],
      hint: "where an extent's count has to be stored with its first block",
    },
    { did: 'has plain pointers, and stored each in the first slot', functions: ['get_block'] },
  ],
  bugsIn: {
    extents: [
      {
        did: 'never set the count of a new extent',
        functions: ['write'],
        hint: "where an extent's count has to be stored with its first block",
      },
    ],
  },
  holdsInAnyDialect: true,
  match(symptoms) {
    const { volume } = symptoms.checkState
    if (!firstUnexplained(symptoms, 'block-leaked')?.dataBlocks?.length) return undefined
    const endsInLoneBlock = ({ inode }: TreeNode): boolean => {
      const index = volume.indexBlock(inode.indexBlock)
      const at = usedLength(index) - 4
      const block = at >= 0 && at % 8 === 0 ? index.readUInt32LE(at) : 0
      // A sparse stock file has its last block in its last slot.
      const isEarly = at / 4 < blocksFor(inode.size) - 1 || volume.dialect.family === 'extents'
      return isEarly && volume.isDataBlock(block) && couldEnd(contentLength(volume, block), inode)
    }
    const files = sparseFiles(symptoms).filter(endsInLoneBlock)
    if (files.length < (volume.dialect.family === 'stock' ? 2 : 1)) return undefined
    return {
      evidence: `${aboutNodes(files, (name) => `The index of ${name} ends in the file's last block and a count of 0`)} The missing content lies in leaked blocks.`,
      explains: allButSuperblock,
    }
  },
}

/** The block that follows each extent on the disk, where a hole follows it in the file. */
function blocksAtGaps(symptoms: Symptoms): number[] {
  return sparseFiles(symptoms).flatMap(({ inode }) => {
    const { spans, covered } = symptoms.checkState.volume.map(inode)
    const isGap = (slot: number): boolean => (slot < spans.length ? isHole(spans[slot]) : covered < inode.size)
    return runsIn(spans.filter((_, slot) => isGap(slot + 1))).map(endOf)
  })
}

/** The block after a file's last extent is often the index of the next file. */
export const writtenPastExtent: Rule = {
  id: 'written-past-extent',
  families: ['extents'],
  bugs: [
    {
      did: "wrote content into the block just past an extent, which isn't the file's",
      functions: ['write'],
      hint: 'where the search for the extent of a block has to compare with < and not with <=',
    },
  ],
  match(symptoms) {
    const { volume, ownedBlocks, disputedBlocks } = symptoms.checkState
    const leak = firstUnexplained(symptoms, 'block-leaked')
    const isWrittenOver = ({ inode: { indexBlock, size } }: TreeNode): boolean =>
      size > 0 &&
      !disputedBlocks.has(indexBlock) &&
      !volume.blockBitmap.has(indexBlock) &&
      ownedBlocks.has(indexBlock) &&
      !volume.isDataBlock(volume.indexBlock(indexBlock).readUInt32LE(0))
    const files = nodesWith(symptoms, 'block-out-of-range').filter(isWrittenOver)
    if (!leak || files.length === 0 || hasUnexplained(symptoms, 'block-marked-free', 'free-block-count')) {
      return undefined
    }
    // One index that holds content may just be damage, unless the file before it lacks a block there.
    if (files.length === 1 && !blocksAtGaps(symptoms).includes(files[0].inode.indexBlock)) return undefined
    return {
      evidence: aboutNodes(
        files,
        (name) => `The index of ${name} is its own, but content was written over its extents, whose blocks have leaked`,
      ),
      blocks: files.map(({ inode }) => inode.indexBlock),
      explains: allButSuperblock,
    }
  },
}

/** Whatever follows a hole that is too long is pushed past the file's end. So the block that ends like the file lies there. */
export const longHole: Rule = {
  id: 'hole-too-long',
  families: ['extents'],
  bugs: [
    {
      did: 'recorded a hole that is too long',
      functions: ['write'],
      hint: 'where the parts of a hole and the new blocks have to add up to what was there',
    },
  ],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const isPushedOut = ({ inode }: TreeNode): boolean => {
      const { spans, pastEnd } = volume.map(inode)
      const last = runsIn(pastEnd).at(-1)!
      return spans.some(isHole) && couldEnd(contentLength(volume, endOf(last) - 1), inode)
    }
    const files = filesPastEnd(symptoms, areStillOwn)
    if (!files.slice(0, MAX_EXAMINED).some(isPushedOut)) return undefined
    const sparse = files.filter(({ inode }) => volume.map(inode).spans.some(isHole))
    return {
      evidence: aboutNodes(sparse, (name) => `${name} has a hole, and the extents after it reach past the file's end`),
      explains: markExplained(symptoms, sparse, 'blocks-past-end'),
    }
  },
}

export const lostExtent: Rule = {
  id: 'index-not-saved',
  families: ['extents'],
  bugs: [
    {
      did: "wrote data, and didn't record it in the extents",
      functions: ['write'],
      hint: 'where the index block has to be marked dirty after each change to an extent or its count',
    },
    {
      did: 'lost an extent by storing another over it',
      functions: ['write'],
      hint: 'where the later extents have to move up when a hole is split',
    },
  ],
  match(symptoms) {
    const { volume, lostWrites } = symptoms.checkState
    const leak = plainLeak(symptoms)
    if (!leak) return undefined
    const lengths = leakedLengths(symptoms)
    const lacksItsEnd = ({ inode }: TreeNode): boolean => {
      const { spans, covered } = volume.map(inode)
      const endsInHole = covered < inode.size || isHole(spans.at(-1)!)
      return endsInHole && lengths.some((length) => couldEnd(length, inode))
    }
    const files = lostWrites.length > 0 ? lostWrites.map(({ node }) => node) : sparseFiles(symptoms).filter(lacksItsEnd)
    if (files.length === 0) return undefined
    return {
      evidence: aboutNodes(
        files,
        (name) => `The extents of ${name} lack some of its content, which lies in leaked blocks`,
      ),
      explains: (problem) => problem === leak,
    }
  },
}
