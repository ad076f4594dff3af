/**
 * The table of driver bugs that fsck can recognise, the most basic first. Each looks only at the findings that earlier
 * ones left unexplained.
 */
import {
  matchFreedHole,
  matchPositionFreed,
  matchShiftedBitmap,
  matchUnmarkedAllocation,
} from './rules/allocator.js'
import {
  matchCountedAsFree,
  matchDoubleFree,
  matchKeptInode,
  matchLeak,
  matchUnsavedBitmaps,
  matchUnsavedCounts,
  matchUnsavedInodeBitmap,
  matchWrongCounts,
} from './rules/bitmaps.js'
import {
  matchBadShift,
  matchCutName,
  matchKeptEntry,
  matchLostEntry,
  matchNameTwice,
  matchOldEntries,
  matchOverflow,
} from './rules/entries.js'
import {
  matchListLoop,
  matchOldBytes,
  matchShiftedPointers,
  matchSmallSize,
  matchStalePointers,
  matchUnsavedIndex,
} from './rules/files.js'
import {
  matchDirectoryLinks,
  matchMisplacedInodes,
  matchSizePastLimit,
  matchSwappedSize,
  matchUnsavedBlockCount,
  matchUnsavedField,
  matchUnsavedInode,
  matchWrongBlockCount,
} from './rules/inodes.js'
import type { Match, Symptoms } from './symptoms.js'

/** The ids are listed here, so that the library's types don't pull in all that the table refers to. */
export type CauseId =
  | 'inodes-misplaced'
  | 'field-not-saved'
  | 'allocation-not-marked'
  | 'hole-freed'
  | 'position-freed'
  | 'directory-overflow'
  | 'bitmap-shifted'
  | 'inode-bitmap-not-saved'
  | 'counted-as-free'
  | 'entries-shifted'
  | 'entry-kept'
  | 'bitmaps-not-saved'
  | 'inode-not-saved'
  | 'directory-not-zeroed'
  | 'size-swapped'
  | 'size-past-limit'
  | 'index-not-zeroed'
  | 'freed-but-kept'
  | 'pointers-shifted'
  | 'size-behind'
  | 'block-count-not-saved'
  | 'block-count-wrong'
  | 'index-not-saved'
  | 'inode-not-freed'
  | 'entry-lost'
  | 'blocks-not-freed'
  | 'name-cut'
  | 'name-twice'
  | 'links-miscounted'
  | 'counts-not-saved'
  | 'freed-twice'
  | 'counts-wrong'
  | 'listed-twice'

/** One bug that would explain the evidence. */
export interface PossibleBug {
  /** What the driver did, as words that follow "The driver likely". */
  did: string
  /** Where to look in the driver. */
  lookAt: string
}

interface Cause extends PossibleBug {
  /** A second bug, where the disk can't tell the two apart. */
  or?: PossibleBug
  /** Its evidence doesn't depend on how an index is read. */
  holdsInAnyDialect?: true
  match(symptoms: Symptoms): Match | undefined
}

