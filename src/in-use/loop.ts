/**
 * Finds the loop devices that an image is attached to. They take no lock on their files, so the kernel's list has to be
 * searched.
 */
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename } from 'node:path'
import type { ByteRange } from '../device/partitions.js'
import { type FileStats, isSameFile, linkChain, statIfAny } from '../device/stat.js'
import { decodeName } from '../format/names.js'
import { isLinux } from '../platform.js'

const SECTOR = 512

/** An attached loop device. `start` and `end` are the bytes of its backing file that it covers. */
export interface Loop extends ByteRange {
  /** The device's path, such as /dev/loop0. */
  device: string
  /** The backing file's path in the container that attached it. The file may have been deleted since. */
  path: string
}

/** A file that an image lies on, and where in it the image's own file or device starts. */
export interface Layer {
  path: string
  file: FileStats
  start: number
}

function attribute(path: string): string | undefined {
  try {
    return isLinux ? decodeName(readFileSync(path).subarray(0, -1)) : undefined
  } catch {
    return undefined // The attribute doesn't exist, or the device was detached just now.
  }
}

/** A device number as stat gives it. */
function deviceNumber(major: bigint, minor: bigint): bigint {
  return ((major & 0xfffn) << 8n) | ((major >> 12n) << 44n) | (minor & 0xffn) | ((minor >> 8n) << 20n)
}

/** Formats a device number from stat as "major:minor". */
export function majorAndMinor(device: bigint): string {
  return `${((device >> 8n) & 0xfffn) | ((device >> 44n) << 12n)}:${(device & 0xffn) | ((device >> 12n) & 0xffffff00n)}`
}

/**
 * Asks losetup for the identity of a loop device's backing file. That takes an ioctl which Node.js lacks, and only
 * works for root.
 */
function identityFromLosetup(device: string): string | undefined {
  const { spawnSync } = createRequire(import.meta.url)('node:child_process') as typeof import('node:child_process')
  const answer = ['losetup', '/sbin/losetup']
    .map((program) =>
      spawnSync(program, ['--noheadings', '--output', 'BACK-MAJ:MIN,BACK-INO', device], { encoding: 'utf8' }),
    )
    .find(({ status }) => status === 0)
  const [major, minor, inode] =
    /(\d+):(\d+)\s+(\d+)/
      .exec(answer?.stdout ?? '')
      ?.slice(1)
      .map(BigInt) ?? []
  return inode ? `${deviceNumber(major, minor)} ${inode}` : undefined
}

function loopAt(folder: string, name: string): Loop | undefined {
  const path = attribute(`${folder}/loop/backing_file`)
  if (path === undefined) return undefined
  const start = Number(attribute(`${folder}/loop/offset`))
  return { device: `/dev/${name}`, path, start, end: start + Number(attribute(`${folder}/size`)) * SECTOR }
}

function attachedLoops(): Loop[] {
  const names = isLinux && existsSync('/sys/block') ? readdirSync('/sys/block') : []
  const isAttached = (name: string): boolean => name.startsWith('loop') && existsSync(`/sys/block/${name}/loop`)
  return names.filter(isAttached).flatMap((name) => loopAt(`/sys/block/${name}`, name) ?? [])
}

/** The loop devices through which a file reaches its storage. Each `start` is where the file starts in that loop's own. */
export function loopsBelow(file: FileStats | undefined, start = 0): Loop[] {
  if (!file?.isBlockDevice()) return []
  const folder = `/sys/dev/block/${majorAndMinor(file.rdev)}`
  const firstSector = attribute(`${folder}/start`)
  const disk = firstSector === undefined ? folder : `${folder}/..`
  const name = /^DEVNAME=(.*)$/m.exec(attribute(`${disk}/uevent`) ?? '')?.[1]
  const loop = name === undefined ? undefined : loopAt(disk, name)
  if (!loop) return []
  loop.start += start + Number(firstSector ?? 0) * SECTOR
  return [loop, ...loopsBelow(statIfAny(loop.path), loop.start)]
}

/** An image's own file, and any that it lies on. */
export function layersOf(path: string, image: FileStats): Layer[] {
  const below = loopsBelow(image).flatMap(({ path, start }) => {
    const file = statIfAny(path)
    return file ? { path, file, start } : []
  })
  return [{ path, file: image, start: 0 }, ...below]
}

export function filesOf(image: FileStats | undefined): FileStats[] {
  return image ? layersOf('', image).map(({ file }) => file) : []
}

/** Whether writing to one file or device may change the other. */
export function sharesStorage(a: FileStats, b: FileStats): boolean {
  return filesOf(a).some((file) => filesOf(b).some((other) => isSameFile(file, other)))
}

/** The list of attached loop devices, read on first use. */
export class LoopDevices {
  private loops: Loop[] | undefined
  /** Caches the answers of losetup, since each one starts a program. */
  private readonly identities = new Map<string, string | undefined>()

  /** The loop devices that may cover these bytes of an image, other than those through which we reach it. */
  on(path: string, image: FileStats, bytesOf: () => ByteRange): { loop: Loop; isSure: boolean }[] {
    this.loops ??= attachedLoops()
    if (this.loops.length === 0) return []
    const own = loopsBelow(image)
    const layers = layersOf(path, image)
    const bytes = bytesOf()
    return this.loops.flatMap((loop) => {
      if (own.some(({ device }) => device === loop.device)) return []
      const overlaps = ({ start }: { start: number }): boolean =>
        loop.start < start + bytes.end && start + bytes.start < loop.end
      // Our own device's backing file may be in another container, and then only its path can be compared.
      const isBesideOurs = own.some((each) => each.path === loop.path && overlaps(each) && !statIfAny(each.path))
      const answers = isBesideOurs ? ['yes'] : layers.filter(overlaps).map((layer) => this.liesOn(loop, layer))
      return answers.every((answer) => answer === 'no') ? [] : { loop, isSure: answers.includes('yes') }
    })
  }

  private liesOn(loop: Loop, { path, file }: Layer): 'yes' | 'no' | 'perhaps' {
    const size = Number(file.size) - (Number(file.size) % SECTOR)
    const hasName = basename(linkChain(path).at(-1)!) === basename(loop.path)
    const hasSize = file.isBlockDevice() || loop.end === size || (loop.start > 0 && loop.end < size)
    // losetup waits for the loop's filesystem, which may be stalled. So it isn't asked about a loop that is plainly on
    // another file.
    if (!hasName && !hasSize && file.nlink === 1n) return 'no'
    if (!this.identities.has(loop.device)) this.identities.set(loop.device, identityFromLosetup(loop.device))
    const identity = this.identities.get(loop.device)
    if (identity !== undefined) return identity === `${file.dev} ${file.ino}` ? 'yes' : 'no'
    const visible = statIfAny(loop.path)
    if (!visible) return hasName && hasSize ? 'perhaps' : 'no'
    // Another container may have another file at that path, and only its size can show that.
    return !isSameFile(visible, file) ? 'no' : loop.end <= size || hasSize ? 'yes' : 'perhaps'
  }
}
