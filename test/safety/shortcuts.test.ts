/** A speed-up may never change a result. Each image is judged and repaired with all shortcuts, and again with none. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open, OuichefsError } from '../../src/index.js'
import { shortcuts } from '../../src/shortcuts.js'
import { ALL_FIXTURES, fixture, imageFile, IS_FULL_RUN, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank } from '../support/images.js'
import { filesOf, MISTAKES, seeded, SHARES, withMistake } from '../support/mistakes.js'

const SEED = Number(process.env.OUICHEFS_FUZZ_SEED ?? 1)
const now = 1700000000n * 10n ** 9n

async function withoutShortcuts(work) {
  for (const name of Object.keys(shortcuts)) shortcuts[name] = false
  try {
    return await work()
  } finally {
    for (const name of Object.keys(shortcuts)) shortcuts[name] = true
  }
}

async function resultOrRefusal(work) {
  try {
    return await work()
  } catch (error) {
    if (!(error instanceof OuichefsError)) throw error
    return `${error.code}: ${error.message}`
  }
}

/** The repair's result has the verdict and the findings, unless it is refused. */
async function outcomeOf(original) {
  const bytes = Buffer.from(original)
  const warnings = []
  const image = await open(bytes, { lazy: true, writable: true, onWarning: (message) => warnings.push(message) })
  const repair = await resultOrRefusal(() => image.repair({ now }))
  const check = typeof repair === 'string' ? await resultOrRefusal(() => image.check()) : undefined
  return { bytes, results: { repair, check, warnings } }
}

async function assertSameBothWays(bytes, label) {
  const short = await outcomeOf(bytes)
  const long = await withoutShortcuts(() => outcomeOf(bytes))
  assert.equal(short.results, long.results, label)
  assertSameBytes(short.bytes, long.bytes, `${label}: the repairs differ`)
}

async function assertSameWithDamage(bytes, name, cases, random) {
  const files = await resultOrRefusal(async () => filesOf(await open(bytes)))
  const pick = (table) => Object.keys(table)[random(Object.keys(table).length)]
  for (let round = 0; round < cases; round++) {
    if (Array.isArray(files) && files.length > 0 && round % 3 !== 2) {
      const mistake = pick(MISTAKES)
      const share = pick(SHARES)
      await assertSameBothWays(
        withMistake(bytes, SHARES[share](files, random), mistake, random),
        `${name}: ${mistake}, ${share}`,
      )
      continue
    }
    // Whatever the format, the inodes in use come first in the store, and their indexes first in the data.
    const damaged = Buffer.from(bytes)
    const firstData = 1 + [12, 16, 20].reduce((sum, at) => sum + bytes.readUInt32LE(at), 0)
    const at = (random(2) ? 4096 + random(800) : (firstData + random(12)) * 4096 + random(12)) % bytes.length
    damaged[at] ^= 1 << random(8)
    await assertSameBothWays(damaged, `${name}: a bit of byte ${at}`)
  }
}

test('every fixture gets the same verdict, findings and repair both ways, and so does damage to it', async () => {
  const random = seeded(SEED)
  for (const [position, name] of ALL_FIXTURES.entries()) {
    const bytes = fixture(name)
    const isLarge = bytes.length > 2 << 20
    if (!IS_FULL_RUN && (isLarge || position % 4 !== 0)) continue
    await assertSameBothWays(bytes, name)
    await assertSameWithDamage(bytes, name, IS_FULL_RUN ? (isLarge ? 1 : 2) : Number(position % 12 === 0), random)
  }
})

for (const dialect of ['stock', 'extents', 'packed']) {
  test(`so does ${dialect} with more files than a sample and the early stop take`, async () => {
    const files = Array.from({ length: 400 }, (_, n) => [`${n % 4}/${n}`, pattern([90, 4096, 5000, 0][(n % 7) % 4], n)])
    const bytes = await blank(4 << 20, { dialect, from: scratch(Object.fromEntries(files)), clampTimes: now })
    await assertSameBothWays(bytes, dialect)
    await assertSameWithDamage(bytes, dialect, IS_FULL_RUN ? 24 : 3, seeded(SEED))
  })
}

test('a kept ranking evicts what a new one would', async () => {
  const evictions = async () => {
    const random = seeded(SEED)
    const image = await open(imageFile(await blank()), { writable: true })
    const evicted = []
    for (let turn = 0; turn < 60; turn++) {
      const options = { now: new Date(random(20) * 1000) }
      if (turn < 15 || random(2)) await image.write(`/${random(30)}`, pattern(random(9000)), options)
      else {
        evicted.push((await image.evict({ ...options, count: 1, policy: turn < 40 ? 'lru' : 'size' })).evicted[0].path)
      }
    }
    await image.close()
    return evicted
  }
  assert.equal(await evictions(), await withoutShortcuts(evictions))
})

test.run()
