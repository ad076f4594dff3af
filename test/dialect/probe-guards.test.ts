/** One case for each small guard of the probe that no whole image in the other tests depends on. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { MemoryDevice } from '../../src/device/memory-device.js'
import { stock } from '../../src/dialect/stock.js'
import { open } from '../../src/index.js'
import { parseDialect } from '../../src/library/arguments.js'
import { asDirectory } from '../../src/probe/block-sniffing.js'
import { probeCarvedIndexes } from '../../src/probe/carved-indexes.js'
import { formatterInodeSize } from '../../src/probe/detect-layout.js'
import { locate } from '../../src/probe/locate.js'
import { deduceGeometry } from '../../src/probe/lost-superblock.js'
import { blocksOwnedByModule } from '../../src/probe/module-owned-blocks.js'
import { readVolume } from '../../src/probe/open-volume.js'
import { candidatesFor, probe } from '../../src/probe/probe.js'
import { looksValid } from '../../src/probe/sample-probe.js'
import { allFilesOf, firstFileOf, sampleOf } from '../../src/probe/sampling.js'
import { scoreAll } from '../../src/probe/score.js'
import { shortcuts } from '../../src/shortcuts.js'
import { fixture, scratch } from '../support/fixtures.js'
import { blank, failure, sample, withFiles, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'
import { CountingDevice } from '../support/test-device.js'

const probed = async (bytes, dialect) => (await open(bytes, { lazy: true, dialect })).probe()
const volumeOf = (bytes, dialect = stock) => readVolume(new MemoryDevice(bytes), dialect)

/** An image with a hundred empty files in each of some directories, and a file with content at the end of each. */
async function withDirectories(count) {
  const bytes = await blank((count * 110 + 200) * 4096)
  const image = await writable(bytes)
  for (let directory = 0; directory < count; directory++) {
    await image.mkdir(`/${directory}`)
    await image.touch(Array.from({ length: 100 }, (_, n) => `/${directory}/${n}`))
    await image.write(`/${directory}/last`, 'content')
  }
  return bytes
}

test('reading one directory of valid files in a large image does not probe all the others', async () => {
  const raw = new Raw(await withDirectories(22))
  // The sample has to meet some content.
  for (const { inode } of raw.entries('/0')) raw.record('/0/last').copy(raw.record(inode))
  const device = new CountingDevice(raw.bytes)
  assert.is([...device.open().walk('/1', { sha256: true })].length, 102)
  assert.ok(device.blocksRead.length < 1000, `${device.blocksRead.length} blocks`)
})

test('the first file is one with content, and an inode of no known type never looks valid', async () => {
  const raw = await withFiles([0, 100])
  const volume = volumeOf(raw.bytes)
  const file = firstFileOf(volume)
  assert.is(file.number, raw.inode('/1'))
  assert.equal([looksValid(volume, file), looksValid(volume, { ...file, mode: 0o120777 })], [true, false])
})

test('all dialects are scored on 256 files before one is taken for the leader', async () => {
  const raw = new Raw(await withDirectories(3))
  const volume = volumeOf(raw.bytes)
  const fileSample = { ...allFilesOf(volume), files: Array(300).fill(raw.inode('/0/last')) }
  const askedAfter = []
  scoreAll(candidatesFor(volume), fileSample, ([first]) => (askedAfter.push(first.files), first))
  assert.equal(askedAfter, [256])
})

test("a module's `owns` is not asked about a sample", async () => {
  const dialect = parseDialect({ extends: 'stock', owns: () => [{ block: 50, label: 'table' }] })
  const volume = volumeOf(await sample(), dialect)
  assert.equal(
    [blocksOwnedByModule(volume, allFilesOf(volume)), blocksOwnedByModule(volume, sampleOf(volume, 2))],
    [[{ start: 50, count: 1 }], []],
  )
})

test('a handle keeps its dialect where that still leads, but no longer for sure', async () => {
  const raw = await withFiles([100, 100], 'extents')
  const image = await writable(raw.bytes, { lock: false })
  assert.is(image.dialect, 'extents')
  raw.setPointer('/0', 1, 0)
  const { dialect, certainty } = await probed(raw.bytes)
  assert.equal([dialect, certainty], ['extents', 'tied'])
  assert.is((await image.touch('/new')).dialect, 'extents')
})

test('a stray word in the superblock gets a warning unless the dialect is named, and a healthy image gets none', async () => {
  const warningsOn = async (bytes, dialect) => {
    const codes = []
    await open(bytes, { dialect, onWarning: (_, { code }) => codes.push(code) })
    return codes
  }
  const bytes = await sample()
  assert.equal(await warningsOn(bytes), [])
  bytes.writeUInt32LE(123_456, 100)
  assert.equal([await warningsOn(bytes), await warningsOn(bytes, 'stock')], [['unknown-field'], []])
})

