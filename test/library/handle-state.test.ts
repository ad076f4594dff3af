/** What a handle remembers between calls, and when it has to forget. */
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { format, open } from '../../src/index.js'
import { Handle } from '../../src/library/handle.js'
import { OpenImage } from '../../src/library/image.js'
import { imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, failure, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'
import { CountingDevice } from '../support/test-device.js'

const pathsOf = ({ evicted }) => evicted.map(({ path }) => path)

/** Changes the file behind the back of every handle on it. */
async function inAnotherProcess(path, change) {
  const bytes = readFileSync(path)
  await change(bytes)
  writeFileSync(path, bytes)
}

for (const dialect of ['extents', 'packed']) {
  for (const lock of [true, false]) {
    test(`a handle with lock: ${lock} stays ${dialect} when its own changes remove the last evidence`, async () => {
      const path = imageFile(await sample(dialect))
      const image = await open(path, { writable: true, lock })
      const undo = join(scratch(), 'undo')
      await image.remove(['/a', '/b', '/d'], { recursive: true })
      assert.is((await open(readFileSync(path))).dialect, 'stock', 'no evidence is left')
      await image.repair()
      await image.touch('/t', { undo })
      await image.undo(undo)
      assert.equal([image.info().dialect, image.check().dialect], [dialect, dialect])
      await image.write('/new', pattern(9000))
      await image.close()
      assert.is((await open(readFileSync(path))).dialect, dialect)
      await assertClean(readFileSync(path))
    })
  }
}

test("a handle gives up its dialect for files that are another's", async () => {
  const bytes = await sample('extents')
  const image = await writable(bytes, { lock: false })
  assert.is(image.dialect, 'extents')
  const superblock = Buffer.from(bytes.subarray(0, 4096))
  ;(await sample('v2')).copy(bytes)
  assert.ok(superblock.equals(bytes.subarray(0, 4096)), 'the superblock does not show it')
  assert.is((await image.write('/new', pattern(9000))).dialect, 'stock')
  await assertClean(bytes)
})

test('a reader without a lock sees a new filesystem in the same file', async () => {
  const path = imageFile(await sample('v2'))
  const image = await open(path)
  assert.is(image.layout, 'v2')
  await inAnotherProcess(path, (bytes) => format(bytes, { layout: 'v1', force: true }))
  assert.equal([image.layout, image.list()], ['v1', []])
  await image.close()
})

test('a handle without a lock ranks and checks the image as it is now', async () => {
  const path = imageFile(await sample())
  const image = await open(path, { writable: true, lock: false })
  const options = { policy: 'size', count: 1, keep: ['*.keep', '/empty'] }
  assert.equal(pathsOf(await image.evict(options)), ['/a'])
  await inAnotherProcess(path, async (bytes) => (await writable(bytes)).move('/d/f', '/d/f.keep'))
  assert.equal(pathsOf(await image.evict(options)), ['/b'])
  await inAnotherProcess(path, (bytes) => new Raw(bytes).setPointer('/d/f.keep', 0, 900_000))
  await failure(() => image.evict(options), 'damaged')
  await image.close()
})

test('a locked handle sees what another handle of this process wrote', async () => {
  const path = imageFile(await sample())
  const locked = await open(path, { writable: true })
  const other = await open(path, { writable: true, lock: false })
  await locked.write('/one', 'one')
  await other.write('/two', 'two')
  await locked.write('/three', 'three')
  assert.equal(
    ['/one', '/two', '/three'].map((name) => `${locked.read(name)}`),
    ['one', 'two', 'three'],
  )
  for (const image of [locked, other]) await image.close()
  await assertClean(readFileSync(path))
})

test('a kept ranking serves only the very same options, and no longer than until a move', async () => {
  const now = new Date(1800000000000)
  const first = { policy: 'size', count: 1, dryRun: true, now }
  const image = await open(imageFile(await sample()), { writable: true })
  await image.touch('/a', { now })
  const others = [
    [{ keep: ['/a'] }, '/d/f'],
    [{ only: ['/b'] }, '/b'],
    [{ olderThan: 60 }, '/d/f'],
    [{ policy: 'lru' }, '/d/e/deep'],
  ]
  for (const [options, victim] of others) {
    assert.equal(pathsOf(await image.evict(first)), ['/a'])
    assert.equal(pathsOf(await image.evict({ ...first, ...options })), [victim])
  }
  const keeping = { ...first, keep: ['/kept', '/empty'] }
  assert.equal(pathsOf(await image.evict(keeping)), ['/a'])
  await image.move('/a', '/kept')
  assert.equal(pathsOf(await image.evict(keeping)), ['/d/f'])
  await image.close()
})

test("a check from a policy reports the disk, and not the change's unsaved marks", async () => {
  const raw = new Raw(await sample())
  const block = raw.pointer('/a', 0)
  raw.unlink('/', 'a')
  raw.setFree('block', block, true)
  const image = await open(imageFile(raw.bytes), { writable: true })
  const before = image.check().problems
  assert.ok(before.some(({ code }) => code === 'block-marked-free'))
  let during
  await image.evict({ policy: { name: 'reader', rank: () => ((during = image.check().problems), []) }, count: 1 })
  assert.equal([during, image.check().problems], [before, before])
  await image.close()
})

test('a locked handle follows the link convention that most directories have by now', async () => {
  const path = imageFile(await blank())
  const image = await open(path, { writable: true })
  const linksOfNew = async (name, dirLinks) => {
    const { dirLinksNote } = await image.mkdir(name, { dirLinks })
    return [image.stat(name).links, dirLinksNote]
  }
  await image.touch('/file')
  assert.equal(await linksOfNew('/a', '2+n'), [2, undefined])
  assert.equal(await linksOfNew('/b'), [2, undefined])
  await image.mkdir(['/c', '/d', '/e', '/f'], { dirLinks: '1+n' })
  const fresh = await writable(readFileSync(path))
  await fresh.mkdir('/g')
  assert.equal(await linksOfNew('/g'), [fresh.stat('/g').links, undefined])
  await image.close()
})

test('a check of an image in memory reads it afresh, and a change does once the superblock is another', async () => {
  const raw = new Raw(await sample())
  const image = await writable(raw.bytes)
  await image.touch('/t')
  raw.setFree('block', raw.pointer('/a', 0), true)
  assert.is(image.check().problems[0].code, 'block-marked-free')
  assert.is((await image.repair()).status, 'repaired')
  await image.touch('/t')
  ;(await blank(raw.bytes.length, { layout: 'v1' })).copy(raw.bytes)
  await image.write('/new', 'new')
  await assertClean(raw.bytes)
})

test('a handle reads the files that its own undo brings back in their dialect', async () => {
  const path = imageFile(await sample('extents'))
  const undo = join(scratch(), 'undo')
  const first = await open(path, { writable: true })
  const content = first.read('/a')
  await first.remove(['/a', '/b', '/d'], { recursive: true, undo })
  await first.close()
  const image = await open(path, { writable: true })
  assert.is(image.dialect, 'stock')
  await image.undo(undo)
  assertSameBytes(image.read('/a'), content)
  await image.close()
})

test("a handle in memory follows another handle's rename, which leaves the superblock as it was", async () => {
  const bytes = await sample()
  const [image, other] = [await writable(bytes), await writable(bytes)]
  const options = { policy: 'size', count: 1, keep: ['*.keep', '/empty'], dryRun: true }
  assert.equal(pathsOf(await image.evict(options)), ['/a'])
  await other.move('/a', '/a.keep')
  assert.equal(pathsOf(await image.evict(options)), ['/d/f'])
})

test('the link convention is reported as a guess for the first directory, and for no later one', async () => {
  const image = await open(imageFile(await blank()), { writable: true })
  await image.touch('/file')
  assert.is((await image.mkdir('/a')).guessedDirLinks, '1+n')
  assert.is((await image.mkdir('/b')).guessedDirLinks, undefined)
  await image.close()
})

test("the mark that protects an orphan's inode is gone after a change that wrote nothing", async () => {
  const raw = new Raw(await sample())
  const inode = raw.inode('/d/f')
  raw.unlink('/', 'd')
  raw.setFree('inode', inode, true)
  const image = await open(imageFile(raw.bytes), { writable: true })
  const before = image.check().problems
  await image.evict({ count: 1, dryRun: true })
  assert.equal(image.check().problems, before)
  await image.close()
})

for (const [access, use] of Object.entries({
  locked: (image) => image.touch('/a'),
  shared: (image) => image.stat('/a'),
})) {
  test(`a ${access} handle doesn't read every index again for each call`, async () => {
    const raw = new Raw(await sample())
    const device = new CountingDevice(raw.bytes)
    const image = new OpenImage(new Handle({ device }, { isWritable: true, access }))
    const index = raw.get('/d/e/deep', 'index')
    await use(image)
    assert.ok(device.blocksRead.splice(0).includes(index))
    await use(image)
    assert.not.ok(device.blocksRead.includes(index))
  })
}

test.run()
