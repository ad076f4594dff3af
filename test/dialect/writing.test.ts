/** What is written in extents and packed, in literal bytes. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { format, open } from '../../src/index.js'
import { succeeds } from '../support/cli.js'
import { fixture, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, hashesOf, refusal, sample, writable } from '../support/images.js'
import { assertWriterRules, Raw } from '../support/raw.js'

const wordsOf = (block, count) => Array.from({ length: count }, (_, n) => block.readUInt32LE(n * 4))

test('an extent is a first block and a count, and a packed pointer a length above a block', async () => {
  const from = scratch({ f: pattern(10000) })
  const extents = new Raw(await blank(409600, { dialect: 'extents', from }))
  const packed = new Raw(await blank(409600, { dialect: 'packed', from }))
  assert.equal(wordsOf(extents.index('/f'), 4), [8, 3, 0, 0])
  assertSameBytes(extents.bytes.subarray(8 * 4096, 8 * 4096 + 10000), pattern(10000))
  assert.equal(wordsOf(packed.index('/f'), 4), [0xfff00008, 0xfff00009, 0x7120000a, 0])
  assertSameBytes(packed.block(9), Buffer.concat([pattern(10000).subarray(4095, 8190)], 4096))
  assertWriterRules(extents.bytes, '1+n', 'extents')
  assertWriterRules(packed.bytes, '2+n', 'packed')
})

test('a file past 4 MiB goes in and out of extents, also through pipes', async () => {
  const image = imageFile(await sample('extents', 16 << 20))
  const content = pattern(9_000_001)
  succeeds('put', image, '-', '/large', { input: content })
  assertSameBytes(succeeds('cat', image, '/large').bytes, content)
  const copy = join(scratch(), 'copy')
  succeeds('get', image, '/large', copy)
  assertSameBytes(readFileSync(copy), content)
  assert.equal(
    [...(await open(image)).chunks('/large')].map(({ length }) => length),
    [4194304, 4194304, 611393],
  )
  assertWriterRules(readFileSync(image), '1+n', 'extents')
})

/** An image whose free space is 700 single blocks. */
async function fragmented() {
  const raw = new Raw(await sample('extents', 1500 * 4096))
  const first = raw.blocks - 1400
  for (let block = 0; block < raw.blocks; block++) raw.setFree('block', block, block >= first && block % 2 === 0)
  raw.bytes.writeUInt32LE(700, 28)
  return raw
}

test('a file gets as few extents as the free space allows', async () => {
  const raw = await fragmented()
  for (const block of [901, 903]) raw.setFree('block', block, true)
  await (await writable(raw.bytes)).write('/new', pattern(5 * 4096))
  assert.equal(wordsOf(raw.index('/new'), 4), [900, 5, 0, 0])
})

test('a file that would need more than 512 extents is refused, and one that needs 512 is not', async () => {
  const { bytes } = await fragmented()
  await refusal(bytes, (image) => image.write('/new', pattern(513 * 4096)), 'no-space', /512.*Nothing was changed/)
  await (await writable(bytes)).write('/new', pattern(512 * 4096))
  assertSameBytes((await open(bytes)).read('/new'), pattern(512 * 4096))
})

test('packed holds 4,095 bytes a block, and says so of a larger file', async () => {
  const bytes = await sample('packed', 6 << 20)
  await refusal(bytes, (image) => image.write('/new', pattern(1024 * 4095 + 1)), 'unsupported', /4,193,280 bytes/)
  await (await writable(bytes)).write('/new', pattern(1024 * 4095))
  assertWriterRules(bytes, '2+n', 'packed')
})

for (const name of ['extents/tree', 'packed/inserted']) {
  test(`a change to ${name} keeps the other files, and the fields that we don't know`, async () => {
    const raw = new Raw(fixture(`dialects/${name}`))
    const before = await hashesOf(raw.bytes)
    const [path] = Object.keys(before)
    for (const node of ['/', path]) raw.record(node).writeUInt32LE(0xfeedbeef, 76)
    const image = await writable(raw.bytes)
    await image.touch(path)
    await image.write('/new', pattern(9000))
    await image.move('/new', '/newer')
    await image.remove('/newer')
    assert.equal(await hashesOf(raw.bytes), before)
    assert.equal(
      ['/', path].map((node) => raw.record(node).readUInt32LE(76)),
      [0xfeedbeef, 0xfeedbeef],
    )
    await assertClean(raw.bytes)
  })
}

test("a dialect that the files plainly aren't in is not written by", async () => {
  const bytes = await sample()
  const error = await (await writable(bytes, { dialect: 'extents' })).repair().catch((thrown) => thrown)
  assert.is(error.code, 'foreign-layout')
  assertSameBytes(bytes, await sample())
})

test('a conversion there and back gives the same bytes', async () => {
  const convert = async (from, dialect) => {
    const bytes = Buffer.alloc(2 << 20)
    await format(bytes, { from, dialect, dirLinks: '1+n' })
    return bytes
  }
  const stock = await convert(fixture('v2-2025/cache'), 'stock')
  assertSameBytes(await convert(await convert(await convert(stock, 'packed'), 'extents'), 'stock'), stock)
})

test.run()
