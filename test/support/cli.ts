import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, chownSync, cpSync, existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import * as assert from 'uvu/assert'
import { can } from './capabilities.js'
import { ROOT, scratch, scratchRoot } from './fixtures.js'

export const BIN = join(ROOT, 'bin/run.js')

export const ENV = { ...process.env }
for (const name of [
  'SOURCE_DATE_EPOCH',
  'OUICHEFS_POLICY',
  'OUICHEFS_DIALECT',
  'OUICHEFS_DEBUG',
  'NODE_EXTRA_CA_CERTS',
  'NO_COLOR',
  'FORCE_COLOR',
  'COLUMNS',
]) {
  delete ENV[name]
}

export function run(program, args, { env, ...options } = {}) {
  const result = spawnSync(program, args, { env: { ...ENV, ...env }, maxBuffer: 2 ** 28, timeout: 120_000, ...options })
  // A program may end before it has read its input.
  if (result.error && !['EPIPE', 'EOF'].includes(result.error.code)) throw result.error
  const stdout = result.stdout.toString()
  const stderr = result.stderr.toString()
  assert.not.match(stderr, /\n\s+at .*:\d+|bug in ouichefs/, 'no stack trace')
  return {
    code: result.status,
    stdout,
    stderr,
    bytes: result.stdout,
    get json() {
      return JSON.parse(stdout)
    },
  }
}

/** Runs the real binary. A last argument that is an object holds options for spawnSync. */
export function cli(...args) {
  const options = typeof args.at(-1) === 'object' ? args.pop() : {}
  return run(process.execPath, [options.bin ?? BIN, ...args], options)
}

export function succeeds(...args) {
  const result = cli(...args)
  assert.is(result.code, 0, result.stderr)
  return result
}

export function fails(code, message, ...args) {
  const result = cli(...args)
  assert.is(result.code, code, result.stderr)
  assert.match(result.stderr, message, `expected ${message} in: ${result.stderr}`)
  return result
}

export function start(...args) {
  const child = spawn(process.execPath, [BIN, ...args], { env: ENV })
  let stderr = ''
  child.stderr.on('data', (chunk) => (stderr += chunk))
  return { child, ended: once(child, 'close').then(([code, signal]) => ({ code, signal, stderr })) }
}

function packagesOf(name) {
  const { dependencies = {} } = JSON.parse(readFileSync(join(ROOT, 'node_modules', name, 'package.json'), 'utf8'))
  return [`node_modules/${name}`, ...Object.keys(dependencies).flatMap(packagesOf)]
}

/** Options for {@link cli} that run it in `folder` as a user who isn't root, and who has no entry in /etc/passwd. */
export function asUser(folder) {
  if (!can.root) return { cwd: folder }
  // The checkout may lie where that user can't look.
  const copy = join(scratchRoot, 'package')
  const parts = ['bin', 'dist', 'package.json', ...packagesOf('fs-native-extensions')]
  if (!existsSync(copy)) {
    for (const part of new Set(parts)) cpSync(join(ROOT, part), join(copy, part), { recursive: true })
  }
  chmodSync(scratchRoot, 0o755)
  chownSync(folder, 54321, 54321)
  return { cwd: folder, uid: 54321, gid: 54321, bin: join(copy, 'bin/run.js'), env: { SHELL: undefined, HOME: folder } }
}

/** Runs the real binary under strace, which can watch its system calls or make them fail. */
export function traced(straceFlags, args, cwd) {
  const log = join(scratch(), 'trace')
  const { code, stderr } = run('strace', ['-f', '-o', log, ...straceFlags, process.execPath, BIN, ...args], { cwd })
  return { code, stderr, trace: readFileSync(log, 'utf8') }
}

export const ODD_HOST = join(ROOT, 'test/support/odd-host.cjs')

/** Options for {@link cli} that run it in `cwd` on one of the hosts that odd-host.cjs imitates. */
export function onOddHost(host, cwd, env = {}) {
  return { cwd, env: { ODD_HOST: host, NODE_OPTIONS: `--require ${JSON.stringify(ODD_HOST)}`, ...env } }
}
