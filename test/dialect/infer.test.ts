/** `dialect --write`, on real images and on layouts that no fixture has. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { fails, succeeds, cli } from '../support/cli.js'
import { fixture, fixturePath, kernelListing, pattern, scratch } from '../support/fixtures.js'
import { assertClean, blank, failure, hashesOf, refusal, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const load = async (source) => (await import(`data:text/javascript,${encodeURIComponent(source)}`)).default
const probed = async (bytes, options) => (await open(bytes, { lazy: true, ...options })).probe()

for (const name of [
  'extents-counted/small',
  'extents-counted/tree',
  'extents-counted/out-of-order',
  'packed-flag/edits',
  'packed-empty/small',
  'unknown/extents-counters',
]) {
  test(`the module that is written for ${name} reads it as the kernel did, and changes nothing`, async () => {
    const bytes = fixture(`dialects/${name}`)
    const dialect = await load((await probed(bytes)).module)
    const hashes = await hashesOf(bytes, { dialect })
    for (const { path, pathHex, sha256 } of kernelListing(`dialects/${name}`).nodes) {
      assert.is(hashes[pathHex ?? path], sha256, path)
    }
    await assertClean(bytes, { dialect })
    await failure(async () => (await writable(bytes, { dialect })).touch('/new'), 'read-only')
    await refusal(bytes, (image) => image.touch('/new'), 'foreign-layout', /`probe\(\).module`/)
  })
}

test('a module that is written from files of one block reads the larger files of that driver too', async () => {
  const dialect = await load((await probed(fixture('dialects/extents-counted/small'))).module)
  const hashes = await hashesOf(fixture('dialects/extents-counted/tree'), { dialect })
  for (const { path, pathHex, sha256 } of kernelListing('dialects/extents-counted/tree').nodes) {
    assert.is(hashes[pathHex ?? path], sha256, path)
  }
})

const SIZES = [1, 300, 4096, 5000, 9000, 20_000]
const word = (value) => Buffer.from(Uint32Array.of(value).buffer)
const half = (value) => Buffer.from(Uint16Array.of(value).buffer)
const pointers = (encode) => (blocks, size) =>
  blocks.map((block, n) => word(encode(block, Math.min(size - n * 4096, 4096))))

/** Each turns a file's blocks and its size into the pieces of its index. */
const LAYOUTS = {
  'the length below the block': pointers((block, bytes) => block * 8192 + bytes),
  'a length less 1': pointers((block, bytes) => (bytes - 1) * 2 ** 20 + block),
  'a block of 16 bits': pointers((block, bytes) => bytes * 2 ** 16 + block),
  'a flag for full': pointers((block, bytes) => (bytes === 4096 ? 2 ** 31 : bytes * 2 ** 19) + block),
  'a flag in the lowest bit': pointers((block, bytes) => (bytes - 1) * 2 ** 20 + block * 2 + 1),
  'the count first': (blocks) => [word(blocks.length), word(blocks[0])],
  'extents of two halves': (blocks) => [half(blocks[0]), half(blocks.length)],
  'extents of six bytes': (blocks) => blocks.flatMap((block) => [word(block), half(1)]),
  'a count in the top byte': (blocks) => [word(blocks.length * 2 ** 24 + blocks[0])],
  'a leading count, and the length first': (blocks) => [word(1), word(blocks.length), word(blocks[0])],
}

for (const [name, encode] of Object.entries(LAYOUTS)) {
  test(`a layout with ${name} is found`, async () => {
    const raw = new Raw(await blank())
    const image = await writable(raw.bytes)
    for (const size of SIZES) await image.write(`/${size}`, pattern(size, size))
    const hashes = await hashesOf(raw.bytes)
    for (const size of SIZES) {
      const blocks = Array.from({ length: Math.ceil(size / 4096) }, (_, slot) => raw.pointer(`/${size}`, slot))
      raw
        .index(`/${size}`)
        .fill(0)
        .set(Buffer.concat(encode(blocks, size)))
    }
    const { module, conclusion } = await probed(raw.bytes)
    assert.ok(module, conclusion)
    assert.equal(await hashesOf(raw.bytes, { dialect: await load(module) }), hashes)
    for (const dialect of [undefined, 'stock', 'extents', 'packed']) {
      await failure(async () => (await writable(raw.bytes, { dialect, lazy: true })).repair(), 'foreign-layout')
    }
  })
}

test('--write saves a new file, and none where no reading explains the image', () => {
  const cwd = scratch()
  const counted = fixturePath('dialects/extents-counted/small')
  assert.match(
    succeeds('dialect', counted, '--write', 'mine.mjs', { cwd }).stdout,
    /extents of 8 bytes[^]*Wrote mine\.mjs/,
  )
  succeeds('fsck', counted, '--dialect', 'mine.mjs', { cwd })
  const saved = readFileSync(join(cwd, 'mine.mjs'), 'utf8')
  fails(1, /already exists/, 'dialect', fixturePath('dialects/packed-flag/edits'), '--write', 'mine.mjs', { cwd })
  assert.is(readFileSync(join(cwd, 'mine.mjs'), 'utf8'), saved)
  for (const name of [
    'slices-low/many',
    'slices-late/small',
    'links/a',
    'versions/a',
    'dedup-counted/a',
    'snapshots/a',
  ]) {
    const { code, stdout } = cli('dialect', fixturePath(`dialects/${name}`), '--write', 'other.mjs', { cwd })
    assert.equal([code, /No module was written.*examples\/dialects\/[\w-]+\.mjs/.test(stdout)], [1, true], name)
  }
})

test.run()
