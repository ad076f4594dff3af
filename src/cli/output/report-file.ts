/** Writes a page or a report to a file that the user named. */
import { accessSync, closeSync, constants, fchmodSync, openSync, renameSync, writeFileSync } from 'node:fs'
import { discard, requireCreatable, temporaryBeside, writeFully } from '../../device/file-io.js'
import { descriptorAt, isSameFile, linkChain, statIfAny } from '../../device/stat.js'
import { attempt, OuichefsError, usage } from '../../errors.js'
import { PERMISSION_MASK } from '../../format/inode.js'
import { hostPath } from '../../format/names.js'
import { showHostPath } from '../../platform.js'

export interface ReportKind {
  flag: string
  /** An existing file is replaced only if its name has one of these endings. */
  endings: string[]
}

/** An older report may be replaced. Anything else is more likely a slip, as `--junit *.img` is. */
export function requirePlaceForReport(file: string, { flag, endings }: ReportKind, images: readonly string[]): void {
  if (file === '') throw usage(`${flag} needs the name of a file.`)
  const existing = statIfAny(file)
  const isImage = (image: string): boolean => {
    const source = statIfAny(image === '-' ? 0 : image)
    return !!source && isSameFile(existing!, source)
  }
  if (existing && images.some(isImage)) throw usage(`${flag} names the image itself. Name a new file.`)
  const holdsData = existing?.isBlockDevice() || (existing?.isFile() && existing.size > 0)
  const isReport = existing?.isFile() && endings.some((ending) => file.toLowerCase().endsWith(ending))
  if (holdsData && !isReport) {
    const message = `${showHostPath(file)} exists, and only a file named *${endings[0]} is replaced. Name another.`
    throw new OuichefsError('exists', message)
  }
  if (existing?.isDirectory()) {
    throw new OuichefsError('is-a-directory', `${showHostPath(file)} is a directory. Name a file.`)
  }
  if (!existing) attempt(`write ${showHostPath(file)}`, () => requireCreatable(linkChain(file).at(-1)!))
}

/** A failure leaves the old file as it was. */
export function writeReport(file: string, content: Uint8Array): void {
  attempt(`write ${showHostPath(file)}`, () => {
    const old = statIfAny(file)
    // A pipe or a device has no old content, and must not be replaced by a file.
    if (old && (!old.isFile() || descriptorAt(file) !== undefined)) return writeFileSync(hostPath(file), content)
    const path = linkChain(file).at(-1)!
    if (old) accessSync(hostPath(path), constants.W_OK)
    const temporary = temporaryBeside(path)
    const fd = openSync(hostPath(temporary), 'wx')
    try {
      if (old) fchmodSync(fd, Number(old.mode) & PERMISSION_MASK)
      writeFully(fd, content, 0)
      renameSync(hostPath(temporary), hostPath(path))
    } finally {
      closeSync(fd)
      discard(temporary)
    }
  })
}
