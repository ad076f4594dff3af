/** The library's public types. Every name here is a promise: add to it, but never take away. */
import type { Owner } from '../change/draft.js'
import type { ImageSource } from '../device/open-device.js'
import type { DialectName } from '../dialect/built-in.js'
import type { DialectDefinition, LoadedDialect } from '../dialect/definition.js'
import type { BlockDiff } from '../diff/blocks.js'
import type { FileChange } from '../diff/trees.js'
import type { ErrorCode } from '../errors.js'
import type { Goal } from '../evict/planner.js'
import type { Policy } from '../evict/policy.js'
import type { DirLinks, LayoutName } from '../format/layout.js'
import type { TimeField } from '../format/time.js'
import type { Diagnosis } from '../fsck/causes/diagnosis.js'
import type { CheckOptions } from '../fsck/check/check-state.js'
import type { Problem } from '../fsck/problems.js'
import type { BlockDetail } from '../inspect/block-detail.js'
import type { BlockMap } from '../inspect/block-map.js'
import type { InodeDetail } from '../inspect/inode-detail.js'
import type { ImageStats } from '../inspect/stats.js'
import type { ImageInfo, Usage } from '../inspect/summary.js'
import type { DialectCertainty, Verdict } from '../probe/verdict.js'
import type { Recovered } from '../recover/copy-out.js'
import type { NamedNode, Node } from '../volume/node.js'
import type { Control } from '../volume/progress.js'
import type { Tally } from '../volume/tally.js'
import type { Fault, OnFault } from '../volume/walk.js'

/** A path in an image: as on the command line, as exact bytes, or a node that the image gave. */
export type ImagePath = string | Uint8Array | Pick<Node, 'path' | 'pathHex' | 'inode'>

/** The name of a built-in dialect, or one of your own. */
export type DialectChoice = DialectName | (string & {}) | DialectDefinition | LoadedDialect

/** Where an image lies, and how to read it. */
export interface LocateOptions {
  /** By default, it is recognised from the image. */
  dialect?: DialectChoice
  /** Where the filesystem starts, in bytes, in a partitioned disk. */
  offset?: number
  /** An older version or a snapshot to read, where the dialect has such. For `format`, it is the source's. */
  view?: string | number
}

export interface OpenOptions extends LocateOptions, Pick<Control, 'onWarning'> {
  writable?: boolean
  /** Allow changes in the named `dialect` even where the image contradicts it. */
  trustDialect?: boolean
  /** False takes no lock, for a host that has none. */
  lock?: boolean
  /**
   * Look at the image only when a method needs it. So one that would be refused can be opened for `readBlock`,
   * `recover` or `undo`, and one that has lost its superblock for `check` and `repair`.
   */
  lazy?: boolean
}

/** A date, or nanoseconds since 1970. */
export type Time = Date | bigint

export interface ReadOptions {
  /** Called for each thing that can't be read, and lets the rest go on. Without it, the first one is an error. */
  onFault?: OnFault
}

export interface WalkOptions extends ReadOptions {
  /** By the names' bytes (the default), or in directory order. */
  sort?: 'name' | 'none'
  depth?: number
  /** Give each file's node the hash of its content. */
  sha256?: boolean
  /** Give each node its `place`, which is what it takes to draw the tree. */
  places?: boolean
  directoriesOnly?: boolean
}

export interface WalkedNode extends Node {
  sha256?: string
  /** `depth` counts from the walk's start. `isLast` says that no entry of its directory follows. */
  place?: Pick<NamedNode, 'name' | 'nameHex'> & { depth: number; isLast: boolean }
}

export interface ListOptions extends Pick<WalkOptions, 'sort' | 'onFault'> {
  /** Start with "." and "..", which the format does not store. */
  dots?: boolean
}

/** Options for reading content. `onWarning` is called if a path such as `<8>` leads to a removed file. */
export interface ContentOptions extends ReadOptions, Pick<Control, 'onWarning'> {}

export interface MapOptions {
  /** The most cells that the map may have. 2,048 by default. */
  cells?: number
}

export interface HtmlOptions extends Control {
  /** What the page calls the image. */
  title?: string
}

export interface RecoverOptions extends GetOptions {
  /** List what there is, and copy nothing. */
  dryRun?: boolean
}

export interface DialectReport extends Omit<Verdict, 'dialect' | 'nearest'> {
  /** `dialect` and `nearest` are null if no candidate has the image's geometry. */
  dialect: string | null
  nearest: string | null
  /** The verdict in one sentence. */
  conclusion: string
}

export interface RecoverResult extends Tally {
  dryRun: boolean
  dialect: string
  dialectCertainty: DialectCertainty
  /** Each `path` is below the destination. */
  recovered: Recovered[]
  /** Names that directory blocks still hold, but that could not be matched with a file. */
  unplacedNames: string[]
}

