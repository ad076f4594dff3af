/** Where a new filesystem goes: over what is there, or into a new file that takes its place once it is whole. */
import { fchmodSync, fchownSync, readlinkSync, type Stats } from 'node:fs'
import { dirname, isAbsolute } from 'node:path'
import { type Device, readHead } from '../device/device.js'
import { FileDevice } from '../device/file-device.js'
import { discard, publish, temporaryBeside } from '../device/file-io.js'
import { MemoryDevice } from '../device/memory-device.js'
import type { ImageSource } from '../device/open-device.js'
import { lstatIfAny, statIfAny } from '../device/stat.js'
import { attempt, OuichefsError } from '../errors.js'
import { PERMISSION_MASK } from '../format/inode.js'
import { decodeName, hostPath } from '../format/names.js'
import { hasMagic } from '../format/superblock.js'
import { isZero, ZEROS } from '../format/zeros.js'
import { check } from '../fsck/check.js'
import { Volume } from '../volume/volume.js'

/** The target as it is now, locked. Nothing if there is no such file. */
export function openTarget(target: ImageSource, dryRun: boolean): Device | undefined {
  if (typeof target !== 'string') return new MemoryDevice(target)
  const exists = attempt('open the image', () => lstatIfAny(followLinks(target)))
  return exists && FileDevice.open(target, !dryRun)
}

/** A rename onto a link would replace the link, and not the image that it leads to. */
function followLinks(path: string): string {
  for (let hops = 0; hops < 40 && lstatIfAny(path)?.isSymbolicLink(); hops++) {
    const next = decodeName(readlinkSync(hostPath(path), 'buffer'))
    path = isAbsolute(next) ? next : `${dirname(path)}/${next}`
  }
  return path
}

function isEmptyImage(device: Device): boolean {
  try {
    const volume = Volume.open(device)
    if (volume.entries(volume.root()).length > 0) return false
    return !check(volume)
      .findings.list()
      .some(({ code, dataBlocks }) => code === 'orphan' || dataBlocks?.length)
  } catch (error) {
    if (error instanceof OuichefsError) return false
    throw error
  }
}

export function requireNothingToLose(device: Device): void {
  const head = readHead(device, ZEROS.length)
  if (isZero(head) || isEmptyImage(device)) return
  const content = hasMagic(head) ? "a ouichefs image that isn't empty" : 'data that is not a ouichefs image'
  throw new OuichefsError('exists', `it holds ${content}. To erase that, add --force.`)
}

function inheritAccess(fd: number, { mode, uid, gid }: Stats): void {
  try {
    fchownSync(fd, uid, gid)
  } catch {
    // Only root may give a file away. Anyone else ends up owning the new image.
  }
  fchmodSync(fd, mode & PERMISSION_MASK)
}

export async function buildBeside(
  target: string,
  size: number,
  replace: boolean,
  build: (device: Device) => Promise<void>,
): Promise<void> {
  const path = followLinks(target)
  const temporary = temporaryBeside(path)
  let device: FileDevice | undefined
  try {
    const { fd } = (device = FileDevice.create(temporary, size))
    const old = statIfAny(path)
    if (old) attempt("keep the image's permissions", () => inheritAccess(fd, old))
    await build(device)
    attempt('put the new image in place', () => publish(temporary, path, replace))
  } finally {
    device?.close()
    if (statIfAny(temporary)) discard(temporary)
  }
}
