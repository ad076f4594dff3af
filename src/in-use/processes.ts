/**
 * Finds the other processes that have a file open for writing. Only Linux tells, and only of processes that we may see.
 * Their files are left untouched, unless they lie on the image's own filesystem: a stat would wait for as long as a network mount is stalled.
 */
import { closeSync, constants, openSync, readdirSync, readFileSync, readlinkSync, readSync } from 'node:fs'
import { basename } from 'node:path'
import { type FileStats, isSameFile, linkChain, statIfAny } from '../device/stat.js'
import { hostPath, printable } from '../format/names.js'
import { isLinux } from '../platform.js'
import { majorAndMinor } from './loop.js'

/** A descriptor, as /proc/PID/fdinfo and the text of its link describe it. */
interface OpenFile {
  pid: string
  fd: string
  path: string
  /** The inode number, which fdinfo has from Linux 5.14 on. */
  inode: string | undefined
  mount: string | undefined
  writes: boolean
  /** True if the descriptor holds the kind of lock that QEMU takes. */
  locks: boolean
}

/** A file whose other users we are looking for. */
export interface Wanted {
  path: string
  file: FileStats
}

export interface Users {
  /** The first process that has the file open for writing, in words. */
  writer: string | undefined
  isLocked: boolean
  /** Whether a locked file in another subvolume has the same inode number, so that /proc/locks can't tell the two apart. */
  hasLockedTwin: boolean
}

/** The flag that opens a path without opening the file's content. Node.js has no constant for it. */
const O_PATH = 0o10000000
/**
 * A process with more descriptors than this is a server or a database. It is scanned last, so that a quick scan reaches
 * the others.
 */
const MANY_DESCRIPTORS = 1000
const NO_IMAGE = /^(?!\/)|^\/(dev\/(null$|pts\/|tty)|proc\/|sys\/)/

/** Reads from /proc, or returns undefined: a process may end at any moment, or belong to another user. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return isLinux ? read() : undefined
  } catch {
    return undefined
  }
}

const textOf = (path: string): string => unlessGone(() => readFileSync(path, 'latin1')) ?? ''

const infoBuffer = Buffer.allocUnsafeSlow(1024)

function describe(pid: string, fd: string): OpenFile | undefined {
  return unlessGone(() => {
    const path = readlinkSync(`/proc/${pid}/fd/${fd}`)
    if (NO_IMAGE.test(path)) return undefined
    const file = openSync(`/proc/${pid}/fdinfo/${fd}`, 'r')
    try {
      const info = infoBuffer.toString('latin1', 0, readSync(file, infoBuffer))
      const [, flags = '0', mount, inode] = /flags:\s+(\d+)(?:\nmnt_id:\s+(\d+))?(?:\nino:\s+(\d+))?/.exec(info) ?? []
      const writes = (parseInt(flags, 8) & (constants.O_WRONLY | constants.O_RDWR)) !== 0
      return { pid, fd, path, inode, mount, writes, locks: /^lock:.*(POSIX|OFDLCK)/m.test(info) }
    } finally {
      closeSync(file)
    }
  })
}

function describeOwn(path: string): OpenFile | undefined {
  const fd = unlessGone(() => openSync(hostPath(path), O_PATH))
  if (fd === undefined) return undefined
  const file = describe('self', `${fd}`)
  closeSync(fd)
  return file
}

/** The filesystem behind a mount, as "major:minor". Each container has mounts of its own for the same one. */
function filesystemOf({ pid, mount }: OpenFile): string | undefined {
  return new RegExp(`^${mount} \\d+ (\\S+)`, 'm').exec(textOf(`/proc/${pid}/mountinfo`))?.[1]
}

function isSameOpenFile(theirs: OpenFile, ours: OpenFile, file: FileStats): boolean {
  const isSamePath = theirs.path === ours.path
  // Each container has its own node for a device.
  if (isSamePath && /^\/dev\/(?!shm\/)/.test(ours.path)) return true
  if (theirs.inode !== ours.inode) return false
  const filesystem = filesystemOf(ours)
  const theirFilesystem = theirs.mount === ours.mount ? filesystem : filesystemOf(theirs)
  if (theirFilesystem === undefined) return isSamePath
  if (theirFilesystem !== filesystem) return false
  if (ours.inode !== undefined && filesystem === majorAndMinor(file.dev)) return true
  // Either fdinfo has no inode numbers, or they repeat, as in btrfs's subvolumes, to which stat gives devices of their own.
  // Their file lies on the image's own filesystem, so a stat can't stall where we wouldn't.
  const stats = statIfAny(`/proc/${theirs.pid}/fd/${theirs.fd}`)
  return stats ? isSameFile(stats, file) : isSamePath
}

