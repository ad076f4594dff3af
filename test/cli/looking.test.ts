import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { BIN, cli, fails, has, run, succeeds } from '../support/cli.js'
import { DRIVERS, fixture, fixturePath, imageFile, kernelListing, sha256, VERDICTS } from '../support/fixtures.js'
import { sample } from '../support/images.js'
import { jsonOf } from '../support/in-process.js'
import { Raw } from '../support/raw.js'

const CACHE = fixturePath('v2-2025/cache')
const TREE = fixturePath('v1-2024/tree')

for (const driver of DRIVERS) {
  test(`${driver}: the tree equals the kernel's listing, field for field`, async () => {
    for (const { name, layout } of VERDICTS.filter((row) => row.name.startsWith(driver))) {
      const { statfs, nodes } = kernelListing(name)
      const json = await jsonOf(['tree', fixturePath(name), '--sha256', '--sort', 'none'])
      // Of two equal names, the kernel shows the first twice.
      if (name.endsWith('long-names')) assert.is(json.entries.splice(-1, 1, json.entries.at(-2))[0].size, 200)
      assert.equal(json, { layout, entries: nodes, dialect: 'stock' }, name)
      if (!name.endsWith('tree')) continue
      const { blocks, freeBlocks, freeInodes, files, directories } = await jsonOf(['inspect', fixturePath(name)])
      assert.equal({ blocks, freeBlocks, freeInodes }, statfs)
      assert.equal([files, directories], [154, 8])
    }
  })
}

test("a dump is sorted by the names' bytes, and is the same in any locale and time zone", () => {
  const dump = (env) => succeeds('tree', CACHE, 'a', '--depth', '1', { env }).stdout
  const expected =
    '/a/\n├── p  90,000 bytes\n├── q  12,000 bytes\n├── t  61,000 bytes\n├── x/\n└── z  84,000 bytes\n\n2 directories, 4 files, 241.2 KiB\n'
  assert.equal([dump({ LC_ALL: 'C' }), dump({ LC_ALL: 'de_DE.UTF-8', TZ: 'Asia/Tokyo' })], [expected, expected])
  assert.match(
    succeeds('tree', CACHE, '/a/q', '--long', '--sha256', { env: { TZ: 'Asia/Tokyo' } }).stdout,
    /^\/a\/q {2}inode=7 .* atime=2023-11-14T22:30:00Z .* sha256=58ce9577/,
  )
})

test('odd names are escaped in text, and exact in JSON', () => {
  for (const command of ['tree', 'ls']) {
    const { stdout } = succeeds(command, TREE, '/docs')
    for (const name of ['latin\\xe9.txt', 'two\\nlines', 'esc\\x1b[31m', 'back\\\\slash', 'café-日本.txt']) {
      assert.match(stdout, name)
    }
    assert.not.match(stdout, '\x1b')
  }
  const latin = succeeds('ls', TREE, 'docs', '--json').json.entries.find(({ pathHex }) => pathHex)
  assert.equal([latin.name, latin.pathHex], ['latin\ufffd.txt', '2f646f63732f6c6174696ee92e747874'])
})

test('ls -a gives . and .. their true inodes', () => {
  const dots = (path) =>
    succeeds('ls', '-a', CACHE, path, '--json')
      .json.entries.slice(0, 2)
      .map(({ name, inode }) => [name, inode])
  assert.equal([dots('/a/x'), dots('/'), dots('<3>')].flat(), [
    ['.', 3],
    ['..', 2],
    ['.', 1],
    ['..', 1],
    ['.', 3],
    ['..', 2],
  ])
  assert.is(succeeds('ls', '-l', CACHE, '/a/q').stdout, '-rw-r--r--  1  0  0  12000  2023-11-15 02:06:40  q\n')
})

test('cat writes exact bytes, holes too, and goes on past a bad path', () => {
  const hashOf = (path) => kernelListing('v1-2024/tree').nodes.find((node) => node.path === path).sha256
  for (const path of ['/max.bin', '/src/sparse']) assert.is(sha256(succeeds('cat', TREE, path).bytes), hashOf(path))
  assert.is(
    fails(1, /\/nope does not exist[^]*\/docs is a directory/, 'cat', TREE, '/one', '/nope', '/docs', 'one').bytes
      .length,
    2,
  )
  const typed = run('bash', ['-c', `"$@" $'/docs/latin\\xe9.txt'`, '-', process.execPath, BIN, 'cat', TREE])
  assert.is(sha256(typed.bytes), hashOf('/docs/latin\ufffd.txt'))
})

