/**
 * The `Dialect` interface: all that differs between variants of the format, above all how an index block lists a file's
 * blocks.
 */
import { OuichefsError } from '../errors.js'
import { numbersIn, type Run } from '../format/geometry.js'
import { BLOCK_SIZE, type Layout } from '../format/layout.js'
import { printable } from '../format/names.js'
import type { FreeCounts } from '../format/superblock.js'
import { command, msg } from '../message.js'
import { showHostPath } from '../platform.js'
import type { Disk, DiskAccess, FileFields, ModuleFile, Owned, RecordPlace, Shared, StoredFile } from './disk.js'
import type { Span } from './spans.js'

/** How files are written. */
export interface Encoder {
  /** Writes an index into a block of zeros. */
  encode(block: Buffer, spans: readonly Span[]): void
  /** For a format that stores each block's used length: the most bytes to put in one block. */
  bytesPerBlock?: number
  /** The most spans in an index. Where there is such a limit, files are laid out in as few as can be. */
  maxSpans?: number
  /** The most blocks of a file to put in a row, if the user asks for fragmented files. */
  maxRun?: number
  /** The highest block that may be used. */
  lastBlock?: number
  /** The largest file that it can write. */
  maxFileSize: number
  /** Whether it may refuse a file that there is room for, so that a change has to be tried out first. */
  mayRefuse?: boolean
}

export interface CheckedFile extends ModuleFile {
  /** The path, escaped so that it is safe to print. */
  path: string
  spans: readonly Span[]
}

export interface DialectFinding {
  /** `dialect-rule` by default. */
  code?: 'dialect-rule' | 'slice-shared' | 'slice-marked-free' | 'slice-leaked' | 'slice-list'
  severity?: 'error' | 'warning'
  message: string
  inode?: number
  blocks?: number[]
}

/** What a dialect's own check sees of an image. */
export interface CheckedImage extends Disk {
  /** Each file and each node of another type once, under its first name. Orphans are among them. */
  files: readonly CheckedFile[]
  /** `owned` is a data block that some file or directory points to, and `unowned` one that is only marked used. */
  stateOf(block: number): 'outside' | 'owned' | 'unowned' | 'free'
  report(finding: DialectFinding): void
}

/** The built-in dialects. Every other one extends one of them. */
export type DialectFamily = 'stock' | 'extents' | 'slices' | 'packed'

export interface Dialect {
  name: string
  family: DialectFamily
  /** The module's path, or "" for a definition that a program passed. Undefined for a built-in dialect. */
  origin?: string
  /** The layouts that its images can have. A new image gets the first, unless another is asked for. */
  layouts: readonly Layout[]
  /** The largest valid file size. A larger one is damage. */
  maxFileSize: number
  /** Whether a file may have bytes that lie in no block. */
  hasHoles: boolean
  /** Whether a file is stored as stock would store it, and so is no evidence for this dialect. */
  isPlain?: (spans: readonly Span[]) => boolean
  /** What its users call a span. */
  spanName: string
  /** The spans of a file that has no index block, or undefined for any other file. */
  locate?(file: FileFields, access: DiskAccess): Span[] | undefined
  /** The spans of a node that is neither a file nor a directory, if the dialect has such a type. */
  otherNode?(node: FileFields, access: DiskAccess): Span[] | undefined
  /** The spans in the index block at byte `at`. */
  decode(bytes: Buffer, at: number, file: FileFields, access: DiskAccess): Span[]
  /**
   * Where an inode's fields are, if not in its place in the inode store. Returns undefined for an inode that doesn't
   * exist.
   */
  findInode?(number: number, access: DiskAccess): RecordPlace | undefined
  /** The fields that differ from the stored ones, in a view. */
  inView?(file: FileFields, access: DiskAccess): Partial<StoredFile>
  views?(access: DiskAccess): string[]
  /** The blocks and inodes that are in use beyond the live tree, whose files are given. */
  owns?(disk: Disk, files: readonly CheckedFile[]): Owned[]
  isRemoved?(node: FileFields, access: DiskAccess): boolean
  shares?: readonly Shared[]
  /** What the superblock should count, where that isn't what the bitmaps have. */
  freeCounts?(bitmaps: FreeCounts, access: DiskAccess): FreeCounts
  /** The values of its own superblock fields, after a change. */
  ownFields?(disk: Disk, files: readonly CheckedFile[]): Record<string, number>
  /** For a dialect in which only some drivers fill each block: whether these files come from such a driver. */
  fillsBlocks?(files: readonly (readonly Span[])[]): boolean
  /** Why it is read-only, if there is a more specific reason than the missing encoder. */
  readOnlyReason?: string
  /** Writes files. A dialect without an encoder is read-only. */
  encoder?: Encoder
  /** The least and the most block count of a file, where its drivers agree on that. */
  blockCounts?(file: FileFields, spans: readonly Span[], access: DiskAccess): [least: number, most: number] | undefined
  /** The byte offsets of the numbers at the start of a block that files share. */
  headerFields?: Record<string, number>
  /** Whether the start of a shared block agrees that a span in it is in use. */
  confirms?(block: Buffer, span: Span, dialect: Dialect): boolean
  /** For slices: the byte at which slice 0 starts. */
  sliceStart?: number
  /** For slices: whether a block stays on the list of partly filled blocks when it fills up. */
  listsFullBlocks?: boolean
  check?(image: CheckedImage, dialect: Dialect): void
}

