/** Flags with the meaning that other tools give them, and text that fits. */
import { readFileSync } from 'node:fs'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { COMMANDS } from '../../src/commands/index.js'
import { BIN, fails, has, run, succeeds } from '../support/cli.js'
import { fixture, fixturePath, imageFile, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, hashesOf, nodesOf, refusal, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const CACHE = fixturePath('v2-2025/cache')
const words = (...args) =>
  succeeds(...args)
    .stdout.trim()
    .split(/\s+/)
    .join(' ')

test('ls takes the usual flags, and several paths', async () => {
  const bytes = await sample()
  await (await writable(bytes)).touch('/b', { mtime: new Date('2030-01-01') })
  const image = imageFile(bytes)
  const LISTINGS = {
    '-1': 'a b d empty',
    '-r': 'empty d b a',
    '-S': 'a b d empty',
    '-Sr /d': 'e f',
    '-t': 'b a d empty',
    '-d /d': '/d',
    '-R /d': '/d: e f /d/e: deep',
    '/d/e /a /d': '/a /d: e f /d/e: deep',
    '-lh /a': '-rw-r--r-- 1 0 0 9.8K 2023-11-14 22:13:20 a',
  }
  for (const [flags, listing] of Object.entries(LISTINGS)) {
    assert.is(words('ls', image, ...flags.split(' ')), listing, flags)
  }
  assert.is(fails(1, /nope/, 'ls', image, '/nope', '/a').stdout, '/a\n')
  assert.equal(
    succeeds('ls', image, '-R', '/d', '--json').json.entries.map(({ path }) => path),
    ['/d/e', '/d/f', '/d/e/deep'],
  )
})

test('ls -R gets through bad names and cycles', async () => {
  const raw = new Raw(await sample())
  raw.addEntry('/d/e', raw.inode('/d'), 'up')
  raw.rename('/', 'd', 'x/y')
  assert.match(fails(1, /form a cycle/, 'ls', '-R', imageFile(raw.bytes)).stdout, /:\ndeep\n$/)
})

test('so do tree, df, get, rm, touch and evict', () => {
  assert.is(succeeds('tree', '-ad', '-L', '1', CACHE).stdout, '/\n├── a/\n└── b/\n\n3 directories, 0 files, 0 B\n')
  assert.is(words('df', '-h', CACHE), words('df', CACHE))
  assert.match(words('df', '-i', CACHE), /Inodes Used Free Free % \S+ v2 257 19 238 92.6%$/)
  for (const command of ['df', 'ls', 'rm']) assert.match(succeeds(command, '-h').stdout, 'USAGE')
  succeeds('get', '-r', CACHE, '/a', scratch())
  const image = imageFile('v2-2025/cache')
  for (const flag of ['-n', '-v']) assert.match(succeeds('rm', '-r', flag, image, '/a/x').stdout, '\n  /a/x/r\n')
  const [{ atime, mtime }] = succeeds('touch', '-d', '2001-02-03', image, '/top', '--json').json.touched
  assert.equal([atime, mtime], Array(2).fill('2001-02-03T00:00:00.000000000Z'))
  assert.ok(
    Date.now() - Date.parse(succeeds('touch', '--mtime', 'now', image, '/big', '--json').json.touched[0].mtime) <
      60_000,
  )
  const evicted = (...flags) =>
    succeeds('evict', '-n', image, ...flags, '--json').json.images[0].evicted.map(({ path }) => path)
  assert.equal(evicted('--by', 'mtime', '--older-than', '2002-01-01'), ['/top'])
  assert.not.ok(evicted('--by', 'mtime', '--older-than', '1y').includes('/big'))
  assert.equal(evicted('--free', '50%'), evicted('--threshold', '50'))
  fails(2, /Missing 1 required arg:\n {2}DEST/, 'put', image, 'file')
})

test('mv and chmod work on a full image, and can be rehearsed and undone', async () => {
  const image = imageFile('v2-2025/no-space')
  const original = fixture('v2-2025/no-space')
  const [{ path, inode, sha256 }] = (await nodesOf(original)).filter(({ size, type }) => type === 'file' && size > 0)
  for (const args of [
    ['mv', path, '/moved'],
    ['chmod', '-w,g=u,u+xs', path],
  ]) {
    assert.match(succeeds(args[0], image, ...args.slice(1), '-n').stdout, /would/)
    assertSameBytes(readFileSync(image), original)
    succeeds(args[0], image, ...args.slice(1), '--undo', `${image}.${args[0]}`)
    const node = (await nodesOf(image)).find((each) => each.inode === inode)
    assert.equal(
      [node.path, node.mode, node.sha256],
      args[0] === 'mv' ? ['/moved', '0644', sha256] : [path, '4544', sha256],
    )
    await assertClean(image)
    succeeds('undo', image, `${image}.${args[0]}`)
    assertSameBytes(readFileSync(image), original)
  }
})

test('mv refuses what mv(1) refuses, and never loses a file to a second source', async () => {
  const bytes = await sample()
  await (await writable(bytes)).write('/d/a', 'other')
  for (const [from, to, code] of [
    ['/d', '/d/e', 'unsupported'],
    ['/d', '/a', 'not-a-directory'],
    [['/a', '/d/a'], '/d/e', 'exists'],
    ['/', '/x', 'unsupported'],
    ['/a', '/nope/', 'not-found'],
    ['/a', `/${'n'.repeat(28)}`, 'unsupported'],
  ]) {
    await refusal(bytes, (image) => image.move(from, to), code)
  }
  const before = await hashesOf(bytes)
  await (await writable(bytes)).move('/a', '/d', { noClobber: true })
  await (await writable(bytes)).move('/a', '/a')
  assert.equal(await hashesOf(bytes), before)
  await refusal(bytes, (image) => image.chmod('/a', 'u+q'), 'usage')
})

test('a guessed link convention says which drivers it suits', () => {
  const cwd = scratch({ 'site/d/f': '' })
  const note = /suits the 2025 driver.*--dir-links 1 for the 2026 driver/
  assert.match(succeeds('mkfs', 'a.img', '--from', 'site', { cwd }).stdout, note)
  assert.not.match(succeeds('mkdir', 'a.img', '/e', { cwd }).stdout, note)
  assert.not.match(succeeds('mkfs', 'b.img', '1M', { cwd }).stdout, note)
  assert.match(succeeds('mkdir', 'b.img', '/e', '--json', { cwd }).json.dirLinksNote, note)
})

test('columns are measured in cells', () => {
  const names = ['日本語', 'e\u0301e\u0301e\u0301', '😀ab']
  const cwd = scratch(Object.fromEntries(names.map((name) => [name, fixture('v2-2025/cache')])))
  const rows = succeeds('df', ...names, { cwd })
    .stdout.split('\n')
    .slice(1, 4)
  assert.equal(
    rows.map((row) => /( +)v2/.exec(row)[1].length),
    [2, 5, 4],
  )
})

test('help is aligned, and fits 80 and 40 columns', () => {
  for (const name of ['--help', ...Object.keys(COMMANDS)]) {
    for (const width of name.length % 2 ? [80, 40] : [40]) {
      const lines = succeeds(name, '--help', { env: { COLUMNS: `${width}` } }).stdout.split('\n')
      assert.equal(
        lines.filter((line) => line.length > width && !line.startsWith('    $ ')),
        [],
        name,
      )
      assert.ok(
        new Set(lines.flatMap((line) => /^ {2}(-\w, | {4})(?=--)/.exec(line)?.[0].length ?? [])).size <= 1,
        name,
      )
    }
  }
})
;(has('script') ? test : test.skip)('in a terminal of 40 columns, tables and sentences fold', () => {
  const cwd = scratch({ 'a.img': fixture('v2-2025/cache'), 'b.img': fixture('v2-2024/stale-pointers') })
  for (const line of [
    'df a.img',
    'inspect a.img',
    'inspect a.img /big',
    'inspect a.img --block 14',
    'inspect a.img --map',
    'evict a.img --compare',
    'evict a.img -n',
    'policies',
    'mkfs c.img 1M',
  ]) {
    const { stdout } = run('script', ['-qec', `stty cols 40; '${process.execPath}' '${BIN}' ${line}`, '/dev/null'], {
      cwd,
      env: { NO_COLOR: '1' },
    })
    assert.equal(
      stdout.split('\r\n').filter(({ length }) => length > 40),
      [],
      line,
    )
  }
})

test.run()
