/** Makes sure that nothing else is using an image before it is changed. */
import { closeSync, openSync } from 'node:fs'
import { basename } from 'node:path'
import type { FileDevice } from '../device/file-device.js'
import { inUse } from '../errors.js'
import { hostPath, showPath } from '../format/names.js'
import { hostState } from './host-state.js'
import { filesOf, type Loop, loopsBelow, majorAndMinor, storageOf } from './loop.js'
import { tryLock } from '../device/native.js'
import { isLockedByOther, listMountedDevices, type OpenFile, otherWriterOf } from './processes.js'
import { type FileStats, isSameFile, statIfAny } from '../device/stat.js'

export interface Locking {
  /** False takes no lock, and looks for no other writer. */
  lock: boolean
  onWarning?: (message: string) => void
}

function lockFile(fd: number, what: string): void {
  if (tryLock(fd)) return
  throw inUse(`another process, such as QEMU or another ouichefs, has locked ${what}. Try again when that has ended`)
}

/** The loop device that lies on the image, other than those through which we reach it. */
function otherLoopOn(
  path: string,
  image: FileStats,
  loops: Loop[],
  onWarning?: Locking['onWarning'],
): string | undefined {
  if (loops.length === 0) return undefined
  const [own, storage] = [loopsBelow(image).map(({ device }) => device), storageOf(image)]
  for (const { device, identity, path: backing, size } of loops.filter(({ device }) => !own.includes(device))) {
    if (identity !== undefined && storage.includes(identity)) return device
    if (identity === undefined && size === Number(image.size) && basename(backing) === basename(path)) {
      onWarning?.(
        `${device} is attached to ${showPath(backing)}, which can't be seen from here. If that is this image, unmount it.`,
      )
    }
  }
  return undefined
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

function writerOf(image: FileStats, openFiles: ReadonlyMap<string, OpenFile[]>): string | undefined {
  return filesOf(image)
    .map((file) => otherWriterOf(file, openFiles))
    .find(Boolean)
}

/** How something else is using an image that we only read, as a clause. With `isThorough`, it takes the time to see other users' locks. */
export function describeUse(path: string, image: FileStats, isThorough = false): string | undefined {
  const host = hostState()
  const loop = otherLoopOn(path, image, host.loops())
  if (loop) return `it is attached to the loop device ${loop}`
  if (image.isBlockDevice() && listMountedDevices().has(majorAndMinor(image.rdev))) return 'it is mounted'
  const writer = writerOf(image, host.openFiles())
  if (writer) return `${writer} has it open for writing`
  const isLocked =
    isLockedByOther(image, host.openFiles()) ||
    (isThorough && host.lockedFiles().has(`${majorAndMinor(image.dev)}:${image.ino}`))
  return isLocked ? 'another process, such as QEMU, has locked it' : undefined
}

/** The lock lasts until the device is closed. */
export function lockImage(device: FileDevice, path: string, locking: Locking): void {
  const { fd, stats: image } = device
  if (locking.lock) lockFile(fd, 'it')
  // mkfs replaces a file by renaming, which would leave this lock, and every write, on the file that is gone.
  const current = statIfAny(path)
  if (!current || !isSameFile(current, image)) throw inUse('another process has just replaced it. Try again')
  const host = hostState()
  const loop = otherLoopOn(path, image, host.loops(), locking.onWarning)
  if (loop) {
    throw inUse(`it is attached to the loop device ${loop}. Unmount that, then detach it with \`losetup -d ${loop}\``)
  }
  const writer = locking.lock && writerOf(image, host.openFiles())
  if (writer) {
    throw inUse(`${writer} has it open for writing. Unmount it or end that process. If it is harmless, add --no-lock`)
  }
  if (locking.lock) device.closeWith(lockBackingFiles(image, locking))
}
