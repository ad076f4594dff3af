import { lstatSync, type Stats, statSync } from 'node:fs'
import { hostPath } from '../format/names.js'

export function isSameFile(a: Stats, b: Stats): boolean {
  if (a.isBlockDevice() && b.isBlockDevice()) return a.rdev === b.rdev
  return a.dev === b.dev && a.ino === b.ino
}

/** What is at a path, or nothing if it can't be told. */
export function statIfAny(path: string | Buffer): Stats | undefined {
  try {
    return statSync(typeof path === 'string' ? hostPath(path) : path)
  } catch {
    return undefined
  }
}

/** The same for a link itself. Only a missing file gives nothing. */
export function lstatIfAny(path: string): Stats | undefined {
  return lstatSync(hostPath(path), { throwIfNoEntry: false })
}
