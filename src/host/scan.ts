/** Turns the host's files into drafts. It looks at no content: that is read at the commit. */
import {
  type BigIntStats,
  closeSync,
  constants,
  lstatSync,
  openSync,
  readdirSync,
  readvSync,
  type Stats,
} from 'node:fs'
import { readFully } from '../device/file-io.js'
import { attempt, hostError, OuichefsError } from '../errors.js'
import { isDirectory, isFile } from '../format/inode.js'
import { BLOCK_SIZE, MAX_DEPTH } from '../format/layout.js'
import { compareNames, decodeName, hostPath, showPath } from '../format/names.js'
import { fromNanoseconds } from '../format/time.js'
import type { Draft } from '../change/draft.js'
import type { Control } from '../volume/progress.js'
import { tooDeep } from '../volume/walk.js'

export interface ScanOptions extends Control {
  /** The image that is being written. It is left out, as a file can't hold itself. */
  image?: Stats
}

/** A draft of a regular file of the host's. */
interface HostDraft extends Draft {
  source: string
}

/** What was a regular file at the scan may have become a link or a pipe since. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK
const oneMore = Buffer.alloc(1)

/** Fills `into` from `position` on. Where that is the last piece, the file has to end there. */
function readPiece(path: string, size: number, into: Buffer, position: number): void {
  const isLast = position + into.length === size
  let fd: number | undefined
  let count: number
  try {
    fd = openSync(hostPath(path), READ_FLAGS)
    count = readvSync(fd, isLast ? [into, oneMore] : [into], position)
    if (count < into.length) {
      count += readFully(fd, into.subarray(count), position + count)
      if (isLast) count += readFully(fd, oneMore, size)
    }
  } catch (error) {
    throw hostError(`read ${showPath(path)}`, error)
  } finally {
    if (fd !== undefined) closeSync(fd)
  }
  if (count === into.length) return
  throw new OuichefsError(
    'source-changed',
    `${showPath(path)} changed size while it was copied. Try again when it is at rest.`,
  )
}

/** Makes sure, before anything is written or evicted, that each file can be read and ends where its size says. */
export function checkSources(drafts: readonly Draft[]): void {
  const lastByte = Buffer.alloc(1)
  for (const draft of drafts) {
    if (!('source' in draft)) continue
    const { source, size } = draft as HostDraft
    readPiece(source, size, lastByte.subarray(0, size), Math.max(size - 1, 0))
  }
}

function namesIn(directory: string): string[] {
  return attempt(`list ${showPath(directory)}`, () => {
    const names = readdirSync(hostPath(directory))
    if (!names.some((name) => name.includes('\ufffd'))) return names
    return readdirSync(hostPath(directory), 'buffer').map(decodeName)
  }).sort(compareNames)
}

function draftOf(source: string, name: string, { image, onWarning }: ScanOptions): Draft | undefined {
  let stats: BigIntStats
  try {
    stats = lstatSync(hostPath(source), { bigint: true })
  } catch (error) {
    throw hostError(`read ${showPath(source)}`, error)
  }
  if (image && Number(stats.ino) === image.ino && Number(stats.dev) === image.dev) {
    onWarning?.(`left out: ${showPath(source)} is the image itself.`)
    return undefined
  }
  const draft: Draft = {
    name,
    mode: Number(stats.mode),
    uid: Number(stats.uid),
    gid: Number(stats.gid),
    size: Number(stats.size),
    atime: fromNanoseconds(stats.atimeNs),
    mtime: fromNanoseconds(stats.mtimeNs),
    ctime: fromNanoseconds(stats.ctimeNs),
  }
  if (isDirectory(draft)) return Object.assign(draft, { size: BLOCK_SIZE, children: [] })
  return isFile(draft)
    ? Object.assign(draft, {
        source,
        read: (into: Buffer, position: number) => readPiece(source, draft.size, into, position),
      })
    : draft
}

/** A file or tree in name order, with the host's own modes, owners and times. Links are not followed. */
export function scanHost(path: string, name: string, options: ScanOptions): Draft | undefined {
  const top = draftOf(path, name, options)
  const pending = top?.children ? [{ directory: path.replace(/\/+$/, ''), children: top.children, depth: 0 }] : []
  for (const { directory, children, depth } of pending) {
    if (depth > MAX_DEPTH) throw tooDeep()
    for (const childName of namesIn(`${directory}/`)) {
      const source = `${directory}/${childName}`
      const child = draftOf(source, childName, options)
      if (child) children.push(child)
      if (child?.children) pending.push({ directory: source, children: child.children, depth: depth + 1 })
    }
  }
  return top
}
