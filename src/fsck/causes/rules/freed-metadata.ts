/** Rules for bugs that free or zero a small number which is no block of the file, and so hit the metadata. */
import { POINTERS_PER_FILE } from '../../../dialect/stock.js'
import { numbersIn } from '../../../format/geometry.js'
import { decodeSuperblock, hasMagic } from '../../../format/superblock.js'
import { formatRanges } from '../../../text-format.js'
import type { Bug, Rule } from '../rule.js'
import { everything, hasUnexplained, nodesWith, surplusOf, type Symptoms, usedInodes } from '../symptoms.js'

/**
 * The blocks of the metadata that were freed: those that are marked free, and those that files have taken since, as
 * they were then the lowest free blocks. The C formatter leaves metadata unmarked only much further on.
 */
export function freedMetadata(symptoms: Symptoms): number[] {
  const { volume } = symptoms.checkState
  const end = Math.min(volume.firstDataBlock, POINTERS_PER_FILE)
  const hasLostOwners =
    hasUnexplained(symptoms, 'block-leaked') && hasUnexplained(symptoms, 'bad-entry', 'inode-leaked', 'orphan')
  const indexes = hasLostOwners
    ? usedInodes(volume)
        .filter((inode) => !volume.locate(inode))
        .map(({ indexBlock }) => indexBlock)
    : []
  const isMetadata = (block: number): boolean => block > 0 && block < end
  const strays = symptoms.unexplained.flatMap(({ code, blocks }) =>
    hasLostOwners && code === 'block-out-of-range' ? blocks! : [],
  )
  // Among other wild pointers, small numbers are just more garbage.
  const taken = [...indexes.filter(isMetadata), ...(strays.every(isMetadata) ? strays : [])]
  return [...new Set([...numbersIn(volume.blockBitmap.runs(true, 0, end)), ...taken])].sort((a, b) => a - b)
}

/** Whether block 0 was written over while the driver ran. A sync writes the counts again, but not the magic number. */
export function isSuperblockWiped({ checkState: { volume }, lostSuperblock }: Symptoms): boolean {
  if (!lostSuperblock || hasMagic(lostSuperblock)) return false
  return decodeSuperblock(volume.layout, lostSuperblock).blocks === volume.geometry.blocks
}

/** Whether a directory was written over an index. Even a correct removal then frees its inode numbers as blocks. */
function hasSharedIndex(symptoms: Symptoms): boolean {
  return nodesWith(symptoms, 'block-shared').some(({ inode }) => symptoms.checkState.sharedBlocks.has(inode.indexBlock))
}

const inWords = (freed: number[]): string =>
  `The metadata's ${formatRanges('block', freed)} ${freed.length === 1 ? 'was' : 'were'} freed`

const WIPED = 'The superblock has lost its magic number, and has only the fields that a sync writes again.'
const FREED_HOLE: Bug = {
  did: 'freed a hole, which is block 0',
  functions: ['unlink', 'setattr', 'open', 'write_end'],
  hint: 'where the loops that free blocks have to skip a pointer of 0',
}
const FREED_HOLE_EXTENT: Bug = {
  did: 'freed a hole as if it were an extent that starts at block 0',
  functions: ['open', 'unlink', 'setattr'],
  hint: 'which have to skip an extent whose first block is 0',
}
const USED_POSITION: Bug = {
  did: "freed or zeroed a pointer's position in place of the block that it names",
  functions: ['unlink', 'setattr', 'open'],
  hint: 'where the loops have to use the pointer, and not their counter',
}

