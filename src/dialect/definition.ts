/**
 * A user's own dialect, as its module exports it: a built-in dialect, and what differs from it. docs/dialects.md
 * explains each key.
 */
import type { DirLinks, InodeFields, LayoutName, Superblock } from '../format/layout.js'
import type { FreeCounts } from '../format/superblock.js'
import type { DialectName } from './built-in.js'
import type { CheckedFile, CheckedImage } from './dialect.js'
import type { Disk, ModuleFile, Owned, RecordPlace, Shared, StoredFile } from './disk.js'
import type { Span } from './spans.js'

export interface DialectDefinition {
  extends: DialectName
  /** The name that messages use. For a module, it defaults to the file's name. */
  name?: string

  /** The layout to start from. v2 by default. */
  layout?: LayoutName
  inodeSize?: number
  rootInode?: number
  /** The byte offsets of the fields that have moved. `null` takes nanoseconds away. */
  inodeFields?: { [Field in keyof InodeFields]?: number | null }
  /**
   * The byte offsets of the superblock's fields that have moved. An unknown name adds a field, which `inspect` shows.
   */
  superblockFields?: Record<string, number>
  /** Every byte of the superblock before this one is the dialect's own, whether or not a field is named there. */
  superblockSize?: number
  /** The lengths in blocks of its own regions, by name, in the order in which they follow the block bitmap. */
  regions?(superblock: Superblock): Record<string, number>
  /** The inode store has the length that the superblock says, even if the inodes need another. */
  trustsStoreLength?: boolean
  /** The root's entries are where its inode says, and not always in the first data block. */
  rootMoves?: boolean
  /**
   * Where an inode's fields are, if not in its place in the inode store. Returns undefined for an inode that doesn't
   * exist.
   */
  findInode?(number: number, disk: Disk): RecordPlace | undefined
  /** What the superblock should count, given what the bitmaps have. */
  freeCounts?(bitmaps: FreeCounts, disk: Disk): Partial<FreeCounts>
  /** For slices: the byte at which slice 0 starts. */
  sliceStart?: number
  /** What is in use beyond the live files, which are given. */
  owns?(disk: Disk, files: readonly CheckedFile[]): Iterable<Owned>
  /** Whether a used inode that no entry names was removed by the driver. It is then a leak, and no orphan. */
  isRemoved?(node: ModuleFile, disk: Disk): boolean
  shares?: readonly Shared[]
  /** The spans of a node that is neither a file nor a directory, or undefined if the dialect has no such type. */
  otherNode?(node: ModuleFile, disk: Disk): Span[] | undefined
  /** The names of the other trees that the image holds, which `--view` chooses from. */
  views?(disk: Disk): (string | number)[]
  /** The fields of a file that differ in `disk.view`. */
  inView?(file: ModuleFile, disk: Disk): Partial<StoredFile> | undefined
  /** The values that its own superblock fields should have. It is called at the end of each change. */
  ownFields?(disk: Disk, files: readonly CheckedFile[]): Record<string, number>
  /** By how much its formatter overstates the free inodes. */
  freeInodeSurplus?: number
  /** Its driver's link convention. */
  dirLinks?: DirLinks

  maxFileSize?: number
  hasHoles?: boolean
  /**
   * The spans of a file that has no index block, or undefined for any other file. A dialect that has this is read-only.
   */
  locate?(file: ModuleFile, disk: Disk): Span[] | undefined
  /** The spans in an index block. Without an `encode` to match, the dialect is read-only. */
  decode?(index: DataView, file: ModuleFile, disk: Disk): Span[]
  /** Writes spans into a block of zeros. */
  encode?(index: DataView, spans: Span[]): void
  /** For a format that stores each block's used length: the most bytes to write to one block. */
  bytesPerBlock?: number
  /** The most spans that an index block holds. */
  maxSpans?: number
  /** The highest block that may be used. */
  lastBlock?: number

  /** The range that a file's block count may be in. Undefined accepts any count. */
  blockCounts?(file: ModuleFile, spans: Span[], disk: Disk): [least: number, most: number] | undefined
  /** For slices: whether a block stays on the list of partly filled blocks when it fills up. */
  listsFullBlocks?: boolean
  /** Checks of its own, beside those of the dialect that it extends. */
  check?(image: CheckedImage): void
}

/** A module's dialect, with the file that errors are to name. */
export interface LoadedDialect {
  readonly definition: unknown
  readonly file: string
}
