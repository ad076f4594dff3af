/** Writes a page or a report to a file that the user named. */
import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  writeFileSync,
} from 'node:fs'
import { basename, dirname, join, resolve, sep } from 'node:path'
import { discard, requireCreatable, temporaryBeside, whyRefused, writeFully } from '../../device/file-io.js'
import { descriptorAt, type FileStats, isSameFile, linkChain, statIfAny, statOf } from '../../device/stat.js'
import { attempt, OuichefsError, usage } from '../../errors.js'
import { PERMISSION_MASK } from '../../format/inode.js'
import { hostPath } from '../../format/names.js'
import { showHostPath } from '../../platform.js'

export interface ReportKind {
  flag: string
  /** An existing file is replaced only if its name has one of these endings. */
  endings: string[]
  /** Its directory is created if it is missing. */
  makesParents?: boolean
}

/** The canonical path of a file that need not exist yet. */
function realPathOf(path: string): string {
  const last = statIfAny(dirname(path))?.isDirectory() ? linkChain(path).at(-1)! : path
  try {
    return realpathSync(last)
  } catch {
    return dirname(last) === last ? resolve(last) : join(realPathOf(dirname(last)), basename(last))
  }
}

/** Refuses a file that is another of the run's outputs, or that would have to be a directory on the way to one. */
export function requireApart(flag: string, file: string, others: Record<string, string | undefined>): void {
  for (const [name, path] of Object.entries(others)) {
    if (!path || !`${realPathOf(path)}${sep}`.startsWith(`${realPathOf(file)}${sep}`)) continue
    throw usage(`${flag} and ${name} both need ${showHostPath(file)}. Give each a name of its own.`)
  }
}

/** Refuses to overwrite anything but an older report. Anything else is more likely a mistake, as `--junit *.img` is. */
export function requirePlaceForReport(
  file: string,
  { flag, endings, makesParents }: ReportKind,
  images: readonly string[],
): void {
  if (file === '') throw usage(`${flag} needs the name of a file.`)
  const existing = statIfAny(file)
  const isImage = (image: string): boolean => {
    const source = statIfAny(image === '-' ? 0 : image)
    return !!source && isSameFile(existing!, source)
  }
  if (existing && images.some(isImage)) throw usage(`${flag} names the image itself. Name a new file.`)
  const isStream = (fd: number): boolean => isSameFile(existing!, statOf(fd))
  if (existing?.isFile() && descriptorAt(file) === undefined && [1, 2].some(isStream)) {
    throw usage(`${flag} names the file that the command's own output goes to. Name another.`)
  }
  const holdsData = existing?.isBlockDevice() || (existing?.isFile() && existing.size > 0)
  const isReport = existing?.isFile() && endings.some((ending) => file.toLowerCase().endsWith(ending))
  if (holdsData && !isReport) {
    const message = `${showHostPath(file)} exists, and only a file named *${endings[0]} is replaced. Name another.`
    throw new OuichefsError('exists', message)
  }
  if (existing?.isDirectory()) {
    throw new OuichefsError('is-a-directory', `${showHostPath(file)} is a directory. Name a file.`)
  }
  if (!existing) attempt(`write ${showHostPath(file)}`, () => requireCreatable(linkChain(file).at(-1)!, makesParents))
}

function fillAndClose(fd: number, content: Uint8Array, old: FileStats | undefined): void {
  try {
    writeFully(fd, content, 0)
    if (old) whyRefused(() => fchmodSync(fd, Number(old.mode) & PERMISSION_MASK))
  } finally {
    closeSync(fd)
  }
}

/** Writes a report atomically, so that a failure leaves the old file as it was. */
export function writeReport(file: string, content: Uint8Array): void {
  attempt(`write ${showHostPath(file)}`, () => {
    const old = statIfAny(file)
    // A pipe or a device has no old content, and must not be replaced by a file.
    if (old && (!old.isFile() || descriptorAt(file) !== undefined)) return writeFileSync(hostPath(file), content)
    const path = linkChain(file).at(-1)!
    if (old) accessSync(hostPath(path), constants.W_OK)
    if (!old) mkdirSync(hostPath(dirname(path)), { recursive: true })
    const temporary = temporaryBeside(path)
    const fd = openSync(hostPath(temporary), 'wx')
    try {
      fillAndClose(fd, content, old)
      renameSync(hostPath(temporary), hostPath(path))
    } finally {
      discard(temporary)
    }
  })
}
