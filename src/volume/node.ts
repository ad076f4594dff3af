/** `Node`, the public description of a file or directory, and how it is made from an inode. */
import { type Inode, isDirectory, isFile, PERMISSION_MASK } from '../format/inode.js'
import { nameFromHex, nameToHex, toUnicode } from '../format/names.js'
import { isoTime, type Timestamp } from '../format/time.js'
import type { TreeNode } from './walk.js'

/** A file or directory, as the JSON output and the library show it. */
export interface Node {
  /** The path, with U+FFFD for bytes that aren't UTF-8. */
  path: string
  /** The exact bytes of a path that isn't UTF-8. */
  pathHex?: string
  /** Only a dialect's module has nodes of an `other` type, such as links. */
  type: 'file' | 'directory' | 'other'
  inode: number
  /** The permission bits, as four octal digits. */
  mode: string
  uid: number
  gid: number
  size: number
  links: number
  blocks: number
  /** Times are in ISO 8601 and UTC, with nine decimals. */
  atime: string
  mtime: string
  ctime: string
}

/** A node's path with its exact bytes, which is the reverse of {@link describePath}. */
export function exactPath({ path, pathHex }: Pick<Node, 'path' | 'pathHex'>): string {
  return pathHex ? nameFromHex(pathHex) : path
}

export function describePath(path: string): Pick<Node, 'path' | 'pathHex'> {
  return path.isWellFormed() ? { path } : { path: toUnicode(path), pathHex: nameToHex(path) }
}

/** Caches the text of each mode. Few modes are in use, so a million nodes can share the strings. */
const shownModes: string[] = []

/** The permission bits, as four octal digits. */
export function showMode(mode: number): string {
  return (shownModes[mode & PERMISSION_MASK] ??= (mode & PERMISSION_MASK).toString(8).padStart(4, '0'))
}

export function typeOf(inode: Inode): Node['type'] {
  return isDirectory(inode) ? 'directory' : isFile(inode) ? 'file' : 'other'
}

/** The last ctime that was shown. Files that were copied in together all have the same. */
let lastCtime = { seconds: -1, nanoseconds: 0, text: '' }

function showCtime({ seconds, nanoseconds }: Timestamp): string {
  if (seconds !== lastCtime.seconds || nanoseconds !== lastCtime.nanoseconds) {
    lastCtime = { seconds, nanoseconds, text: isoTime({ seconds, nanoseconds }) }
  }
  return lastCtime.text
}

export function describeNode({ inode, path }: TreeNode): Node {
  const node: Node = {
    path,
    type: typeOf(inode),
    inode: inode.number,
    mode: showMode(inode.mode),
    uid: inode.uid,
    gid: inode.gid,
    size: inode.size,
    links: inode.links,
    blocks: inode.blockCount,
    atime: isoTime(inode.atime),
    mtime: isoTime(inode.mtime),
    ctime: showCtime(inode.ctime),
  }
  return path.isWellFormed() ? node : { ...node, ...describePath(path) }
}

/** A node as a directory listing has it. */
export interface NamedNode extends Node {
  name: string
  /** The exact bytes of a name that isn't UTF-8. */
  nameHex?: string
}

export function describeName(name: string): Pick<NamedNode, 'name' | 'nameHex'> {
  return name.isWellFormed() ? { name } : { name: toUnicode(name), nameHex: nameToHex(name) }
}

export function describeEntry(node: TreeNode): NamedNode {
  return { ...describeName(node.name), ...describeNode(node) }
}
