/**
 * Preloaded into the real binary, this makes node:fs behave as on a host that the tests don't have. ODD_HOST names the
 * behaviour.
 */
const fs = require('node:fs')
const { basename, dirname, join } = require('node:path')

const real = { ...fs }
const failure = (code) => Object.assign(new Error(code), { code })

/** Replaces functions with ones that also get the original. */
function wrap(names, replacement) {
  for (const name of names) fs[name] = (...args) => replacement(real[name], ...args)
}

/** The path under which a filesystem that ignores case has a file. */
function asStored(path) {
  if (dirname(path) === path) return path
  const folder = asStored(dirname(path))
  const names = real.statSync(folder, { throwIfNoEntry: false })?.isDirectory() ? real.readdirSync(folder) : []
  return join(folder, names.find((name) => name.toLowerCase() === basename(path).toLowerCase()) ?? basename(path))
}

const HOSTS = {
  /** A USB stick or macOS, which ignores case and refuses some names. */
  stick() {
    const pathOn = (path) => {
      if (Buffer.isBuffer(path)) throw failure('EILSEQ')
      if (typeof path === 'string' && path.includes('?')) throw failure('EINVAL')
      return typeof path === 'string' && !path.startsWith('/') ? asStored(path) : path
    }
    const names = [
      'openSync',
      'mkdirSync',
      'lstatSync',
      'statSync',
      'readdirSync',
      'unlinkSync',
      'chmodSync',
      'utimesSync',
    ]
    wrap(names, (call, path, ...rest) => call(pathOn(path), ...rest))
    wrap(['renameSync'], (call, from, to) => call(pathOn(from), pathOn(to)))
  },

  /** A folder that Windows shares with a VM. It has no hard links or modes, and can't rename or remove an open file. */
  share() {
    const open = new Map()
    wrap(['openSync'], (call, ...args) => {
      const fd = call(...args)
      open.set(fd, real.fstatSync(fd).ino)
      return fd
    })
    wrap(['closeSync'], (call, fd) => open.delete(fd) && call(fd))
    wrap(['renameSync', 'unlinkSync', 'rmSync'], (call, ...args) => {
      const files = args
        .filter((each) => typeof each === 'string')
        .map((path) => real.lstatSync(path, { throwIfNoEntry: false }))
      if (files.some((file) => [...open.values()].includes(file?.ino))) throw failure('ETXTBSY')
      return call(...args)
    })
    wrap(['linkSync', 'fchmodSync', 'chmodSync'], () => {
      throw failure('EPERM')
    })
  },

  /** Linux before 5.14, whose fdinfo has no inode numbers. */
  oldKernel() {
    editFdinfo((text) => text.replace(/^ino:.*\n/m, ''))
  },

  /** Btrfs, where stat gives a subvolume's device, and files in different subvolumes have the same inode number. */
  btrfs() {
    const [ours, twin] = ['disk.img', 'twin.img'].map((path) => real.statSync(path, { bigint: true }).ino)
    wrap(['statSync', 'fstatSync', 'lstatSync'], (call, ...args) => {
      const stats = call(...args)
      if (stats?.ino === ours) stats.dev += 1000n
      return stats
    })
    editFdinfo((text) => text.replace(`ino:\t${twin}\n`, `ino:\t${ours}\n`))
    if (!process.env.HIDES_PROCESSES) return
    wrap(['readdirSync'], (call, path, ...rest) => (path === '/proc' ? [] : call(path, ...rest)))
  },

  /** Windows, where locked bytes can't be read through any other descriptor. Wine doesn't enforce that. */
  mandatoryLocks() {
    const addon = require('fs-native-extensions')
    const { tryLock } = addon
    const locks = new Map()
    addon.tryLock = (fd, start = 0, length = 0) => {
      locks.set(fd, { file: real.fstatSync(fd).ino, start })
      return tryLock(fd, start, length)
    }
    wrap(['closeSync'], (call, fd) => {
      locks.delete(fd)
      call(fd)
    })
    wrap(['readSync'], (call, fd, buffer, offset, length, position) => {
      const isInTheWay = ([holder, { file, start }]) =>
        holder !== fd && file === real.fstatSync(fd).ino && position + length > start
      if ([...locks].some(isInTheWay)) throw failure('EBUSY')
      return call(fd, buffer, offset, length, position)
    })
  },
}

function editFdinfo(edit) {
  wrap(['readSync'], (call, fd, buffer, ...rest) => {
    const count = call(fd, buffer, ...rest)
    const isFdinfo = real.readlinkSync(`/proc/self/fd/${fd}`).includes('/fdinfo/')
    return isFdinfo ? buffer.write(edit(buffer.toString('latin1', 0, count)), 'latin1') : count
  })
}

HOSTS[process.env.ODD_HOST]()
