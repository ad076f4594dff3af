/** Rules for bugs in where inodes are stored, and in what is stored of them. */
import { isHole } from '../../../dialect/spans.js'
import { numbersIn } from '../../../format/geometry.js'
import { isDirectory, isFile } from '../../../format/inode.js'
import { BLOCK_SIZE, blocksFor } from '../../../format/layout.js'
import { inodesInSuperblock } from '../../../probe/overwritten-superblock.js'
import { formatInt, formatRanges, formatSize, plural } from '../../../text-format.js'
import { blockCountFor } from '../../../volume/content.js'
import { showEntry, type TreeNode } from '../../../volume/walk.js'
import type { Bug, Rule } from '../rule.js'
import {
  aboutNodes,
  andOthers,
  badEntriesOf,
  everything,
  findingsOf,
  hasOnly,
  hasUnexplained,
  isOneOf,
  markExplained,
  type Match,
  nodesWith,
  type Symptoms,
  usedInodes,
} from '../symptoms.js'
import { freedMetadata, isSuperblockWiped } from './freed-metadata.js'

export const misplacedInodes: Rule = {
  id: 'inodes-misplaced',
  bugs: [
    {
      did: 'wrote inodes in the wrong place',
      functions: ['write_inode'],
      hint: "where it works out an inode's block and slot, counting the superblock",
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const { checkState, lostSuperblock } = symptoms
    const { layout, geometry, inodeBitmap } = checkState.volume
    const strays = lostSuperblock ? inodesInSuperblock(lostSuperblock, geometry) : []
    if (strays.length > 0) {
      return { evidence: `Block 0, the superblock, holds ${plural(strays.length, 'inode')}.`, explains: everything }
    }
    // What wiped the superblock may have wiped the store too.
    if (lostSuperblock || !hasUnexplained(symptoms, 'bad-root', 'bad-entry', 'block-shared')) return undefined
    const root = checkState.volume.inode(layout.rootInode)
    const isRootAnother = hasUnexplained(symptoms, 'bad-root') && !checkState.volume.whyUnusable(root)
    if (isRootAnother && checkState.orphans.length > 0) {
      return {
        evidence: "Another inode lies in the root's place, and others have lost their names.",
        explains: everything,
      }
    }
    const next = checkState.volume.inode(layout.rootInode + 1)
    if (
      isDirectory(next) &&
      next.indexBlock === root.indexBlock &&
      next.mode === root.mode &&
      root.mtime.seconds === 0
    ) {
      return { evidence: `The root was never written, and inode ${next.number} is a copy of it.`, explains: everything }
    }
    const later = layout.inodesPerBlock
    const isInUse = inodeBitmap.next(later, false) < inodeBitmap.size
    if (!isInUse || usedInodes(checkState.volume, later).length > 0 || checkState.orphans.length === 0) return undefined
    return {
      evidence: `Inodes from ${later} on are in use, but only the first block of the store holds any.`,
      explains: everything,
    }
  },
}

/** The fields that no inode in use has 0 for. */
const NEVER_ZERO = { indexBlock: 'index block', mode: 'mode', links: 'link count' } as const

function matchUnsetDirectorySize(symptoms: Symptoms): Match | undefined {
  const nodes = nodesWith(symptoms, 'bad-size')
  const isUnset = nodes.length > 1 && nodes.every(({ inode }) => isDirectory(inode) && inode.size === 0)
  return isUnset
    ? { evidence: aboutNodes(nodes, (name) => `The directory ${name} has size 0`), explains: everything }
    : undefined
}

export const unsavedField: Rule = {
  id: 'field-not-saved',
  bugs: [
    {
      did: 'left a field out when it stored an inode',
      functions: ['write_inode', 'create'],
      hint: 'where every field has to be set and then copied',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    if (hasOnly(symptoms, 'bad-size')) return matchUnsetDirectorySize(symptoms)
    if (!hasUnexplained(symptoms, 'bad-entry', 'bad-root', 'link-count')) return undefined
    const { volume } = symptoms.checkState
    const fields = Object.keys(NEVER_ZERO) as (keyof typeof NEVER_ZERO)[]
    const inodes = [...numbersIn(volume.inodeBitmap.runs(false, volume.layout.rootInode + 1))]
      .map((number) => volume.inode(number))
      .filter((inode) => !volume.locate(inode) && fields.filter((field) => inode[field] === 0).length < 2)
    for (const field of fields) {
      const lost = inodes.filter((inode) => inode[field] === 0).length
      if (lost < 2 || lost * 2 <= inodes.length) continue
      return {
        evidence: `${formatInt(lost)} of ${plural(inodes.length, 'inode')} in use have 0 for their ${NEVER_ZERO[field]}.`,
        explains: everything,
      }
    }
    return undefined
  },
}

const NEVER_SAVED: Bug = {
  did: 'added an entry, and never wrote its inode',
  functions: ['create', 'mkdir', 'write_inode'],
  hint: 'where a new inode has to get a link, be marked dirty and be stored',
}

/**
 * A blank inode has 0 for its index block. So its removal reads the superblock as an index, zeroes it, and frees its small
 * numbers as blocks.
 */
export const removedBlankInode: Rule = {
  id: 'inode-not-saved',
  bugs: [NEVER_SAVED],
  holdsInAnyDialect: true,
  match(symptoms) {
    const { volume } = symptoms.checkState
    const { inodeStore, inodeBitmap, blockBitmap } = volume.geometry.regions
    const fields = [inodeStore.count, inodeBitmap.count, blockBitmap.count]
    const freed = freedMetadata(symptoms).filter((block) => block > 0)
    const isOfFields = freed.length > 0 && freed.every((block) => fields.includes(block))
    if (!isOfFields || !isSuperblockWiped(symptoms) || !hasUnexplained(symptoms, 'bad-entry')) return undefined
    return {
      evidence: `Entries name blank inodes, whose index block is 0. The superblock was zeroed like an index, and its fields were freed as ${formatRanges('block', freed)}.`,
      explains: everything,
    }
  },
}

export const unsavedInode: Rule = {
  id: 'inode-not-saved',
  bugs: [NEVER_SAVED],
  match(symptoms) {
    const { volume } = symptoms.checkState
    const bad = badEntriesOf(symptoms)
    const blank = bad.filter(({ inode }) => inode < volume.geometry.inodes && volume.inode(inode).mode === 0)
    // An inode that was never written has no size either. One that has only lost its mode is damage.
    const unwritten = blank.filter(({ inode }) => !volume.inodeBitmap.has(inode) && volume.inode(inode).size === 0)
    if (unwritten.length * 2 <= bad.length || !hasUnexplained(symptoms, 'block-leaked')) return undefined
    const [{ directory, name, inode }] = unwritten
    return {
      evidence: `${showEntry(directory, name)} names inode ${inode}, which is marked used but blank${andOthers(unwritten.length, 'entry')}`,
      explains: findingsOf('bad-entry', 'block-leaked', 'inode-leaked', 'link-count', 'orphan'),
    }
  },
}

const swapped = (size: number): number => Buffer.from(Uint32Array.of(size).buffer).swap32().readUInt32LE()

export const swappedSize: Rule = {
  id: 'size-swapped',
  bugs: [
    {
      did: 'stored the size with its bytes in the wrong order',
      functions: ['write_inode'],
      hint: 'which has to convert to little-endian, as iget has to convert back',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const nodes = nodesWith(symptoms, 'bad-size')
    const fitting = nodes.filter(({ inode }) => {
      const size = swapped(inode.size)
      if (isDirectory(inode)) return size === BLOCK_SIZE
      return size > 0 && [1, 2].includes(inode.blockCount - blocksFor(size))
    })
    if (fitting.length * 2 <= nodes.length) return undefined
    const { size } = fitting[0].inode
    return {
      evidence: aboutNodes(
        fitting,
        (name) =>
          `The size of ${name} is ${formatInt(size)}. With its bytes swapped it is ${formatInt(swapped(size))}, which fits`,
      ),
      explains: findingsOf('bad-size', 'block-count', 'blocks-past-end', 'block-leaked'),
    }
  },
}

export const sizePastLimit: Rule = {
  id: 'size-past-limit',
  bugs: [
    {
      did: 'let a file grow past the most that its index can hold',
      functions: ['write_begin', 'get_block', 'setattr'],
      hint: 'where that has to be refused with EFBIG or ENOSPC',
    },
  ],
  match(symptoms) {
    const { maxFileSize } = symptoms.checkState.volume.dialect
    const nodes = nodesWith(symptoms, 'bad-size')
    // A flipped bit leaves the block count behind.
    const isJustOver = ({ inode: { size, blockCount } }: TreeNode): boolean =>
      size > maxFileSize &&
      size <= maxFileSize * 2 &&
      (blockCount >= blocksFor(size) || size < maxFileSize + BLOCK_SIZE * 2)
    if (nodes.length === 0 || !nodes.every(isJustOver)) return undefined
    const isOfFile = markExplained(symptoms, nodes, 'bad-size', 'block-count')
    return {
      evidence: aboutNodes(
        nodes,
        (name) =>
          `${name} has ${plural(nodes[0].inode.size, 'byte')}, just over the limit of ${formatSize(maxFileSize)}`,
      ),
      explains: (problem) => isOfFile(problem) || problem.code === 'block-leaked',
    }
  },
}

/** On removal, the drivers free only as many blocks as the count says. */
const afterWrongCount = findingsOf('block-count', 'block-leaked')

export const unsavedBlockCount: Rule = {
  id: 'block-count-not-saved',
  bugs: [{ did: "didn't store the block count", functions: ['write_inode'], hint: 'which has to copy every field' }],
  match(symptoms) {
    const nodes = nodesWith(symptoms, 'block-count')
    const zeros = nodes.filter(({ inode }) => inode.blockCount === 0)
    // A count that leaves the index block out is 0 too, but only in an empty file.
    if (zeros.length < 2 || zeros.length * 2 <= nodes.length || zeros.every(({ inode }) => inode.size === 0)) {
      return undefined
    }
    return { evidence: aboutNodes(zeros, (name) => `${name} has block count 0`), explains: afterWrongCount }
  },
}

export const wrongBlockCount: Rule = {
  id: 'block-count-wrong',
  bugs: [
    {
      did: "counts a file's blocks wrongly",
      functions: ['write_end', 'setattr', 'write_inode'],
      hint: 'where the count is of the data blocks and the index block',
    },
  ],
  match(symptoms) {
    const { volume, flaws } = symptoms.checkState
    const files = nodesWith(symptoms, 'block-count').filter(
      ({ inode }) => isFile(inode) && flaws.get(inode.number)!.codes.size === 1,
    )
    if (files.length < 2) return undefined
    const [{ inode }] = files
    const expected = blockCountFor(
      volume,
      inode,
      volume.map(inode).spans.filter((span) => !isHole(span)),
    )
    return {
      evidence: aboutNodes(
        files,
        (name) => `${name} is valid, but has block count ${inode.blockCount} where its size makes ${expected}`,
      ),
      explains: afterWrongCount,
    }
  },
}

export const directoryLinks: Rule = {
  id: 'links-miscounted',
  bugs: [
    {
      did: "miscounts a directory's links",
      functions: ['mkdir', 'rmdir', 'rename'],
      hint: 'where each subdirectory adds one link to its parent',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const directories = nodesWith(symptoms, 'link-count').filter(({ inode }) => isDirectory(inode))
    // A subdirectory that has lost its entry or its inode still counts in its parent.
    if (directories.length === 0 || hasUnexplained(symptoms, 'orphan', 'bad-entry', 'entry-after-gap')) return undefined
    const { links } = directories[0].inode
    const wrapped = links >= 2 ** 31 ? ', which is a count that went below 0' : ''
    const isOfDirectory = markExplained(symptoms, directories, 'link-count')
    return {
      evidence: aboutNodes(directories, (name) => `The directory ${name} has link count ${links}${wrapped}`),
      explains: (problem) => isOneOf(problem, 'link-count') && isOfDirectory(problem),
    }
  },
}
