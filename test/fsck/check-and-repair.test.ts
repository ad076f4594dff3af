import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { PROBLEMS } from '../../src/fsck/problems.js'
import { open } from '../../src/index.js'
import { fixture, LAYOUTS, pattern, sha256, VERDICTS } from '../support/fixtures.js'
import {
  assertClean,
  assertSameBytes,
  blank,
  codesOf,
  hashesOf,
  nodesOf,
  problemsOf,
  sample,
  writable,
} from '../support/images.js'
import { Raw } from '../support/raw.js'
import { TestDevice } from '../support/test-device.js'

const repair = async (bytes, options) => (await writable(bytes)).repair(options)
const read = async (bytes, path) => (await open(bytes)).read(path)
const names = async (bytes, path) => (await open(bytes)).list(path, { sort: 'none' }).map(({ name }) => name)

/** Each row: the code, its severity, the damage, and what must hold after the repair besides a clean image. */
const DAMAGE = {
  'a destroyed root': ['bad-root', 'error', (raw) => raw.record(raw.root).fill(0xff)],
  'a blank root': ['bad-root', 'error', (raw) => raw.record(raw.root).fill(0)],
  'a root that points elsewhere': ['bad-root', 'error', (raw) => raw.set('/', 'index', raw.firstData + 1)],
  'a data block marked free': ['block-marked-free', 'error', (raw) => raw.setFree('block', raw.pointer('/a', 1), true)],
  'an inode store block marked free': ['block-marked-free', 'error', (raw) => raw.setFree('block', 1, true)],
  'an inode marked free': ['inode-marked-free', 'error', (raw) => raw.setFree('inode', raw.inode('/a'), true)],
  'inode 0 marked free': ['inode-marked-free', 'error', (raw) => raw.setFree('inode', 0, true)],
  'a data block with two owners': ['block-shared', 'error', (raw) => raw.setPointer('/b', 0, raw.pointer('/a', 0))],
  'a block twice in one file': ['block-shared', 'error', (raw) => raw.setPointer('/a', 1, raw.pointer('/a', 0))],
  'an index block with two owners': ['block-shared', 'error', (raw) => raw.set('/b', 'index', raw.get('/a', 'index'))],
  "a file's pointer to the root's block": ['block-shared', 'error', (raw) => raw.setPointer('/b', 0, raw.firstData)],
  'a pointer past the image': [
    'block-out-of-range',
    'error',
    (raw) => raw.setPointer('/a', 1, 5000),
    async (bytes) => assert.equal((await read(bytes, '/a')).subarray(4096, 8192), Buffer.alloc(4096)),
  ],
  'a pointer into the metadata': ['block-out-of-range', 'error', (raw) => raw.setPointer('/a', 1, 1)],
  'an entry past the last inode': ['bad-entry', 'error', (raw) => raw.addEntry('/d', 9999, 'ghost')],
  'an entry to a blank inode': ['bad-entry', 'error', (raw) => raw.addEntry('/d', 90, 'ghost')],
  'an entry to a symbolic link': ['bad-entry', 'error', (raw) => raw.set('/empty', 'mode', 0o120777)],
  'a directory without an index block': [
    'bad-entry',
    'error',
    (raw) => raw.set('/d/e', 'index', 0),
    async (bytes) => assert.is((await names(bytes, '/lost+found')).length, 1),
  ],
  'a second entry': [
    'bad-entry',
    'error',
    (raw) => raw.addEntry('/', raw.inode('/d/f'), 'alias'),
    async (bytes) => assert.equal(await names(bytes, '/'), ['d', 'a', 'b', 'empty']),
  ],
  'a cycle': ['bad-entry', 'error', (raw) => raw.addEntry('/d/e', raw.inode('/d'), 'loop')],
  'an entry after a gap': [
    'entry-after-gap',
    'error',
    (raw) => {
      const inode = raw.inode('/d/f')
      raw.unlink('/d', 'f')
      raw.setEntry('/d', 7, inode, 'f')
    },
    async (bytes) => assert.equal(await read(bytes, '/d/f'), pattern(9000, 1)),
  ],
  'a stale entry after a gap': [
    'entry-after-gap',
    'error',
    (raw) => raw.setEntry('/d', 7, raw.inode('/b'), 'old'),
    async (bytes) => assert.equal(await names(bytes, '/d'), ['e', 'f']),
  ],
  'a file over 4 MiB': [
    'bad-size',
    'error',
    (raw) => raw.set('/a', 'size', 2 ** 22 + 1),
    async (bytes) => assert.equal(await read(bytes, '/a'), Buffer.concat([pattern(10000, 2)], 12288)),
  ],
  'a directory of size 0': ['bad-size', 'error', (raw) => raw.set('/d', 'size', 0)],
  ...Object.fromEntries(
    ['', '.', '..', 'x/y'].map((name) => [
      `the name "${name}"`,
      [
        'bad-name',
        'error',
        (raw) => raw.rename('/', 'b', name),
        async (bytes) => assert.equal(await read(bytes, (await names(bytes, '/'))[2]), pattern(4096, 3)),
      ],
    ]),
  ),
  'a name twice': [
    'duplicate-name',
    'warning',
    (raw) => raw.rename('/', 'b', 'a'),
    async (bytes) => assert.equal(await read(bytes, '/a~2'), pattern(4096, 3)),
  ],
  'pointers past the end': ['blocks-past-end', 'warning', (raw) => raw.set('/a', 'size', 10)],
  "a pointer past the end to another's block": [
    'blocks-past-end',
    'error',
    (raw) => raw.setPointer('/a', 9, raw.pointer('/b', 0)),
  ],
  'a pointer past the end to a free block': ['blocks-past-end', 'error', (raw) => raw.setPointer('/a', 9, 90)],
  'an orphaned file': [
    'orphan',
    'warning',
    (raw) => raw.unlink('/', 'a'),
    async (bytes) =>
      assert.equal(await read(bytes, `/lost+found/${await names(bytes, '/lost+found')}`), pattern(10000, 2)),
  ],
  'an orphaned directory': [
    'orphan',
    'warning',
    (raw) => raw.unlink('/', 'd'),
    async (bytes) =>
      assert.equal(await read(bytes, `/lost+found/${await names(bytes, '/lost+found')}/e/deep`), pattern(100, 0)),
  ],
  'orphaned directories in a cycle': [
    'orphan',
    'warning',
    (raw) => {
      raw.addEntry('/d/e', raw.inode('/d'), 'loop')
      raw.unlink('/', 'd')
    },
  ],
  'a leaked block': ['block-leaked', 'warning', (raw) => raw.setFree('block', 90, false)],
  'a leaked inode': ['inode-leaked', 'warning', (raw) => raw.setFree('inode', 90, false)],
  'a wrong free-block count': ['free-block-count', 'warning', (raw) => raw.bytes.writeUInt32LE(0xffffffff, 28)],
  'a wrong free-inode count': [
    'free-inode-count',
    'warning',
    (raw) => raw.bytes.writeUInt32LE(raw.countFree('inode') + 2, 24),
  ],
  "a file's link count": ['link-count', 'warning', (raw) => raw.set('/a', 'links', 2)],
  "a directory's link count of 0": ['link-count', 'warning', (raw) => raw.set('/d', 'links', 0)],
  "a directory's link count over 2+n": ['link-count', 'warning', (raw) => raw.set('/d', 'links', 4)],
  'too low a block count': [
    'block-count',
    'warning',
    (raw) => raw.set('/a', 'blocks', 3),
    (bytes) => assert.is(new Raw(bytes).get('/a', 'blocks'), 4),
  ],
  'a huge block count': ['block-count', 'warning', (raw) => raw.set('/a', 'blocks', 0xffffffff)],
  "a directory's block count": ['block-count', 'warning', (raw) => raw.set('/d', 'blocks', 2)],
  'a billion nanoseconds': ['bad-time', 'warning', (raw) => raw.set('/a', 'mtimeNs', 1e9)],
  'nanoseconds past 32 bits': ['bad-time', 'warning', (raw) => raw.set('/a', 'mtimeNsHigh', 1)],
}

