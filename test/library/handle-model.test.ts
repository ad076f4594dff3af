/**
 * Random calls on one long-lived handle, against a plain model. Reads come between changes, during them, from policies and
 * from a walk that is left open, and all of them can meet a sparse file, which a sampled verdict has to be confirmed for.
 */
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import fc from 'fast-check'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open, OuichefsError } from '../../src/index.js'
import { imageFile, IS_FULL_RUN, pattern, scratch } from '../support/fixtures.js'
import { blank, writable } from '../support/images.js'
import { Model, OPERATIONS, step } from '../support/model.js'
import { Raw } from '../support/raw.js'

const SPARSE = '/fixed/sparse'

/** An empty /top for the model, beside a sparse file and `count` others that no call changes. */
async function startingImage(dialect, count) {
  const bytes = await blank((Math.ceil(count * 1.15) + 220) * 4096, { dialect })
  const image = await writable(bytes, { dialect })
  const folders = Array.from({ length: count / 100 }, (_, n) => `/fixed/${n}`)
  await image.mkdir(['/top', '/fixed', ...folders], { now: 0n })
  await image.write('/fixed/first', pattern(9000))
  for (const folder of folders) {
    await image.touch(Array.from({ length: 95 }, (_, n) => `${folder}/${n}`))
    for (let n = 95; n < 100; n++) await image.write(`${folder}/${n}`, pattern(n))
  }
  await image.write(SPARSE, pattern(4096))
  // As `truncate -s 12K` leaves it. The other dialects have no holes.
  if (dialect === 'stock') new Raw(bytes).set(SPARSE, 'size', 3 * 4096)
  return bytes
}

const READS = [
  (image) => image.read(SPARSE),
  (image) => image.info(),
  (image) => image.check(),
  (image) => image.inspect(`<${image.stat(SPARSE).inode}>`),
  (image) => image.map({ cells: 16 }),
  (image) => image.list('/top'),
]

/** A read in the middle of a change may find it half written. It must only do the change no harm. */
function readAnyhow(image, which) {
  try {
    READS[which % READS.length](image)
  } catch (error) {
    if (!(error instanceof OuichefsError)) throw error
  }
}

/** Changes the file as another process would: without the knowledge of any handle on it. */
async function inAnotherProcess(path, dialect, call) {
  const before = readFileSync(path)
  const after = Buffer.from(before)
  const outcome = await call(await writable(after, { dialect }))
  const file = openSync(path, 'r+')
  for (let at = 0; at < after.length; at += 4096) {
    if (after.compare(before, at, at + 4096, at, at + 4096) !== 0) writeSync(file, after, at, 4096, at)
  }
  closeSync(file)
  return outcome
}

/** Each makes one change in its own way, and returns the outcome. */
const WAYS = {
  plainly: ({ image }, call) => call(image),
  'after a read'({ image }, call, which) {
    READS[which % READS.length](image)
    return call(image)
  },
  async 'while reading'({ image }, call, which) {
    let isDone = false
    const outcome = call(image).finally(() => (isDone = true))
    for (let turn = 0; !isDone && turn < 6; turn++) {
      await (turn < 3 ? undefined : setImmediate())
      readAnyhow(image, which + turn)
    }
    return outcome
  },
  async 'after a policy has read'({ image }, call, which) {
    const rank = () => (READS[which % READS.length](image), [])
    assert.is((await image.evict({ policy: { name: 'reader', rank }, count: 1 })).reached, false)
    return call(image)
  },
  async 'after a repair'({ image }, call) {
    assert.is((await image.repair()).status, 'clean')
    return call(image)
  },
  async 'after an undo'({ image }, call) {
    const undo = join(scratch(), 'undo')
    await image.remove('/fixed/first', { undo })
    await image.undo(undo)
    return call(image)
  },
  'in another process': ({ image, path, dialect, lock }, call) =>
    lock ? call(image) : inAnotherProcess(path, dialect, call),
}

const call = fc.record({ step, way: fc.constantFrom(...Object.keys(WAYS)) })

async function runCalls(start, { dialect, lock, lazy }, calls) {
  const path = imageFile(start)
  const image = await open(path, { writable: true, lock, lazy })
  const model = new Model(start.readUInt32LE(28) + 1, dialect === 'packed' ? 4095 : 4096, {
    root: '/top',
    keepsMoved: true,
  })
  const sparse = (await open(start)).read(SPARSE)
  // Only a write with `evict` asks a policy while blocks are about to be taken.
  const reader = { name: 'reader', rank: () => (assert.ok(image.read(SPARSE).equals(sparse)), []) }
  const walk = image.walk('/', { sha256: true })
  try {
    for (const [index, { step, way }] of calls.entries()) {
      const [expected, change] = OPERATIONS[step.kind](model, step, index + 1)
      const asksPolicy = step.kind === 'put' && !expected && way !== 'in another process'
      const options = {
        now: new Date((index + 1) * 1000),
        ...(asksPolicy && { evict: { policy: reader, threshold: 99 } }),
      }
      const attempt = async (target) => change?.(target, options).catch((error) => error)
      const outcome = await WAYS[way]({ image, path, dialect, lock }, attempt, step.which)
      assert.is(outcome instanceof Error ? (outcome.code ?? outcome) : undefined, expected)
      if (step.which % 3 === 0) walk.next()
      assert.equal(
        [...image.walk('/top', { sort: 'none', sha256: true })].map(({ path, sha256 }) => [path, sha256]),
        model.nodes().map(({ path, sha256 }) => [path, sha256]),
      )
    }
    assert.is(image.dialect, dialect)
  } finally {
    await image.close()
  }
  const after = await open(readFileSync(path))
  assert.equal([after.check().problems, after.usage().freeBlocks], [[], model.free])
  assert.ok(after.read(SPARSE).equals(sparse))
}

const CASES = [
  { dialect: 'stock', files: 2100, lock: true, lazy: false },
  { dialect: 'stock', files: 2100, lock: false, lazy: true },
  { dialect: 'stock', files: 0, lock: true, lazy: true },
  { dialect: 'stock', files: 0, lock: false, lazy: false },
  { dialect: 'extents', files: 2100, lock: true, lazy: true },
  { dialect: 'packed', files: 0, lock: false, lazy: true },
]

for (const [position, settings] of CASES.entries()) {
  test(`a handle agrees with the model: ${JSON.stringify(settings)}`, async () => {
    const start = await startingImage(settings.dialect, settings.files)
    const property = fc.asyncProperty(fc.array(call, { minLength: 12, maxLength: 20 }), (calls) =>
      runCalls(start, settings, calls),
    )
    await fc.assert(property, {
      seed: position,
      numRuns: IS_FULL_RUN ? 15 : 2,
      endOnFailure: true,
      includeErrorInReport: true,
    })
  })
}

test.run()
