/** The two system calls that Node.js lacks. The addon is loaded on first use, so reading works without it. */
import { createRequire } from 'node:module'
import { errnoOf, OuichefsError } from '../errors.js'

interface Addon {
  tryLock(fd: number): boolean
  trimSync(fd: number, offset: number, length: number): void
}

let loaded: Addon | undefined

function noLocks(reason: string, cause: unknown): OuichefsError {
  const advice = 'If nothing else uses the image meanwhile, add --no-lock.'
  return new OuichefsError('unsupported', `the image can't be locked, as ${reason}. ${advice}`, { cause })
}

function addon(): Addon {
  try {
    return (loaded ??= createRequire(import.meta.url)('fs-native-extensions') as Addon)
  } catch (cause) {
    throw noLocks("the package fs-native-extensions doesn't load (it has no build for musl, as on Alpine)", cause)
  }
}

/** Takes a write lock on the whole file until `fd` is closed. It conflicts with the locks that QEMU takes. */
export function tryLock(fd: number): boolean {
  const { tryLock } = addon()
  try {
    return tryLock(fd)
  } catch (cause) {
    if (errnoOf(cause) === 'EACCES') return false
    throw noLocks("the host's filesystem has no locks (NFS without a lock daemon is one such)", cause)
  }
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
