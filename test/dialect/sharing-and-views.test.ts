/** Modules that own more than the live files, share, or have views. */
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { diff, format, open } from '../../src/index.js'
import { fails, succeeds } from '../support/cli.js'
import {
  dialectModule,
  fixture,
  fixturePath,
  kernelListing,
  loadModule,
  pattern,
  ROOT,
  scratch,
} from '../support/fixtures.js'
import { assertClean, blank, failure, hashesOf, problemsOf, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const moduleOf = async (name) => await loadModule(dialectModule(name))
const opened = async (name, options) =>
  open(fixture(`dialects/${name}/a`), { dialect: await moduleOf(name), ...options })
const kernelHashes = (name) =>
  Object.fromEntries(kernelListing(name).nodes.flatMap(({ path, sha256 }) => (sha256 ? [[path, sha256]] : [])))

for (const name of ['versions', 'snapshots']) {
  test(`each view of ${name} has the kernel's hashes, also once it is copied out`, async () => {
    const listings = readdirSync(join(ROOT, 'fixtures/dialects', name)).flatMap(
      (file) => /view-(\d+)/.exec(file)?.[1] ?? [],
    )
    const bytes = fixture(`dialects/${name}/a`)
    const dialect = await moduleOf(name)
    const { views } = (await opened(name)).info()
    for (const view of listings) {
      assert.ok(views.includes(view))
      const copy = Buffer.alloc(1 << 20)
      await format(copy, { from: bytes, fromDialect: dialect, view })
      for (const hashes of [await hashesOf(bytes, { dialect, view }), await hashesOf(copy)]) {
        assert.equal(hashes, kernelHashes(`dialects/${name}/a.view-${view}`))
      }
    }
  })
}

test('--view works for the commands that read, and a wrong name lists the right ones', () => {
  const [image, ...flags] = [fixturePath('dialects/snapshots/a'), '--dialect', dialectModule('snapshots')]
  const cwd = scratch()
  assert.match(succeeds('inspect', image, ...flags).stdout, /Views +1, 2[^]*record bitmap/)
  for (const [command, ...args] of [
    ['ls', '/olddir'],
    ['cat', '/docs/old/gone'],
    ['get', '/', 'out'],
    ['recover', 'saved'],
    ['inspect', '--map'],
    ['df'],
    ['fsck'],
    ['inspect', '--html', 'a.html'],
  ]) {
    succeeds(command, image, ...args, ...flags, '--view', '1', { cwd })
  }
  succeeds('diff', image, 'out', ...flags, '--view', '1', { cwd })
  fails(1, /no view "9".*1, 2/, 'ls', image, ...flags, '--view', '9')
  fails(1, /no view "1"/, 'ls', fixturePath('v2-2025/cache'), '--view', '1')
})

test('a dialect that owns more, shares or has views is read-only, and its files are recovered whole', async () => {
  for (const name of ['dedup', 'dedup-counted', 'links', 'versions', 'snapshots']) {
    await failure(async () => (await opened(name, { writable: true })).touch('/new'), 'read-only')
    const { recovered } = await (await opened(name)).recover('unused', { dryRun: true })
    assert.equal(
      recovered.filter(({ source, certainty }) => source === 'tree' && certainty !== 'whole'),
      [],
      name,
    )
  }
})

test('inspect, diff and recover say what a block of the dialect is', async () => {
  const bytes = fixture('dialects/versions/a')
  const dialect = await moduleOf('versions')
  const label = 'the index of inode 4, 1 versions before its newest'
  const image = await opened('versions')
  assert.equal(
    [image.inspectBlock(15).kind, image.inspectBlock(15).label, image.map().cells[15]],
    ['other', label, 'other'],
  )
  const changed = Buffer.from(bytes).fill(1, 16 * 4096, 16 * 4096 + 1)
  assert.match((await diff(bytes, changed, { dialect, blocks: true })).blocks[0].notes[0].subject, /content of inode 4/)
  assert.is((await image.recover('unused', { dryRun: true })).recovered.find(({ block }) => block === 15).note, label)
})

const DAMAGE = [
  ['versions', 'an older version in a free block', /block 15 free/, (bytes) => (bytes[6 * 4096 + 1] |= 0x80)],
  ['versions', 'a chain that loops', /loops/, (bytes) => bytes.writeUInt32LE(17, 16 * 4096 - 4)],
  ['versions', "a version in another file's block", /shares block 41/, (bytes) => bytes.writeUInt32LE(41, 15 * 4096)],
  ['dedup-counted', 'a count that is off', /has the count/, (bytes) => bytes[7 * 4096 + 16]++],
  ['dedup', 'a pointer to a directory', /shares block 7/, (bytes) => bytes.writeUInt32LE(7, 10 * 4096)],
  [
    'links',
    'fewer links than names',
    /link count 2, but 3 names/,
    (bytes) => bytes.writeUInt32LE(2, 4096 + 3 * 40 + 32),
  ],
  ['snapshots', "a block's count that is off", /count of block/, (bytes) => bytes[13 * 4096 + 5]++],
  [
    'snapshots',
    'a snapshot that names a missing inode',
    /In the view 1, .*is blank/,
    (bytes) => bytes.writeUInt32LE(0, 4096 + 4 * 128 + 4),
  ],
]

for (const [name, what, message, damage] of DAMAGE) {
  test(`${what} is found in ${name}`, async () => {
    const bytes = fixture(`dialects/${name}/a`)
    damage(bytes)
    const problems = await problemsOf(bytes, { dialect: await moduleOf(name) })
    assert.match(problems.map((each) => each.message).join('\n'), message)
  })
}

test('a file that only a distant link keeps alive is no orphan', async () => {
  const raw = new Raw(fixture('dialects/links/a'))
  raw.unlink('/', 'alone')
  const dialect = await moduleOf('links')
  await assertClean(raw.bytes, { dialect })
  assert.is((await open(raw.bytes, { dialect })).inspect('<5>').label, 'the target of a distant link')
})

test('an inode store that was formatted for smaller inodes is read once the module says so', async () => {
  const bytes = fixture('dialects/unknown/versions')
  const dialect = { extends: 'stock', layout: 'v1', inodeSize: 44 }
  await failure(() => open(bytes, { dialect }), 'foreign-layout', /trustsStoreLength/)
  assert.is((await open(bytes, { dialect: { ...dialect, trustsStoreLength: true } })).stat('/docs').type, 'directory')
})

test('nothing that the newer keys return is trusted', async () => {
  const wrong = {
    regions: [() => 5, () => ({ table: -1 })],
    findInode: [() => ({ block: 1, offset: 4090 }), () => 'here'],
    owns: [() => [{ block: 9 }], () => 7, async () => []],
    views: [() => [{}]],
    freeCounts: [() => ({ freeBlock: 1 })],
  }
  for (const [key, answers] of Object.entries(wrong)) {
    for (const answer of answers) {
      await failure(
        () => sample().then((bytes) => problemsOf(bytes, { dialect: { extends: 'stock', [key]: answer } })),
        'bad-dialect',
        key,
      )
    }
  }
})

test('a superblock field that is in use makes an image read-only, unless the module keeps it up to date', async () => {
  const bytes = fixture('dialects/unknown/extents-counters')
  const dialect = { extends: 'extents', superblockFields: { files: 40, extents: 44, blocksInExtents: 48, largest: 52 } }
  await failure(async () => (await writable(bytes, { dialect })).touch('/new'), 'read-only', /ownFields/)
  const before = bytes.readUInt32LE(40)
  const ownFields = (disk, files) => ({ files: files.length })
  await (await writable(bytes, { dialect: { ...dialect, ownFields } })).touch('/new')
  assert.is(bytes.readUInt32LE(40), before + 1)
})

/** A real driver's image, and a file of several blocks as that driver stores it: only the last pointer has a length. */
async function withFullBlocks() {
  const raw = new Raw(fixture('dialects/packed/full-blocks'))
  await (await writable(raw.bytes)).write('/long', pattern(9000))
  for (const [slot, length] of [0, 0, 808].entries()) {
    raw.setPointer('/long', slot, length * 2 ** 20 + (raw.pointer('/long', slot) % 2 ** 20))
  }
  return raw.bytes
}

test('new files in a packed image follow the habit of those that are there', async () => {
  const lengthsIn = async (bytes) => {
    await (await writable(bytes, { dialect: 'packed' })).write('/small', 'x')
    await (await writable(bytes)).write('/new', pattern(9000))
    assert.ok((await open(bytes)).read('/new').equals(pattern(9000)))
    return [0, 1, 2].map((slot) => new Raw(bytes).pointer('/new', slot) >>> 20)
  }
  assert.equal(await lengthsIn(await withFullBlocks()), [0, 0, 808])
  assert.equal(await lengthsIn(fixture('dialects/packed/inserted')), [4095, 4095, 810])
  assert.equal(await lengthsIn(await blank(1 << 20, { dialect: 'packed' })), [4095, 4095, 810])
})

const lengthsOf = (bytes, path) => [0, 1, 2].map((slot) => new Raw(bytes).pointer(path, slot) >>> 20)

test('files of one block show no habit, whichever driver wrote them', async () => {
  const bytes = fixture('dialects/packed/full-blocks')
  await (await writable(bytes)).write('/new', pattern(9000))
  assert.equal(lengthsOf(bytes, '/new'), [4095, 4095, 810])
})

test("a module states a packed image's habit, or else leaves it to the files", async () => {
  for (const [bytes, bytesPerBlock, lengths] of [
    [fixture('dialects/packed/inserted'), 4096, [0, 0, 808]],
    [await withFullBlocks(), 4095, [4095, 4095, 810]],
    [await withFullBlocks(), undefined, [0, 0, 808]],
  ]) {
    await (await writable(bytes, { dialect: { extends: 'packed', bytesPerBlock } })).write('/new', pattern(9000))
    assert.equal(lengthsOf(bytes, '/new'), lengths)
  }
})

test("a copy of a packed image keeps the source's habit", async () => {
  const files = scratch({ f: pattern(9000) })
  const from = await blank(1 << 20, { dialect: { extends: 'packed', bytesPerBlock: 4096 }, from: files })
  for (const dialect of [undefined, 'packed']) {
    assert.equal(lengthsOf(await blank(2 << 20, { from, dialect }), '/f'), [0, 0, 808])
  }
})

test('the core names none of the forks that have an example', () => {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((path) => path.endsWith('.ts'))
  for (const path of sources) {
    assert.not.match(readFileSync(join(ROOT, 'src', path), 'utf8'), /dedup|slices-late|packed-empty|nul-ended/, path)
  }
})

test('an inode past a store that is too short has no place', async () => {
  const bytes = await blank(4 << 20)
  bytes.copy(bytes, 4096 + 96, 4096 + 80, 4096 + 160)
  const image = await open(bytes, { dialect: { extends: 'stock', inodeSize: 96, trustsStoreLength: true } })
  assert.equal([image.inspect('/').record, image.inspect('<1000>').record], [{ block: 1, offset: 96 }, undefined])
})

test.run()
