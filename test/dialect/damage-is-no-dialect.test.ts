/** A little damage to a stock image must not turn it into another layout or dialect, in which a repair would destroy it. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { fixture, LAYOUTS } from '../support/fixtures.js'
import { assertClean, codesOf, failure, hashesOf, refusal, sample, withFiles, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const smallImageWith = (sizes) => withFiles(sizes, undefined, 409600)

for (const layout of LAYOUTS) {
  test(`${layout} with the other layout's store length has a bad superblock, with or without its root inode`, async () => {
    for (const size of [409600, 524288, 1 << 20]) {
      for (const hasRoot of [true, false]) {
        const raw = new Raw(await sample(layout, size))
        const before = await hashesOf(raw.bytes)
        raw.bytes.writeUInt32LE(Math.ceil(raw.inodes / (layout === 'v1' ? 51 : 102)), 12)
        if (!hasRoot) raw.record(raw.root).fill(0)
        assert.ok((await codesOf(raw.bytes, { lazy: true })).includes('bad-superblock'), `${size} ${hasRoot}`)
        await (await writable(raw.bytes, { lazy: true, dialect: 'stock' })).repair()
        assert.equal([(await open(raw.bytes)).layout, await hashesOf(raw.bytes)], [layout, before])
      }
    }
  })
}

test("a flipped high bit in a small or empty file's inode is no slice", async () => {
  for (const size of [0, 3, 128, 2000]) {
    for (let bit = 27; bit < 32; bit++) {
      const raw = await smallImageWith([size, 9000, 9000])
      raw.set('/0', 'index', raw.get('/0', 'index') + 2 ** bit)
      const { dialect, status } = await (await writable(raw.bytes)).repair()
      assert.equal([dialect, status], ['stock', 'repaired'], `size ${size}, bit ${bit}`)
      await assertClean(raw.bytes)
    }
  }
})

test('a flipped high bit in a stock pointer is no length', async () => {
  for (const sizes of [[9000], [9000, 9000], [9000, 9000, 9000]]) {
    for (const bit of [30, 31]) {
      const raw = await smallImageWith(sizes)
      raw.setPointer('/0', 0, raw.pointer('/0', 0) + 2 ** bit)
      const { dialect, certainty } = (await open(raw.bytes, { lazy: true })).probe()
      assert.ok(dialect === 'stock' || certainty !== 'sure', `${sizes.length} files, bit ${bit}: ${dialect}`)
      assert.ok((await codesOf(raw.bytes, { dialect: 'stock' })).includes('block-out-of-range'))
    }
  }
})

test('one small file that reads as an extent does not outvote one that reads as stock', async () => {
  const raw = await smallImageWith([3, 5])
  raw.setPointer('/0', 1, 1)
  await refusal(raw.bytes, (image) => image.repair(), 'foreign-layout', /in doubt/)
})

test("stock is offered where it reads all content, and only the word after a file's last pointer is odd", async () => {
  for (const [sizes, word] of [
    [[100], 2],
    [[100, 100], 1],
  ]) {
    const raw = await smallImageWith(sizes)
    const before = await hashesOf(raw.bytes)
    raw.setPointer('/0', 1, word)
    await refusal(raw.bytes, (image) => image.repair(), 'foreign-layout', /`dialect: 'stock'`/)
    await (await writable(raw.bytes, { dialect: 'stock' })).repair()
    assert.equal(await hashesOf(raw.bytes), before)
  }
})

test('a repair in doubt is offered stock, and never a read-only dialect alone', async () => {
  const bytes = fixture('bugs/inode-index-not-saved.short')
  await failure(async () => (await writable(bytes, { lazy: true })).repair(), 'foreign-layout', /`dialect: 'stock'`/)
  assert.is((await (await writable(bytes, { lazy: true, dialect: 'stock' })).repair()).status, 'repaired')
})

test.run()