/** Where -p goes by the case, and not by the code. */
const SAFETY_EXCEPTIONS = {
  'a directory of size 0': true,
  'a stale entry after a gap': false,
  'orphaned directories in a cycle': false,
}

test('the table above covers every code', () => {
  // The dialects and the lost superblock have tests of their own.
  const codes = Object.keys(PROBLEMS).filter((code) => !/^(slice-|dialect-rule|bad-superblock)/.test(code))
  assert.equal([...new Set(Object.values(DAMAGE).map(([code]) => code))].sort(), codes.sort())
})

for (const [name, [code, severity, damage, afterwards]] of Object.entries(DAMAGE)) {
  test(`${name} is the ${severity} ${code}, and is repaired`, async () => {
    for (const layout of code === 'bad-time' ? ['v2'] : LAYOUTS) {
      const bytes = await sample(layout)
      damage(new Raw(bytes))
      const readable = await hashesOf(bytes)
      assert.is((await problemsOf(bytes)).find((problem) => problem.code === code)?.severity, severity)

      const simulated = Buffer.from(bytes)
      assert.ok(
        (await repair(simulated, { dryRun: true })).problems.every(
          ({ repaired, wouldRepair }) => wouldRepair && !repaired,
        ),
      )
      assertSameBytes(simulated, bytes)

      await repair(simulated, { safeOnly: true })
      const preened = await hashesOf(simulated)
      for (const [path, hash] of Object.entries(readable)) assert.is(preened[path], hash, `-p keeps ${path}`)
      const isSafe = SAFETY_EXCEPTIONS[name] ?? PROBLEMS[code].safe
      assert.is((await codesOf(simulated)).includes(code), !isSafe, 'what -p leaves')

      assert.is((await repair(bytes)).status, 'repaired')
      await assertClean(bytes)
      const after = await hashesOf(bytes)
      if (code !== 'bad-name') {
        for (const [path, hash] of Object.entries(readable)) assert.is(after[path], hash, `-y keeps ${path}`)
      }
      await afterwards?.(bytes)
    }
  })
}