export interface DiffOptions extends LocateOptions, ReadOptions, Control {
  /** Also compare modes, owners, times, inode numbers, link counts and block counts. */
  long?: boolean
  /** Explain every block that differs between two images of one geometry. */
  blocks?: boolean
  /** Patterns, as in .gitignore, of what to leave out on both sides. */
  exclude?: readonly string[]
}

export interface DiffResult {
  /** True if everything could be read, and nothing that was compared differs. */
  same: boolean
  /** The dialect of each side, with null for a directory. */
  dialects: (string | null)[]
  changes: FileChange[]
  /** Whether any block differs. Only set for two images of one geometry. */
  blocksDiffer?: boolean
  blocks?: BlockDiff[]
}

export interface DiffEachOptions extends Omit<DiffOptions, 'blocks' | 'onFault'> {
  /** Called for each image as soon as it is compared, with its position in the list. */
  onImage?: (result: ImageDiff, position: number) => void
}

/** How one image differs from what was expected. */
export interface ImageDiff extends Pick<DiffResult, 'same' | 'dialects' | 'changes'> {
  /** Set if the image couldn't be read, or only in part. */
  error?: { code: ErrorCode; message: string }
  /** What couldn't be read of it, up to 1,000 problems. */
  faults?: Fault[]
}

export interface GetOptions extends ReadOptions, Control {
  force?: boolean
}

export interface ChangeOptions extends Control {
  /** Plan, but write nothing. This works on an image that is open only for reading. */
  dryRun?: boolean
  /** The path of a new undo file. */
  undo?: string
  /** A directory in which to keep an undo file, named for the image, if anything changes. */
  undoDir?: string
  now?: Time
}

export type UndoOptions = Omit<ChangeOptions, 'undo' | 'undoDir' | 'now'>

export interface PolicyOptions {
  /** A policy, or the name of a built-in one. `lru` by default. */
  policy?: Policy | string
  /** The time that decides which file is oldest. `ctime` by default. */
  by?: TimeField
  /** Patterns, as in .gitignore, of files that never go. */
  keep?: readonly string[]
  /** Patterns of the only files that may go. `keep` wins, and an empty list lets none go. */
  only?: readonly string[]
}

export interface CreateOptions extends ChangeOptions {
  owner?: Owner
  dirLinks?: DirLinks
  /** Make room by evicting. Only `write` and `put` look at the threshold, a percentage that is 20 by default. */
  evict?: boolean | (PolicyOptions & { threshold?: number })
}

/** Awkward ways to store files, for testing a driver's read path. */
export interface PlacementOptions {
  /** Store blocks of zeros as holes. */
  sparse?: boolean
  /** Put at most this many of a file's blocks in a row. */
  fragment?: number
}

export interface FillOptions extends Omit<CreateOptions, 'evict'> {
  /** Leave exactly this many bytes free, rounded up to whole blocks. */
  leave?: number
  /** Leave exactly this percentage of the blocks free, rounded up. */
  leavePercent?: number
  /** Give the directory exactly this many entries. */
  entries?: number
}

export interface WriteOptions extends CreateOptions, PlacementOptions {
  /** Permission bits, such as `0o644`. */
  mode?: number
}

export interface MkdirOptions extends CreateOptions {
  /** Permission bits, such as `0o755`. */
  mode?: number
  parents?: boolean
}

export interface PutOptions extends Omit<CreateOptions, 'owner'>, PlacementOptions {
  owner?: Owner | 'keep'
  /** Keep the sources' times, and their modes even when overwriting. */
  preserve?: boolean
  /** With `preserve`: as for {@link FormatOptions}. */
  clampTimes?: Time
  skipUnsupported?: boolean
  /** Patterns, as in .gitignore, of what to leave out unread. */
  exclude?: readonly string[]
}

export interface ChmodOptions extends ChangeOptions {
  recursive?: boolean
}

export interface MoveOptions extends ChangeOptions {
  /** Leave a source where it is, rather than replace something. */
  noClobber?: boolean
}

export interface MovedNode extends Node {
  from: string
  fromHex?: string
}

export type TouchOptions = CreateOptions & Partial<Record<TimeField, Time>>

export interface RemoveOptions extends ChangeOptions {
  recursive?: boolean
  /** Skip paths that don't exist. */
  force?: boolean
}

export interface ChangeResult {
  dryRun: boolean
  dialect: string
  /** All that is new, the new versions of overwritten files too. */
  created: Tally
  /** `overwritten`, `removed` and `evicted` show the nodes as they were before the change. */
  overwritten: Node[]
  removed: Node[]
  evicted: Node[]
  /** Existing nodes, with their new times or modes. */
  touched: Node[]
  moved: MovedNode[]
  freeBlocksBefore: number
  freeBlocksAfter: number
  /** The link convention of the new directories, if it had to be guessed. */
  guessedDirLinks?: DirLinks
  /** Which drivers that guess suits, and how to choose another. */
  dirLinksNote?: string
  /** The path of the undo file, if one was kept. */
  undo?: string
}

