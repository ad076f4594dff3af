/** Standard input and output in place of files. */
import { closeSync, openSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { BIN, cli, fails, run, succeeds } from '../support/cli.js'
import { fixture, fixturePath, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, sample } from '../support/images.js'

const CACHE_BYTES = fixture('v2-2025/cache')

test('standard input that is a directory is an error', () => {
  const image = imageFile(CACHE_BYTES)
  const fd = openSync(scratch())
  fails(1, /standard input.*directory/, 'put', image, '-', '/tiny', { stdio: [fd, 'pipe', 'pipe'] })
  closeSync(fd)
  assertSameBytes(readFileSync(image), CACHE_BYTES)
})

when(can.shell)('a name for standard output is that, or is refused', async () => {
  const cwd = scratch({ 'disk.img': await sample() })
  symlinkSync('/dev/stdout', join(cwd, 'link'))
  for (const dest of ['-', '/dev/stdout', 'link']) {
    assertSameBytes(succeeds('get', '-f', 'disk.img', '/a', dest, { cwd }).bytes, pattern(10000, 2))
  }
  fails(1, /is a directory/, 'get', 'disk.img', '/d', '-', { cwd })
  for (const line of [
    'mkfs - 1M',
    'mkfs link 1M -f',
    'rm disk.img /a --undo -',
    'recover disk.img -',
    'get disk.img /a - --json',
  ]) {
    fails(2, /standard output/, ...line.split(' '), { cwd })
  }
  assert.ok(cli('mkfs', 'x.img.gz', '1M', { cwd }).code > 0)
  assert.equal(readdirSync(cwd).sort(), ['disk.img', 'link'])
})

test('content from a pipe that is larger than memory should hold arrives whole, and leaves no file behind', async () => {
  const cwd = scratch({ 'a.img': await blank(16 << 20, { dialect: 'extents' }), tmp: null })
  const options = { cwd, env: { TMPDIR: join(cwd, 'tmp') } }
  succeeds('put', 'a.img', '-', '/f', '--dialect', 'extents', { ...options, input: pattern(9_000_001) })
  assertSameBytes(succeeds('cat', 'a.img', '/f', options).bytes, pattern(9_000_001))
  assert.equal(readdirSync(join(cwd, 'tmp')), [])
})

const CACHE_PATH = fixturePath('v2-2025/cache')

const TREE = fixturePath('v1-2024/tree')

when(can.shell)('a closed pipe ends a command quietly', () => {
  for (const args of [['cat', TREE, '/max.bin'], ['tree', TREE, '--json'], ['fsck', CACHE_PATH], ['--help']]) {
    const { code, stderr } = run('bash', ['-c', 'set -o pipefail; "$@" | true', '-', process.execPath, BIN, ...args])
    assert.equal([code, stderr], [0, ''], args[0])
  }
})

when(can.fullDevice)('a full disk is an error', () => {
  const full = run('bash', ['-c', '"$@" >/dev/full', '-', process.execPath, BIN, 'tree', CACHE_PATH])
  assert.equal([full.code, /no space left/.test(full.stderr)], [1, true])
})

test.run()
