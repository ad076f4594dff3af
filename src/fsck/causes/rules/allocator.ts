/** Rules for bugs in which block or inode is marked when one is taken. */
import { readBlocks } from '../../../device/device.js'
import type { BitSet } from '../../../format/bit-set.js'
import { isZero } from '../../../format/zeros.js'
import { formatInt } from '../../../text-format.js'
import type { CheckState } from '../../check/check-state.js'
import type { Rule } from '../rule.js'
import { allButSuperblock, hasUnexplained, type Match, type Symptoms, usedInodes } from '../symptoms.js'

/** Whether a bitmap is still as the formatter left it, with nothing used after the root's bit. */
export const isUntouched = (bitmap: BitSet, root: number): boolean => bitmap.next(root + 1, false) === bitmap.size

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

export const unmarkedAllocation: Rule = {
  id: 'allocation-not-marked',
  bugs: [
    {
      did: "took a free block or inode, and didn't mark it used",
      functions: ['allocator'],
      hint: 'which has to clear the bit that it finds',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    return matchOneBlockForAll(symptoms.checkState) ?? matchOneInodeForAll(symptoms)
  },
}

/** The first block or inode that such an allocator marks is never handed out, so no later removal frees it either. */
export const shiftedBitmap: Rule = {
  id: 'bitmap-shifted',
  bugs: [
    {
      did: 'marked the neighbour of each block or inode that it took',
      functions: ['allocator'],
      hint: 'where the number of a bit becomes that of a block or an inode',
    },
  ],
  match({ checkState }) {
    const { volume, ownedBlocks, leakedInodes, unmarkedBlocks, unmarkedInodes } = checkState
    const block = volume.firstDataBlock + 1
    const inode = volume.layout.rootInode + 1
    const skipsInode = leakedInodes.has(inode) && volume.inode(inode).mode === 0 && unmarkedInodes.count() > 0
    const unmarked = [...unmarkedBlocks.runs(true, block)]
    const skipsBlock =
      unmarked.length > 0 &&
      unmarked.every(({ count }) => count === 1) &&
      (skipsInode || unmarkedInodes.count() === 0) &&
      !volume.blockBitmap.has(block) &&
      !ownedBlocks.has(block) &&
      isZero(readBlocks(volume.device, block))
    if (!skipsBlock && !(skipsInode && unmarked.length === 0)) return undefined
    return {
      evidence: `${skipsBlock ? `Block ${block}` : `Inode ${inode}`}, the first to be marked used, was never written, and a later one is in use but marked free.`,
      explains: allButSuperblock,
    }
  },
}
