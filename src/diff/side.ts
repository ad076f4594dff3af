/** One side of a comparison: an image's tree or a directory of the host's, read as it is asked for. */
import { accessSync, constants, readlinkSync } from 'node:fs'
import { type FileStats, isSameFile } from '../device/stat.js'
import { hostError, problemOf } from '../errors.js'
import type { Inode } from '../format/inode.js'
import { MAX_DEPTH } from '../format/layout.js'
import { compareNames, hostPath } from '../format/names.js'
import { fromNanoseconds, NANOSECONDS_PER_SECOND } from '../format/time.js'
import { readPiece, readWhole } from '../host/read-file.js'
import { namesIn, statHost } from '../host/scan.js'
import { modeOnHost, showHostPath } from '../platform.js'
import { contentOf, PIECE_BYTES, type Readable, readableOf } from '../volume/content.js'
import { typeOf } from '../volume/node.js'
import { type Patterns, withoutMatches } from '../volume/patterns.js'
import type { Volume } from '../volume/volume.js'
import {
  faultAt,
  joinPath,
  type OnFault,
  rootNode,
  tooDeep,
  type TreeNode,
  visibleEntries,
  Walk,
} from '../volume/walk.js'

export interface DiffEntry {
  name: string
  path: string
  /** `other` is a link or a special file on the host. An `unreadable` entry has been reported, and is not compared. */
  type: 'file' | 'directory' | 'other' | 'unreadable'
  /** The inode's fields. A host file has only those that can be compared. */
  fields: Pick<Inode, 'size'> & Partial<Inode>
  /** Lists a directory's entries, sorted by name. Returns undefined if they can't be read. */
  list: () => DiffEntry[] | undefined
  /** The hash of the content, if that was read beforehand. */
  hash?: string
  /** Opens the content. Returns undefined if it can't be read whole. It is valid until the side is used again. */
  open: () => Readable | undefined
}

export interface Side {
  root: DiffEntry
  isImage: boolean
  /** The volume, if the side is an image that is still open. */
  volume?: Volume
  /** The precision of its times, in nanoseconds. */
  precision: number
}

const byName = (a: DiffEntry, b: DiffEntry): number => compareNames(a.name, b.name)

function unreadable(directory: string, name: string): DiffEntry {
  return {
    name,
    path: joinPath(directory, name),
    type: 'unreadable',
    fields: { size: 0 },
    list: () => undefined,
    open: () => undefined,
  }
}

export function imageSide(volume: Volume, excluded: Patterns, onFault: OnFault): Side {
  const walk = new Walk(volume, { onFault })
  const select = withoutMatches(volume, excluded)
  const list = (directory: TreeNode): DiffEntry[] | undefined => {
    if (directory.depth > MAX_DEPTH) throw tooDeep()
    const items = select(directory, visibleEntries(volume, directory, onFault)).map((entry) => {
      const node = walk.follow(directory, entry)
      return node ? itemOf(node) : unreadable(directory.path, entry.name)
    })
    return directory.inode.indexBlock < volume.readableBlocks ? items.sort(byName) : undefined
  }
  const itemOf = (node: TreeNode): DiffEntry => ({
    name: node.name,
    path: node.path,
    type: typeOf(node.inode),
    fields: node.inode,
    list: () => list(node),
    open() {
      const content = contentOf(volume, node, onFault)
      return content.isWhole ? content : undefined
    },
  })
  walk.seen.add(volume.layout.rootInode)
  return {
    root: itemOf(rootNode(volume)),
    isImage: true,
    volume,
    precision: volume.layout.hasNanoseconds ? 1 : NANOSECONDS_PER_SECOND,
  }
}

/**
 * A host directory as a side. The files in `image` hold the other side, and are left out if they lie in the directory.
 */
export function hostSide(top: string, image: readonly FileStats[], excluded: Patterns, onFault: OnFault): Side {
  const reporting = <T>(path: string, work: () => T): T | undefined => {
    try {
      return work()
    } catch (error) {
      onFault(faultAt(path, problemOf(hostError(`read ${showHostPath(top + path)}`, error))))
      return undefined
    }
  }
  const list = (folder: string, path: string): DiffEntry[] =>
    namesIn(folder).flatMap((name) => {
      const below = joinPath(path, name)
      const stats = reporting(below, () => statHost(folder, name))
      if (excluded.matches(below, stats?.isDirectory() ?? false)) return []
      if (!stats) return unreadable(path, name)
      return image.some((file) => isSameFile(file, stats)) ? [] : itemOf(folder, name, below, stats)
    })
  const smallFile = Buffer.allocUnsafeSlow(PIECE_BYTES + 1)
  const open = (folder: string, leaf: string, stats: FileStats): Readable => {
    if (!stats.isFile()) {
      const target = stats.isSymbolicLink() ? readlinkSync(hostPath(folder + leaf), 'buffer') : Buffer.alloc(0)
      return { size: target.length, read: (into) => into.fill(target.length > 0 ? target : 0) }
    }
    const file = { folder, leaf, size: Number(stats.size) }
    // Reading it at once saves the system call that asks whether it can be read.
    if (file.size <= PIECE_BYTES) return readableOf(readWhole(file, smallFile))
    accessSync(hostPath(folder + leaf), constants.R_OK)
    return {
      size: file.size,
      read(into, position = 0) {
        readPiece(file, into, position)
        return into
      },
    }
  }
  const itemOf = (folder: string, name: string, path: string, stats: FileStats): DiffEntry => ({
    name,
    path,
    type: stats.isDirectory() ? 'directory' : stats.isFile() ? 'file' : 'other',
    fields: {
      size: Number(stats.size),
      mode: modeOnHost(stats),
      uid: Number(stats.uid),
      gid: Number(stats.gid),
      mtime: fromNanoseconds(stats.mtimeNs),
    },
    list: () => reporting(path, () => list(`${folder}${name}/`, path)),
    open: () => reporting(path, () => open(folder, name, stats)),
  })
  // `get` can set times only to the microsecond.
  return { root: itemOf('', top, '/', statHost('', top)), isImage: false, precision: 1000 }
}
