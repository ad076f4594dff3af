/** One case for each rule of the probe that the seeded mistakes don't pin down, and for what follows from a name or a sample. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { MemoryDevice } from '../../src/device/memory-device.js'
import { stock } from '../../src/dialect/stock.js'
import { diff, format, open } from '../../src/index.js'
import { isValidList, mayBeOtherFormat } from '../../src/probe/fit.js'
import { readVolume } from '../../src/probe/open-volume.js'
import { conclusionOf } from '../../src/probe/verdict.js'
import { dialectModule, fixture, imageFile, loadModule, pattern, scratch } from '../support/fixtures.js'
import {
  assertClean,
  assertSameBytes,
  blank,
  codesOf,
  failure,
  hashesOf,
  refusal,
  sample,
  withFiles,
  writable,
} from '../support/images.js'
import { Raw } from '../support/raw.js'

const probed = async (bytes, dialect) => (await open(bytes, { lazy: true, dialect })).probe()
const verdictOf = async (bytes, dialect) => {
  const { certainty, dialect: name } = await probed(bytes, dialect)
  return `${certainty} ${name}`
}

test('two pointers in a row are no extent, unless the file fits it exactly', async () => {
  const raw = await withFiles([100_000])
  raw.index('/0').fill(0, 8)
  assert.is(await verdictOf(raw.bytes), 'sure stock')
  await (await writable(raw.bytes)).repair()
  assertSameBytes((await open(raw.bytes)).read('/0'), pattern(100_000, 0))

  const extents = await withFiles([12 * 4096], 'extents')
  assert.equal([extents.pointer('/0', 0), extents.pointer('/0', 1)], [11, 12])
  assert.is(await verdictOf(extents.bytes), 'sure extents')
})

test('a bad fit needs a name, and none is advised where the indexes are orderly', async () => {
  const raw = await withFiles([9000, 9000])
  for (const path of ['/0', '/1']) raw.setPointer(path, 1, 900_000)
  const { message } = await refusal(raw.bytes, (image) => image.repair(), 'foreign-layout', /2 of its 2 files/)
  assert.not.match(message, /--dialect [a-z]/)
  assert.is((await (await writable(raw.bytes, { dialect: 'stock' })).repair()).status, 'repaired')
})

test('the search overrules a good fit only with a perfect one', async () => {
  const bytes = fixture('v2-2025/churn-44')
  const words = { 7472: 55, 389196: 1, 458844: 344272165, 1409028: 4294967295 }
  for (const [at, word] of Object.entries(words)) bytes.writeUInt32LE(word, Number(at))
  assert.is(await verdictOf(bytes), 'sure stock')

  // Two files of ten begin with an empty block, and a reading that has those is right for all ten.
  const raw = await withFiles(Array(10).fill(100), 'packed')
  const prependEmptyBlock = (path, block) => {
    raw.setPointer(path, 1, raw.pointer(path, 0))
    raw.setPointer(path, 0, block)
    raw.setFree('block', block, false)
    raw.set(path, 'blocks', 3)
  }
  prependEmptyBlock('/0', 200)
  prependEmptyBlock('/1', 201)
  assert.is(await verdictOf(raw.bytes), 'unknown packed')
  raw.set('/2', 'size', 7)
  assert.is(await verdictOf(raw.bytes), 'sure packed')
})

test('stale extents are no new format, even in most of the files', async () => {
  const raw = await withFiles([6, 6, 6, 9000], 'extents')
  for (const n of [0, 1, 2]) [200 + n * 10, 3].forEach((word, slot) => raw.setPointer(`/${n}`, 2 + slot, word))
  assert.equal([await verdictOf(raw.bytes), await codesOf(raw.bytes)], ['sure extents', ['blocks-past-end']])
})

test('small files in another order are another format, however many large ones are stock', async () => {
  const raw = await withFiles([100, 200, 300, 5000, 5000, 5000, 5000])
  for (const path of ['/0', '/1', '/2']) raw.setPointer(path, 0, raw.pointer(path, 0) * 2 ** 12 + 0x80000abc)
  await refusal(raw.bytes, (image) => image.repair(), 'foreign-layout', /3 of its 3 small files/)
})

test('a file that is too large for the dialect is noticed among smaller ones and ones of a wrong size', async () => {
  const raw = new Raw(await blank(8 << 20, { from: scratch({ a: pattern(4 << 20), b: pattern(200_000), c: 'c' }) }))
  raw.set('/a', 'size', (4 << 20) + 40_960)
  raw.set('/a', 'blocks', 1035)
  raw.set('/c', 'size', 2 ** 30)
  assert.match((await probed(raw.bytes)).reason, `inode ${raw.inode('/a')} is a file of`)
})

test('the files after an entry that names no inode are probed, even if the bitmap calls them free', async () => {
  const raw = await withFiles([9000, 9000, 9000], 'extents')
  for (const path of ['/0', '/1', '/2']) raw.setFree('inode', raw.inode(path), true)
  raw.setEntry('/', 0, 2 ** 31, '0')
  assert.is(await verdictOf(raw.bytes), 'sure extents')
})

test('a sample gives the dialect of its files, and none if they are all empty', async () => {
  for (const content of ['', pattern(5000)]) {
    const bytes = await blank(32 << 20, { dialect: 'extents' })
    const image = await writable(bytes, { dialect: 'extents' })
    await image.touch('/empty')
    await image.write('/x', pattern(9000))
    const files = Array.from({ length: 2100 }, (_, n) => [`${Math.floor(n / 100)}/${n}`, content])
    await image.put(scratch(Object.fromEntries(files)), '/data')
    assert.is((await open(bytes)).dialect, 'extents')
  }
})

test('an index that was carved has no block count to contradict, and one that is cut off is not read', async () => {
  const raw = await withFiles([9000])
  const volumeOf = (bytes) => readVolume(new MemoryDevice(bytes), stock)
  const volume = volumeOf(raw.bytes)
  const carved = { size: 9000, indexBlock: raw.get('/0', 'index') }
  assert.ok(isValidList(volume, carved, volume.map({ ...carved, blockCount: 1 })))
  const cutOff = volumeOf(raw.bytes.subarray(0, carved.indexBlock * 4096))
  assert.not.ok(mayBeOtherFormat(cutOff, { ...carved, blockCount: 4 }))
})

test('fields that are no valid entries are not taken for a directory that was written over the superblock', async () => {
  const raw = new Raw(await sample())
  raw.set('/d', 'index', 0)
  raw.bytes.write('a longer name', 36)
  for (const noInode of [0, 900_000]) {
    raw.bytes.writeUInt32LE(noInode, 32)
    await failure(() => open(raw.bytes), 'foreign-layout', /modified/)
  }
  raw.bytes.writeUInt32LE(5, 32)
  await failure(() => open(raw.bytes), 'bad-superblock')
})

test('an image with no content is said to be taken for stock', async () => {
  assert.match(conclusionOf(await probed(await blank())), 'no file shows a dialect')
})

/** Stock, but an index starts with one word of the module's own. */
const SHIFTED = {
  extends: 'stock',
  maxFileSize: 1023 * 4096,
  decode: (index, { size }) =>
    Array.from({ length: Math.ceil(size / 4096) }, (_, n) => ({ block: index.getUint32(4 + n * 4, true), count: 1 })),
  encode(index, spans) {
    let at = 0
    for (const { block, count } of spans) for (let n = 0; n < count; n++) index.setUint32((at += 4), block + n, true)
  },
}

