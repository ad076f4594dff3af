/** File I/O helpers: reads and writes that don't stop short, and atomic creation of files. */
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  linkSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  writeSync,
} from 'node:fs'
import { dirname } from 'node:path'
import { errnoOf, reasonOf } from '../errors.js'
import { hostPath } from '../format/names.js'
import { lstatIfAny, statIfAny } from './stat.js'

/** Fills `into` unless the file ends first, and returns how many bytes it read. */
export function readFully(fd: number, into: Buffer, position: number): number {
  let done = 0
  while (done < into.length) {
    const count = readSync(fd, into, done, into.length - done, position + done)
    if (count === 0) break
    done += count
  }
  return done
}

export function writeFully(fd: number, data: Uint8Array, position: number): void {
  for (let done = 0; done < data.length;) done += writeSync(fd, data, done, data.length - done, position + done)
}

/** A temporary name in the same directory as `path`, so that renaming it to `path` is atomic. */
export function temporaryBeside(path: string): string {
  return `${dirname(path)}/.ouichefs-${Math.random().toString(36).slice(2)}.tmp`
}

/**
 * Whether an error means that the host's filesystem or its permissions refused the call, and not that the disk failed.
 */
export function isRefusal(error: unknown): boolean {
  return !['ENOSPC', 'EDQUOT', 'EROFS', 'EIO'].includes(errnoOf(error) ?? '')
}

/** Sets a mode or a time, which a VM's shared folder may refuse. Returns the reason if it did. */
export function whyRefused(call: () => void): string | undefined {
  try {
    call()
    return undefined
  } catch (error) {
    if (!isRefusal(error)) throw error
    return reasonOf(error)
  }
}

/** Removes a file, which has to be closed: some shared folders can't remove or rename an open file. */
export function discard(path: string): void {
  rmSync(hostPath(path), { force: true })
}

function syncDirectory(path: string): void {
  let fd: number | undefined
  try {
    fsyncSync((fd = openSync(hostPath(path), 'r')))
  } catch (error) {
    // Some hosts can't open or sync a directory at all, so only a failing disk is an error.
    if (errnoOf(error) === 'EIO') throw error
  } finally {
    if (fd !== undefined) closeSync(fd)
  }
}

/** Gives a finished and closed temporary file its real name, durably. Without `replace`, a file already there is EEXIST. */
export function publish(temporary: string, path: string, replace: boolean): void {
  if (replace) renameSync(hostPath(temporary), hostPath(path))
  else {
    try {
      linkSync(hostPath(temporary), hostPath(path))
    } catch (error) {
      if (errnoOf(error) === 'EEXIST' || existsSync(hostPath(path))) throw error
      renameSync(hostPath(temporary), hostPath(path)) // The host's filesystem has no hard links.
    }
    discard(temporary)
  }
  syncDirectory(dirname(path))
}

/**
 * Throws the error that creating a file at this path would give, without creating it. With `makesParents`, its
 * directory may be missing.
 */
export function requireCreatable(path: string, makesParents = false): void {
  let folder = dirname(path)
  while (makesParents && !lstatIfAny(folder) && folder !== dirname(folder)) folder = dirname(folder)
  // The trailing slash makes the call fail if the folder is a file. Windows ignores it, but won't list a file.
  accessSync(hostPath(`${folder}/`), constants.W_OK | constants.X_OK)
  if (!statIfAny(folder)?.isDirectory()) readdirSync(hostPath(folder))
}
