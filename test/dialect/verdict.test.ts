/** What follows from the probe's verdict: warnings, refusals and advice. */
import { existsSync, readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { diff, format, open } from '../../src/index.js'
import { cli, fails, succeeds } from '../support/cli.js'
import {
  BUILT_IN,
  DIALECT_VERDICTS,
  dialectModule,
  fixture,
  fixturePath,
  imageFile,
  loadModule,
  pattern,
  WRITABLE,
} from '../support/fixtures.js'
import { assertSameBytes, blank, failure, refusal, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const FILES = ['/d/e/deep', '/d/f', '/a', '/b']
const probed = async (bytes, dialect) => (await open(bytes, { lazy: true, dialect })).probe()

async function warningsOf(work) {
  const warnings = []
  await work((message) => warnings.push(message))
  return warnings.join('\n')
}

async function withoutIndexes() {
  const raw = new Raw(await sample())
  for (const path of FILES) raw.index(path).fill('some text ')
  return raw.bytes
}

async function mixed() {
  const raw = new Raw(await sample('extents'))
  const first = raw.pointer('/a', 0)
  for (let slot = 0; slot < 3; slot++) raw.setPointer('/a', slot, first + slot)
  return raw.bytes
}

test('the refusal of a tie lists the names to choose from', async () => {
  await refusal(
    await withoutIndexes(),
    (image) => image.repair(),
    'foreign-layout',
    /Say which it is, with `dialect: '\w+'`/,
  )
})

test('a tie is read with a warning, and changed only under a name', async () => {
  for (const bytes of [await withoutIndexes(), await mixed()]) {
    assert.is((await probed(bytes)).certainty, 'tied')
    assert.match(await warningsOf(async (onWarning) => (await open(bytes, { onWarning })).list()), /in doubt/)
    assert.match(
      await warningsOf((onWarning) => diff(bytes, bytes, { onWarning, onFault() {} })),
      /first image: .*in doubt/,
    )
    assert.match((await open(bytes)).check().dialectDoubt, /in doubt/)
    for (const change of [
      (image) => image.repair(),
      (image) => image.repair({ safeOnly: true }),
      (image) => image.touch('/n'),
    ]) {
      await refusal(bytes, change, 'foreign-layout', /in doubt.*`dialect: /)
    }
    const [dialect] = (await probed(bytes)).choices
    assert.is((await (await writable(bytes, { dialect })).repair()).status, 'repaired')
  }
})

test('a copy of a doubtful image warns, and never replaces its source', async () => {
  const bytes = await mixed()
  const copy = (onWarning) => format(Buffer.alloc(1 << 20), { from: bytes, onWarning, skipUnsupported: true })
  assert.match(await warningsOf(copy), /the source: its dialect is in doubt.*`fromDialect/)
  const path = imageFile(bytes)
  await failure(() => format(path, { from: path, size: 1 << 20, force: true, skipUnsupported: true }), 'foreign-layout')
  assertSameBytes(readFileSync(path), bytes)
})

test("no built-in dialect but an image's own changes it, and what a refusal offers works", async () => {
  for (const { name, image } of DIALECT_VERDICTS.filter(({ looksStock }) => !looksStock)) {
    const own = image.split('/')[0]
    for (const dialect of [undefined, ...BUILT_IN].filter(
      (each) => (each ?? (BUILT_IN.includes(own) && own)) !== own,
    )) {
      const bytes = fixture(name)
      const opened = await open(bytes, { writable: true, lazy: true, dialect })
      const { message, hints } = await failure(() => opened.repair(), 'foreign-layout')
      await failure(() => opened.touch('/new'), 'foreign-layout')
      assertSameBytes(bytes, fixture(name))
      const offered = hints.flatMap(({ option, value }) => (option === 'dialect' && value) || [])
      assert.equal(offered, own in WRITABLE ? [own] : [], `${name} as ${dialect}: ${message}`)
    }
  }
})

test('a wrong name is read with a warning, a module too, and --trust-dialect overrides the refusal', () => {
  const image = imageFile('dialects/extents/small')
  for (const dialect of ['stock', dialectModule('extents-counted')]) {
    assert.match(succeeds('ls', image, '--dialect', dialect).stderr, /warning: .*not in the dialect.*--dialect extents/)
    assert.not.match(cli('fsck', image, '--dialect', dialect).stdout, /fsck -y/)
    fails(8, /--dialect extents.*--trust-dialect/, 'fsck', '-yf', image, '--dialect', dialect)
  }
  assertSameBytes(readFileSync(image), fixture('dialects/extents/small'))
  fails(16, /needs --dialect/, 'fsck', '-y', image, '--trust-dialect')
  assert.is(cli('fsck', '-y', image, '--dialect', 'stock', '--trust-dialect').code, 1)
  succeeds('undo', image, `${image}.undo`)
  assertSameBytes(readFileSync(image), fixture('dialects/extents/small'))
})

test('a stock image with wild pointers in every file is repaired under its name', async () => {
  const raw = new Raw(await sample())
  for (const path of FILES) raw.setPointer(path, 0, 900_000)
  assert.is((await (await writable(raw.bytes, { dialect: 'stock' })).repair()).status, 'repaired')
})

test('an image with fields of its own can be read in the nearest dialect, and the refusal says so', () => {
  const image = fixturePath('dialects/unknown/extents-counters')
  fails(1, /nearest dialect is extents.*To read the files, use --dialect extents/, 'ls', image)
  succeeds('tree', image, '--sha256', '--dialect', 'extents')
})

test('a lone unknown word in the superblock is left alone by a repair, and stops other changes', async () => {
  const raw = new Raw(await sample())
  raw.bytes.writeUInt32LE(7, 32)
  assert.match(await warningsOf((onWarning) => open(raw.bytes, { onWarning })), /byte 32/)
  await refusal(raw.bytes, (image) => image.touch('/new'), 'foreign-layout', /byte 32.*`dialect: 'stock'`/)
  raw.setFree('block', 90, false)
  await (await writable(raw.bytes)).repair()
  assert.equal([raw.bytes.readUInt32LE(32), raw.isFree('block', 90)], [7, true])
  // One that leads to a block may be all that keeps that block.
  raw.setFree('block', 90, false)
  raw.bytes.writeUInt32LE(90, 32)
  await refusal(raw.bytes, (image) => image.repair(), 'foreign-layout', /eight known fields/)
})

test('removing the last file that shows a dialect warns', async () => {
  for (const dialect of ['extents', 'packed']) {
    const image = await writable(await sample(dialect))
    assert.is(await warningsOf((onWarning) => image.remove('/d', { recursive: true, onWarning })), '')
    assert.match(await warningsOf((onWarning) => image.remove(['/a', '/b'], { onWarning })), `dialect: '${dialect}'`)
  }
})

test('one file with content among thousands without decides', async () => {
  const bytes = await blank(16 << 20, { dialect: 'extents' })
  const image = await writable(bytes, { dialect: 'extents' })
  const folders = Array.from({ length: 24 }, (_, number) => `/${number}`)
  await image.mkdir(folders)
  await image.touch(folders.flatMap((folder) => Array.from({ length: 100 }, (_, number) => `${folder}/${number}`)))
  await image.write('/last', pattern(163_840))
  assertSameBytes((await open(bytes)).read('/last'), pattern(163_840))
  assert.is((await open(bytes, { lazy: true })).check().dialect, 'extents')
})

test('a check looks again where one file among many stock ones is packed', async () => {
  const raw = new Raw(await blank())
  const image = await writable(raw.bytes)
  for (let number = 0; number < 40; number++) await image.write(`/${number}`, 'abc')
  raw.setPointer('/38', 0, raw.pointer('/38', 0) + 3 * 2 ** 20)
  const { dialect, status } = (await open(raw.bytes, { lazy: true })).check()
  assert.equal([dialect, status], ['packed', 'clean'])
})

test('`dialect` shows the evidence, also for a refused image, and exits with 1 unless it is sure', () => {
  const { stdout } = succeeds('dialect', fixturePath('dialects/extents/small'))
  assert.match(stdout, /Dialect +Exact.*\n +extents +6 +0 +0 +100% +0\.0\n[^]*The image is in the dialect extents\.\n$/)
  const names = ['v1-2024/cache', 'empty/v2-1M', 'dialects/packed-flag/edits', 'foreign/inode-64-bytes']
  const { code, json } = cli('dialect', '--json', ...names.map(fixturePath))
  assert.equal(
    [code, ...json.images.map(({ certainty }) => certainty)],
    [1, 'sure', 'no-evidence', 'unknown', 'unknown'],
  )
})

test('only a repair of mere bookkeeping goes without an undo file, and any other says what it did', async () => {
  const cases = [
    [undefined, (raw) => raw.bytes.writeUInt32LE(3, 28)],
    [undefined, (raw) => raw.set('/a', 'links', 3)],
    [undefined, (raw) => raw.set('/a', 'mtimeNs', 2e9)],
    [undefined, (raw) => raw.setFree('block', raw.pointer('/a', 0), true)],
    [/Freed block 90/, (raw) => raw.setFree('block', 90, false)],
    [/Freed inode 40/, (raw) => raw.setFree('inode', 40, false)],
    [/Dropped the pointers past the end of \/b, to block 90/, (raw) => raw.setPointer('/b', 5, 90)],
    [/its own copy of 1 shared block/, (raw) => raw.setPointer('/b', 0, raw.pointer('/a', 0))],
    [/Linked 1 orphan/, (raw) => raw.unlink('/', 'a')],
    [/Rebuilt the root/, (raw) => raw.set(1, 'mode', 0)],
  ]
  for (const [action, damage] of cases) {
    const raw = new Raw(await sample())
    damage(raw)
    const path = imageFile(raw.bytes)
    const image = await open(path, { writable: true })
    const { actions, undo } = await image.repair({ safeOnly: true, autoUndo: true })
    assert.is(existsSync(`${path}.undo`), action !== undefined, `${damage}`)
    if (action) {
      assert.match(actions.join(' '), action)
      await image.undo(undo)
      assertSameBytes(readFileSync(path), raw.bytes)
    }
    await image.close()
  }
})

const recovered = async (bytes, options) =>
  (await open(bytes, { lazy: true, ...options })).recover('unused', { dryRun: true, onFault() {} })
const certaintyOf = async (bytes, path) =>
  (await recovered(bytes)).recovered.find((each) => each.path === path).certainty

test('recover takes any image, and calls nothing whole unless the dialect is sure', async () => {
  for (const name of ['packed-flag/edits', 'extents-counted/small', 'links/a', 'versions/a', 'snapshots/a']) {
    const result = await recovered(fixture(`dialects/${name}`))
    assert.is(result.dialectCertainty, 'unknown', name)
    assert.ok(
      result.files > 0 && !result.recovered.some(({ type, certainty }) => type === 'file' && certainty === 'whole'),
      name,
    )
  }
})

test('recover doubts a file whose block count, holes or blocks past the end say that more was written', async () => {
  const cases = [
    (raw) => raw.set('/a', 'blocks', 9),
    (raw) => raw.set('/a', 'size', 100),
    (raw) =>
      [1, 2].forEach((slot) => raw.setPointer('/a', slot, 0)) ??
      raw.block(90).fill(1) + raw.setFree('block', 90, false),
  ]
  for (const damage of cases) {
    const raw = new Raw(await sample())
    damage(raw)
    assert.equal(
      [await certaintyOf(raw.bytes, 'tree/a'), await certaintyOf(raw.bytes, 'tree/b')],
      ['doubtful', 'whole'],
    )
  }
})

test('recover tells the dialect from index blocks that have lost their inodes', async () => {
  for (const dialect of ['stock', 'extents', 'packed']) {
    const bytes = await blank(1 << 20, { dialect })
    const image = await writable(bytes, { dialect })
    for (const number of [0, 1, 2]) await image.write(`/${number}`, pattern(81_920 + number, number))
    const result = await recovered(bytes.fill(0, 4096, 8192))
    assert.equal([result.dialect, result.recovered.filter(({ size }) => size >= 81_920).length], [dialect, 3])
  }
})

test('recover works from the part of a cut gzip file that unpacks', async () => {
  const packed = gzipSync(await sample(), { level: 0 })
  const cut = packed.subarray(0, packed.length / 2)
  assert.is(await certaintyOf(cut, 'tree/a'), 'whole')
  await failure(async () => (await open(cut, { lazy: true })).check(), 'truncated', /recover/)
})

test('a claim of four gigabytes is reported, read and repaired as runs', async () => {
  const raw = new Raw(await sample('extents'))
  raw.set('/a', 'size', 2 ** 32 - 1)
  raw.setPointer('/a', 1, 2 ** 20)
  const { message, blocks } = (await open(raw.bytes)).check().problems.find(({ code }) => code === 'block-out-of-range')
  assert.equal([blocks.length, /and 1,047,\d+ more/.test(message)], [1000, true], message)
  assert.is(await certaintyOf(raw.bytes, 'tree/a'), 'partial')
  const { problems } = await (await writable(raw.bytes)).repair()
  assert.is(problems.find(({ code }) => code === 'block-out-of-range').repaired, true)
})

test('a repair gives a list that ends in a hole the block count of that list', async () => {
  const raw = new Raw(fixture('dialects/extents-counted/out-of-order'))
  raw.setPointer('/grown', 1, 13)
  await (await writable(raw.bytes, { dialect: await loadModule(dialectModule('extents-counted')) })).repair()
  assert.is(raw.get('/grown', 'blocks'), 3)
})

test('packed-flag reads pointers without its flag as whole blocks', async () => {
  const dialect = await loadModule(dialectModule('packed-flag'))
  const raw = new Raw(fixture('dialects/packed-flag/edits'))
  const content = (await open(raw.bytes, { dialect })).read('/pieces')
  for (const slot of [0, 1, 2]) raw.setPointer('/pieces', slot, raw.pointer('/pieces', slot) & 0x7ffff)
  assertSameBytes((await open(raw.bytes, { dialect })).read('/pieces'), content)
})

test.run()
