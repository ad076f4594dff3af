/** The data that the HTML page is given. Names are already escaped for display, and there is no file content. */

/** The first number, and how many. */
export type Range = [start: number, count: number]

/** `start` is 0 for a hole. `bytes` and `offset` are there where the dialect stores them. */
export type BlockRunData = [start: number, count: number, pastEnd: 0 | 1, bytes?: number, offset?: number]

/** An extent as it is stored, and how many of its last blocks lie past the file's end. */
export type ExtentData = [start: number, count: number, blocksPastEnd: number]

export type Slot = [slot: number, inode: number, name: string, hidden: 0 | 1]

export interface PageItem {
  /** Its directory's index in `items`. -1 for the root, an orphan, and an inode that is no file's. */
  parent: number
  name: string
  /** `stray` is an inode that holds something, but no file or directory that is in use. */
  type: 'file' | 'directory' | 'other' | 'stray'
  inode: number
  /** Set if an earlier item has this inode, and owns its blocks. */
  isSecondName?: true
  mode: string
  owner: string
  size: number
  links: number
  blocks: number
  /** atime, mtime and ctime. */
  times: string[]
  /** The index block, or 0 if it has none. */
  index: number
  runs?: BlockRunData[]
  extents?: ExtentData[]
  slots?: Slot[]
}

export interface PageProblem {
  severity: 'error' | 'warning'
  code: string
  message: string
  repair?: string
  inode?: number
  blocks?: number[]
  /** The index in `items` of the path that it names, or else of its inode. */
  item?: number
  /** The items that it concerns: that one, and those whose entries or data it puts at risk. */
  concerns: number[]
}

export interface PageDiagnosis {
  id: string
  /** The explanation, a paragraph at a time. */
  paragraphs: string[]
  /** The blocks that the bug wrote over. */
  blocks?: number[]
}

export interface Order {
  label: string
  /** Indexes in `items`, first victim first. */
  files: number[]
  /** How many of those the default goal takes. */
  victims: number
  /** What `evict` would do, in words. */
  verdict: string
}

export type RegionKind = 'superblock' | 'inode-store' | 'inode-bitmap' | 'block-bitmap'

export interface PageData {
  /** The verdict on the dialect, as a sentence. */
  verdict: string
  isDialectInDoubt: boolean
  diagnoses: PageDiagnosis[]
  /** The findings as fsck lists them, with many of a kind folded into one. */
  problems: PageProblem[]
  /** The findings one by one, for the details. Only set if some were folded. */
  unfolded?: PageProblem[]
  title: string
  /** The older version or snapshot that the page shows, instead of the live tree. */
  view?: string
  layout: string
  dialect: string
  blocks: number
  /** How many of the blocks the file holds. Fewer than `blocks` if it is cut short. */
  readableBlocks: number
  firstDataBlock: number
  inodes: number
  inodesPerBlock: number
  regions: [RegionKind, Range][]
  superblock: [field: string, value: number][]
  usedBlocks: Range[]
  usedInodes: Range[]
  leaked: Range[]
  /** Blocks with two owners, or in use but marked free. */
  conflicts: Range[]
  /** What the dialect holds for uses of its own. */
  labelled: [...Range, label: string][]
  /** The header of each sliced block as text, by block number. */
  headers: Record<number, [name: string, value: string][]>
  /** The root first, and each directory before what is in it. */
  items: PageItem[]
  orders: Order[]
}
