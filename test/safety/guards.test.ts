/** Each test fails if one guard against losing data is taken out. */
import { renameSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { FileDevice } from '../../src/device/file-device.js'
import { HostState } from '../../src/in-use/host-state.js'
import { lockImage } from '../../src/in-use/lock.js'
import { diff, open } from '../../src/index.js'
import { can, when } from '../support/capabilities.js'
import { fixture, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, failure, refusal, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const pathsOf = ({ evicted }) => evicted.map(({ path }) => path)

test('a ranking that was made for other keep patterns is not used again', async () => {
  const image = await writable(await sample())
  assert.equal(pathsOf(await image.evict({ policy: 'size', count: 1, dryRun: true })), ['/a'])
  assert.equal(pathsOf(await image.evict({ policy: 'size', count: 1, keep: ['a'] })), ['/d/f'])
})

test('a file whose directory moves under a keep pattern is protected from then on', async () => {
  const image = await writable(await sample())
  await image.remove('/a')
  await image.mkdir('/kept')
  const options = { policy: 'size', count: 1, keep: ['kept'] }
  assert.equal(pathsOf(await image.evict({ ...options, dryRun: true })), ['/d/f'])
  await image.move('/d', '/kept')
  assert.equal(pathsOf(await image.evict(options)), ['/b'])
})

test('the node of a file that a move replaced does not stand for a later file in its place', async () => {
  const image = await writable(await sample())
  const old = image.stat('/a')
  await image.move('/b', '/a')
  await image.move('/a', '/b')
  await image.write('/a', 'new')
  assert.is(image.stat('/a').inode, old.inode)
  await failure(() => image.remove(old), 'not-found')
})

test('diff compares every piece of a large file', async () => {
  const bytes = await blank(8 << 20, { dialect: 'extents' })
  await (await writable(bytes, { dialect: 'extents' })).write('/f', pattern(5 << 20))
  const other = new Raw(Buffer.from(bytes))
  other.block(other.pointer('/f', 0) + 1100)[0] ^= 1
  assert.equal(
    (await diff(bytes, other.bytes)).changes.map(({ path }) => path),
    ['/f'],
  )
})

test('a file that is cut short gets no new superblock, though a smaller geometry would fit it', async () => {
  // The formatter gives 224 inodes to both 214 and 163 blocks.
  const cut = (await sample('v1', 214 * 4096)).subarray(0, 163 * 4096)
  const before = Buffer.from(cut)
  await failure(async () => (await writable(cut, { lazy: true })).repair(), 'truncated')
  assertSameBytes(cut, before)
})

test("another file's leaked blocks are not given to a file with holes", async () => {
  const raw = new Raw(await blank(409600))
  const image = await writable(raw.bytes)
  await image.write('/sparse', pattern(4096))
  await image.write('/lost', pattern(4096 + 100))
  raw.set('/sparse', 'size', 3 * 4096 + 100)
  raw.set('/sparse', 'blocks', 5)
  raw.record('/lost').fill(0)
  raw.unlink('/', 'lost')
  await (await writable(raw.bytes)).repair()
  assertSameBytes((await open(raw.bytes)).read('/sparse').subarray(4096), Buffer.alloc(2 * 4096 + 100))
})

test('a removed file is not whole once one of its blocks is marked used, or another file has it', async () => {
  const raw = new Raw(fixture('v2-2026/cache-after-rm'))
  const certainty = async () =>
    (await (await open(raw.bytes)).recover('unused', { dryRun: true })).recovered.find(({ inode }) => inode === 8)
      .certainty
  assert.is(await certainty(), 'whole')
  raw.setFree('block', raw.pointer(8, 0), false)
  assert.is(await certainty(), 'doubtful')
  raw.setPointer('/big', 0, raw.pointer(8, 0))
  assert.is(await certainty(), 'perhaps-overwritten')
})

test('undo refuses to put old bytes into a block that a file has, even if the bitmap calls it free', async () => {
  const raw = new Raw(await sample())
  const undo = join(scratch(), 'undo')
  raw.setFree('block', raw.get('/a', 'index'), true)
  raw.setPointer('/a', 9, 90)
  await (await writable(Buffer.from(raw.bytes))).repair({ undo })
  // Instead of that repair, a driver has changed the index.
  raw.setPointer('/a', 9, 91)
  await refusal(raw.bytes, (image) => image.undo(undo), 'undo-mismatch')
})

test('a directory never replaces a file', async () => {
  await refusal(await sample(), (image) => image.move('/d', '/a'), 'not-a-directory', /\/a is a file/)
})

test('a goal that is out of reach says how far it could get', async () => {
  const { shortfall } = await (await writable(await sample())).evict({ count: 9, keep: ['d'] })
  assert.match(shortfall, /only 3 files may go, which leaves .* free/)
})

test('a repair names what it loses and does, and with verbose all of it', async () => {
  const raw = new Raw(await blank(2 << 20))
  const image = await writable(raw.bytes)
  await image.mkdir('/d')
  for (let n = 0; n < 110; n++) await image.write(`/${n}`, pattern(5000, n))
  for (let n = 0; n < 110; n++) raw.set(`/${n}`, 'size', 1)
  for (let n = 0; n < 25; n++) raw.addEntry('/d', 300 + n, `blank${n}`)
  const repair = async (verbose) => (await writable(Buffer.from(raw.bytes))).repair({ verbose })
  const short = await repair(false)
  const long = await repair(true)
  assert.equal([short.losses.length, short.actions.length], [21, 101])
  assert.match(short.losses[0], /blank0/)
  assert.is(long.actions.filter((action) => action.startsWith('Dropped the pointers')).length, 110)
  assert.is(long.losses.filter((loss) => loss.includes('blank')).length, 25)
})

test('an orphaned directory whose entry names a wild inode comes back with its other files', async () => {
  const raw = new Raw(await sample())
  raw.addEntry('/d', 2 ** 31, 'wild')
  const { inode } = (await open(raw.bytes)).stat('/d')
  raw.unlink('/', 'd')
  const image = await writable(raw.bytes)
  assert.is((await image.repair()).status, 'repaired')
  assertSameBytes(image.read(`/lost+found/#${inode}/f`), pattern(9000, 1))
})

test('a write that needs no eviction goes ahead beside a leak', async () => {
  const raw = new Raw(await sample())
  raw.setFree('block', 90, false)
  const { evicted } = await (await writable(raw.bytes)).write('/new', 'content', { evict: { threshold: 1 } })
  assert.equal(evicted, [])
})

test('chmod refuses what is no mode, and leaves a file that has the mode already as it is', async () => {
  const bytes = await sample()
  await refusal(bytes, (image) => image.chmod('/a', 'u+q'), 'usage', /not a mode/)
  const before = Buffer.from(bytes)
  await (await writable(bytes)).chmod('/a', '644')
  assertSameBytes(bytes, before)
})

test('a move makes no tree deeper than can be read', async () => {
  const bytes = await blank(16 << 20)
  const chain = (name) => `/${name}`.repeat(1100)
  await (await writable(bytes)).mkdir([chain('a'), chain('b')], { parents: true })
  await refusal(bytes, (image) => image.move('/b', chain('a')), 'limit')
})

test('leaked blocks are not given to a file whose several holes they could fit', async () => {
  const raw = new Raw(await blank())
  await (await writable(raw.bytes)).write('/f', pattern(5 * 4096))
  raw.setFree('block', raw.pointer('/f', 3), true)
  for (const slot of [1, 3]) raw.setPointer('/f', slot, 0)
  await (await writable(raw.bytes)).repair()
  assert.is(raw.pointer('/f', 1), 0)
})

test('the root keeps its block when a file claims it too', async () => {
  const raw = new Raw(await sample())
  const block = raw.get('/', 'index')
  raw.setPointer('/b', 0, block)
  raw.addEntry('/', 99, 'blank')
  assert.is((await (await writable(raw.bytes)).repair()).status, 'repaired')
  assert.is(raw.get('/', 'index'), block)
})

test('a file that moves onto itself is kept', async () => {
  const bytes = await sample()
  const before = Buffer.from(bytes)
  await (await writable(bytes)).move('/a', '/')
  assertSameBytes(bytes, before)
})

test('mkdir with parents does not take a file for the directory', async () => {
  await refusal(await sample(), (image) => image.mkdir('/a', { parents: true }), 'exists', /It is a file/)
})

test('a new file is refused where no inode is free, though blocks are', async () => {
  const raw = new Raw(await sample())
  for (let inode = 0; inode < (await open(raw.bytes)).info().inodes; inode++) raw.setFree('inode', inode, false)
  await refusal(raw.bytes, (image) => image.touch('/new'), 'no-space')
})

test('undo refuses an image in which a block has gone back to its old content since', async () => {
  const raw = new Raw(await sample())
  const before = new Raw(await sample())
  const undo = join(scratch(), 'undo')
  await (await writable(raw.bytes)).remove('/a', { undo })
  before.index('/').copy(raw.index('/'))
  await refusal(raw.bytes, (image) => image.undo(undo), 'undo-mismatch')
})

when(can.replaceOpenFile)('an image that is replaced between its opening and its locking is refused', async () => {
  const path = imageFile(await sample())
  const device = FileDevice.open(path, true)
  renameSync(imageFile(await blank()), path)
  await failure(
    () => lockImage(device, path, () => device.stretchOf(), { lock: true, host: new HostState() }),
    'in-use',
    /just replaced/,
  )
  device.close()
})

test("lost blocks are not entered in an index that is another file's content too", async () => {
  const raw = new Raw(await sample())
  raw.setPointer('/a', 2, 0)
  raw.setFree('block', raw.pointer('/b', 0), true)
  raw.setPointer('/b', 0, raw.get('/a', 'index'))
  const content = Buffer.from(raw.index('/a'))
  const image = await writable(raw.bytes)
  await image.repair()
  assertSameBytes(image.read('/b'), content)
  assertSameBytes(image.read('/a'), pattern(10000, 2))
})

test.run()
