/**
 * The types that a dialect module works with: the image as it sees it, and what it may return. docs/dialects.md
 * explains each.
 */
import type { Run } from '../format/geometry.js'
import type { Inode } from '../format/inode.js'
import type { Superblock } from '../format/layout.js'

/** An inode, with the fields that the layout knows. */
export interface ModuleFile extends StoredFile {
  /** The inode number, or 0 for an index block that has lost its inode. */
  inode: number
  mode: number
  links: number
  /** A copy of the record that these fields come from. */
  readonly bytes: DataView
}

export interface Disk {
  superblock: Superblock
  firstDataBlock: number
  /** The dialect's own regions, by name. */
  regions: Record<string, Run>
  /** The view that is being read. Absent for the live tree. */
  view?: string
  /** A copy of a block. It throws for one outside the image. */
  readBlock(block: number): DataView
  /** Whether a block lies in the data region, and can be read. */
  isData(block: number): boolean
  /** A copy of an inode's place in the inode store. */
  storedInode(number: number): DataView
  inode(number: number): ModuleFile
  /** The numbers of the inodes that the bitmap marks used. */
  usedInodes(): number[]
}

/** Blocks or an inode that are in use, though no entry of the live tree leads to them. */
export type Owned = { label: string } & ({ block: number; count?: number } | { inode: number })

/** What may have several owners: blocks of content, index blocks of files, or a file, by several names. */
export type Shared = 'content' | 'indexes' | 'names'

export interface RecordPlace {
  block: number
  offset: number
}

/** The fields of an inode that say where its bytes are. */
export interface StoredFile {
  size: number
  blockCount: number
  /** The field as it is stored. In some dialects it holds more than a block number. */
  indexBlock: number
}

/** A file's fields as the core passes them to a dialect. A file that has lost its inode has no number. */
export type FileFields = StoredFile & Partial<Pick<Inode, 'number' | 'mode' | 'links'>>

/**
 * What a dialect needs in order to call a module: the module's view of the disk, and a way to build its view of a file.
 */
export interface DiskAccess {
  disk: Disk
  fileOf(file: FileFields): ModuleFile
}