test('a clean image is not written to at all', async () => {
  for (const { name } of VERDICTS.filter(({ verdict, name }) => verdict === 'clean' && !name.includes('0M'))) {
    const device = new TestDevice(fixture(name))
    assert.is((await device.open().repair()).status, 'clean')
    assert.is(device.writes.length, 0, name)
  }
})

test('a free inode that looks alive is no orphan, and only v2 may count one free inode too many', async () => {
  await assertClean(fixture('v2-2026/cache-after-rm'))
  const bytes = await sample('v1')
  bytes.writeUInt32LE(bytes.readUInt32LE(24) + 1, 24)
  assert.equal(await codesOf(bytes), ['free-inode-count'])
})

test('whatever is wrong inside an orphan is a warning, and the reachable file keeps its block', async () => {
  const raw = new Raw(await sample())
  const shared = raw.pointer('/b', 0)
  raw.setPointer('/d/f', 0, shared)
  raw.setPointer('/d/f', 1, 5000)
  raw.setFree('inode', raw.inode('/d/e'), true)
  raw.addEntry('/d', raw.inode('/a'), '..')
  raw.unlink('/', 'd')
  const problems = await problemsOf(raw.bytes)
  assert.equal(
    problems.filter(({ severity }) => severity === 'error'),
    [],
  )
  for (const code of ['block-shared', 'block-out-of-range', 'inode-marked-free', 'bad-entry']) {
    assert.ok(
      problems.some((each) => each.code === code),
      code,
    )
  }
  await repair(raw.bytes)
  await assertClean(raw.bytes)
  assert.is(raw.pointer('/b', 0), shared)
})

test("a write never lands on an orphan's blocks, even where the bitmap calls them free", async () => {
  const raw = new Raw(await sample())
  const inode = raw.inode('/a')
  raw.setFree('block', raw.pointer('/a', 0), true)
  raw.unlink('/', 'a')
  await (await writable(raw.bytes)).write('/new', pattern(20000, 9))
  await repair(raw.bytes)
  assert.equal(await read(raw.bytes, `/lost+found/#${inode}`), pattern(10000, 2))
})

test('garbage that is read as a directory takes no file away from its name', async () => {
  const raw = new Raw(await sample())
  raw
    .block(raw.pointer('/a', 0))
    .fill(0)
    .write(`${String.fromCharCode(raw.inode('/b'))}\0\0\0thief`)
  raw.set('/d/e', 'index', raw.pointer('/a', 0))
  const a = sha256(await read(raw.bytes, '/a'))
  const b = sha256(pattern(4096, 3))
  await repair(raw.bytes)
  const after = await hashesOf(raw.bytes)
  assert.equal([after['/a'], after['/b'], after['/d/e/thief']], [a, b, undefined])
})

test('leaked blocks are named with their data, freed without zeroing, and not taken for /lost+found', async () => {
  const raw = new Raw(fixture('v1-2024/appended'))
  const [leak] = await problemsOf(raw.bytes)
  assert.equal(
    [leak.blocks, leak.dataBlocks],
    [
      [23, 24, 25, 26, 27],
      [23, 24, 25, 26, 27],
    ],
  )
  const data = Buffer.from(raw.bytes.subarray(23 * 4096, 28 * 4096))
  raw.unlink('/keep', 'a')
  // With one hole more than there are blocks, nothing says where they belong.
  raw.set('/log', 'size', raw.get('/log', 'size') + 4096)
  await repair(raw.bytes)
  assert.ok(raw.isFree('block', 23))
  assertSameBytes(raw.bytes.subarray(23 * 4096, 28 * 4096), data)
})

test('a run of like problems is one finding, unless all are asked for', async () => {
  const raw = new Raw(fixture('v2-2025/tree'))
  raw.bytes.fill(0xff, raw.bitmaps.inode, raw.bitmaps.inode + 4096)
  const ofCode = async (options) =>
    (await problemsOf(raw.bytes, options)).filter(({ code }) => code === 'inode-marked-free')
  assert.equal(
    (await ofCode()).map(({ count }) => count),
    [163],
  )
  assert.is((await ofCode({ verbose: true })).length, 163)
})

