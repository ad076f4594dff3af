/**
 * Opens the target of `mkfs`, and guards what is in it. A new filesystem is written in place, or into a new file that
 * replaces the target once it is whole.
 */
import { fchmodSync, fchownSync } from 'node:fs'
import { type Device, holdsData, readHead } from '../device/device.js'
import { FileDevice } from '../device/file-device.js'
import { discard, isRefusal, publish, requireCreatable, temporaryBeside, whyRefused } from '../device/file-io.js'
import { MemoryDevice } from '../device/memory-device.js'
import { narrowTo } from '../device/open-device.js'
import { startsWithTable, tableOf } from '../device/partitions.js'
import { descriptorAt, type FileStats, linkChain, lstatIfAny, statIfAny } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { attempt, errnoOf, OuichefsError, refuse, tryOrUndefined, usage, withAdvice } from '../errors.js'
import { PERMISSION_MASK } from '../format/inode.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { hasMagic } from '../format/superblock.js'
import { checkDetected } from '../fsck/check/check.js'
import { lockImage, type Locking } from '../in-use/lock.js'
import { msg, option } from '../message.js'
import { Detector } from '../probe/detector.js'
import { isInDoubt } from '../probe/verdict.js'
import type { Control } from '../volume/progress.js'
import { warn } from '../warnings.js'

export interface Target {
  device: Device
  file: FileStats | undefined
}

export interface TargetSettings {
  locking?: Locking
  offset?: number
  size?: number
}

/** The file that a path leads to. A rename onto a symbolic link would replace the link, and not the image. */
function followLinks(path: string): string {
  return linkChain(path).at(-1)!
}

/** Opens the existing target, and locks it if `locking` is given. Returns undefined if there is no such file. */
export function openTarget(target: string | Uint8Array, { locking, offset, size }: TargetSettings): Target | undefined {
  if (typeof target === 'string') {
    if (/\.(gz|xz|zst|bz2)$/i.test(target)) {
      throw usage('an image is written raw, and this name promises a compressed one. Use another, and compress that.')
    }
    if (descriptorAt(target) === 1) throw usage("an image can't be written to standard output. Name a file.")
    if (!offset && !attempt('open the image', () => lstatIfAny(followLinks(target)))) return undefined
  }
  const device = typeof target === 'string' ? FileDevice.open(target, locking !== undefined) : new MemoryDevice(target)
  try {
    if (offset) narrowTo(device, offset)
    if (device.window?.place === 'damaged-table') {
      const problem = "both copies of the disk's GPT are damaged, so nothing says where its partitions end."
      throw new OuichefsError('not-an-image', `${problem} Nothing was changed. Repair the table with gdisk first.`)
    }
    if (locking && device instanceof FileDevice) {
      // Without an offset, a size replaces the whole file.
      lockImage(device, target as string, () => device.byteRangeOf(offset ? size : undefined), locking)
    }
    return { device, file: device instanceof FileDevice ? device.stats : undefined }
  } catch (error) {
    device.close()
    throw error
  }
}

/** How many blocks an empty image at the start of the device has. Undefined if something else is there. */
function emptyImageBlocks(device: Device, dialect: Dialect | undefined): number | undefined {
  return tryOrUndefined(() => {
    const detector = new Detector(device, { dialect })
    const first = detector.beforeScan().volume
    if (first.entries(first.root()).length > 0) return undefined
    const { volume, verdict, checkState } = checkDetected(detector, 'read')
    if (isInDoubt(verdict)) return undefined
    const holdsSomething = checkState.findings
      .list()
      .some(({ code, dataBlocks }) => code === 'orphan' || dataBlocks?.length)
    return holdsSomething ? undefined : volume.geometry.blocks
  })
}

/**
 * How much to read of a file that takes no space on the host. Such a file is all zeros, but some hosts say that of
 * every file.
 */
const READ_OF_A_HOLE = 256 * 2 ** 20

const FORCE = option('force', true)