export interface EvictOptions extends ChangeOptions, PolicyOptions, Goal {
  /** Evict only files that are directly in this directory. With no goal, free one entry in it. */
  dir?: string
  /** Only files that are at least this many seconds old. With no goal, all of them go. */
  olderThan?: number
  /** Only files from before this time. With no goal, all of them go. */
  before?: Time
  /** If the goal can't be reached, remove every candidate instead of none. */
  bestEffort?: boolean
}

/** The filters that applied to an eviction. */
export interface EvictSettings {
  by: TimeField
  keep: string[]
  only?: string[]
  dir?: string
  /** The time that `olderThan` or `before` came to, in ISO 8601. */
  cutoff?: string
}

export interface EvictResult {
  /** When the eviction ran, in ISO 8601. */
  time: string
  settings: EvictSettings
  policy: string
  dryRun: boolean
  dialect: string
  /** The goal in words. */
  goal: string
  reached: boolean
  /** If it isn't reached: how far the policy could get, in words. */
  shortfall?: string
  /** If the goal isn't reached: how many files the policy and the filters would let go. */
  candidates?: number
  /** True if the last victim was chosen from a tie, so that a correct driver might take another file. */
  isTie?: boolean
  /** True if no file was evicted, because a repair would meet the goal by freeing leaked space. */
  needsRepair?: boolean
  blocks: number
  freeBlocksBefore: number
  freeBlocksAfter: number
  evicted: Node[]
  undo?: string
}

export interface CheckEvictionOptions
  extends LocateOptions, PolicyOptions, Control, Pick<EvictOptions, 'dir' | 'olderThan' | 'before' | 'now'> {
  /** Require exactly this many victims. Without it, there has to be at least one. */
  count?: number
}

/** A file of the image before the eviction, with its place in the policy's order. */
export interface RankedNode extends Node {
  /** 1 for the first victim. Tied files have the same rank. Absent for a file that the policy would never evict. */
  rank?: number
}

/** Whether the right files are gone from one image. */
export interface EvictionCheck {
  correct: boolean
  policy: string
  by: TimeField
  /** The files that are gone, by rank. */
  victims: RankedNode[]
  /** The files that should have gone, and are still there. */
  missed: RankedNode[]
  /** If the victims aren't the first of the order: the other built-in orders that they are the first of. */
  fits: { policy: string; by?: TimeField }[]
  /** Set if the image couldn't be read, or only in part. It is then not judged. */
  error?: { code: ErrorCode; message: string }
}

export interface RepairOptions extends CheckOptions, ChangeOptions {
  /** Make only the repairs that change no file's name or content and remove no entry, as `fsck -p` does. */
  safeOnly?: boolean
  /** Unless the repair is mere bookkeeping, keep an undo file beside the image's file, as the command does. */
  autoUndo?: boolean
}

export interface CheckResult {
  status: 'clean' | 'repaired' | 'damaged'
  dialect: string
  /** How many regular files it has, orphans too. */
  files: number
  problems: Problem[]
  /** The likely causes of the problems, the most basic first. */
  diagnoses: Diagnosis[]
  /** Set where the findings may be what a live driver has yet to save: who is using the image, as a clause. */
  inUse?: string
  /** Set where the findings may come from reading the image in the wrong dialect: why, as a clause. */
  dialectDoubt?: string
  /** What a repair did beside correcting counters, times and bits, in words. */
  actions: string[]
  /** What a repair lost, in words. */
  losses: string[]
  undo?: string
}

export interface UndoResult {
  dryRun: boolean
  restoredBlocks: number
}

/** A file or directory that an undo file holds, as it was before the change. */
export interface SavedNode extends Node {
  change: 'removed' | 'overwritten'
  /** False if the undo file was cut short before all of its content was saved. */
  isWhole: boolean
}

export interface UndoFileInfo {
  /** The undo file's format version. `command`, `image` and `entries` need version 3. */
  version: number
  /** When the change was made, in ISO 8601. Before version 3, it is the undo file's mtime. */
  time: string
  command?: string
  /** The image's absolute path, if it was in a file. */
  image?: string
  imageSize: number
  /** How many blocks it has saved. */
  blocks: number
  isCutShort: boolean
  entries?: SavedNode[]
}

export interface ExtractOptions extends GetOptions {
  /** Extract only these files, and all that is below these directories. */
  paths?: ImagePath[]
  /** List what there is, and copy nothing. */
  dryRun?: boolean
}