function* descriptorsOfOthers(): Generator<[pid: string, fd: string], void> {
  const self = unlessGone(() => readlinkSync('/proc/self'))
  const pids = (unlessGone(() => readdirSync('/proc')) ?? []).filter((name) => /^\d+$/.test(name) && name !== self)
  const large: [string, string[]][] = []
  // A VM that has the image is likely one of the newest.
  for (const pid of pids.sort((a, b) => Number(b) - Number(a))) {
    const fds = unlessGone(() => readdirSync(`/proc/${pid}/fd`)) ?? []
    if (fds.length > MANY_DESCRIPTORS) large.push([pid, fds])
    for (const fd of fds.slice(0, fds.length > MANY_DESCRIPTORS ? 1 : undefined)) yield [pid, fd]
  }
  for (const [pid, fds] of large) for (const fd of fds.slice(1)) yield [pid, fd]
}

/** The processes that started this one. */
function ancestors(): Set<string> {
  const parentOf = (pid: string): string | undefined => /^PPid:\s+(\d+)/m.exec(textOf(`/proc/${pid}/status`))?.[1]
  const found = new Set<string>()
  for (let pid = parentOf('self'); pid && !found.has(pid); pid = parentOf(pid)) found.add(pid)
  return found
}

function isInOurPipeline(pid: string): boolean {
  const groupOf = (name: string): string | undefined => /^.*\) \S+ \d+ (\d+)/s.exec(textOf(`/proc/${name}/stat`))?.[1]
  return groupOf(pid) === groupOf('self')
}

/**
 * Leaves out our own ancestors and pipeline. A script often holds its temporary file open, and every command that it
 * starts inherits that.
 */
function withoutOurs(holders: readonly OpenFile[]): OpenFile[] {
  const ours = holders.length > 0 ? ancestors() : new Set()
  const isInherited = ({ pid, fd }: OpenFile): boolean =>
    holders.some((each) => each.fd === fd && ours.has(each.pid)) && isInOurPipeline(pid)
  return holders.filter((each) => !ours.has(each.pid) && !isInherited(each))
}

/** The files that other processes write to or have locked. */
export class OpenFiles {
  isComplete = false
  /** The open files found so far. Each is listed under its inode number and under its base name. */
  private readonly found = new Map<string | undefined, OpenFile[]>()
  private readonly remaining = descriptorsOfOthers()
  private spentMs = 0

  /** Continues the scan until it is complete, or has taken `timeLimitMs` over all calls. */
  search(timeLimitMs: number): void {
    const start = Date.now()
    while (!this.isComplete && this.spentMs + Date.now() - start < timeLimitMs) {
      const { done, value } = this.remaining.next()
      const file = done ? undefined : describe(...value)
      if (file?.writes || file?.locks) for (const key of [file.inode, basename(file.path)]) this.add(key, file)
      this.isComplete = done === true
    }
    this.spentMs += Date.now() - start
  }

  usersOf({ path, file }: Wanted): Users {
    // Without inode numbers, a second name of the file could be any name.
    const keys = [`${file.ino}`, basename(linkChain(path).at(-1)!), ...(file.nlink > 1n ? [undefined] : [])]
    // Some filesystems give stat and fdinfo different inode numbers, so our own fdinfo is compared with theirs.
    const ours = keys.some((key) => this.found.has(key)) ? describeOwn(path) : undefined
    const likely = ours
      ? [ours.inode ?? '', basename(ours.path), ...keys].flatMap((key) => this.found.get(key) ?? [])
      : []
    // The scan may be a moment old, so each match is read again.
    const current = [...new Set(likely)].flatMap(({ pid, fd }) => describe(pid, fd) ?? [])
    const same = current.filter((each) => isSameOpenFile(each, ours!, file))
    const holders = withoutOurs(same)
    const pid = holders.find(({ writes }) => writes)?.pid
    return {
      writer: pid && `${printable(textOf(`/proc/${pid}/comm`).trim())} (process ${pid})`,
      isLocked: holders.some(({ locks }) => locks),
      hasLockedTwin: current.some(
        (each) =>
          each.locks &&
          each.inode === `${file.ino}` &&
          !same.includes(each) &&
          filesystemOf(each) === filesystemOf(ours!),
      ),
    }
  }

  private add(key: string | undefined, file: OpenFile): void {
    if (!this.found.get(key)?.push(file)) this.found.set(key, [file])
  }
}

/**
 * The files that any user has a POSIX or OFD lock on, each as "major:minor:inode". The kernel takes some 30 ms to
 * answer.
 */
export function listLockedFiles(): Set<string> {
  const locks = textOf('/proc/locks').matchAll(/^\d+: (?:POSIX|OFDLCK) .* (\w+):(\w+):(\d+) /gm)
  return new Set(
    Array.from(locks, ([, major, minor, inode]) => `${parseInt(major, 16)}:${parseInt(minor, 16)}:${inode}`),
  )
}

/** A file as /proc/locks names it. That has the device of the whole filesystem, where stat may have a subvolume's. */
export function nameInLocks({ path, file }: Wanted): string {
  const ours = describeOwn(path)
  return `${(ours && filesystemOf(ours)) ?? majorAndMinor(file.dev)}:${file.ino}`
}

/** The mounted devices, each as "major:minor". */
export function listMountedDevices(): Set<string> {
  return new Set(Array.from(textOf('/proc/self/mountinfo').matchAll(/^\d+ \d+ (\S+)/gm), ([, device]) => device))
}