export const swappedBitmaps: Rule = {
  id: 'bitmaps-swapped',
  bugs: [
    {
      did: "gave an inode's number to the block bitmap when it removed a file",
      functions: ['unlink', 'rmdir'],
      hint: 'where the inode and its index block each go back to their own bitmap',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const { volume } = symptoms.checkState
    const freed = freedMetadata(symptoms)
    const isStillMarked = (inode: number): boolean => inode > volume.layout.rootInode && !volume.inodeBitmap.has(inode)
    const isOfInodes = freed.length > 0 && freed.every(isStillMarked) && hasUnexplained(symptoms, 'inode-leaked')
    if (!isOfInodes || !hasUnexplained(symptoms, 'free-inode-count')) return undefined
    return {
      evidence: `${inWords(freed)}, while the inodes of removed files are still marked used.`,
      explains: everything,
    }
  },
}

export const freedHole: Rule = {
  id: 'hole-freed',
  bugs: [FREED_HOLE],
  bugsIn: { extents: [FREED_HOLE_EXTENT] },
  holdsInAnyDialect: true,
  match(symptoms) {
    const { volume } = symptoms.checkState
    const finding = symptoms.unexplained.find(
      ({ code, blocks, path }) => code === 'block-marked-free' && blocks?.[0] === 0 && !path,
    )
    if (!finding || volume.blockBitmap.count(volume.firstDataBlock) > 1) return undefined
    const isOvercounted = surplusOf(volume).blocks > 0
    return {
      evidence: 'The bitmap marks block 0 free, and a pointer of 0 stands for a hole.',
      explains: (problem) =>
        problem === finding ||
        (isOvercounted && problem.code === 'free-block-count') ||
        (problem.code === 'bad-superblock' && isSuperblockWiped(symptoms)),
    }
  },
}

/** A hole of n blocks is an extent from block 0 on, so freeing it frees the first n blocks of the image. */
export const freedHoleExtent: Rule = {
  id: 'hole-freed',
  families: ['extents'],
  bugs: [FREED_HOLE_EXTENT],
  match(symptoms) {
    const freed = freedMetadata(symptoms)
    const isWiped = isSuperblockWiped(symptoms)
    const isOneRun = freed.length > 0 && freed.at(-1)! - freed[0] === freed.length - 1
    // Once files have taken the first of them, block 0 has been written over.
    if (!isWiped && !(isOneRun && freed[0] === 0)) return undefined
    return {
      evidence: isWiped ? WIPED : `${inWords(freed)}, as if a hole were an extent from block 0 on.`,
      explains: everything,
    }
  },
}

export const freedPosition: Rule = {
  id: 'position-freed',
  bugs: [USED_POSITION],
  bugsIn: {
    extents: [
      {
        did: 'took the extents for plain pointers, and freed each count as if it were a block',
        functions: ['unlink', 'open'],
        hint: 'which have to read the index as pairs of a first block and a count',
      },
    ],
  },
  holdsInAnyDialect: true,
  match(symptoms) {
    const { volume } = symptoms.checkState
    const { blockBitmap, firstDataBlock } = volume
    const freed = freedMetadata(symptoms)
    const isMostlyMarked = freed.length < firstDataBlock - 2 || firstDataBlock < 8
    // A long file's positions cover all the metadata, and its own blocks stay marked.
    const isAllFreed = blockBitmap.next(1, false) >= firstDataBlock && hasUnexplained(symptoms, 'block-leaked')
    // One inode whose index is in the metadata may just be damaged.
    const strays = symptoms.unexplained.filter(({ code }) => code === 'block-out-of-range')
    const isSure = freed.length > 1 || freed.some((block) => block > 0 && (blockBitmap.has(block) || strays.length > 1))
    if (!isSure || hasSharedIndex(symptoms)) return undefined
    if (!isAllFreed && !(isMostlyMarked && !blockBitmap.has(firstDataBlock))) return undefined
    return { evidence: `${inWords(freed)}.`, explains: everything }
  },
}

/** Position 1 is the first block of the inode store, so a driver that zeroes positions leaves blank inodes too. So does one that
 * zeroes a hole as an extent, and its image may then have no file left that shows its dialect. */
export const zeroedPositions: Rule = {
  id: 'position-freed',
  bugs: [USED_POSITION, FREED_HOLE_EXTENT],
  holdsInAnyDialect: true,
  match(symptoms) {
    if (!isSuperblockWiped(symptoms) || !hasUnexplained(symptoms, 'bad-entry', 'bad-root')) return undefined
    return { evidence: `${WIPED} Inodes are blank too.`, explains: everything }
  },
}

export const zeroedSuperblock: Rule = {
  id: 'hole-freed',
  bugs: [FREED_HOLE, USED_POSITION],
  holdsInAnyDialect: true,
  match: (symptoms) => (isSuperblockWiped(symptoms) ? { evidence: WIPED, explains: everything } : undefined),
}