test('a right module stays accepted where its driver saved no pointer', async () => {
  const raw = await withFiles([5000, 9000, 13_000, 20_000], SHIFTED)
  for (const n of [0, 1, 2, 3]) {
    raw
      .index(`/${n}`)
      .fill(0)
      .writeUInt32LE(200 + n)
    raw.setFree('block', 200 + n, false)
  }
  const owns = (disk, files) =>
    files.map(({ indexBlock }) => ({ block: disk.readBlock(indexBlock).getUint32(0, true), label: 'x' }))
  const { diagnoses, dialectDoubt } = (await open(raw.bytes, { dialect: { ...SHIFTED, owns } })).check()
  assert.equal([dialectDoubt, diagnoses[0].id], [undefined, 'index-not-saved'])
})

test('a clean image is wholly explained by its module, with what that owns and its views', async () => {
  for (const name of ['dedup-counted', 'snapshots', 'links']) {
    const { candidates } = await probed(fixture(`dialects/${name}/a`), await loadModule(dialectModule(name)))
    assert.is(candidates.find(({ dialect }) => dialect === 'custom').explainedPercent, 100, name)
  }
})

/** More files than a sample takes, all of which look like stock, and two small ones that `change` makes another dialect's. */
async function largeImage(change) {
  const raw = new Raw(await blank(24 << 20))
  const image = await writable(raw.bytes)
  await image.touch('/empty')
  for (const name of ['/x', '/y']) await image.write(name, 'hello')
  const files = Array.from({ length: 2100 }, (_, n) => [`${Math.floor(n / 100)}/${n}`, pattern(4096)])
  await image.put(scratch(Object.fromEntries(files)), '/data')
  for (const name of ['/x', '/y']) change(raw, name)
  return raw.bytes
}

