/** A buggy driver's image stays in its dialect. For the figures: OUICHEFS_FULL_RUN=1 OUICHEFS_FUZZ_SEED=1 npm test -- mistakes */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import {
  BUILT_IN,
  DIALECT_VERDICTS,
  dialectModule,
  fixture,
  IS_FULL_RUN,
  loadModule,
  pattern,
} from '../support/fixtures.js'
import { blank, hashesOf, sample, writable } from '../support/images.js'
import { filesOf, MISTAKES, seeded, SHARES, withMistake } from '../support/mistakes.js'
import { Raw } from '../support/raw.js'

const STOCK = [
  'v1-2024/cache',
  'v2-2024/cache',
  'v2-2025/truncated',
  'v2-2025/churn-44',
  'v2-2026/cache',
  'v2-2024/overwritten',
]

async function tiny(dialect, sizes, imageSize = 409600) {
  const bytes = await blank(imageSize, { dialect })
  const image = await writable(bytes, { dialect })
  for (const [number, size] of sizes.entries()) await image.write(`/f${number}`, pattern(size, number))
  return bytes
}

async function sparse(dialect) {
  const raw = new Raw(await tiny(dialect, [12288]))
  const first = raw.pointer('/f0', 0)
  const words = dialect === 'stock' ? [first, 0, 0, first + 1, first + 2] : [first, 1, 0, 2, first + 1, 2]
  words.forEach((word, slot) => raw.setPointer('/f0', slot, word))
  raw.set('/f0', 'size', 5 * 4096)
  return raw.bytes
}

async function* soundImages() {
  for (const name of STOCK) yield [name, 'stock', fixture(name)]
  for (const { name, dialect } of DIALECT_VERDICTS) if (BUILT_IN.includes(dialect)) yield [name, dialect, fixture(name)]
  for (const dialect of ['stock', 'extents', 'packed']) {
    yield [`sample ${dialect}`, dialect, await sample(dialect === 'stock' ? 'v2' : dialect)]
    for (const sizes of [[9000], [100_000], [300, 20_000]]) {
      yield [`${sizes} ${dialect}`, dialect, await tiny(dialect, sizes)]
    }
    if (dialect !== 'packed') yield [`sparse ${dialect}`, dialect, await sparse(dialect)]
  }
}

const SEED = Number(process.env.OUICHEFS_FUZZ_SEED ?? 1)
const SHORT_RUN_ONE_IN = 16

/** Each mistake in one file, in a third of them and in all, as far as those differ. */
function* buggyCopies(bytes, files, random) {
  for (const mistake of Object.keys(MISTAKES)) {
    for (const [share, choose] of Object.entries(SHARES).filter(([share]) => files.length > 1 || share === 'all')) {
      if (!IS_FULL_RUN && random(SHORT_RUN_ONE_IN) > 0) continue
      const chosen = choose(files, random)
      yield {
        mistake,
        share,
        isInAll: chosen.length === files.length,
        copy: withMistake(bytes, chosen, mistake, random),
      }
    }
  }
}

/** Whether a stock driver with the same mistake could have left these very indexes: each is empty, or is A and A + 1. */
function couldBeStock(bytes, files) {
  const raw = new Raw(bytes)
  return files.every(
    ({ inode }) => [0, raw.pointer(inode, 0) + 1].includes(raw.pointer(inode, 1)) && raw.pointer(inode, 0) < raw.blocks,
  )
}

async function outcomesOf(images) {
  const random = seeded(SEED)
  const outcomes = { right: [], wrong: [], doubted: [], indexless: [] }
  for await (const [name, dialect, bytes] of images) {
    const files = filesOf(await open(bytes))
    for (const { mistake, share, isInAll, copy } of buggyCopies(bytes, files, random)) {
      const image = await open(copy, { lazy: true })
      const verdict = image.probe()
      const label = `${name}, ${mistake} in ${share}: ${verdict.conclusion}`
      // With every index destroyed, nothing is left to tell by. A tie is then the true answer.
      const isIndexless = mistake === 'index overwritten' && isInAll
      const isSure = verdict.certainty === 'sure'
      if (isSure && dialect !== 'stock' && verdict.dialect === 'stock' && couldBeStock(copy, files)) continue
      if (!isSure) outcomes[isIndexless ? 'indexless' : 'doubted'].push(label)
      else outcomes[verdict.dialect === dialect ? 'right' : 'wrong'].push(label)
      if (isSure) assert.is(image.check().dialect, verdict.dialect, label)
    }
  }
  const counts = Object.entries(outcomes).map(([key, { length }]) => `${key}: ${length}`)
  if (process.env.OUICHEFS_FUZZ_SEED) console.log(counts, outcomes.doubted, outcomes.wrong)
  return { ...outcomes, total: Object.values(outcomes).flat().length }
}

test("no ordinary mistake of a driver changes an image's dialect, and few put it in doubt", async () => {
  const { wrong, doubted, total } = await outcomesOf(soundImages())
  assert.equal(wrong, [])
  assert.ok(doubted.length <= total * 0.02, doubted.join('\n'))
})

const FIRST_TESTS = [
  [5],
  [4096],
  [9000],
  [40_000],
  [50_000],
  [400_000],
  [9000, 9000],
  [100_000, 20],
  [8192, 40_000, 4096],
]

async function* firstTests(dialect) {
  for (const sizes of FIRST_TESTS) yield [`${sizes}`, dialect, await tiny(dialect, sizes, 1 << 20)]
}

for (const dialect of ['stock', 'extents', 'packed']) {
  test(`one to three files in ${dialect} with a mistake are never taken for another dialect`, async () => {
    const { wrong, doubted, total } = await outcomesOf(firstTests(dialect))
    assert.equal(wrong, [])
    if (dialect === 'stock') assert.ok(doubted.length <= total * 0.02, doubted.join('\n'))
  })
}

const OTHER_FORMATS = [
  'extents-counted/small',
  'extents-counted/out-of-order',
  'packed-flag/edits',
  'packed-empty/small',
  'slices-low/many',
  'links/a',
  'dedup/a',
]

for (const name of OTHER_FORMATS) {
  test(`a repair of a buggy ${name} harms no valid file, with no flag or with one that is advised`, async () => {
    const bytes = fixture(`dialects/${name}`)
    const dialect = await loadModule(dialectModule(name.split('/')[0]))
    const original = await hashesOf(bytes, { dialect })
    for (const { mistake, share, copy } of buggyCopies(bytes, filesOf(await open(bytes, { dialect })), seeded(SEED))) {
      // Without its second pointer, a file of this driver is byte for byte a valid stock file.
      if (name === 'packed-empty/small' && mistake === 'append not saved' && share === 'all') continue
      const { certainty, choices } = (await open(copy, { lazy: true })).probe()
      for (const advised of certainty === 'sure' ? [undefined] : [undefined, ...choices]) {
        const repaired = Buffer.from(copy)
        await (
          await writable(repaired, { lazy: true, dialect: advised })
        )
          .repair()
          .catch(({ code }) => assert.is(code, 'foreign-layout'))
        if (repaired.equals(copy)) continue
        const before = await hashesOf(copy, { dialect })
        const after = await hashesOf(repaired, { dialect })
        const harmed = Object.keys(original).filter(
          (path) => before[path] === original[path] && after[path] !== before[path],
        )
        assert.equal(harmed, [], `${mistake} in ${share}, as ${advised}`)
      }
    }
  })
}

test.run()