/** Refuses a target that holds anything in its first `size` bytes. */
export function requireNothingToLose(
  { device, file }: Target,
  size: number,
  dialect: Dialect | undefined,
  isOwnSource: boolean,
): void {
  const head = readHead(device, BLOCK_SIZE)
  if (!device.window && startsWithTable(head) && (hasMagic(head) || tableOf(device)?.partitions.length)) {
    const advice = msg`To format one partition, give its ${option('offset')}. To erase the whole disk for good, add ${FORCE}.`
    throw new OuichefsError('exists', msg`it holds a partitioned disk. ${advice}`)
  }
  const isImage = hasMagic(head)
  const empty = isImage ? (emptyImageBlocks(device, undefined) ?? emptyImageBlocks(device, dialect)) : 0
  const end = Math.min(size, device.size, file?.isFile() && file.blocks === 0n ? READ_OF_A_HOLE : Infinity)
  if (empty !== undefined && !holdsData(device, empty, end)) return
  const content = empty === undefined ? "a ouichefs image that isn't empty" : 'data that is not a ouichefs image'
  const advice = isOwnSource
    ? msg`To replace it with a new image that has the same files, add ${FORCE}. Deleted files and unowned data are not copied.`
    : msg`To erase that for good, add ${FORCE}.`
  throw refuse('exists', `it holds ${content}`, advice)
}

function inheritAccess(fd: number, { mode, uid, gid }: FileStats, control: Control): void {
  try {
    fchownSync(fd, Number(uid), Number(gid))
  } catch {
    // Only root may give a file away. Anyone else ends up owning the new image.
  }
  const refusal = attempt("keep the image's permissions", () =>
    whyRefused(() => fchmodSync(fd, Number(mode) & PERMISSION_MASK)),
  )
  if (!refusal) return
  warn(
    control,
    'attributes-not-kept',
    `the host refuses to set modes (${refusal}), so the new image doesn't have the old one's.`,
  )
}

/** Adds advice to the error for an image that can be written, but not replaced by a new file. */
function withReplaceAdvice(error: unknown): unknown {
  const errno = errnoOf(error instanceof OuichefsError ? error.cause : undefined)
  const isMount = errno === 'EBUSY' || errno === 'EXDEV'
  if (!isMount && !['EACCES', 'EPERM', 'EROFS'].includes(errno ?? '')) return error
  const cause = `A new file has to take its place, and ${isMount ? 'it is a mount point' : "its directory or a program that has it open doesn't allow that"}.`
  return withAdvice(
    error,
    `${cause} Make the image elsewhere and copy it over with \`cp\`, or leave the size out to format it in place.`,
  )
}

/** Throws the error that {@link buildBeside} would give at once, for a dry run. */
export function simulateBuildBeside(target: string, replace: boolean): void {
  try {
    attempt('create the image', () => requireCreatable(followLinks(target)))
  } catch (error) {
    throw replace ? withReplaceAdvice(error) : error
  }
}

/** The old image stays open, and so locked, unless the host can't replace an open file. Windows and its shared folders can't. */
function putInPlace(temporary: string, path: string, closeOld: (() => void) | undefined): void {
  try {
    publish(temporary, path, closeOld !== undefined)
  } catch (error) {
    if (!closeOld || !isRefusal(error)) throw error
    closeOld()
    publish(temporary, path, true)
  }
}

/** Builds an image in a new file, and then gives that the target's name. `closeOld` is given if it replaces a file. */
export async function buildBeside(
  target: string,
  size: number,
  closeOld: (() => void) | undefined,
  control: Control,
  build: (device: Device) => Promise<void>,
): Promise<void> {
  const path = followLinks(target)
  const temporary = temporaryBeside(path)
  const replacing = <T>(step: () => T): T => {
    try {
      return step()
    } catch (error) {
      throw closeOld ? withReplaceAdvice(error) : error
    }
  }
  let device: FileDevice | undefined
  try {
    device = replacing(() => FileDevice.create(temporary, size))
    const old = statIfAny(path)
    if (old) inheritAccess(device.fd, old, control)
    await build(device)
    device.close()
    replacing(() => attempt('put the new image in place', () => putInPlace(temporary, path, closeOld)))
  } finally {
    device?.close()
    if (statIfAny(temporary)) discard(temporary)
  }
}
