import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { fixture, pattern, ROOT, scratch, sha256 } from '../support/fixtures.js'
import { assertSameBytes, blank, failure, refusal, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'
import { TestDevice } from '../support/test-device.js'

async function changed(bytes, change = (image, options) => image.evict({ ...options, count: 2 })) {
  const undo = join(scratch(), 'change.undo')
  await change(await writable(bytes), { undo })
  return undo
}

const undoWith = (file) => (image) => image.undo(file)

test('the undo file of format version 1 in fixtures/ still restores every byte', async () => {
  const bytes = gunzipSync(readFileSync(join(ROOT, 'fixtures/undo/v1-after.img.gz')))
  await (await writable(bytes)).undo(join(ROOT, 'fixtures/undo/v1.undo'))
  assertSameBytes(bytes, fixture('v2-2025/cache'))
})

test('so does the one of format version 2', async () => {
  const bytes = fixture('undo/v2-after')
  await (await writable(bytes)).undo(join(ROOT, 'fixtures/undo/v2.undo'))
  assertSameBytes(bytes, fixture('v2-2025/cache'))
})

test('the file has the documented bytes', async () => {
  const bytes = await sample()
  const before = Buffer.from(bytes.subarray(4096, 8192))
  const file = readFileSync(
    await changed(bytes, (image, options) => image.touch('/a', { ...options, now: new Date(1e12) })),
  )
  const hash = (...parts) => Buffer.from(sha256(Buffer.concat(parts)), 'hex')
  const header = Buffer.concat([
    Buffer.from('OUICHUND\x03\0\0\0\0\x10\0\0\0\x40\x06\0\0\0\0\0'),
    hash(...[0, 1].map((n) => (n ? before : bytes.subarray(0, 4096))), bytes.subarray(4 * 4096, 22 * 4096)),
    Buffer.from(Uint32Array.of(2, 0, 2, 4, 18).buffer),
  ])
  const record = Buffer.concat([
    Buffer.from([1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0]),
    hash(bytes.subarray(4096, 8192)),
    before,
  ])
  const json = '{"time":"2001-09-09T01:46:40.000000000Z","command":"touch","entries":0}'
  const manifest = Buffer.concat([Buffer.from([0, 0, 0, 0, json.length, 0, 0, 0]), Buffer.from(json)])
  const checksum = hash(hash(header), manifest)
  assertSameBytes(file, Buffer.concat([header, hash(header), manifest, checksum, record, hash(checksum, record)]))
})

test('an existing file is never overwritten, and a dry run or a refusal leaves none', async () => {
  const undo = join(scratch({ taken: 'mine' }), 'taken')
  await refusal(await sample(), (image) => image.remove('/a', { undo }), 'exists', /never overwritten/)
  await refusal(await sample(), (image) => image.remove('/nope', { undo: `${undo}2` }), 'not-found')
  await refusal(await sample(), (image) => image.remove('/a', { undo: `${undo}3/x` }), 'not-found', /undo file/)
  await (await writable(await sample())).remove('/a', { undo: `${undo}4`, dryRun: true })
  assert.equal([readdirSync(dirname(undo)), readFileSync(undo, 'utf8')], [['taken'], 'mine'])
})

test('another image, or one that has changed anywhere since, is refused', async () => {
  const bytes = fixture('v2-2025/churn-44')
  const undo = await changed(bytes)
  for (const other of [fixture('v2-2026/churn-44'), await sample()]) {
    await refusal(other, undoWith(undo), 'undo-mismatch')
  }
  const file = [...(await writable(bytes)).walk()].findLast(({ size, type }) => type === 'file' && size > 0)
  const laterChanges = [
    async (copy) => (await writable(copy)).write('/new', 'x'),
    async (copy) => (await writable(copy)).touch(file),
    (copy) => new Raw(copy).block(new Raw(copy).pointer(file.inode, 0))[0]++,
  ]
  for (const change of laterChanges) {
    const copy = Buffer.from(bytes)
    await change(copy)
    await refusal(copy, undoWith(undo), 'undo-mismatch', /has changed since/)
  }
})

test('changes are undone newest first, and undoing twice does nothing', async () => {
  const bytes = await sample()
  const first = await changed(bytes)
  const second = await changed(bytes)
  await refusal(bytes, undoWith(first), 'undo-mismatch')
  const image = await writable(bytes)
  for (const file of [second, first]) assert.ok((await image.undo(file)).restoredBlocks > 0)
  assert.is((await image.undo(first)).restoredBlocks, 0)
  assertSameBytes(bytes, await sample())
})

test('a damaged, shortened or newer undo file is refused', async () => {
  const bytes = await sample()
  const undo = await changed(bytes)
  const valid = readFileSync(undo)
  const flipped = (at) => Buffer.from(valid).fill(valid.at(at) ^ 1, at, at + 1)
  const spots = [0, 8, 20, 60, 88, 92, 100, 130, 3000, valid.length >> 1, valid.length - 100, valid.length - 1]
  for (const content of [
    '',
    'text',
    valid.subarray(0, valid.length - 1),
    valid.subarray(0, 5000),
    ...spots.map(flipped),
  ]) {
    writeFileSync(undo, content)
    await refusal(bytes, undoWith(undo), 'bad-undo-file')
  }
  writeFileSync(undo, Buffer.from(valid).fill(4, 8, 9))
  await refusal(bytes, undoWith(undo), 'bad-undo-file', /version 4/)
})

test('a change larger than one record is undone too, and one that did nothing', async () => {
  const bytes = await blank(32 << 20)
  const host = scratch(Object.fromEntries([1, 2, 3, 4, 5].map((n) => [n, pattern(4 << 20, n)])))
  const undos = [await changed(bytes, (image, options) => image.put(host, '/', options))]
  undos.unshift(await changed(bytes, (image, options) => image.repair(options)))
  assert.ok(undos.every(existsSync))
  for (const undo of undos) await (await writable(bytes)).undo(undo)
  assertSameBytes(bytes, await blank(32 << 20))
})

test('a change to a block that a bitmap repair marked used is noticed', async () => {
  const raw = new Raw(await sample())
  const block = raw.pointer('/a', 1)
  raw.setFree('block', block, true)
  const undo = await changed(raw.bytes, (image, options) => image.repair(options))
  raw.block(block)[7]++
  await refusal(raw.bytes, undoWith(undo), 'undo-mismatch')
})

test('half-written data in free blocks, as a killed put leaves it, is no obstacle', async () => {
  const undo = join(scratch(), 'undo')
  const device = new TestDevice(await sample(), () => readFileSync(undo))
  await device.open().write('/new', pattern(40000), { undo })
  const bytes = await sample()
  const { block, data, note } = device.writes.find((write) => new Raw(bytes).isFree('block', write.block))
  data.copy(bytes, block * 4096, 0, 512)
  writeFileSync(undo, note)
  await (await writable(bytes)).undo(undo)
  assertSameBytes(bytes, await sample())
})

test('after an undo, the same handle sees the damage that is back', async () => {
  const raw = new Raw(await sample())
  raw.setFree('block', raw.pointer('/a', 0), true)
  const image = await writable(raw.bytes)
  const undo = join(scratch(), 'undo')
  raw.bytes.writeUInt32LE(raw.countFree('block') - 1, 28)
  await image.repair({ undo })
  await image.write('/new', 'x', { dryRun: true })
  await image.undo(undo)
  await failure(() => image.write('/new', 'x'), 'damaged', /block-marked-free/)
})

test.run()
