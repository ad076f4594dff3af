import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { fixture } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, codesOf, failure, refusal, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const repair = (image) => image.repair()

const FOREIGN = {
  'inode-128-bytes': /128-byte inodes/,
  'inode-64-bytes': /64-byte inodes/,
  'inode-80-bytes-root-0': /80-byte inodes, but its root is inode 0/,
  'longer-superblock': /more than the eight known fields/,
}

for (const [name, reason] of Object.entries(FOREIGN)) {
  test(`${name} is refused with its reason, and never repaired`, () =>
    refusal(fixture(`foreign/${name}`), repair, 'foreign-layout', reason))
}

test('a root at inode 0 is foreign even once inode 1 is a directory', async () => {
  const raw = new Raw(fixture('foreign/inode-80-bytes-root-0'))
  raw.set(1, 'mode', 0o40755)
  raw.set(1, 'index', raw.firstData + 1)
  await refusal(raw.bytes, repair, 'foreign-layout', /root is inode 0/)
})

test("44-byte inodes are foreign even where their store has v1's length", async () => {
  const bytes = await blank(409600, { layout: 'v1' })
  bytes.writeUInt32LE(100 + (100 % 93), 8)
  await refusal(bytes, repair, 'foreign-layout', /44-byte inodes/)
})

test('an inode count that another formatter might choose is accepted', async () => {
  const bytes = await sample('v2')
  bytes.writeUInt32LE(153, 8)
  bytes.writeUInt32LE(new Raw(bytes).countFree('inode'), 24)
  await assertClean(bytes)
})

test('a block count that was lowered is put right, and no file beyond it is cut', async () => {
  const bytes = fixture('v2-2025/cache')
  bytes.writeUInt32LE(200, 4)
  await refusal(bytes, (image) => image.evict(), 'bad-superblock', /counts 200 blocks, but the image has 256/)
  await (await writable(bytes)).repair()
  assert.is(bytes.readUInt32LE(4), 256)
  assertSameBytes(bytes.subarray(32), fixture('v2-2025/cache').subarray(32))
})

test("upstream's 2026 formatter rounds the inodes up to whole blocks, and is accepted at every size", async () => {
  for (let blocks = 100; blocks < 420; blocks++) {
    const store = Math.ceil(blocks / 51)
    const bytes = Buffer.alloc(blocks * 4096)
    ;[0x48434957, blocks, store * 51, store, 1, 1, store * 51 - 1, blocks - store - 4].forEach((word, n) =>
      bytes.writeUInt32LE(word, n * 4),
    )
    const raw = new Raw(bytes.fill(0xff, (1 + store) * 4096, (3 + store) * 4096))
    for (let block = 0; block <= raw.firstData; block++) raw.setFree('block', block, false)
    for (const inode of [0, 1]) raw.setFree('inode', inode, false)
    for (const [field, value] of Object.entries({
      mode: 0o40775,
      size: 4096,
      blocks: 1,
      links: 2,
      index: raw.firstData,
    })) {
      raw.set(1, field, value)
    }
    await assertClean(bytes)
  }
})

test('an inode count that was lowered is refused', async () => {
  const bytes = fixture('v1-2024/cache')
  const raw = new Raw(bytes)
  raw.record(307).set(raw.record('/big'))
  raw.setEntry('/', 4, 307, 'big')
  bytes.writeUInt32LE(307, 8)
  await refusal(bytes, repair, 'bad-superblock', /counts 307 inodes/)
})

test('what follows the filesystem in the file, and the bits past the last block, mean nothing', async () => {
  const raw = new Raw(Buffer.concat([await sample(), Buffer.alloc(10000, 0xaa)]))
  raw.setFree('block', 100, false)
  raw.setFree('inode', 149, false)
  assert.equal(await codesOf(raw.bytes), [])
})

test('absurd counts are refused before anything is allocated by them', async () => {
  for (const offset of [4, 8, 12, 16, 20]) {
    for (const value of [0, 1, 0x7fffffff, 0xffffffff]) {
      const bytes = await blank(409600)
      if (bytes.readUInt32LE(offset) === value) continue
      bytes.writeUInt32LE(value, offset)
      const error = await open(bytes).catch((thrown) => thrown)
      assert.match(error.code, /bad-superblock|foreign-layout/, `field ${offset} = ${value}`)
    }
  }
})

test('counts that no format could have are damage, where the superblock has no other field', async () => {
  const bytes = Buffer.alloc(409600)
  bytes.write('WICH')
  await failure(() => open(bytes), 'bad-superblock')
})

test('a file that is no image is called that, in the words that fit it, also when a module is named', async () => {
  const cases = [
    [Buffer.alloc(0), /the file is empty/],
    [Buffer.alloc(409600, 'text '), /does not start with the magic number/],
  ]
  for (const [bytes, message] of cases) {
    for (const dialect of [undefined, { extends: 'stock' }]) {
      await failure(() => open(bytes, { dialect }), 'not-an-image', message)
    }
  }
})

test('a superblock that counts more blocks than the file has is not rebuilt to those counts', async () => {
  const bytes = (await blank(1 << 20)).subarray(0, 1 << 19)
  bytes.writeUInt32LE(0, 12)
  await refusal(bytes, repair, 'foreign-layout')
})

test('an image past 1 TiB is refused by the limit', async () => {
  const bytes = await blank(409600)
  const blocks = 2 ** 28 + 32768
  ;[blocks, blocks, Math.ceil(blocks / 51), blocks / 32768, blocks / 32768].forEach((value, i) =>
    bytes.writeUInt32LE(value, 4 + i * 4),
  )
  await failure(() => open(bytes), 'limit', /1 TiB/)
})

test.run()
