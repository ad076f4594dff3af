export const BLOCK_SIZE = 4096
export const BITS_PER_BLOCK = BLOCK_SIZE * 8
export const POINTERS_PER_FILE = 1024
export const MAX_FILE_SIZE = POINTERS_PER_FILE * BLOCK_SIZE
export const ENTRIES_PER_DIRECTORY = 128
/** An entry has room for 28 bytes, but the drivers need the last one to be NUL. */
export const MAX_NAME_BYTES = 27

export const MIN_BLOCKS = 100
/** The toolkit's own limits: 1 TiB, and how deep directories nest. */
export const MAX_BLOCKS = 2 ** 28
export const MAX_DEPTH = 2048

export type LayoutName = 'v1' | 'v2'

/** How a driver counts the links of a directory with n subdirectories. */
export type DirLinks = '2+n' | '1+n' | '1'
export const DIR_LINKS: readonly DirLinks[] = ['1+n', '2+n', '1']

export interface Layout {
  name: LayoutName
  inodeSize: number
  inodesPerBlock: number
  /** Any inode below the root is reserved. */
  rootInode: number
  /** Whether 64 bits of nanoseconds lie 8 bytes after each time. */
  hasNanoseconds: boolean
  /** Offsets of the fields that move. Mode, uid, gid and size are always the first four. */
  offsets: { ctime: number; atime: number; mtime: number; blockCount: number; links: number; indexBlock: number }
  defaultDirLinks: DirLinks
  /** By how much the C formatter overstates the free inodes. */
  freeInodeSurplus: number
}

export const LAYOUTS: Record<LayoutName, Layout> = {
  v1: {
    name: 'v1',
    inodeSize: 40,
    inodesPerBlock: 102,
    rootInode: 0,
    hasNanoseconds: false,
    offsets: { ctime: 16, atime: 20, mtime: 24, blockCount: 28, links: 32, indexBlock: 36 },
    defaultDirLinks: '2+n',
    freeInodeSurplus: 0,
  },
  v2: {
    name: 'v2',
    inodeSize: 80,
    inodesPerBlock: 51,
    rootInode: 1,
    hasNanoseconds: true,
    offsets: { ctime: 16, atime: 32, mtime: 48, blockCount: 64, links: 68, indexBlock: 72 },
    defaultDirLinks: '1+n',
    freeInodeSurplus: 1,
  },
}

export function blocksFor(bytes: number): number {
  return Math.ceil(bytes / BLOCK_SIZE)
}

export function directoryLinks(convention: DirLinks, subdirectories: number, isRoot: boolean): number {
  if (convention === '1') return isRoot ? 2 : 1
  return (convention === '2+n' || isRoot ? 2 : 1) + subdirectories
}