test('inspect shows an inode, a block and the map', () => {
  const stale = fixturePath('v2-2024/stale-pointers')
  const inspect = (...args) => succeeds('inspect', stale, ...args, '--json').json
  assert.equal(inspect('/log').runs, [
    { slot: 0, count: 1, start: 24, pastEnd: false },
    { slot: 1, count: 12, start: 25, pastEnd: true },
  ])
  assert.equal(
    inspect('/').entries.map(({ name, inode }) => [name, inode]),
    [
      ['keep', 2],
      ['log', 5],
      ['victim', 6],
    ],
  )
  assert.equal([inspect('<6>').path, inspect('<99>').markedUsed], ['/victim', false])
  assert.equal(
    inspect('--block', '26').owners.map(({ path, slot, pastEnd }) => [path, slot, pastEnd]),
    [
      ['/victim', 0, false],
      ['/log', 2, true],
    ],
  )
  const kinds = {
    0: 'the superblock',
    1: 'inode store',
    7: 'inode bitmap',
    8: 'Used: 0-35',
    9: 'victim',
    23: 'past the end',
    24: '|short.',
    200: 'free',
  }
  for (const [block, text] of Object.entries(kinds)) {
    assert.match(succeeds('inspect', stale, '--block', block).stdout, text)
  }
  fails(1, /last one is 255/, 'inspect', stale, '--block', '256')
  fails(2, /only one of/, 'inspect', stale, '/log', '--map')

  const { stdout } = succeeds('inspect', stale, '--map', { env: { COLUMNS: '40' } })
  assert.match(stdout, '  0  SIIIIIINBDDx##x########x#!!!!!!!\n')
  assert.ok(stdout.split('\n').every((line) => line.length <= 40))
})

test('df has a row for each image, and one that fails does not stop the rest', () => {
  const { json } = fails(1, /nope/, 'df', CACHE, 'nope', TREE, '--threshold', '25%', '--json')
  assert.equal(
    json.images.map(
      ({ layout, freeBlocks, belowThreshold, error }) => error?.code ?? [layout, freeBlocks, belowThreshold],
    ),
    [['v2', 5, true], 'not-found', ['v1', 656, false]],
  )
  assert.match(succeeds('df', CACHE).stdout, /v2 +1 MiB +1004 KiB +20 KiB +1.9% +yes/)
})

test('of a damaged image, all that is readable is shown, and the rest is named', async () => {
  const raw = new Raw(await sample())
  raw.addEntry('/d/e', raw.inode('/d'), 'loop')
  raw.setPointer('/a', 1, 7777)
  raw.addEntry('/', 5000, 'ghost')
  const image = imageFile(raw.bytes)
  const { json } = fails(1, /block 7777[^]*cycle[^]*inode 5000/, 'tree', image, '--json', '--sha256')
  assert.equal(
    json.entries.filter((node) => node.type === 'file').map(({ path, sha256 }) => [path, !!sha256]),
    [
      ['/a', false],
      ['/b', true],
      ['/d/e/deep', true],
      ['/d/f', true],
      ['/empty', true],
    ],
  )
  assert.equal([json.error.code, json.faults.length], ['incomplete', 3])
  assert.is(fails(1, /block 7777/, 'cat', image, '/a').bytes.length, 10000)
  assert.is(fails(1, /ghost/, 'ls', image).stdout, 'a\nb\nd\nempty\n')
})

test('an image that is cut short, or has lost its root, still shows what it can', () => {
  const short = imageFile(fixture('v2-2025/cache').subarray(0, 60 * 4096 + 100))
  assert.is(fails(1, /cut short/, 'tree', short, '--json').json.entries.length, 18)
  assert.is(fails(1, /cut short/, 'cat', short, '/a/q').bytes.length, 12000)
  const rootless = new Raw(fixture('v1-2024/cache'))
  rootless.record(0).fill(0)
  assert.is(fails(1, /root .* is not a directory/, 'tree', imageFile(rootless.bytes), '--json').json.entries.length, 18)
})

test('a closed pipe ends a command quietly, and a full disk does not', () => {
  for (const args of [['cat', TREE, '/max.bin'], ['tree', TREE, '--json'], ['fsck', CACHE], ['--help']]) {
    const { code, stderr } = run('bash', ['-c', 'set -o pipefail; "$@" | true', '-', process.execPath, BIN, ...args])
    assert.equal([code, stderr], [0, ''], args[0])
  }
  const full = run('bash', ['-c', '"$@" >/dev/full', '-', process.execPath, BIN, 'tree', CACHE])
  assert.equal([full.code, /no space left/.test(full.stderr)], [1, true])
})

;(has('script') ? test : test.skip)('a terminal gets colour, unless NO_COLOR is set', () => {
  const onTerminal = (env) =>
    run('script', ['-qec', `'${process.execPath}' '${BIN}' fsck '${CACHE}'`, '/dev/null'], {
      env: { TERM: 'xterm', ...env },
    }).stdout
  assert.match(onTerminal({}), '\x1b[32mclean')
  assert.not.match(onTerminal({ NO_COLOR: '1' }), '\x1b')
  assert.not.match(cli('fsck', CACHE).stdout, '\x1b')
})

test.run()
