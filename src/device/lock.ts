/** Makes sure that nothing else is using an image before it is changed. */
import { closeSync, openSync } from 'node:fs'
import { basename } from 'node:path'
import { OuichefsError } from '../errors.js'
import { hostPath, showPath } from '../format/names.js'
import { attachedLoops, loopsBelow, storageOf } from './loop.js'
import { tryLock } from './native.js'
import { type FileStats, isSameFile, statIfAny, statOf } from './stat.js'

export interface Locking {
  /** False where the host has no locks. */
  lock: boolean
  onWarning?: (message: string) => void
}

export function inUse(how: string): OuichefsError {
  return new OuichefsError('in-use', `the image is in use: ${how}.`)
}

function lockFile(fd: number, what: string): void {
  if (tryLock(fd)) return
  throw inUse(`another process, such as QEMU or another ouichefs, has locked ${what}. Try again when that has ended`)
}

function refuseOtherLoops(path: string, image: FileStats, { onWarning }: Locking): void {
  const loops = attachedLoops()
  if (loops.length === 0) return
  const [own, storage] = [loopsBelow(image).map(({ device }) => device), storageOf(image)]
  for (const { device, identity, path: backing, size } of loops.filter(({ device }) => !own.includes(device))) {
    if (identity !== undefined && storage.includes(identity)) {
      throw inUse(
        `it is attached to the loop device ${device}. Unmount that, then detach it with \`losetup -d ${device}\``,
      )
    }
    if (identity === undefined && size === Number(image.size) && basename(backing) === basename(path)) {
      onWarning?.(
        `${device} is attached to ${showPath(backing)}, which can't be seen from here. If that is this image, unmount it.`,
      )
    }
  }
}

/** A lock on a loop device says nothing of its file, so that is locked too. Returns the descriptors that hold it. */
function lockBackingFiles(image: FileStats, { onWarning }: Locking): number[] {
  const held: number[] = []
  try {
    for (const { path } of loopsBelow(image)) {
      const shown = `its backing file ${showPath(path)}`
      let fd: number
      try {
        fd = openSync(hostPath(path), 'r+')
      } catch {
        onWarning?.(`${shown} can't be opened from here, so it is not locked.`)
        continue
      }
      held.push(fd)
      lockFile(fd, shown)
    }
  } catch (error) {
    held.forEach((fd) => closeSync(fd))
    throw error
  }
  return held
}

/** Returns any other descriptors that have to stay open with `fd`. */
export function lockImage(fd: number, path: string, locking: Locking): number[] {
  const image = statOf(fd)
  if (locking.lock) lockFile(fd, 'it')
  // mkfs replaces a file by renaming, which would leave this lock, and every write, on the file that is gone.
  const current = statIfAny(path)
  if (!current || !isSameFile(current, image)) throw inUse('another process has just replaced it. Try again')
  refuseOtherLoops(path, image, locking)
  return locking.lock ? lockBackingFiles(image, locking) : []
}