test('what fsck calls clean can be read, though a sample shows another dialect', async () => {
  const bytes = await largeImage((raw, path) => raw.setPointer(path, 0, raw.pointer(path, 0) + 5 * 2 ** 20))
  const fresh = () => open(bytes)
  const copy = join(scratch(), 'copy')
  assert.is((await fresh()).dialect, 'stock', 'the sample misses both')
  await assertClean(bytes)
  assert.is(`${(await fresh()).read('/x')}`, 'hello')
  assert.is((await (await fresh()).get('/', copy)).files, 2103)
  assert.is(readFileSync(join(copy, 'y'), 'utf8'), 'hello')
  assert.equal([(await diff(bytes, copy)).same, Object.keys(await hashesOf(bytes)).length], [true, 2103])
  await (await writable(bytes)).remove('/data/0/0', { onWarning: assert.unreachable })
})

test('a listing goes on in another dialect where a sample missed its only files', async () => {
  const bytes = await largeImage((raw, path) => {
    const block = raw.pointer(path, 0)
    raw.block(block).fill(0).writeUInt32LE(0xfffffffc)
    raw.block(block).write('hello', 128)
    raw.setFree('block', raw.get(path, 'index'), true)
    raw.set(path, 'index', 2 ** 27 + block)
    raw.set(path, 'blocks', 0)
  })
  const image = await open(bytes)
  assert.equal([image.dialect, image.list().length, image.dialect], ['stock', 4, 'slices'])
  assert.is(`${(await open(bytes)).read('/x')}`, 'hello')
})

test("the new image's dialect is the source's too, where the source is in it", async () => {
  const { bytes } = await withFiles([5, 9000, 20_000], SHIFTED)
  const path = imageFile(bytes)
  await format(path, { from: path, size: 2 << 20, force: true, dialect: SHIFTED })
  assert.equal(await hashesOf(path, { dialect: SHIFTED }), await hashesOf(bytes, { dialect: SHIFTED }))

  const converted = await blank(1 << 20, { from: await sample(), dialect: SHIFTED })
  assert.equal(await hashesOf(converted, { dialect: SHIFTED }), await hashesOf(await sample()))
})

test('a source that reads as well in two ways needs its own name', async () => {
  const swapped = { extends: 'stock', inodeFields: { uid: 8, gid: 4 } }
  const from = await blank(1 << 20, { dialect: swapped, from: scratch({ f: 'x' }), owner: { uid: 1, gid: 2 } })
  await failure(() => blank(1 << 20, { from, dialect: swapped }), 'foreign-layout', /`fromDialect`/)
  assert.is(new Raw(await blank(1 << 20, { from, dialect: swapped, fromDialect: swapped })).get('/f', 'uid'), 2)
})

test.run()