/** A dialect as messages name it. */
export function describeDialect({ name, origin }: Pick<Dialect, 'name' | 'origin'>): string {
  return `the dialect ${printable(name)}${origin ? ` (${showHostPath(origin)})` : ''}`
}

const COPY_TO_STOCK = command(
  'mkfs',
  ['NEW', '--from', 'IMAGE', '--dialect', 'stock'],
  "format(path, { from, dialect: 'stock' })",
)
const COPY_OUT = msg`${COPY_TO_STOCK} copies the files to a stock image.`

export function whyReadOnly(dialect: Dialect, advice = COPY_OUT): OuichefsError | undefined {
  if (dialect.encoder) return undefined
  return new OuichefsError(
    'read-only',
    msg`${describeDialect(dialect)} is read-only, as ${dialect.readOnlyReason ?? 'it has no encoder'}. ${advice}`,
  )
}

/** The dialect's encoder. Given the image's `files`, it writes new ones the way those were written. */
export function encoderOf(dialect: Dialect, files: readonly { spans: readonly Span[] }[] = []): Encoder {
  const { encoder, maxFileSize } = dialect
  if (!encoder) throw whyReadOnly(dialect)!
  const fillsBlocks = dialect.fillsBlocks?.(files.map(({ spans }) => spans))
  return fillsBlocks ? { ...encoder, bytesPerBlock: BLOCK_SIZE, maxFileSize } : encoder
}

/** How many data blocks a new file takes. */
export function dataBlocksFor({ bytesPerBlock = BLOCK_SIZE }: Encoder, size: number): number {
  return Math.ceil(size / bytesPerBlock)
}

/** The spans of a new file in these blocks. */
export function spansFor({ bytesPerBlock }: Encoder, runs: readonly Run[], size: number): Span[] {
  if (bytesPerBlock === undefined) return runs.map(({ start, count }) => ({ block: start, count }))
  return Array.from(numbersIn(runs), (block, slot) => ({
    block,
    count: 1,
    bytes: Math.min(bytesPerBlock, size - slot * bytesPerBlock),
  }))
}

/**
 * A suffix for a message about a bad file that names the module, since the fault may be the module's. Empty for a
 * built-in dialect.
 */
export function asReadBy(dialect: Dialect): string {
  return dialect.origin === undefined ? '' : `, as ${describeDialect(dialect)} reads it`
}
