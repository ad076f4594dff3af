/** Turns the host's files into drafts. It looks at no content: that is read at the commit. */
import { closeSync, constants, lstatSync, openSync, readdirSync, readvSync } from 'node:fs'
import { type Draft, eachDraft } from '../change/draft.js'
import { readFully } from '../device/file-io.js'
import { type FileStats, isSameFile, statOf } from '../device/stat.js'
import { attempt, hostError, OuichefsError } from '../errors.js'
import { isDirectory, isFile } from '../format/inode.js'
import { BLOCK_SIZE, MAX_DEPTH } from '../format/layout.js'
import { compareNames, decodeName, hostPath } from '../format/names.js'
import { fromNanoseconds } from '../format/time.js'
import { modeOnHost, showHostPath } from '../platform.js'
import type { Control } from '../volume/progress.js'
import { tooDeep } from '../volume/walk.js'
import { warn } from '../warnings.js'

export interface ScanSettings {
  control: Control
  /** The files that hold the image being written. They are left out, since an image can't contain itself. */
  image: readonly FileStats[]
  isExcluded: (path: string, isDirectory: boolean) => boolean
}

/**
 * A host file, whose path is `folder` followed by `leaf`. A million of them can share their folder strings and one
 * `read`.
 */
interface HostDraft extends Draft {
  folder: string
  leaf: string
}

/** Opening must not block, since a regular file may have become a pipe since the scan. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK
const oneMore = Buffer.alloc(1)

/** Fills `into` from `position` on. Where that is the last piece, the file has to end there. */
export function readPiece(
  { folder, leaf, size }: Pick<HostDraft, 'folder' | 'leaf' | 'size'>,
  into: Buffer,
  position: number,
): void {
  const path = folder + leaf
  const isLast = position + into.length === size
  let fd: number | undefined
  let count: number
  try {
    fd = openSync(hostPath(path), folder === '' ? READ_FLAGS : READ_FLAGS | constants.O_NOFOLLOW)
    count = readvSync(fd, isLast ? [into, oneMore] : [into], position)
    if (count < into.length) {
      count += readFully(fd, into.subarray(count), position + count)
      if (isLast) count += readFully(fd, oneMore, size)
    }
  } catch (error) {
    throw hostError(`read ${showHostPath(path)}`, error)
  } finally {
    if (fd !== undefined) closeSync(fd)
  }
  if (count === into.length) return
  throw new OuichefsError(
    'source-changed',
    `${showHostPath(path)} changed size while it was copied. Try again when it is at rest.`,
  )
}

function readDraft(this: HostDraft, into: Buffer, position: number): void {
  readPiece(this, into, position)
}

/** Makes sure, before anything is written or evicted, that each file can be read and ends where its size says. */
export function checkSources(drafts: readonly Draft[]): void {
  const lastByte = Buffer.alloc(1)
  for (const draft of eachDraft(drafts)) {
    if (draft.read === readDraft) draft.read(lastByte.subarray(0, draft.size), Math.max(draft.size - 1, 0))
  }
}

export function namesIn(directory: string): string[] {
  return attempt(`list ${showHostPath(directory)}`, () => {
    const names = readdirSync(hostPath(directory))
    if (!names.some((name) => name.includes('\ufffd'))) return names
    return readdirSync(hostPath(directory), 'buffer').map(decodeName)
  }).sort(compareNames)
}

/** Stats a host file. With no `folder`, the user named it, and so a symbolic link is followed. */
export function statHost(folder: string, leaf: string): FileStats {
  try {
    return folder === '' ? statOf(leaf) : lstatSync(hostPath(folder + leaf), { bigint: true })
  } catch (error) {
    throw hostError(`read ${showHostPath(folder + leaf)}`, error)
  }
}

function draftOf(
  folder: string,
  leaf: string,
  name: string,
  within: string,
  settings: ScanSettings,
): Draft | undefined {
  const stats = statHost(folder, leaf)
  const mode = modeOnHost(stats)
  if (settings.isExcluded(within, isDirectory({ mode }))) return undefined
  if (settings.image.some((file) => isSameFile(stats, file))) {
    warn(settings.control, 'left-out', `left out: ${showHostPath(folder + leaf)} is the image itself.`, {
      path: folder + leaf,
    })
    return undefined
  }
  const uid = Number(stats.uid)
  const gid = Number(stats.gid)
  const size = Number(stats.size)
  const mtime = fromNanoseconds(stats.mtimeNs)
  const atime = stats.atimeNs === stats.mtimeNs ? mtime : fromNanoseconds(stats.atimeNs)
  const ctime = stats.ctimeNs === stats.mtimeNs ? mtime : fromNanoseconds(stats.ctimeNs)
  if (isDirectory({ mode })) return { name, mode, uid, gid, size: BLOCK_SIZE, atime, mtime, ctime, children: [] }
  const read = isFile({ mode }) ? readDraft : undefined
  const draft: HostDraft = { name, mode, uid, gid, size, atime, mtime, ctime, folder, leaf, read }
  return draft
}

/** Scans a file or tree in name order, with the host's modes, owners and times. No link below the top is followed. */
export function scanHost(path: string, name: string, settings: ScanSettings): Draft | undefined {
  const top = draftOf('', path, name, '/', settings)
  const pending = top?.children
    ? [{ folder: path.replace(/\/*$/, '/'), within: '/', children: top.children, depth: 0 }]
    : []
  for (const { folder, within, children, depth } of pending) {
    if (depth > MAX_DEPTH) throw tooDeep()
    for (const leaf of namesIn(folder)) {
      const child = draftOf(folder, leaf, leaf, within + leaf, settings)
      if (child) children.push(child)
      if (!child?.children) continue
      pending.push({
        folder: `${folder}${leaf}/`,
        within: `${within}${leaf}/`,
        children: child.children,
        depth: depth + 1,
      })
    }
  }
  return top
}