/** docs/fsck.md explains each. */
export const CAUSES: Record<CauseId, Cause> = {
  'inodes-misplaced': {
    did: 'wrote inodes in the wrong place',
    lookAt: "write_inode, where it works out an inode's block and slot, counting the superblock",
    match: matchMisplacedInodes,
    holdsInAnyDialect: true,
  },
  'field-not-saved': {
    did: 'left a field out when it stored an inode',
    lookAt: 'write_inode, which has to copy every field, and create, which has to set it',
    match: matchUnsavedField,
    holdsInAnyDialect: true,
  },
  'allocation-not-marked': {
    did: "took a free block or inode, and didn't mark it used",
    lookAt: 'the allocator, which has to clear the bit that it finds',
    match: matchUnmarkedAllocation,
    holdsInAnyDialect: true,
  },
  'hole-freed': {
    did: 'freed a hole, which is block 0',
    lookAt: 'the loops of unlink, setattr, open and write_end that free blocks, which have to skip a pointer of 0',
    match: matchFreedHole,
    holdsInAnyDialect: true,
  },
  'position-freed': {
    did: "freed or zeroed a pointer's position, or another small number, in place of the block that it names",
    lookAt: 'the loops of unlink, setattr and open',
    or: { did: 'took block 0 for the index of an inode that it had never saved', lookAt: 'create and write_inode' },
    match: matchPositionFreed,
    holdsInAnyDialect: true,
  },
  'directory-overflow': {
    did: 'wrote a 129th entry past the end of a full directory, into another block',
    lookAt: 'create, mkdir and rename, which have to refuse a directory that has 128 entries',
    match: matchOverflow,
    holdsInAnyDialect: true,
  },
  'bitmap-shifted': {
    did: 'marked the neighbour of each block or inode that it took',
    lookAt: 'the allocator, where the number of a bit becomes that of a block or an inode',
    match: matchShiftedBitmap,
  },
  'inode-bitmap-not-saved': {
    did: "didn't write the inode bitmap",
    lookAt: 'sync_fs and put_super',
    or: { did: 'never marks an inode used', lookAt: 'the allocator' },
    match: matchUnsavedInodeBitmap,
    holdsInAnyDialect: true,
  },
  'counted-as-free': {
    did: "raised the free count on a removal, and didn't mark the bit free",
    lookAt: 'the allocator, where a set bit means free',
    or: { did: 'saved the counts and not the bitmaps', lookAt: 'sync_fs' },
    match: matchCountedAsFree,
  },
  'entries-shifted': {
    did: "moved a directory's entries wrongly after it removed one",
    lookAt: 'unlink, rmdir and rename, which have to move all later entries down and clear the last slot',
    match: matchBadShift,
    holdsInAnyDialect: true,
  },
  'entry-kept': {
    did: 'kept an entry after a move or a removal',
    lookAt: "rename, unlink and rmdir, which have to clear the old entry and mark its directory's block dirty",
    match: matchKeptEntry,
  },
  'bitmaps-not-saved': {
    did: "didn't write the bitmaps",
    lookAt: 'sync_fs and put_super',
    or: {
      did: 'was stopped before it could, as when a VM is killed or an image is copied while mounted',
      lookAt: 'how the image was unmounted',
    },
    match: matchUnsavedBitmaps,
    holdsInAnyDialect: true,
  },
  'inode-not-saved': {
    did: 'added an entry, and never wrote its inode',
    lookAt: 'create and mkdir, which have to give a new inode a link and mark it dirty, and write_inode',
    match: matchUnsavedInode,
  },
  'directory-not-zeroed': {
    did: "used a new directory's block without zeroing it",
    lookAt: 'mkdir and create, since a block that was freed may hold anything',
    match: matchOldEntries,
    holdsInAnyDialect: true,
  },
  'size-swapped': {
    did: 'stored the size with its bytes in the wrong order',
    lookAt: 'write_inode and iget, which both have to convert to little-endian',
    match: matchSwappedSize,
    holdsInAnyDialect: true,
  },
  'size-past-limit': {
    did: 'let a file grow past the most that its index can hold',
    lookAt: 'write_begin, get_block and setattr, which have to refuse that with EFBIG or ENOSPC',
    match: matchSizePastLimit,
  },
  'index-not-zeroed': {
    did: 'used a new index block without zeroing it',
    lookAt: 'create, since a block that was freed may hold anything',
    match: matchOldBytes,
    holdsInAnyDialect: true,
  },
  'freed-but-kept': {
    did: "freed a file's blocks, and left the pointers to them",
    lookAt: 'setattr, open with O_TRUNC and write_end, where a file gets shorter',
    or: { did: 'reused an old index block without zeroing it', lookAt: 'create' },
    match: matchStalePointers,
  },
  'pointers-shifted': {
    did: 'stored each pointer one slot too far on',
    lookAt: "get_block, where a block's place in the file becomes a slot of the index",
    match: matchShiftedPointers,
  },
  'size-behind': {
    did: "cut a file's size, and kept its blocks",
    lookAt: 'setattr and open with O_TRUNC',
    or: { did: 'never saved the size after a write', lookAt: 'write_end and write_inode' },
    match: matchSmallSize,
  },
  'block-count-not-saved': {
    did: "didn't store the block count",
    lookAt: 'write_inode, which has to copy every field',
    match: matchUnsavedBlockCount,
  },
  'block-count-wrong': {
    did: "counts a file's blocks wrongly",
    lookAt: 'write_end, setattr and write_inode: the count is of the data blocks and the index block',
    match: matchWrongBlockCount,
  },
  'index-not-saved': {
    did: 'wrote data, but not the index that leads to it',
    lookAt: 'get_block and write, which have to mark the index block dirty when they add a pointer',
    match: matchUnsavedIndex,
  },
  'inode-not-freed': {
    did: "removed a name, and didn't free the inode",
    lookAt: 'unlink, rmdir and evict_inode',
    match: matchKeptInode,
  },
  'entry-lost': {
    did: "didn't save a directory after it added an entry",
    lookAt: "create, mkdir and rename, which have to mark the directory's block dirty",
    or: {
      did: "dropped an entry and not what that led to, as when a directory that isn't empty is removed",
      lookAt: 'rmdir and unlink',
    },
    match: matchLostEntry,
    holdsInAnyDialect: true,
  },
  'blocks-not-freed': {
    did: 'dropped blocks without freeing them',
    lookAt: 'the loops of unlink, setattr and open that free blocks, above all past a hole',
    or: { did: 'took new blocks, and lost the pointers to them or to the old ones', lookAt: 'get_block' },
    match: matchLeak,
  },
  'name-cut': {
    did: 'took a name of 28 bytes, and stored only 27',
    lookAt: 'the check of the length in lookup, create and rename, which has to leave room for the NUL',
    match: matchCutName,
    holdsInAnyDialect: true,
  },
  'name-twice': {
    did: 'allowed a name twice in one directory',
    lookAt: 'rename, which has to refuse or replace a name that exists',
    or: { did: 'cuts names short', lookAt: 'how lookup and create compare and copy names' },
    match: matchNameTwice,
    holdsInAnyDialect: true,
  },
  'links-miscounted': {
    did: "miscounts a directory's links",
    lookAt: 'mkdir, rmdir and rename, where each subdirectory adds one link to its parent',
    match: matchDirectoryLinks,
    holdsInAnyDialect: true,
  },
  'counts-not-saved': {
    did: "didn't write the superblock's free counts",
    lookAt: 'sync_fs and put_super, which have to write the superblock with the bitmaps',
    match: matchUnsavedCounts,
  },
  'freed-twice': {
    did: 'freed blocks twice',
    lookAt: 'the loops of unlink, setattr and open, which have to clear each pointer that they free',
    or: { did: "doesn't always lower the free count", lookAt: 'the allocator' },
    match: matchDoubleFree,
  },
  'counts-wrong': {
    did: "doesn't keep a free count in step with its bitmap",
    lookAt: 'the allocator, where each bit that changes has to change the count',
    or: { did: "doesn't save that count", lookAt: 'sync_fs' },
    match: matchWrongCounts,
  },
  'listed-twice': {
    did: 'put a block on the list of partly filled blocks that was on it already',
    lookAt: 'unlink, where it frees slices',
    match: matchListLoop,
  },
}