export interface ExtractResult extends Tally {
  dryRun: boolean
  extracted: SavedNode[]
}

export interface FormatOptions extends LocateOptions, Control, PlacementOptions {
  /**
   * The size in bytes. With it, a file is created or replaced; without it, the target is formatted at its present size.
   */
  size?: number
  layout?: LayoutName
  /** A directory or another image to fill it from. */
  from?: ImageSource
  /**
   * The dialect of `from`, if it isn't detected. `dialect` is the new image's: by default the source's, or else stock.
   */
  fromDialect?: DialectChoice
  /** Patterns, as in .gitignore, of what to leave out unread. */
  exclude?: readonly string[]
  /** False takes no lock, for a host that has none. */
  lock?: boolean
  owner?: Owner | 'keep'
  skipUnsupported?: boolean
  dirLinks?: DirLinks
  /** Overwrite a target that holds something. */
  force?: boolean
  dryRun?: boolean
  /** Clamp each mtime to this, and make atime and ctime equal mtime, so that equal trees give equal bytes. */
  clampTimes?: Time
}

export interface FormatResult extends ImageInfo {
  dryRun: boolean
  guessedDirLinks?: DirLinks
  dirLinksNote?: string
}

/** `await using` works wherever the compiler knows of it. These types don't need it to. */
export type Disposal = typeof Symbol extends { asyncDispose: infer Key extends symbol }
  ? Record<Key, () => Promise<void>>
  : object

/** An open image. Reading is synchronous. Changes run one at a time, in the order in which they were asked for. */
export interface Image extends Disposal {
  readonly layout: LayoutName
  readonly dialect: string
  info(options?: ReadOptions): ImageInfo
  /** The evidence for each dialect, from all the files. With `lazy`, it works on an image that other methods refuse. */
  probe(): DialectReport
  /** Counts of files, blocks, extents and free runs, to check a driver's own counters against. */
  stats(options?: ReadOptions): ImageStats
  /** How full it is, without a walk. */
  usage(): Usage
  stat(path: ImagePath): Node
  /** A directory's entries, or a file alone. */
  list(path?: ImagePath, options?: ListOptions): NamedNode[]
  /** `path`, then all below it, depth first. The image may be changed along the way. */
  walk(path?: ImagePath, options?: WalkOptions): Iterable<WalkedNode>
  read(path: ImagePath, options?: ContentOptions): Uint8Array
  /** Reads a file in pieces of up to 4 MiB. */
  chunks(path: ImagePath, options?: ContentOptions): Iterable<Uint8Array>
  /** An inode as it is stored. `<12>` may be any, even a free one. */
  inspect(path: ImagePath, options?: ReadOptions): InodeDetail
  inspectBlock(block: number): BlockDetail
  /** A block's bytes, whatever the rest of the image is. */
  readBlock(block: number): Uint8Array
  map(options?: MapOptions): BlockMap
  /** One page that shows the whole image in a browser. It holds no file content, and loads nothing. */
  html(options?: HtmlOptions): Promise<string>
  /** Copies all that can be found to a directory of the host's. */
  recover(destination: string, options?: RecoverOptions): Promise<RecoverResult>
  /** Copies a file or tree to the host. */
  get(path: ImagePath, destination: string, options?: GetOptions): Promise<Tally>
  check(options?: CheckOptions): CheckResult

  /** Creates test files in a directory, which is made if it is missing, until a level is reached. It never evicts. */
  fill(directory: ImagePath, options: FillOptions): Promise<ChangeResult>
  /** Creates or overwrites one file. */
  write(path: ImagePath, content: Uint8Array | string, options?: WriteOptions): Promise<ChangeResult>
  /** Copies files or trees from the host, as `cp -r` does. */
  put(sources: string | string[], destination: ImagePath, options?: PutOptions): Promise<ChangeResult>
  mkdir(paths: ImagePath | ImagePath[], options?: MkdirOptions): Promise<ChangeResult>
  touch(paths: ImagePath | ImagePath[], options?: TouchOptions): Promise<ChangeResult>
  /** `mode` is permission bits, or text as chmod(1) takes it. */
  chmod(paths: ImagePath | ImagePath[], mode: number | string, options?: ChmodOptions): Promise<ChangeResult>
  /** Renames, or moves into a directory, as `mv` does. */
  move(paths: ImagePath | ImagePath[], destination: ImagePath, options?: MoveOptions): Promise<ChangeResult>
  remove(paths: ImagePath | ImagePath[], options?: RemoveOptions): Promise<ChangeResult>
  evict(options?: EvictOptions): Promise<EvictResult>
  repair(options?: RepairOptions): Promise<CheckResult>
  undo(file: string, options?: UndoOptions): Promise<UndoResult>

  /** Waits for the changes that are under way, and releases the lock. */
  close(): Promise<void>
}
