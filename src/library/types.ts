/** The library's interface. Every name here is a promise: add to it, but never take away. */
import type { Goal } from '../evict/planner.js'
import type { Policy } from '../evict/policy.js'
import type { DirLinks, LayoutName } from '../format/layout.js'
import type { TimeField } from '../format/time.js'
import type { Problem } from '../fsck/problems.js'
import type { CheckOptions } from '../fsck/survey.js'
import type { ImageInfo } from '../inspect/summary.js'
import type { Owner } from '../change/draft.js'
import type { Node } from '../volume/node.js'
import type { Control } from '../volume/progress.js'
import type { Tally } from '../volume/tally.js'
import type { OnFault } from '../volume/walk.js'

/** A path in an image: as on the command line, as exact bytes, or a node that the image gave. */
export type ImagePath = string | Uint8Array | Pick<Node, 'path' | 'pathHex' | 'inode'>

/** A date, or nanoseconds since 1970. */
export type Time = Date | bigint

export interface ReadOptions {
  /** Hears of each thing that can't be read, and lets the rest go on. Without it, the first one is an error. */
  onFault?: OnFault
}

export interface WalkOptions extends ReadOptions {
  /** By the names' bytes (the default), or in directory order. */
  sort?: 'name' | 'none'
  depth?: number
  /** Give each file's node the hash of its content. */
  sha256?: boolean
}

export interface GetOptions extends ReadOptions, Control {
  force?: boolean
}

export interface ChangeOptions extends Control {
  /** Plan, but write nothing. This works on an image that is open only for reading. */
  dryRun?: boolean
  /** The path of a new undo file. */
  undo?: string
  now?: Time
}

export interface PolicyOptions {
  /** A policy, or the name of a built-in one. `lru` by default. */
  policy?: Policy | string
  /** `ctime` by default. */
  by?: TimeField
  /** Patterns, as in .gitignore, of files that never go. */
  keep?: readonly string[]
}

export interface CreateOptions extends ChangeOptions {
  owner?: Owner
  dirLinks?: DirLinks
  /** Make room by evicting. Only `write` and `put` look at the threshold, a percentage that is 20 by default. */
  evict?: boolean | (PolicyOptions & { threshold?: number })
}

export interface WriteOptions extends CreateOptions {
  /** Permission bits, such as `0o644`. */
  mode?: number
}

export interface PutOptions extends Omit<CreateOptions, 'owner'> {
  owner?: Owner | 'keep'
  /** Keep the sources' times, and their modes even when overwriting. */
  preserve?: boolean
  skipUnsupported?: boolean
}

export type TouchOptions = CreateOptions & Partial<Record<TimeField, Time>>

export interface RemoveOptions extends ChangeOptions {
  recursive?: boolean
  /** Pass over paths that don't exist. */
  force?: boolean
}

export interface ChangeResult {
  dryRun: boolean
  /** All that is new, the new versions of overwritten files too. */
  created: Tally
  /** These three show the nodes as they were. */
  overwritten: Node[]
  removed: Node[]
  evicted: Node[]
  /** Existing nodes, with their new times. */
  touched: Node[]
  freeBlocksBefore: number
  freeBlocksAfter: number
}

export interface EvictOptions extends ChangeOptions, PolicyOptions, Goal {
  /** Only this directory's own files. With no goal, the goal is one free entry in it. */
  dir?: string
  /** Only files that are at least this many seconds old. With no goal, all of them go. */
  olderThan?: number
  /** If the goal can't be reached, remove every candidate instead of none. */
  bestEffort?: boolean
}

export interface EvictResult {
  policy: string
  dryRun: boolean
  /** The goal in words. */
  goal: string
  reached: boolean
  /** If it isn't reached: how far the policy could get, in words. */
  shortfall?: string
  blocks: number
  freeBlocksBefore: number
  freeBlocksAfter: number
  evicted: Node[]
}

export interface RepairOptions extends CheckOptions, ChangeOptions {
  /** Make only the repairs that change no file's name or content and remove no entry, as `fsck -p` does. */
  safeOnly?: boolean
}

export interface CheckResult {
  status: 'clean' | 'repaired' | 'damaged'
  problems: Problem[]
  /** The names that a repair changed or gave, in words. */
  actions: string[]
}

export interface UndoResult {
  dryRun: boolean
  restoredBlocks: number
}

export interface FormatOptions extends Control {
  /** In bytes. With it, a file is created or replaced; without it, the target is formatted at its present size. */
  size?: number
  layout?: LayoutName
  /** A directory or another image to fill it from. */
  from?: string | Uint8Array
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
}

/** An open image. Reading is synchronous. Changes run one at a time, in the order in which they were asked for. */
export interface Image {
  info(options?: ReadOptions): ImageInfo
  stat(path: ImagePath): Node
  /** A directory's entries, or a file alone. */
  list(path?: ImagePath, options?: Pick<WalkOptions, 'sort' | 'onFault'>): (Node & { name: string })[]
  /** `path`, then all below it, depth first. */
  walk(path?: ImagePath, options?: WalkOptions): Iterable<Node & { sha256?: string }>
  read(path: ImagePath, options?: ReadOptions): Uint8Array
  /** Copies a file or tree to the host. */
  get(path: ImagePath, destination: string, options?: GetOptions): Promise<Tally>
  check(options?: CheckOptions): CheckResult

  /** Creates or overwrites one file. */
  write(path: ImagePath, content: Uint8Array | string, options?: WriteOptions): Promise<ChangeResult>
  /** Copies files or trees from the host, as `cp -r` does. */
  put(sources: string | string[], destination: ImagePath, options?: PutOptions): Promise<ChangeResult>
  mkdir(paths: ImagePath | ImagePath[], options?: WriteOptions & { parents?: boolean }): Promise<ChangeResult>
  touch(paths: ImagePath | ImagePath[], options?: TouchOptions): Promise<ChangeResult>
  remove(paths: ImagePath | ImagePath[], options?: RemoveOptions): Promise<ChangeResult>
  evict(options?: EvictOptions): Promise<EvictResult>
  repair(options?: RepairOptions): Promise<CheckResult>
  undo(file: string, options?: Omit<ChangeOptions, 'undo' | 'now'>): Promise<UndoResult>

  /** Waits for the changes that are under way, and releases the lock. */
  close(): Promise<void>
}
