/** The public types of a diagnosis. They are apart from the rules, so that the library's types don't pull those in. */

/** docs/fsck.md explains each. */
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
  | 'bitmaps-swapped'
  | 'extent-count-not-set'
  | 'extent-overruns'
  | 'freed-past-extent'
  | 'wrong-end-freed'
  | 'written-past-extent'
  | 'hole-too-long'
  | 'length-wrong'
  | 'slice-bits-kept'
  | 'slice-header-overwritten'
  | 'slice-header-free'
  | 'slices-not-marked'
  | 'slices-overlap'
  | 'old-slices-kept'
  | 'freed-past-slices'
  | 'sliced-block-freed'
  | 'slices-not-freed'
  | 'left-on-list'
  | 'not-listed'

/** A part of a driver. `allocator` stands for the functions that take and free blocks, inodes and slices. */
export type DriverFunction =
  | 'allocator'
  | 'create'
  | 'get_block'
  | 'mkdir'
  | 'open'
  | 'rename'
  | 'rmdir'
  | 'setattr'
  | 'sync_fs'
  | 'unlink'
  | 'write'
  | 'write_begin'
  | 'write_end'
  | 'write_inode'

/** One bug that would explain the evidence. */
export interface PossibleBug {
  /** What the driver did, as words that follow "The driver likely". */
  did: string
  /** Where to look in the driver, in words. */
  lookAt: string
  functions: DriverFunction[]
}

export interface Diagnosis {
  id: CauseId
  /** What the driver likely did, and the evidence in this image. */
  message: string
  /** Where to look in the driver, in words. */
  lookAt: string
  /** The functions of all the `bugs`. */
  functions: DriverFunction[]
  /** What this image shows, which is the last part of `message`. */
  evidence: string
  /** The bug, or two where the disk can't tell them apart. */
  bugs: PossibleBug[]
  /** The positions of the findings that it explains. */
  problems: number[]
  /** The blocks that the bug wrote over, where the findings name others. */
  blocks?: number[]
}
