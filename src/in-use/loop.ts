/** Loop devices take no lock on their files, so the kernel's list of them has to be searched. */
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { decodeName } from '../format/names.js'
import { type FileStats, identityOf, isSameFile, statIfAny } from '../device/stat.js'

export interface Loop {
  /** Such as /dev/loop0. */
  device: string
  /** Its file's path as the kernel has it, which may be deleted or lie outside this container. */
  path: string
  size: number
  /** Of its file, if that can be found out. */
  identity?: string
}

function attribute(path: string): string | undefined {
  try {
    return decodeName(readFileSync(path).subarray(0, -1))
  } catch {
    return undefined // There is no such thing, or it was detached just now.
  }
}

/** A device number as stat gives it. */
function deviceNumber(major: bigint, minor: bigint): bigint {
  return ((major & 0xfffn) << 8n) | ((major >> 12n) << 44n) | (minor & 0xffn) | ((minor >> 8n) << 20n)
}

/** The other way: "major:minor". */
export function majorAndMinor(device: bigint): string {
  return `${((device >> 8n) & 0xfffn) | ((device >> 44n) << 12n)}:${(device & 0xffn) | ((device >> 12n) & 0xffffff00n)}`
}

/** The device itself knows its file, by an ioctl that Node.js lacks. Only root may ask. */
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

/** Finding these out starts a program, which a run over many images must not do for each. */
const askedBefore = new Map<string, string | undefined>()

function loopAt(folder: string, name: string): Loop | undefined {
  const path = attribute(`${folder}/loop/backing_file`)
  if (path === undefined) return undefined
  const device = `/dev/${name}`
  const visible = statIfAny(path)
  const attachment = `${device} ${attribute(`${folder}/diskseq`)} ${path}`
  if (!visible && !askedBefore.has(attachment)) askedBefore.set(attachment, identityFromLosetup(device))
  const identity = visible ? identityOf(visible) : askedBefore.get(attachment)
  return { device, path, size: Number(attribute(`${folder}/size`)) * 512, identity }
}

export function attachedLoops(): Loop[] {
  const names = statIfAny('/sys/block') ? readdirSync('/sys/block').filter((name) => name.startsWith('loop')) : []
  return names.flatMap((name) => (existsSync(`/sys/block/${name}/loop`) && loopAt(`/sys/block/${name}`, name)) || [])
}

/** The loop devices through which a file reaches its storage: itself or its disk, then any that that one lies on. */
export function loopsBelow(file: FileStats | undefined): Loop[] {
  if (!file?.isBlockDevice()) return []
  const folder = `/sys/dev/block/${majorAndMinor(file.rdev)}`
  const disk = attribute(`${folder}/partition`) === undefined ? folder : `${folder}/..`
  const name = /^DEVNAME=(.*)$/m.exec(attribute(`${disk}/uevent`) ?? '')?.[1]
  const loop = name === undefined ? undefined : loopAt(disk, name)
  return loop ? [loop, ...loopsBelow(statIfAny(loop.path))] : []
}

/** A file and all that it lies on, by their identities. */
export function storageOf(file: FileStats): string[] {
  return [identityOf(file), ...loopsBelow(file).flatMap(({ identity }) => identity ?? [])]
}

/** Whether writing to one may change the other. */
export function sharesStorage(a: FileStats, b: FileStats): boolean {
  if (!a.isBlockDevice() && !b.isBlockDevice()) return isSameFile(a, b)
  const storage = storageOf(a)
  return storageOf(b).some((identity) => storage.includes(identity))
}

/** An image's own file, and any that it lies on. */
export function filesOf(image: FileStats | undefined): FileStats[] {
  return image ? [image, ...loopsBelow(image).flatMap(({ path }) => statIfAny(path) ?? [])] : []
}
