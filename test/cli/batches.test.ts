/** Pipes, partitions, and runs over many images. */
import { linkSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { asUser, BIN, cli, fails, run, succeeds, traced } from '../support/cli.js'
import { fixture, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank } from '../support/images.js'

const CACHE_BYTES = fixture('v2-2025/cache')

when(can.shell)('every command that only reads takes - or a pipe, gzipped or not', () => {
  const cwd = scratch({ 'disk.img': CACHE_BYTES })
  const lines = [
    'fsck -',
    'df -',
    'ls -',
    'tree /dev/stdin',
    'cat - /tiny',
    'inspect -',
    'get - /a out -f',
    'recover - -n',
    'diff - disk.img',
    'evict - -n',
    'mkfs new.img --from - -f',
  ]
  for (const [index, line] of lines.entries()) {
    succeeds(...line.split(' '), { cwd, input: index % 2 ? gzipSync(CACHE_BYTES) : CACHE_BYTES })
  }
  assert.is(
    run('bash', ['-c', '"$@" <(cat disk.img) <(gzip <disk.img)', 'bash', process.execPath, BIN, 'diff'], { cwd }).code,
    0,
  )
  fails(1, /pipe can be read, but not changed/, 'rm', '-', '/top', { input: CACHE_BYTES })
  fails(2, /only once/, 'diff', '-', '-', { input: CACHE_BYTES })
  fails(8, /empty/, 'fsck', '-', { input: '' })
})

/** An MBR with one partition of 1 MiB, 63 sectors in, between noise. */
function partitioned() {
  const disk = Buffer.concat([Buffer.alloc(512), pattern(62 * 512), CACHE_BYTES, pattern(50000)])
  disk.set([0x83], 450)
  disk.writeUInt32LE(63, 454)
  disk.writeUInt32LE(2048, 458)
  disk.writeUInt16LE(0xaa55, 510)
  return disk
}

test('--offset works on every command, and no byte outside the filesystem changes', () => {
  const cwd = scratch({ 'disk.img': partitioned(), note: 'x' })
  fails(1, /partitioned disk.*--offset 32256/, 'ls', 'disk.img', { cwd })
  const lines = [
    'evict --undo u',
    'undo u',
    'rm /big',
    'put note /',
    'mv /note /n',
    'chmod 600 /n',
    'mkdir /m',
    'touch /t',
    'fsck -y',
    'cat /n',
    'tree',
    'df',
    'inspect',
    'recover -n',
    'diff disk.img',
    'mkfs -f',
  ]
  for (const [command, ...args] of lines.map((line) => line.split(' '))) {
    succeeds(command, 'disk.img', ...args, '--offset', '31.5K', { cwd })
  }
  const disk = readFileSync(join(cwd, 'disk.img'))
  assertSameBytes(Buffer.from(disk).fill(0, 32256, 32256 + (1 << 20)), partitioned().fill(0, 32256, 32256 + (1 << 20)))
  return assertClean(disk.subarray(32256))
})

when(can.shell)('what is excluded is never read', async () => {
  const cwd = scratch({ 'site/a': 'a', 'site/x.o': 'x', 'site/build/y': 'y', 'site/d/z.o': 'z' })
  run('chmod', ['0', 'site/x.o', 'site/build'], { cwd })
  const flags = ['--exclude', '*.o', '--exclude', '/build/']
  for (const line of ['mkfs a.img 1M --from site', 'diff a.img site', 'put a.img site/. /d']) {
    succeeds(...line.split(' '), ...flags, asUser(cwd))
  }
  assert.equal(
    succeeds('tree', 'a.img', '--json', { cwd }).json.entries.map(({ path }) => path),
    ['/', '/a', '/d', '/d/a', '/d/d'],
  )
  run('chmod', ['755', 'site/build'], { cwd })
})

test('-q prints only problems and changes, and without it totals end a batch', async () => {
  const cwd = scratch({ full: CACHE_BYTES, idle: await blank(), bad: fixture('v2-2024/stale-pointers') })
  const printed = (line) => (({ stdout, stderr }) => [stdout, stderr])(cli(...line.split(' '), { cwd }))
  for (const line of [
    'fsck -q full idle',
    'evict -q idle idle --keep *.lock',
    'df -q idle',
    'rm -qf idle /nope',
    'mkdir -qp full /a',
  ]) {
    assert.equal(printed(line), ['', ''], line)
  }
  assert.match(printed('fsck -q idle bad')[0], /^bad: 1 error/)
  assert.is(
    printed('fsck idle bad full nope')[1].split('\n').at(-2),
    'ouichefs: 4 images: 2 clean, 1 damaged, 1 failed (could not be checked); 1 with no files',
  )
  assert.is(printed('fsck idle')[1], '')
  assert.is(
    printed('evict -n idle full --policy size')[1],
    'ouichefs: 2 images: 1 unchanged, 1 to change; would evict 2 files (273.4 KiB)\n',
  )
  assert.match(
    printed('evict -q idle full --policy size').join(''),
    /^full: evicted 2 files \(273.4 KiB\), largest first\n/,
  )
})

test('--fail-on error lets warnings pass', () => {
  const codeOf = (name, ...flags) => cli('fsck', imageFile(name), '--fail-on', 'error', ...flags).code
  assert.equal(
    [
      codeOf('v1-2024/appended'),
      codeOf('v1-2024/appended', '-p'),
      codeOf('v1-2024/appended', '-y'),
      codeOf('v2-2024/stale-pointers'),
    ],
    [0, 0, 1, 4],
  )
})

test('--undo-dir keeps a file for each image that changes, even for images of one name', async () => {
  const originals = { 'a/disk.img': CACHE_BYTES, 'b/disk.img': fixture('v1-2024/cache'), 'c/disk.img': await blank() }
  const cwd = scratch(originals)
  const { images } = succeeds('evict', ...Object.keys(originals), '--undo-dir', 'undo/today', '--json', { cwd }).json
  assert.equal([images[2].undo, readdirSync(join(cwd, 'undo/today')).length], [undefined, 2])
  for (const { image, undo } of images.slice(0, 2)) {
    succeeds('undo', image, undo, { cwd })
    assertSameBytes(readFileSync(join(cwd, image)), originals[image])
  }
})

test('a batch reports in the order given, and one image named twice is changed once', () => {
  const names = Array.from({ length: 40 }, (_, n) => `${n}.img`)
  const cwd = scratch(Object.fromEntries(names.map((name, n) => [name, n % 7 === 3 ? 'junk' : CACHE_BYTES])))
  linkSync(join(cwd, '0.img'), join(cwd, 'twin.img'))
  names.splice(2, 0, 'twin.img')
  const { images } = cli('evict', '--count', '1', '--policy', 'size', ...names, '--json', { cwd }).json
  assert.equal(
    images.map(({ image }) => image),
    names,
  )
  assert.equal(
    images.slice(0, 5).map(({ evicted, error }) => evicted?.[0]?.path ?? error?.code),
    ['/big', '/big', undefined, '/big', 'not-an-image'],
  )
  assert.equal([images[2].sameAs, succeeds('ls', '0.img', '/a/x', { cwd }).stdout], ['0.img', 'r\ns\n'])
  for (const words of [
    ['evict', '-n'],
    ['fsck', '-y'],
  ]) {
    assert.match(succeeds(...words, '0.img', 'twin.img', { cwd }).stdout, /^twin.img: the same image as 0.img$/m)
  }
})

when(can.trace)("the images' syncs overlap", () => {
  const names = ['a', 'b', 'c', 'd']
  const cwd = scratch(Object.fromEntries(names.map((name) => [name, CACHE_BYTES])))
  const { trace } = traced(
    ['-y', '-e', 'trace=fdatasync', '-e', 'inject=fdatasync:delay_enter=50000'],
    ['evict', '--count', '1', ...names],
    cwd,
  )
  const order = [...trace.matchAll(/fdatasync\(\d+<.*\/(\w)>/g)].map(([, name]) => name)
  assert.ok(order.indexOf('d') < order.lastIndexOf('a'), order.join(''))
})

test.run()