test('a refusal names the nearest dialect only if that reads some file', async () => {
  const messageOn = async (name) => (await failure(() => open(fixture(name)), 'foreign-layout')).message
  assert.not.match(await messageOn('foreign/longer-superblock'), 'nearest dialect')
  assert.match(await messageOn('dialects/links/a'), 'The nearest dialect is stock')
})

test('the search finds the layouts of a list that is followed by old bytes, but none that reads only holes', async () => {
  const sizes = [300, 5000, 9000, 20_000]
  const rewritten = async (rewrite) => {
    const raw = await withFiles(sizes)
    sizes.forEach((size, n) => rewrite(raw, `/${n}`, size, Math.ceil(size / 4096)))
    return probed(raw.bytes)
  }
  const withOldBytes = (raw, path, size, count) => {
    for (let slot = 0; slot < count; slot++) {
      raw.setPointer(path, slot, Math.min(size - slot * 4096, 4096) * 2 ** 16 + raw.pointer(path, slot))
    }
    raw.index(path).fill('old bytes ', count * 4)
  }
  const asOneCountedHole = (raw, path, _, count) => {
    raw.index(path).fill(0)
    raw.setPointer(path, 0, 1)
    raw.setPointer(path, 2, count)
  }
  assert.match((await rewritten(withOldBytes)).reason, 'fit several layouts')
  assert.not.match((await rewritten(asOneCountedHole)).conclusion, /its files have|several layouts/)
})

test("neither the search nor a rebuilt superblock is tried where a module's regions follow no formatter", async () => {
  const dialect = { extends: 'stock', trustsStoreLength: true }
  const raw = await withFiles([300, 300, 300])
  for (const path of ['/0', '/1', '/2']) raw.setPointer(path, 0, raw.pointer(path, 0) * 8192 + 300)
  assert.ok((await probed(raw.bytes)).inferred)
  assert.is((await probed(raw.bytes, dialect)).inferred, undefined)
  const device = new MemoryDevice(raw.bytes.fill(0, 0, 4))
  assert.ok(deduceGeometry(device, stock))
  assert.is(deduceGeometry(device, parseDialect(dialect)), undefined)
})

test('an extent is readable if most of it lies past the image, or if it only looks like two pointers in a row', async () => {
  const unreadableIn = async ({ bytes }) =>
    (await probed(bytes, 'extents')).candidates.find(({ dialect }) => dialect === 'extents').senseless
  const tooLong = await withFiles([9000], 'extents')
  for (const back of [1, 2, 3]) tooLong.setFree('block', tooLong.blocks - back, false)
  tooLong.setPointer('/0', 0, tooLong.blocks - 3)
  tooLong.setPointer('/0', 1, 7)
  const inARow = await withFiles([12 * 4096], 'extents')
  assert.equal([inARow.pointer('/0', 0), inARow.pointer('/0', 1)], [11, 12])
  inARow.set('/0', 'blocks', 99)
  assert.equal([await unreadableIn(tooLong), await unreadableIn(inARow)], [0, 0])
})

test('small files whose index fields lie outside the image are another format', async () => {
  const raw = await withFiles([100, 100, 100])
  for (const path of ['/0', '/1', '/2']) {
    raw.set(path, 'index', raw.get(path, 'index') * 1024)
    raw.set(path, 'blocks', 1)
  }
  assert.is((await probed(raw.bytes)).mismatch, 'index-layout')
})

test('indexes that all lead to one unowned block are damage, and no other format', async () => {
  const raw = await withFiles([9000, 9000, 9000])
  const block = raw.pointer('/0', 0)
  for (let other = block + 1; other < raw.blocks; other++) raw.setFree('block', other, true)
  for (const path of ['/0', '/1', '/2']) {
    raw
      .index(path)
      .fill(0)
      .writeUInt32LE(2 ** 19 + block)
  }
  assert.is((await probed(raw.bytes)).certainty, 'tied')
})

test('entries at another distance that name one inode twice are no other size of entry', async () => {
  const raw = await withFiles([100, 100])
  const root = raw.index('/')
  root.copyWithin(48, 32, 64).fill(0, 32, 48)
  assert.is((await probed(raw.bytes)).mismatch, 'entry-size')
  root.copyWithin(96, 0, 32)
  assert.is.not((await probed(raw.bytes)).mismatch, 'entry-size')
})

test('an image that ends after its root can be probed, and one that ends before it is cut short', async () => {
  const raw = new Raw(await blank())
  raw.addEntry('/', raw.inodes - 1, 'blank')
  assert.is((await probed(raw.bytes.subarray(0, (raw.firstData + 1) * 4096))).dialect, 'stock')
  await failure(() => volumeOf(raw.bytes.subarray(0, raw.firstData * 4096)), 'truncated')
})

