/** The bugs of drivers that fsck can tell from their symptoms, the most basic first. Each looks only at what those before it have left unexplained. */
import {
  type Match,
  matchCutName,
  matchFreedHole,
  matchKeptInode,
  matchLeak,
  matchListLoop,
  matchOldBytes,
  matchOverflow,
  matchSmallSize,
  matchStalePointers,
  matchUnsavedBitmaps,
  matchUnsavedIndex,
  type Symptoms,
} from './evidence.js'

/** Spelled out, so that the library's types don't take in all that the table refers to. */
export type CauseId =
  | 'directory-overflow'
  | 'bitmaps-not-saved'
  | 'hole-freed'
  | 'index-not-zeroed'
  | 'freed-but-kept'
  | 'size-behind'
  | 'index-not-saved'
  | 'inode-not-freed'
  | 'blocks-not-freed'
  | 'name-cut'
  | 'listed-twice'

interface Cause {
  /** What the driver did, as words that follow "The driver likely". */
  did: string
  /** Another reading, where the disk can't tell the two apart. */
  or?: string
  lookAt: string
  match(symptoms: Symptoms): Match | undefined
}

/** docs/fsck.md explains each. */
export const CAUSES: Record<CauseId, Cause> = {
  'directory-overflow': {
    did: 'wrote a 129th entry past the end of a full directory, into another block',
    lookAt: 'create, mkdir and rename, which have to refuse a directory that has 128 entries',
    match: matchOverflow,
  },
  'bitmaps-not-saved': {
    did: "didn't write the bitmaps",
    or: 'it was stopped before it could, as when a VM is killed or an image is copied while mounted',
    lookAt: 'sync_fs and put_super',
    match: matchUnsavedBitmaps,
  },
  'hole-freed': {
    did: 'freed a hole, which is block 0',
    lookAt: 'the loops of unlink, setattr and write_end that free blocks, which have to pass over a pointer of 0',
    match: matchFreedHole,
  },
  'index-not-zeroed': {
    did: 'used a new index block without zeroing it',
    lookAt: 'create and the allocator, since a block that was freed may hold anything',
    match: matchOldBytes,
  },
  'freed-but-kept': {
    did: "freed a file's blocks, and left the pointers to them",
    or: 'it reused an old index block without zeroing it',
    lookAt: 'setattr, open with O_TRUNC and write_end, where a file gets shorter',
    match: matchStalePointers,
  },
  'size-behind': {
    did: "cut a file's size, and kept its blocks",
    or: 'it never saved the size after a write',
    lookAt: 'setattr for the first, and write_end and write_inode for the second',
    match: matchSmallSize,
  },
  'index-not-saved': {
    did: 'wrote data, but not the index that leads to it',
    lookAt: 'get_block and write, which have to mark the index block dirty when they add a pointer',
    match: matchUnsavedIndex,
  },
  'inode-not-freed': {
    did: 'removed a name, and freed neither the inode nor its blocks',
    lookAt: 'unlink, rmdir and evict_inode',
    match: matchKeptInode,
  },
  'blocks-not-freed': {
    did: 'dropped blocks without freeing them',
    or: 'it took them from the allocator, and never stored a pointer to them',
    lookAt: 'unlink and setattr, above all for files with holes, and the callers of the allocator',
    match: matchLeak,
  },
  'name-cut': {
    did: 'took a name of 28 bytes, and stored only 27',
    lookAt: 'the check of the length in lookup, create and rename, which has to leave room for the NUL',
    match: matchCutName,
  },
  'listed-twice': {
    did: 'put a block on the list of partly filled blocks that was on it already',
    lookAt: 'unlink, where it frees slices',
    match: matchListLoop,
  },
}
