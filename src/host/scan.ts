/** Turns the host's files into drafts. It looks at no content: that is read at the commit. */
import { lstatSync, readdirSync } from 'node:fs'
import { type Draft, eachDraft } from '../change/draft.js'
import { type FileStats, isSameFile, statOf } from '../device/stat.js'
import { attempt, hostError } from '../errors.js'
import { isDirectory, isFile } from '../format/inode.js'
import { BLOCK_SIZE, MAX_DEPTH } from '../format/layout.js'
import { compareNames, decodeName, hostPath } from '../format/names.js'
import { fromNanoseconds } from '../format/time.js'
import { modeOnHost, showHostPath } from '../platform.js'
import type { Control } from '../volume/progress.js'
import { tooDeep } from '../volume/walk.js'
import { warn } from '../warnings.js'
import { type HostFile, readPiece } from './read-file.js'

export interface ScanSettings {
  control: Control
  /** The files that hold the image being written. They are left out, since an image can't contain itself. */
  image: readonly FileStats[]
  isExcluded: (path: string, isDirectory: boolean) => boolean
}

/** A million of these can share their folder strings and one `read`. */
type HostDraft = Draft & HostFile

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
