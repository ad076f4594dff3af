/** The table of all problems that fsck can find, with every trait that other code asks about. */

export type Severity = 'error' | 'warning'

interface ProblemTraits {
  /** An error means that writing to the image could destroy data. */
  severity: Severity
  /** Whether the repair changes no file's name or content and removes no entry, so that `-p` may make it. */
  safe: boolean
  /** What a repair does, in words. Undefined if only the driver's author could know. */
  repair: string | undefined
  /**
   * When the repair gives up data that `recover` could still copy out. `as-warning` is for blocks that are still the file's
   * own, and `with-data` for leaked blocks that aren't all zeros.
   */
  repairLosesData: 'never' | 'always' | 'as-warning' | 'with-data'
  /** Whether a valid file can show it when it is read in the wrong dialect. A provisional verdict is then confirmed. */
  mayBeMisread: boolean
  /** Whether it can cut off blocks that a file had, so that they leak through no fault of the code that frees blocks. */
  losesPointers: boolean
  /** Whether an orphan that has it must stay out of /lost+found, where it would be an error. */
  blocksAdoption: boolean
}

/** Every problem that fsck knows. docs/fsck.md explains each. */
export const PROBLEMS = {
  'bad-superblock': {
    severity: 'error',
    safe: false,
    repair: "rebuild it from the file's size, the root and the bitmaps",
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: true,
  },
  'bad-root': {
    severity: 'error',
    safe: true,
    repair: 'rebuild it from the first data block',
    repairLosesData: 'never',
    mayBeMisread: true,
    losesPointers: true,
    blocksAdoption: true,
  },
  'block-marked-free': {
    severity: 'error',
    safe: true,
    repair: 'mark it used',
    repairLosesData: 'never',
    mayBeMisread: true,
    losesPointers: true,
    blocksAdoption: true,
  },
  'inode-marked-free': {
    severity: 'error',
    safe: true,
    repair: 'mark it used',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: true,
  },
  'block-shared': {
    severity: 'error',
    safe: true,
    repair: 'give each owner a copy',
    repairLosesData: 'never',
    mayBeMisread: true,
    losesPointers: true,
    blocksAdoption: true,
  },
  'block-out-of-range': {
    severity: 'error',
    safe: false,
    repair: 'make it a hole',
    repairLosesData: 'never',
    mayBeMisread: true,
    losesPointers: true,
    blocksAdoption: true,
  },
  'bad-entry': {
    severity: 'error',
    safe: false,
    repair: 'drop the entry',
    repairLosesData: 'always',
    mayBeMisread: true,
    losesPointers: true,
    blocksAdoption: true,
  },
  'entry-after-gap': {
    severity: 'error',
    safe: true,
    repair: 'close the gap',
    repairLosesData: 'never',
    mayBeMisread: true,
    losesPointers: false,
    blocksAdoption: true,
  },
  'bad-size': {
    severity: 'error',
    safe: false,
    repair: 'set the size from the blocks',
    repairLosesData: 'always',
    mayBeMisread: true,
    losesPointers: true,
    blocksAdoption: true,
  },
  'bad-name': {
    severity: 'error',
    safe: false,
    repair: 'rename it',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: true,
  },
  'duplicate-name': {
    severity: 'warning',
    safe: false,
    repair: 'rename the later one',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
  'blocks-past-end': {
    severity: 'warning',
    safe: true,
    repair: 'drop the pointers, and free what nothing else owns',
    repairLosesData: 'as-warning',
    mayBeMisread: true,
    losesPointers: false,
    blocksAdoption: true,
  },
  orphan: {
    severity: 'warning',
    safe: true,
    repair: 'link it into /lost+found',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
  'block-leaked': {
    severity: 'warning',
    safe: true,
    repair: 'free it, without zeroing',
    repairLosesData: 'with-data',
    mayBeMisread: true,
    losesPointers: false,
    blocksAdoption: false,
  },
  'inode-leaked': {
    severity: 'warning',
    safe: true,
    repair: 'free it',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
  'free-block-count': {
    severity: 'warning',
    safe: true,
    repair: 'correct the count',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
  'free-inode-count': {
    severity: 'warning',
    safe: true,
    repair: 'correct the count',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
  'link-count': {
    severity: 'warning',
    safe: true,
    repair: 'correct the count',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
  'block-count': {
    severity: 'warning',
    safe: true,
    repair: 'correct the count',
    repairLosesData: 'never',
    mayBeMisread: true,
    losesPointers: false,
    blocksAdoption: false,
  },
  'bad-time': {
    severity: 'warning',
    safe: true,
    repair: 'set the nanoseconds to 0',
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
  'slice-shared': {
    severity: 'error',
    safe: false,
    repair: undefined,
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: true,
  },
  'slice-marked-free': {
    severity: 'error',
    safe: false,
    repair: undefined,
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: true,
  },
  'slice-leaked': {
    severity: 'warning',
    safe: false,
    repair: undefined,
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
  'slice-list': {
    severity: 'error',
    safe: false,
    repair: undefined,
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: true,
  },
  'dialect-rule': {
    severity: 'warning',
    safe: false,
    repair: undefined,
    repairLosesData: 'never',
    mayBeMisread: false,
    losesPointers: false,
    blocksAdoption: false,
  },
} as const satisfies Record<string, ProblemTraits>

export type ProblemCode = keyof typeof PROBLEMS

/** The codes of the problems that have a trait. */
export function codesWith(trait: 'mayBeMisread' | 'losesPointers'): ProblemCode[] {
  return (Object.keys(PROBLEMS) as ProblemCode[]).filter((code) => PROBLEMS[code][trait])
}

export interface Problem {
  code: ProblemCode
  severity: Severity
  message: string
  repaired: boolean
  /** In a dry run, what `repaired` would be. */
  wouldRepair?: boolean
  /** What a repair does about it, in words. Absent where none can. */
  repair?: string
  path?: string
  pathHex?: string
  /** The view that it was found in, unless that is the live tree. */
  view?: string
  inode?: number
  /** The blocks concerned; at most the first 1,000. */
  blocks?: number[]
  /** The leaked `blocks` that aren't all zeros. */
  dataBlocks?: number[]
  /** For `block-leaked`: the inodes of the files whose holes the blocks fit. A repair gives the blocks back to them. */
  belongsTo?: number[]
  /** For `block-leaked`: the inodes of the files with holes that the data could fill, where no repair can tell how. */
  missingFrom?: number[]
  /** How many problems of this kind, or how many leaked blocks or inodes, this one finding stands for. */
  count?: number
}

export const MAX_LISTED = 1000

/** Whether repairing this problem gives up data that `recover` could still copy out. */
export function repairLosesData({ code, severity, dataBlocks, belongsTo }: Problem): boolean {
  const when = PROBLEMS[code].repairLosesData
  if (when === 'with-data') return Boolean(dataBlocks?.length) && !belongsTo
  return when === 'always' || (when === 'as-warning' && severity === 'warning')
}