test('a block of zeros is no directory, and a single inode is no filesystem', async () => {
  const bytes = await blank()
  assert.is(asDirectory(volumeOf(bytes), Buffer.alloc(4096)), undefined)
  bytes.writeUInt32LE(1, 8)
  await failure(() => volumeOf(bytes), 'bad-superblock', 'it counts 1 inode')
})

test('only the early stop leaves a candidate unscored on some files', async () => {
  const files = Array.from({ length: 400 }, (_, n) => [`${n % 4}/${n}`, 'content'])
  const volume = volumeOf(await blank(4 << 20, { from: scratch(Object.fromEntries(files)) }))
  const fewestScored = () =>
    Math.min(
      ...probe(volume, false).verdict.candidates.map(
        ({ exact, plausible, senseless }) => exact + plausible + senseless,
      ),
    )
  assert.is(fewestScored(), 256)
  shortcuts.stopScoringEarly = false
  try {
    assert.is(fewestScored(), 400)
  } finally {
    shortcuts.stopScoringEarly = true
  }
})

test('carving looks at no more than 1,000 indexes', async () => {
  const raw = new Raw(await blank(10 << 20))
  for (let index = raw.firstData + 1; index < raw.firstData + 2200; index += 2) {
    raw.block(index).writeUInt32LE(index + 1)
    raw.block(index + 1).fill('content ')
  }
  assert.is(probeCarvedIndexes(volumeOf(raw.bytes), false).verdict.files, 1000)
})

test('a pointer far past the end of a short list makes its file inexact', async () => {
  const raw = await withFiles([100, 100, 100])
  raw.setPointer('/0', 100, 200)
  assert.is((await probed(raw.bytes)).candidates[0].exact, 2)
})

test('a file that is all holes reads the same in every dialect, and so is no tie', async () => {
  const raw = await withFiles([0])
  raw.set('/0', 'size', 9000)
  assert.is((await probed(raw.bytes)).certainty, 'sure')
})

test('neither a slice outside the image nor a module whose `owns` throws stops the probe', async () => {
  const raw = await withFiles([100, 9000, 9000])
  raw.set('/0', 'index', 2 ** 27 + 5000)
  assert.is((await probed(raw.bytes)).dialect, 'stock')
  const owns = () => assert.unreachable('not my image')
  assert.is((await probed(await sample(), { extends: 'stock', owns })).certainty, 'sure')
})

test('two small files in another layout are too few to be a sign, beside larger ones that are valid', async () => {
  const raw = await withFiles([100, 100, 100, 9000, 9000, 9000, 9000])
  raw.setPointer('/0', 0, raw.pointer('/0', 0) * 2 ** 9)
  raw.setPointer('/1', 0, raw.pointer('/1', 0) * 2 ** 15)
  raw.index('/2').fill('garbage ')
  assert.is((await probed(raw.bytes)).certainty, 'sure')
})

test("one valid mode at another distance is no other size of inode, if the other inodes aren't valid there", async () => {
  const raw = await withFiles([100, 100, 100, 100, 100])
  for (const name of ['1', '2', '3', '4']) raw.unlink('/', name)
  raw.set('/0', 'mode', 0)
  raw.block(1).writeUInt32LE(0o100644, raw.inode('/0') * 300)
  assert.is.not((await probed(raw.bytes)).mismatch, 'inode-size')
})

test('a file of a few bytes that starts with the magic number is cut short', async () => {
  await failure(() => volumeOf(Buffer.from('WICH and more')), 'truncated', "don't even hold a superblock")
})

test("a stock formatter's counts suggest no other size of inode", async () => {
  assert.is(formatterInodeSize(volumeOf(await blank()).superblock(), stock.layouts), undefined)
})

test('files that fit exactly are not among those that the search starts from', async () => {
  const volume = volumeOf(await sample())
  assert.equal(scoreAll([volume], allFilesOf(volume))[0].oddFiles, [])
})

test('a geometry that no built-in dialect has is not blamed on a module that nobody gave', async () => {
  const { message } = await failure(
    () => open(fixture('foreign/inode-128-bytes'), { dialect: 'extents' }),
    'foreign-layout',
  )
  assert.not.match(message, 'Compare the module')
})

test('a file that is too small for any formatter still gets a geometry for recovery', () => {
  const { volume } = locate(new MemoryDevice(Buffer.alloc(20 * 4096, 'data ')), undefined, 'guess')
  assert.is(volume.geometry.blocks, 20)
})

test('a text file is no converted image, and a stray signature does not stop the guess at a garbled one', async () => {
  await failure(() => open(Buffer.from('a line of text\n'.repeat(1000))), 'not-an-image', 'Check the path')
  const bytes = Buffer.alloc(409600, 'data ')
  bytes.fill(0, 0, 4096).write('WICH')
  // The magic number of ext2.
  bytes.writeUInt16LE(0xef53, 1080)
  assert.ok(locate(new MemoryDevice(bytes), undefined, 'guess').guessedAfter)
})

test.run()
