import { BLOCK_SIZE, blocksFor, type Layout } from './layout.js'
import { allTimes, EPOCH, TIME_FIELDS, type Times, type Timestamp } from './time.js'

const TYPE_MASK = 0o170000
export const REGULAR_FILE = 0o100000
export const DIRECTORY = 0o040000
export const PERMISSION_MASK = 0o7777

export interface Inode extends Times {
  number: number
  mode: number
  uid: number
  gid: number
  size: number
  blockCount: number
  links: number
  indexBlock: number
}

export function isFile({ mode }: { mode: number }): boolean {
  return (mode & TYPE_MASK) === REGULAR_FILE
}

export function isDirectory({ mode }: { mode: number }): boolean {
  return (mode & TYPE_MASK) === DIRECTORY
}

/** A whole mode, type bits too, in octal. */
export function rawMode({ mode }: { mode: number }): string {
  return `0${mode.toString(8)}`
}

/** The block count to write for a file. On removal the drivers free only the first `count - 1` pointers. */
export function fileBlockCount(size: number): number {
  return blocksFor(size) + 1
}

/** The root as the formatter leaves it. */
export function newRoot(layout: Layout, indexBlock: number): Inode {
  const fields = { mode: DIRECTORY | 0o775, uid: 0, gid: 0, size: BLOCK_SIZE, blockCount: 1, links: 2 }
  return { number: layout.rootInode, ...fields, ...allTimes(EPOCH), indexBlock }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

function decodeTime(layout: Layout, view: DataView, at: number): Timestamp {
  const nanoseconds = layout.hasNanoseconds ? view.getUint32(at + 8, true) + view.getUint32(at + 12, true) * 2 ** 32 : 0
  return { seconds: view.getUint32(at, true), nanoseconds }
}

export function decodeInode(layout: Layout, view: DataView, at: number, number: number): Inode {
  const { offsets } = layout
  return {
    number,
    mode: view.getUint32(at, true),
    uid: view.getUint32(at + 4, true),
    gid: view.getUint32(at + 8, true),
    size: view.getUint32(at + 12, true),
    atime: decodeTime(layout, view, at + offsets.atime),
    mtime: decodeTime(layout, view, at + offsets.mtime),
    ctime: decodeTime(layout, view, at + offsets.ctime),
    blockCount: view.getUint32(at + offsets.blockCount, true),
    links: view.getUint32(at + offsets.links, true),
    indexBlock: view.getUint32(at + offsets.indexBlock, true),
  }
}

/** Writes the whole record, padding too, so that nothing of an earlier inode is left. */
export function encodeInode(layout: Layout, view: DataView, at: number, inode: Inode): void {
  const { offsets } = layout
  for (let offset = 0; offset < layout.inodeSize; offset += 4) view.setUint32(at + offset, 0)
  view.setUint32(at, inode.mode, true)
  view.setUint32(at + 4, inode.uid, true)
  view.setUint32(at + 8, inode.gid, true)
  view.setUint32(at + 12, inode.size, true)
  for (const field of TIME_FIELDS) {
    view.setUint32(at + offsets[field], inode[field].seconds, true)
    if (layout.hasNanoseconds) view.setUint32(at + offsets[field] + 8, inode[field].nanoseconds, true)
  }
  view.setUint32(at + offsets.blockCount, inode.blockCount, true)
  view.setUint32(at + offsets.links, inode.links, true)
  view.setUint32(at + offsets.indexBlock, inode.indexBlock, true)
}

/** A record of zeros: what a removed inode leaves. */
export function blankInode(number: number): Inode {
  const { atime, mtime, ctime } = allTimes(EPOCH)
  return { number, mode: 0, uid: 0, gid: 0, size: 0, atime, mtime, ctime, blockCount: 0, links: 0, indexBlock: 0 }
}
