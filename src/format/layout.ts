/** The format's constants, and its two layouts: v1 with 40-byte inodes, and v2 with 80-byte inodes. */

export const BLOCK_SIZE = 4096
export const BITS_PER_BLOCK = BLOCK_SIZE * 8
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

/** Byte offsets in an inode. Nanoseconds have 64 bits, and the others 32. */
export interface InodeFields {
  mode: number
  uid: number
  gid: number
  size: number
  ctime: number
  atime: number
  mtime: number
  ctimeNs?: number
  atimeNs?: number
  mtimeNs?: number
  blockCount: number
  links: number
  indexBlock: number
}

/** The superblock's 32-bit fields after the magic number. A dialect may have more. */
export interface Superblock {
  blocks: number
  inodes: number
  inodeStoreBlocks: number
  inodeBitmapBlocks: number
  blockBitmapBlocks: number
  freeInodes: number
  freeBlocks: number
  [field: string]: number
}

export interface Layout {
  name: LayoutName
  inodeSize: number
  inodesPerBlock: number
  /** Any inode below the root is reserved. */
  rootInode: number
  hasNanoseconds: boolean
  inodeFields: InodeFields
  /** The byte offset of each field. */
  superblockFields: Superblock
  defaultDirLinks: DirLinks
  /** By how much the C formatter overstates the free inodes. */
  freeInodeSurplus: number
  /** Only a module's layout sets this field and the four after it. dialect/definition.ts explains them. */
  superblockSize?: number
  ownRegions?: (superblock: Superblock) => [name: string, blocks: number][]
  trustsStoreLength?: boolean
  rootMoves?: boolean
  hasOwnRecords?: boolean
}

const superblockFields = {
  blocks: 4,
  inodes: 8,
  inodeStoreBlocks: 12,
  inodeBitmapBlocks: 16,
  blockBitmapBlocks: 20,
  freeInodes: 24,
  freeBlocks: 28,
}
const firstFields = { mode: 0, uid: 4, gid: 8, size: 12, ctime: 16 }

export const LAYOUTS: Record<LayoutName, Layout> = {
  v1: {
    name: 'v1',
    inodeSize: 40,
    inodesPerBlock: 102,
    rootInode: 0,
    hasNanoseconds: false,
    inodeFields: { ...firstFields, atime: 20, mtime: 24, blockCount: 28, links: 32, indexBlock: 36 },
    superblockFields,
    defaultDirLinks: '2+n',
    freeInodeSurplus: 0,
  },
  v2: {
    name: 'v2',
    inodeSize: 80,
    inodesPerBlock: 51,
    rootInode: 1,
    hasNanoseconds: true,
    inodeFields: {
      ...firstFields,
      ctimeNs: 24,
      atime: 32,
      atimeNs: 40,
      mtime: 48,
      mtimeNs: 56,
      blockCount: 64,
      links: 68,
      indexBlock: 72,
    },
    superblockFields,
    defaultDirLinks: '1+n',
    freeInodeSurplus: 1,
  },
}

export function inodeFieldBytes(field: string): number {
  return field.endsWith('Ns') ? 8 : 4
}

export function blocksFor(bytes: number): number {
  return Math.ceil(bytes / BLOCK_SIZE)
}

export function directoryLinks(convention: DirLinks, subdirectories: number, isRoot: boolean): number {
  if (convention === '1') return isRoot ? 2 : 1
  return (convention === '2+n' || isRoot ? 2 : 1) + subdirectories
}

/** Whether a formatter's rules say where the regions and the root are, so that they can be worked out without a superblock. */
export function isRegular({ ownRegions, trustsStoreLength, rootMoves, hasOwnRecords }: Layout): boolean {
  return !ownRegions && !trustsStoreLength && !rootMoves && !hasOwnRecords
}

/** The superblock's fields beyond the stock ones. */
export function ownFieldsOf(layout: Layout): string[] {
  return Object.keys(layout.superblockFields).filter((field) => !(field in superblockFields))
}
