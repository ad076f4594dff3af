/** Makes sure that nothing else is using an image before it is changed. */
import { existsSync, readdirSync, readFileSync, type Stats } from 'node:fs'
import { attempt, OuichefsError } from '../errors.js'
import { tryLock } from './native.js'
import { isSameFile, statIfAny } from './stat.js'

function backingFileOf(loop: string): Stats | undefined {
  const attribute = `/sys/block/${loop}/loop/backing_file`
  try {
    return existsSync(attribute) ? statIfAny(readFileSync(attribute).subarray(0, -1)) : undefined
  } catch {
    return undefined // It was detached just now.
  }
}

/** A loop device takes no lock, so the kernel's list has to be searched. */
function loopDeviceOn(image: Stats): string | undefined {
  const devices = existsSync('/sys/block') ? readdirSync('/sys/block') : []
  return devices.find((name) => {
    const backing = name.startsWith('loop') && backingFileOf(name)
    return backing && isSameFile(backing, image)
  })
}

/** Whether writing to `target` changes `file`: they are one, or `target` is a loop device on it. */
export function sharesStorage(target: Stats, file: Stats): boolean {
  const loop = target.isBlockDevice() && loopDeviceOn(file)
  const device = loop && statIfAny(`/dev/${loop}`)
  return isSameFile(target, file) || (!!device && isSameFile(target, device))
}

export function inUse(how: string): OuichefsError {
  return new OuichefsError('in-use', `the image is in use: ${how}.`)
}

export function lockImage(fd: number, path: string, image: Stats): void {
  if (!attempt('lock the image', () => tryLock(fd))) {
    throw inUse('another process, such as QEMU or another ouichefs, has locked it. Try again when that has ended')
  }
  // mkfs replaces a file by renaming, which would leave this lock, and every write, on the file that is gone.
  const current = statIfAny(path)
  if (!current || !isSameFile(current, image)) throw inUse('another process has just replaced it. Try again')
  const loop = loopDeviceOn(image)
  if (loop) {
    throw inUse(`it is attached to the loop device /dev/${loop}. Unmount it, or run \`losetup -d /dev/${loop}\``)
  }
}