test('--dir-links holds an image to one convention, and repairs to it', async () => {
  const conventions = { 'v1-2024': '2+n', 'v2-2024': '2+n', 'v2-2025': '1+n', 'v2-2026': '1' }
  for (const [driver, own] of Object.entries(conventions)) {
    for (const dirLinks of ['2+n', '1+n', '1']) {
      assert.equal(await codesOf(fixture(`${driver}/cache`), { dirLinks }), dirLinks === own ? [] : ['link-count'])
    }
  }
  const raw = new Raw(fixture('v2-2024/cache'))
  await repair(raw.bytes, { dirLinks: '1' })
  assert.equal(
    ['/', '/a', '/a/x'].map((path) => raw.get(path, 'links')),
    [2, 1, 1],
  )
})

test('the orphan in dir-overflow comes back under -y, and -p moves nothing', async () => {
  const bytes = fixture('v1-2024/dir-overflow')
  const orphan = await read(bytes, '<129>')
  assert.equal(
    (await repair(bytes, { safeOnly: true })).problems.filter(({ repaired }) => !repaired).map(({ code }) => code),
    ['orphan'],
  )
  const { actions } = await repair(bytes)
  assert.match(actions[0], 'Moved /f128 to /lost+found/f128')
  assert.equal(await names(bytes, '/lost+found'), ['f128', '#129'])
  assert.equal([orphan.length, await read(bytes, '/lost+found/#129')], [5000, orphan])
})

test('/lost+found nests for hundreds of orphans, and again when it is full', async () => {
  const bytes = await blank(8 << 20)
  const image = await writable(bytes)
  const folders = ['p', 'q', 'r', 's']
  await image.mkdir(folders)
  for (const folder of folders) for (let n = 0; n < 100; n++) await image.write(`${folder}/${n}`, `${folder}${n}`)
  const contents = Object.values(await hashesOf(bytes)).sort()
  const raw = new Raw(bytes)
  for (const lost of [['p', 'q', 'r'], ['s']]) {
    for (const folder of lost) raw.index(`/${folder}`).fill(0)
    assert.is((await repair(bytes)).status, 'repaired')
    await assertClean(bytes, { dirLinks: '1+n' })
    assert.equal(Object.values(await hashesOf(bytes)).sort(), contents)
  }
  assert.ok((await nodesOf(bytes)).every(({ path }) => path.split('/').length <= 5))
})

test('under -p, /lost+found does not take the free inode that a bad entry names', async () => {
  const raw = new Raw(await sample())
  raw.addEntry('/d', 9, 'ghost')
  assert.ok(raw.isFree('inode', 9) && !raw.isFree('inode', 8))
  raw.unlink('/', 'a')
  await repair(raw.bytes, { safeOnly: true })
  await repair(raw.bytes)
  assert.equal([await names(raw.bytes, '/d'), await names(raw.bytes, '/lost+found')], [['e', 'f'], ['#6']])
})

test('a file called lost+found stays as it is', async () => {
  const raw = new Raw(await sample())
  raw.rename('/', 'b', 'lost+found')
  raw.unlink('/', 'a')
  await repair(raw.bytes)
  assert.equal(await names(raw.bytes, '/'), ['d', 'lost+found', 'empty', 'lost+found~2'])
  await assertClean(raw.bytes)
})

test('without room, the other repairs are made, and nothing is lost', async () => {
  const raw = new Raw(fixture('v2-2025/no-space'))
  const files = (await nodesOf(raw.bytes)).filter(({ type }) => type === 'file')
  const lost = files.at(-1)
  raw.unlink('/', lost.path.slice(1))
  raw.set(files[0].inode, 'links', 9)
  const { status, problems } = await repair(raw.bytes)
  assert.equal(
    [status, problems.map(({ code, repaired }) => [code, repaired])],
    [
      'damaged',
      [
        ['link-count', true],
        ['orphan', false],
      ],
    ],
  )
  await (await writable(raw.bytes)).remove(files[0].path)
  await repair(raw.bytes)
  assert.is((await hashesOf(raw.bytes))[`/lost+found/#${lost.inode}`], lost.sha256)
})

test('without room for every copy, each file keeps what it reads', async () => {
  const original = await sample()
  const filler = await writable(original)
  await filler.write('/filler', pattern((new Raw(original).countFree('block') - 1) * 4096))
  const full = new Raw(original)
  full.setPointer('/filler', 0, full.get('/a', 'index'))
  full.setPointer('/filler', 1, full.get('/a', 'index'))
  full.set('/empty', 'size', 12288)
  for (const slot of [0, 1, 2]) full.setPointer('/empty', slot, full.pointer('/d/f', slot))
  const before = await hashesOf(original)
  assert.is((await repair(original)).status, 'damaged')
  assert.equal(await hashesOf(original), before)
})

test.run()
