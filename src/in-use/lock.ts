/** Makes sure that nothing else is using an image before it is changed. */
import { closeSync, openSync } from 'node:fs'
import type { FileDevice } from '../device/file-device.js'
import { tryLock } from '../device/native.js'
import type { ByteRange } from '../device/partitions.js'
import { type FileStats, isSameFile, statIfAny } from '../device/stat.js'
import { inUse } from '../errors.js'
import { hostPath, showPath } from '../format/names.js'
import { msg, option } from '../message.js'
import { type OnWarning, warn } from '../warnings.js'
import type { HostState } from './host-state.js'
import { layersOf, loopsBelow, majorAndMinor } from './loop.js'
import { listMountedDevices, nameInLocks, type OpenFiles, type Users } from './processes.js'

/** The time limit of a quick scan. A reader only gets a warning from it, which isn't worth a longer wait. */
const QUICK_SCAN_MS = 100

export interface Locking {
  host: HostState
  /** False takes no lock, and looks for no other writer. */
  lock: boolean
  onWarning?: OnWarning
}

function lockFile(fd: number, what: string): void {
  if (tryLock(fd)) return
  throw inUse(`another process, such as QEMU or another ouichefs, has locked ${what}. Try again when that has ended`)
}

/** A lock on a loop device says nothing of its file, so that is locked too. Returns the descriptors that hold it. */
function lockBackingFiles(image: FileStats, locking: Locking): number[] {
  const held: number[] = []
  try {
    for (const { path } of loopsBelow(image)) {
      const shown = `its backing file ${showPath(path)}`
      let fd: number
      try {
        fd = openSync(hostPath(path), 'r+')
      } catch {
        warn(locking, 'not-locked', `${shown} can't be opened from here, so it is not locked.`)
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

function usersOf(path: string, image: FileStats, openFiles: OpenFiles): Users[] {
  return layersOf(path, image).map((layer) => openFiles.usersOf(layer))
}

function isInLocks(locked: ReadonlySet<string>, path: string, file: FileStats): boolean {
  if (locked.has(`${majorAndMinor(file.dev)}:${file.ino}`)) return true
  return [...locked].some((name) => name.endsWith(`:${file.ino}`)) && locked.has(nameInLocks({ path, file }))
}

/** An image that is only read. `bytes` gives the range of its file that the filesystem takes. */
export interface ReadImage {
  path: string
  file: FileStats
  bytes: () => ByteRange
}

/** How far to scan: for a limited time, every process that we may see, or also the locks of other users. */
export type ScanDepth = 'brief' | 'every-process' | 'every-lock'

/** Says how another program is using an image that we only read, as a clause. Returns undefined if none is. */
export function describeUse(
  host: HostState,
  { path, file, bytes }: ReadImage,
  scanDepth: ScanDepth,
): string | undefined {
  return host.ask((scan) => {
    const loop = scan.loops.on(path, file, bytes).find(({ isSure }) => isSure)?.loop
    if (loop) return `it is attached to the loop device ${loop.device}`
    if (file.isBlockDevice() && listMountedDevices().has(majorAndMinor(file.rdev))) return 'it is mounted'
    scan.openFiles.search(scanDepth === 'brief' ? QUICK_SCAN_MS : Infinity)
    const users = usersOf(path, file, scan.openFiles)
    const writer = users.find((each) => each.writer)?.writer
    if (writer) return `${writer} has it open for writing`
    const isLocked =
      users[0].isLocked ||
      (scanDepth === 'every-lock' && !users[0].hasLockedTwin && isInLocks(scan.lockedFiles, path, file))
    return isLocked ? 'another process, such as QEMU, has locked it' : undefined
  })
}

/**
 * Locks an image until its device is closed, and throws if something else is using it. `bytes` gives the range that may
 * be written.
 */
export function lockImage(device: FileDevice, path: string, bytes: () => ByteRange, locking: Locking): void {
  const { fd, stats: image } = device
  if (locking.lock) lockFile(fd, 'it')
  // mkfs replaces a file by renaming, which would leave this lock, and every write, on the file that is gone.
  const current = statIfAny(path)
  if (!current || !isSameFile(current, image)) throw inUse('another process has just replaced it. Try again')
  locking.host.ask(({ loops, openFiles }) => {
    for (const {
      loop: { device, path: backing },
      isSure,
    } of loops.on(path, image, bytes)) {
      if (isSure) {
        throw inUse(
          `it is attached to the loop device ${device}. Unmount that, then detach it with \`losetup -d ${device}\``,
        )
      }
      const doubt = `${device} is attached to ${showPath(backing)}, which may lie in another container`
      warn(locking, 'in-use', `${doubt}. If that is this image, unmount it.`)
    }
    if (!locking.lock) return
    openFiles.search(Infinity)
    const writer = usersOf(path, image, openFiles).find((each) => each.writer)?.writer
    if (writer) {
      throw inUse(
        msg`${writer} has it open for writing. Unmount it or end that process. If it is harmless, add ${option('lock', false)}`,
      )
    }
  })
  if (locking.lock) device.closeWith(lockBackingFiles(image, locking))
}
