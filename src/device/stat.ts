/** Wrappers for stat that keep exact names, and tests of whether two paths are the same file. */
import { type BigIntStats, fstatSync, lstatSync, readlinkSync, statSync } from 'node:fs'
import { dirname, isAbsolute } from 'node:path'
import { decodeName, hostPath } from '../format/names.js'

/** Stats with bigints, since overlayfs and NTFS have inode numbers that a double can't tell apart. */
export type FileStats = BigIntStats

/** A key that is equal for any two names of one file or block device, and differs otherwise. */
export function identityOf(stats: FileStats): string {
  return stats.isBlockDevice() ? `device ${stats.rdev}` : `${stats.dev} ${stats.ino}`
}

export function isSameFile(a: FileStats, b: FileStats): boolean {
  if (a.isBlockDevice() && b.isBlockDevice()) return a.rdev === b.rdev
  return a.ino === b.ino && a.dev === b.dev
}

export function statOf(file: string | number): FileStats {
  return typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(hostPath(file), { bigint: true })
}

/** The stats of a path or descriptor, or undefined if stat fails for any reason. */
export function statIfAny(file: string | number): FileStats | undefined {
  try {
    return statOf(file)
  } catch {
    return undefined
  }
}

/** The stats of a path without following a symbolic link, or undefined if it doesn't exist. Other errors are thrown. */
export function lstatIfAny(path: string): FileStats | undefined {
  return lstatSync(hostPath(path), { bigint: true, throwIfNoEntry: false })
}

/** A path, then each one that its symbolic links lead to. */
export function linkChain(path: string): string[] {
  const chain = [path]
  while (chain.length <= 40 && lstatIfAny(path)?.isSymbolicLink()) {
    const next = decodeName(readlinkSync(hostPath(path), 'buffer'))
    chain.push((path = isAbsolute(next) ? next : `${dirname(path)}/${next}`))
  }
  return chain
}

/** The descriptor that a path such as /dev/stdout stands for. */
export function descriptorAt(path: string): number | undefined {
  if (!statIfAny(path)) return undefined
  const match = linkChain(path)
    .map((each) => /^\/(?:dev\/+fd|proc\/(?:self|thread-self|\d+)\/fd)\/(\d+)$/.exec(each))
    .find(Boolean)
  return match ? Number(match[1]) : undefined
}
