/** Decodes and encodes inode records. */
import { BLOCK_SIZE, type Layout } from './layout.js'
import { allTimes, EPOCH, type Times, type Timestamp, withValidNanoseconds } from './time.js'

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

/** The root as the formatter leaves it. */
export function newRoot(layout: Layout, indexBlock: number): Inode {
  const fields = { mode: DIRECTORY | 0o775, uid: 0, gid: 0, size: BLOCK_SIZE, blockCount: 1, links: 2 }
  return { number: layout.rootInode, ...fields, ...allTimes(EPOCH), indexBlock }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

function decodeTime(view: DataView, at: number, seconds: number, fraction: number | undefined): Timestamp {
  const nanoseconds =
    fraction === undefined ? 0 : view.getUint32(at + fraction, true) + view.getUint32(at + fraction + 4, true) * 2 ** 32
  return { seconds: view.getUint32(at + seconds, true), nanoseconds }
}

export function decodeInode({ inodeFields: fields }: Layout, view: DataView, at: number, number: number): Inode {
  return {
    number,
    mode: view.getUint32(at + fields.mode, true),
    uid: view.getUint32(at + fields.uid, true),
    gid: view.getUint32(at + fields.gid, true),
    size: view.getUint32(at + fields.size, true),
    atime: decodeTime(view, at, fields.atime, fields.atimeNs),
    mtime: decodeTime(view, at, fields.mtime, fields.mtimeNs),
    ctime: decodeTime(view, at, fields.ctime, fields.ctimeNs),
    blockCount: view.getUint32(at + fields.blockCount, true),
    links: view.getUint32(at + fields.links, true),
    indexBlock: view.getUint32(at + fields.indexBlock, true),
  }
}

function encodeTime(view: DataView, at: number, seconds: number, fraction: number | undefined, time: Timestamp): void {
  view.setUint32(at + seconds, time.seconds, true)
  if (fraction === undefined) return
  view.setUint32(at + fraction, withValidNanoseconds(time).nanoseconds, true)
  view.setUint32(at + fraction + 4, 0)
}

/** Writes the fields that the layout knows. Padding is left alone, since it may be a driver's own field. */
export function encodeInode({ inodeFields: fields }: Layout, view: DataView, at: number, inode: Inode): void {
  view.setUint32(at + fields.mode, inode.mode, true)
  view.setUint32(at + fields.uid, inode.uid, true)
  view.setUint32(at + fields.gid, inode.gid, true)
  view.setUint32(at + fields.size, inode.size, true)
  encodeTime(view, at, fields.atime, fields.atimeNs, inode.atime)
  encodeTime(view, at, fields.mtime, fields.mtimeNs, inode.mtime)
  encodeTime(view, at, fields.ctime, fields.ctimeNs, inode.ctime)
  view.setUint32(at + fields.blockCount, inode.blockCount, true)
  view.setUint32(at + fields.links, inode.links, true)
  view.setUint32(at + fields.indexBlock, inode.indexBlock, true)
}

/** An inode whose fields are all 0, as a removal leaves it. */
export function blankInode(number: number): Inode {
  const { atime, mtime, ctime } = allTimes(EPOCH)
  return { number, mode: 0, uid: 0, gid: 0, size: 0, atime, mtime, ctime, blockCount: 0, links: 0, indexBlock: 0 }
}
