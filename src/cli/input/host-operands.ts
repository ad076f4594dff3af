/** Tells what a word of the command line names on the host, in order to explain a mistake. */
import { closeSync, openSync, readSync } from 'node:fs'
import { lstatIfAny, statIfAny } from '../../device/stat.js'
import { hostPath } from '../../format/names.js'
import { hasMagic } from '../../format/superblock.js'

export function isOnHost(path: string): boolean {
  try {
    return lstatIfAny(path) !== undefined
  } catch {
    return false
  }
}

/** True for a file that starts like an image, and for a device or a pipe. */
export function mayBeImage(path: string, offset = 0): boolean {
  const stats = statIfAny(path)
  if (!stats?.isFile()) return path === '-' || (stats !== undefined && !stats.isDirectory())
  try {
    const fd = openSync(hostPath(path), 'r')
    const head = Buffer.alloc(4)
    readSync(fd, head, 0, head.length, offset)
    closeSync(fd)
    return hasMagic(head) || path.endsWith('.img.gz')
  } catch {
    return false
  }
}

export function isImageFile(path: string): boolean {
  return statIfAny(path)?.isFile() === true && mayBeImage(path)
}

export function takesOneImage(command: string): string {
  return `\`ouichefs ${command}\` takes one image, so run it once for each.`
}
