/** Finds the other processes that have a file open for writing. Only Linux tells, and only of processes that we may see. */
import { constants, readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { printable } from '../format/names.js'
import { type FileStats, identityOf, isSameFile, statIfAny } from '../device/stat.js'

export interface OpenFile {
  pid: string
  fd: string
}

/** A process may end at any moment, or be another user's. */
function unlessGone<T>(look: () => T): T | undefined {
  try {
    return look()
  } catch {
    return undefined
  }
}

const textOf = (path: string): string => unlessGone(() => readFileSync(path, 'latin1')) ?? ''

/** Every open file of every process, by the file's identity. */
export function listOpenFiles(): Map<string, OpenFile[]> {
  const files = new Map<string, OpenFile[]>()
  for (const pid of (unlessGone(() => readdirSync('/proc')) ?? []).filter((name) => /^\d+$/.test(name))) {
    for (const fd of unlessGone(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const stats = statIfAny(`/proc/${pid}/fd/${fd}`)
      if (!stats?.isFile() && !stats?.isBlockDevice()) continue
      const identity = identityOf(stats)
      if (!files.has(identity)) files.set(identity, [])
      files.get(identity)!.push({ pid, fd })
    }
  }
  return files
}

let family: Set<string> | undefined

/** This process, and those that started it. */
function ownFamily(): Set<string> {
  if (family) return family
  family = new Set()
  for (let pid = unlessGone(() => readlinkSync('/proc/self')); pid && !family.has(pid);) {
    family.add(pid)
    pid = /^PPid:\s+(\d+)/m.exec(textOf(`/proc/${pid}/status`))?.[1]
  }
  return family
}

/** The list may be a moment old, so this looks again. */
function writesTo({ pid, fd }: OpenFile, file: FileStats): boolean {
  const flags = parseInt(/^flags:\s+(\d+)/m.exec(textOf(`/proc/${pid}/fdinfo/${fd}`))?.[1] ?? '0', 8)
  const current = statIfAny(`/proc/${pid}/fd/${fd}`)
  return (flags & (constants.O_WRONLY | constants.O_RDWR)) !== 0 && !!current && isSameFile(current, file)
}

function isInOurPipeline(pid: string): boolean {
  const groupOf = (name: string): string | undefined => /^.*\) \S+ \d+ (\d+)/s.exec(textOf(`/proc/${name}/stat`))?.[1]
  return groupOf(pid) === groupOf('self')
}

/**
 * Another process that has the file open for writing, in words. A script often holds its own temporary file open, and
 * every command of a pipeline inherits that. None of those counts.
 */
export function otherWriterOf(file: FileStats, openFiles: ReadonlyMap<string, OpenFile[]>): string | undefined {
  const all = openFiles.get(identityOf(file)) ?? []
  const isOurs = ({ pid }: OpenFile): boolean => ownFamily().has(pid)
  const [self] = all.length > 0 ? ownFamily() : []
  const isInherited = ({ pid, fd }: OpenFile): boolean =>
    all.some((each) => each.fd === fd && each.pid !== self && isOurs(each)) && isInOurPipeline(pid)
  const writer = all.find((each) => !isOurs(each) && !isInherited(each) && writesTo(each, file))
  return writer && `${printable(textOf(`/proc/${writer.pid}/comm`).trim())} (process ${writer.pid})`
}

/** Whether another process that we may see has the kind of lock on the file that QEMU takes. */
export function isLockedByOther(file: FileStats, openFiles: ReadonlyMap<string, OpenFile[]>): boolean {
  const holdsLock = ({ pid, fd }: OpenFile): boolean =>
    /^lock:.*(POSIX|OFDLCK)/m.test(textOf(`/proc/${pid}/fdinfo/${fd}`))
  return (openFiles.get(identityOf(file)) ?? []).some((each) => !ownFamily().has(each.pid) && holdsLock(each))
}

/** The files with such a lock, of any user, each as "major:minor:inode". The kernel takes some 30 ms to answer. */
export function listLockedFiles(): Set<string> {
  const locks = textOf('/proc/locks').matchAll(/^\d+: (?:POSIX|OFDLCK) .* (\w+):(\w+):(\d+) /gm)
  return new Set(
    Array.from(locks, ([, major, minor, inode]) => `${parseInt(major, 16)}:${parseInt(minor, 16)}:${inode}`),
  )
}

/** The mounted devices, each as "major:minor". */
export function listMountedDevices(): Set<string> {
  return new Set(Array.from(textOf('/proc/self/mountinfo').matchAll(/^\d+ \d+ (\S+)/gm), ([, device]) => device))
}
