/** The two system calls that Node.js lacks. The addon is loaded on first use, so reading works without it. */
import { createRequire } from 'node:module'
import { OuichefsError } from '../errors.js'

interface Addon {
  tryLock(fd: number): boolean
  trimSync(fd: number, offset: number, length: number): void
}

let loaded: Addon | undefined

function addon(): Addon {
  try {
    return (loaded ??= createRequire(import.meta.url)('fs-native-extensions') as Addon)
  } catch (cause) {
    const problem = "the image can't be locked, so it can only be read: the package fs-native-extensions does not load."
    throw new OuichefsError('unsupported', `${problem} Install ouichefs again; on Linux it needs glibc.`, { cause })
  }
}

/** Takes a write lock on the whole file until `fd` is closed. It conflicts with the locks that QEMU takes. */
export function tryLock(fd: number): boolean {
  return addon().tryLock(fd)
}

/** Zeroes a range by giving its space back to the host. False where the host can't. */
export function punchHole(fd: number, offset: number, length: number): boolean {
  try {
    addon().trimSync(fd, offset, length)
    return true
  } catch {
    return false
  }
}
