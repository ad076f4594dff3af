/** Damage by name, in each dialect's own terms. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { fixture, pattern } from '../support/fixtures.js'
import { assertClean, codesOf, hashesOf, refusal, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const add = (raw, path, word, amount) => raw.setPointer(path, word, raw.pointer(path, word) + amount)

const DAMAGE = [
  ['extents', 'overlapping extents', 'block-shared', (raw) => raw.setPointer('/a', 0, raw.pointer('/d/f', 0))],
  ['extents', 'an extent out of range', 'block-out-of-range', (raw) => raw.setPointer('/a', 0, 99)],
  ['extents', 'an extent past the end', 'blocks-past-end', (raw) => add(raw, '/a', 1, 2)],
  ['extents', 'an endless extent', 'blocks-past-end', (raw) => raw.setPointer('/a', 1, 2 ** 32 - 1)],
  ['packed', 'lengths that fall short', 'bad-size', (raw) => add(raw, '/a', 0, -(2 ** 20))],
  ['packed', 'lengths that run over', 'bad-size', (raw) => add(raw, '/a', 2, 2 ** 20)],
  ['packed', 'a block out of range', 'block-out-of-range', (raw) => add(raw, '/a', 1, 5000)],
  ['packed', 'a shared block', 'block-shared', (raw) => raw.setPointer('/a', 0, raw.pointer('/d/f', 0))],
]

for (const [dialect, name, code, damage] of DAMAGE) {
  test(`${name} is ${code} in ${dialect}, which is still recognised and is repaired`, async () => {
    const raw = new Raw(await sample(dialect))
    const { '/a': damaged, ...others } = await hashesOf(raw.bytes)
    damage(raw)
    const { problems, dialect: found } = (await open(raw.bytes)).check()
    assert.equal([found, problems.some((each) => each.code === code)], [dialect, true], JSON.stringify(problems))
    await (await writable(raw.bytes)).repair()
    await assertClean(raw.bytes)
    const after = await hashesOf(raw.bytes)
    for (const [path, hash] of Object.entries(others)) assert.is(after[path], hash, path)
    if (code === 'blocks-past-end') assert.is(after['/a'], damaged)
  })
}

const sliced = (raw, path) => ({ block: raw.get(path, 'index') % 2 ** 27, slice: raw.get(path, 'index') >>> 27 })
const flip = (raw, block, slice) => (raw.block(block)[slice >> 3] ^= 1 << (slice & 7))
const setHead = (raw, block) => raw.bytes.writeUInt32LE(block, 32)

const SLICE_DAMAGE = [
  ['two files in one slice', 'slice-shared', (raw) => raw.set('/d/b', 'index', raw.get('/a', 'index'))],
  ['a used slice that is marked free', 'slice-marked-free', (raw) => flip(raw, sliced(raw, '/a').block, 2)],
  ['slices that no file has', 'slice-leaked', (raw) => raw.set('/a', 'size', 100)],
  ['a wild head', 'slice-list', (raw) => setHead(raw, 999999)],
  ["a file's block on the list", 'slice-list', (raw) => setHead(raw, raw.pointer('/big', 0))],
]

for (const [name, code, damage] of SLICE_DAMAGE) {
  test(`${name} is ${code}`, async () => {
    const raw = new Raw(fixture('dialects/slices/no-list'))
    damage(raw)
    assert.ok((await codesOf(raw.bytes)).includes(code), `${await codesOf(raw.bytes)}`)
  })
}

test('a partly filled block that is missing from the list is slice-list', async () => {
  const raw = new Raw(fixture('dialects/slices/many'))
  const head = raw.bytes.readUInt32LE(32)
  assert.ok(raw.block(head).readUInt32LE(4) > 0)
  raw.block(head).writeUInt32LE(0, 4)
  assert.equal(await codesOf(raw.bytes), ['slice-list'])
})

/** Formats that nobody has seen, made by rewriting every pointer of a stock image. */
const UNSEEN = {
  'pointers with a flag bit': (blocks) => blocks.map((block) => block + 2 ** 31),
  'pointers of 64 bits': (blocks) => blocks.flatMap((block) => [block, 0]),
  'pointers in bytes': (blocks) => blocks.map((block) => block * 4096),
  'a count before the pointers': (blocks) => [blocks.length, ...blocks],
  'extents with the count first': (blocks) => [blocks.length, blocks[0]],
  'a length below the block': (blocks) => blocks.map((block) => block * 8192 + 4096),
}

for (const [name, rewrite] of Object.entries(UNSEEN)) {
  test(`${name} are another format, and not damage`, async () => {
    const raw = new Raw(await sample())
    await (await writable(raw.bytes)).write('/c', pattern(12000))
    for (const path of ['/d/e/deep', '/d/f', '/a', '/b', '/c']) {
      const blocks = Array.from({ length: Math.ceil(raw.get(path, 'size') / 4096) }, (_, slot) =>
        raw.pointer(path, slot),
      )
      raw.index(path).fill(0)
      rewrite(blocks).forEach((word, slot) => raw.setPointer(path, slot, word))
    }
    for (const use of [
      (image) => image.repair(),
      (image) => image.repair({ safeOnly: true }),
      (image) => image.read('/a'),
      (image) => image.touch('/n'),
    ]) {
      await refusal(raw.bytes, use, 'foreign-layout', /`dialect/)
    }
  })
}

test.run()
