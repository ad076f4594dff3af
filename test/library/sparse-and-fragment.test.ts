/** Awkward files for a driver's read path, and the statistics that describe them. */
import fc from 'fast-check'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { fixture, fixturePath, IS_FULL_RUN, kernelListing, pattern, scratch, WRITABLE } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, failure, hashesOf, refusal, sample, writable } from '../support/images.js'
import { jsonOf } from '../support/in-process.js'

const ZEROS = Buffer.alloc(4096)
const contentOf = (blocks, cut = 0) =>
  Buffer.concat(blocks.map((hasData, at) => (hasData ? pattern(4096, at) : ZEROS))).subarray(cut)
const wordsOf = (image, path, count) => [
  ...new Uint32Array(new Uint8Array(image.readBlock(image.inspect(path).indexBlock)).buffer, 0, count),
]

test('the index of a sparse, fragmented file has these very bytes', async () => {
  const content = contentOf([1, 1, 1, 0, 0, 1, 0])
  const expected = { v2: [8, 9, 11, 0, 0, 12, 0, 0], extents: [8, 2, 11, 1, 0, 2, 12, 1, 0, 1, 0, 0] }
  for (const [kind, words] of Object.entries(expected)) {
    const image = await writable(await blank(409600, WRITABLE[kind]), { dialect: WRITABLE[kind].dialect })
    await image.write('/f', content, { sparse: true, fragment: 2 })
    const first = image.inspect('/f').indexBlock + 2
    assert.equal(
      wordsOf(image, '/f', words.length),
      words.map((word) => (word >= 8 ? word - 8 + first : word)),
    )
    // The drivers free only as many pointers as the block count says, less one.
    assert.is(image.stat('/f').blocks, 8)
    const { dataBlocks, extents, holes, unusedBytes, mostFragmented } = image.stats()
    assert.equal([dataBlocks, extents, holes, unusedBytes, mostFragmented], [4, 3, 2, 0, [{ path: '/f', extents: 3 }]])
  }
})

test('any files read back, keep to their limit, take no more space, and leave the image clean and recognised', async () => {
  const files = fc.array(fc.array(fc.boolean(), { maxLength: 12 }), { minLength: 1, maxLength: 5 })
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.keys(WRITABLE)),
    files,
    fc.integer({ min: 1, max: 4 }),
    fc.boolean(),
    async (kind, shapes, fragment, isTight) => {
      const sparse = kind !== 'packed'
      const contents = Object.fromEntries(
        [[1, 1, 1], ...shapes].map((blocks, at) => [`f${at}`, contentOf(blocks, at && 100)]),
      )
      const from = scratch(contents)
      const bytes = await blank(409600, { ...WRITABLE[kind], from, sparse, fragment })
      const image = await writable(bytes)
      if (isTight) {
        const needed = (await image.put(from, '/again', { sparse, dryRun: true }).catch(() => undefined))
          ?.freeBlocksAfter
        if (needed !== undefined) {
          await image.fill('/', { leave: (image.usage().freeBlocks - needed) * 4096 })
          assert.is((await image.put(from, '/again', { sparse, fragment })).freeBlocksAfter, 0)
        }
      }
      for (const { path } of [...image.walk()].filter(({ path }) => /\/f\d$/.test(path))) {
        assertSameBytes(image.read(path), contents[path.slice(-2)])
        const blocks = image
          .inspect(path)
          .runs.flatMap(({ start, count }) => (start ? Array.from({ length: count }, (_, at) => start + at) : []))
        assert.not.ok(
          blocks.some(
            (block, at) =>
              blocks.slice(at, at + fragment + 1).filter((each, step) => each === block + step).length > fragment,
          ),
        )
      }
      const { problems, dialect, dialectDoubt } = (await open(bytes)).check()
      assert.equal([problems, dialect, dialectDoubt], [[], WRITABLE[kind].dialect ?? 'stock', undefined])
    },
  )
  await fc.assert(property, { seed: 1, numRuns: IS_FULL_RUN ? 600 : 60 })
})

test('a dialect with no holes, or too few extents, refuses before it writes', async () => {
  await refusal(
    await sample('packed'),
    (image) => image.write('/f', ZEROS, { sparse: true }),
    'unsupported',
    'has no holes',
  )
  const bytes = await sample('extents', 8 << 20)
  await refusal(bytes, (image) => image.write('/f', pattern(513 * 4096), { fragment: 1 }), 'unsupported', '513 extents')
  const alternating = contentOf(Array.from({ length: 515 }, (_, at) => at % 2 === 0))
  await refusal(bytes, (image) => image.write('/f', alternating, { sparse: true }), 'unsupported', '515 extents')
  await (await writable(bytes)).write('/f', pattern(1024 * 4096), { fragment: 2 })
  await failure(
    () => blank(8 << 20, { from: scratch({ f: pattern(513 * 4096) }), dialect: 'extents', fragment: 1 }),
    'unsupported',
  )
})

test("a copy in the same dialect keeps the kernel's holes, and a conversion fills them", async () => {
  for (const name of ['v2-2025/tree', 'dialects/extents/holes']) {
    const source = await open(fixture(name))
    const size = source.usage().size
    const copy = await blank(size, { from: fixture(name) })
    assert.equal(await hashesOf(copy), await hashesOf(fixture(name)))
    assert.equal([(await open(copy)).stats().holes, source.stats().holes > 0], [source.stats().holes, true])
    await assertClean(copy)
  }
  assert.is((await open(await blank(32 << 20, { from: fixture('v2-2025/tree'), dialect: 'extents' }))).stats().holes, 0)
})

test("the statistics agree with a real driver's own counters", async () => {
  const bytes = fixture('dialects/unknown/extents-counters')
  const { files, extents, dataBlocks, largestFile } = (await open(bytes, { dialect: 'extents' })).stats()
  assert.equal(
    [files, extents, dataBlocks, largestFile],
    [40, 44, 48, 52].map((at) => bytes.readUInt32LE(at)),
  )
})

test("the statistics of slices add up, and agree with the kernel's listing", async () => {
  const name = 'dialects/slices/no-list'
  const { stats } = await jsonOf(['inspect', fixturePath(name), '--stats'])
  const sizes = kernelListing(name)
    .nodes.filter(({ type }) => type === 'file')
    .map(({ size }) => size)
  const sum = (numbers) => numbers.reduce((a, b) => a + b, 0)
  assert.equal(
    [stats.files, stats.bytes, stats.unusedBytes],
    [sizes.length, sum(sizes), stats.dataBlocks * 4096 - sum(sizes)],
  )
  assert.is(stats.usedSlices + stats.freeSlices, stats.slicedBlocks * 31)
  assert.ok(stats.usedSlices >= sum(sizes.filter((size) => size <= 128).map((size) => Math.ceil(size / 128))))
})

test('free runs are counted in the bitmap', async () => {
  const image = await writable(await blank(409600))
  const free = image.usage().freeBlocks
  await image.write('/f', pattern(3 * 4096), { fragment: 1 })
  const { freeRuns, largestFreeRun, averageExtent } = image.stats()
  assert.equal([freeRuns, largestFreeRun, averageExtent], [4, free - 7, 1])
})

test.run()
