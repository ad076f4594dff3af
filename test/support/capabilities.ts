/** What this host can do, found by trying where possible. `when(can.symlinks)('name', …)` skips a test on a host that can't. */
import { spawnSync } from 'node:child_process'
import { chmodSync, existsSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { test } from 'uvu'
import { scratch } from './fixtures.js'

export const when = (...conditions) => (conditions.every(Boolean) ? test : test.skip)

export function pathOf(program) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, program))
    .find((path) => existsSync(path))
}

export const has = (program) => pathOf(program) !== undefined

const succeeds = (program, ...args) => spawnSync(program, args).status === 0

/** Runs a trial in a new folder that has the file `a`. One that throws has failed. */
function worksIn(trial) {
  try {
    return trial(scratch({ a: '' })) !== false
  } catch {
    return false
  }
}

const isPosix = process.platform !== 'win32'

const TRIALS = {
  /** bash and sh, with the usual tools, and with paths such as /dev/stdin that their programs can open. */
  shell: () => isPosix && has('bash'),
  signals: () => isPosix,
  /** Windows limits a command line to 32,767 characters. */
  longArguments: () => isPosix,
  replaceOpenFile: () => isPosix,
  root: () => process.getuid?.() === 0,
  /** Linux's /proc, which also gives the exact bytes of a program's arguments. */
  proc: () => process.platform === 'linux' && existsSync('/proc/self/fdinfo'),
  fullDevice: () => isPosix && existsSync('/dev/full'),
  /** util-linux's `script`, which gives a command a terminal. That of BSD takes other flags. */
  terminal: () => /util-linux/.test(spawnSync('script', ['--version']).stdout ?? ''),
  trace: () => succeeds('strace', '-o', '/dev/null', 'true'),
  symlinks: () =>
    worksIn((folder) => {
      symlinkSync('a', join(folder, 'link'))
      return existsSync(join(folder, 'link'))
    }),
  modes: () =>
    worksIn((folder) => {
      chmodSync(join(folder, 'a'), 0o640)
      return (statSync(join(folder, 'a')).mode & 0o777) === 0o640
    }),
  /** Names that differ only in case, have control characters, or aren't UTF-8. */
  anyName: () =>
    isPosix &&
    worksIn((folder) => {
      writeFileSync(Buffer.concat([Buffer.from(`${folder}/\n`), Buffer.of(0xe9)]), '')
      return !existsSync(join(folder, 'A'))
    }),
}

const known = {}

/** Each trial runs once, when it is first asked for. */
export const can = new Proxy(TRIALS, { get: (trials, name) => (known[name] ??= trials[name]()) })
