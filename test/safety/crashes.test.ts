/** A cut at every write, of every kind of change. */
import { createHash } from 'node:crypto'
import { copyFileSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { directoryDraft, fileDraft } from '../../src/change/draft.js'
import { stock } from '../../src/dialect/stock.js'
import { geometryOf } from '../../src/format/geometry.js'
import { LAYOUTS as LAYOUT_TABLE } from '../../src/format/layout.js'
import { OuichefsError } from '../../src/index.js'
import { erase, writeFilesystem } from '../../src/mkfs/filesystem.js'
import { when } from '../support/capabilities.js'
import { DIALECT_VERDICTS, fixture, IS_FULL_RUN, pattern, scratch, VERDICTS, WRITABLE } from '../support/fixtures.js'
import {
  assertClean,
  assertSameBytes,
  blank,
  failure,
  hashesOf,
  problemsOf,
  sample,
  writable,
} from '../support/images.js'
import { Raw } from '../support/raw.js'
import { TestDevice } from '../support/test-device.js'

const now = new Date(1708200000000)
const hostTree = () => scratch({ 'x/one': pattern(5000, 11), 'x/y/two': pattern(100, 12), a: pattern(6000, 13) })

const CHANGES = {
  evict: (image, options) => image.evict({ ...options, policy: 'size', count: 3 }),
  'put a new tree': (image, options) => image.put(join(hostTree(), 'x'), '/d', options),
  'put over a file': (image, options) => image.put(`${hostTree()}/.`, '/', options),
  'put --evict': (image, options) =>
    image.write('/b', pattern(30000, 14), { ...options, evict: { policy: 'size', threshold: 74 } }),
  mkdir: (image, options) => image.mkdir(['/m/n', '/d/o'], { ...options, parents: true }),
  touch: (image, options) => image.touch(['/a', '/d', '/d/new'], options),
  chmod: (image, options) => image.chmod('/d', 'go=', { ...options, recursive: true }),
  'mv to a new name': (image, options) => image.move('/a', '/z', options),
  'mv to another directory': (image, options) => image.move(['/a', '/d/f'], '/d/e', options),
  'mv of a tree': (image, options) => image.move('/d/e', '/', options),
  'mv over a file': (image, options) => image.move('/d/f', '/b', options),
  'mv over a neighbour': (image, options) => image.move('/a', '/b', options),
  'rm -r': (image, options) => image.remove(['/d', '/b'], { ...options, recursive: true }),
}

const errorsOf = async (bytes) => (await problemsOf(bytes)).filter(({ severity }) => severity === 'error')

/** `before` and `after` are the files' hashes by path on either side of the change. */
async function assertSurvivable(bytes, { before, after, wasSound = true, losesNothing = false }, label) {
  if (wasSound) assert.equal(await errorsOf(bytes), [], label)
  const files = await hashesOf(bytes)
  for (const [path, hash] of Object.entries(files)) {
    assert.ok(hash === before[path] || hash === after[path], `${label}: ${path} is whole`)
  }
  for (const path of Object.keys(before)) if (path in after) assert.ok(path in files, `${label}: ${path} is there`)

  const repaired = Buffer.from(bytes)
  await (await writable(repaired)).repair({ now })
  await assertClean(repaired)
  const whole = new Set([...Object.values(before), ...Object.values(after)])
  const restored = await hashesOf(repaired)
  for (const [path, hash] of Object.entries(restored)) {
    assert.ok(whole.has(hash), `${label}: ${path} is not half erased`)
  }
  const kept = Object.values(after).filter((hash) => Object.values(before).includes(hash))
  for (const hash of kept) assert.ok(Object.values(restored).includes(hash), `${label}: a file that stays is not lost`)
  if (losesNothing) assert.equal(Object.values(restored).sort(), Object.values(after).sort(), label)
}

/** Cuts a change at every write, without and with an undo file. Returns the finished run that has one. */
async function cutEverywhere(original, change, expectations = {}) {
  const plain = new TestDevice(Buffer.from(original))
  await change(plain.open(), { now })
  assert.ok(plain.writes.length > 0 && plain.syncedCount === plain.writes.length, 'it ends with a sync')
  const sides = { before: await hashesOf(original), after: await hashesOf(plain.bytes), ...expectations }
  // The three runs below pass through many of the same images, and the same bytes get the same verdict.
  const survived = new Set()
  const assertSurvives = async (bytes, label) => {
    const hash = createHash('sha1').update(bytes).digest('hex')
    if (!survived.has(hash)) await assertSurvivable(bytes, sides, label)
    survived.add(hash)
  }
  for (const { bytes, label } of plain.cuts()) await assertSurvives(bytes, label)

  const folder = scratch()
  const undo = join(folder, 'whole')
  const partial = join(folder, 'partial')
  const logged = new TestDevice(Buffer.from(original), () => statSync(undo).size)
  await change(logged.open(), { now, undo })
  assertSameBytes(logged.bytes, plain.bytes, 'an undo file makes no difference to the image')
  for (const { bytes, note: loggedBytes, label } of logged.cuts()) {
    await assertSurvives(bytes, label)
    copyFileSync(undo, partial)
    // The next record may have been on its way.
    truncateSync(partial, Math.min(loggedBytes + 50, statSync(undo).size))
    await (await writable(bytes)).undo(partial)
    assertSameBytes(bytes, original, `${label}: undo restores every byte`)
  }

  const undoing = new TestDevice(Buffer.from(logged.bytes))
  await undoing.open().undo(undo)
  for (const { bytes, label } of undoing.cuts()) {
    await assertSurvives(bytes, `undo, ${label}`)
    const again = new TestDevice(bytes)
    await again.open().undo(undo)
    assertSameBytes(bytes, original, `undo, ${label}: a second undo restores every byte`)
    if (!label.endsWith('variant 0') || sides.wasSound === false) continue
    for (const cut of again.cuts()) assert.equal(await errorsOf(cut.bytes), [], `undo, ${label}, then ${cut.label}`)
  }
}

for (const [row, layout] of Object.keys(WRITABLE).entries()) {
  for (const [column, [name, change]] of Object.entries(CHANGES).entries()) {
    if (!IS_FULL_RUN && (row + column) % 4 !== 0) continue
    test(`${name} on ${layout} survives a cut at every write, and so does its undo`, async () =>
      cutEverywhere(await sample(layout), change))
  }
}

test('the put --evict case does evict', async () => {
  const { evicted, overwritten } = await CHANGES['put --evict'](await writable(await sample()), {})
  assert.equal([evicted.length > 0, overwritten.length], [true, 1])
})

const repair = (image, options) => image.repair(options)

for (const { name } of [...VERDICTS, ...DIALECT_VERDICTS.filter(({ dialect }) => dialect in WRITABLE)].filter(
  ({ verdict }) => verdict === 'damaged',
)) {
  when(IS_FULL_RUN || fixture(name).length <= 1 << 20)(`fsck -y on ${name} survives a cut at every write`, async () => {
    const bytes = fixture(name)
    const wasSound = (await errorsOf(bytes)).length === 0
    await cutEverywhere(bytes, repair, { wasSound, losesNothing: true })
  })
}

const MADE_DAMAGE = {
  'a shared data block': (raw) => raw.setPointer('/a', 1, raw.pointer('/d/f', 0)),
  'a shared index block': (raw) => raw.set('/b', 'index', raw.get('/a', 'index')),
  'an orphaned tree': (raw) => raw.unlink('/', 'd'),
}

for (const [name, damage] of Object.entries(MADE_DAMAGE)) {
  test(`fsck -y of ${name} survives a cut at every write`, async () => {
    const bytes = await sample()
    damage(new Raw(bytes))
    await cutEverywhere(bytes, repair, { wasSound: (await errorsOf(bytes)).length === 0, losesNothing: true })
  })
}

test('no cut leaves a removed file in blocks that are marked free, where a driver would hand it on', async () => {
  const device = new TestDevice(await sample())
  await CHANGES['rm -r'](device.open(), { now })
  for (const { bytes, label } of device.cuts()) {
    const raw = new Raw(bytes)
    for (let block = 0; block < raw.blocks; block++) {
      if (raw.isFree('block', block)) assertSameBytes(raw.block(block), Buffer.alloc(4096), label)
    }
  }
})

for (const [name, change] of Object.entries(CHANGES)) {
  test(`${name} ends safely when the disk fails at any write`, async () => {
    const original = await sample()
    const finished = new TestDevice(Buffer.from(original))
    await change(finished.open(), { now })
    const sides = { before: await hashesOf(original), after: await hashesOf(finished.bytes) }
    for (const failing of finished.writes.keys()) {
      for (const undo of [undefined, join(scratch(), 'undo')]) {
        let hasFailed = false
        // It fails once, so whatever is written in cleaning up does reach the disk.
        const device = new TestDevice(Buffer.from(original), (count) => {
          if (hasFailed || count < Math.min(failing, undo ? 3 : failing)) return
          hasFailed = true
          throw new OuichefsError('io', 'cannot write to the image: i/o error.')
        })
        const outcome = await change(device.open(), { now, undo }).catch((error) => error)
        if (hasFailed) assert.match(outcome.message, /i\/o error.*whole or absent.*`repair\(\)`/)
        await assertSurvivable(device.bytes, sides, `failure at write ${failing}`)
        if (!undo) continue
        await (await writable(device.bytes)).undo(undo)
        assertSameBytes(device.bytes, original)
      }
    }
  })
}

test('an abort during a copy leaves the image as it was', async () => {
  const bytes = await blank(32 << 20)
  const before = Buffer.from(bytes)
  const source = scratch(Object.fromEntries([1, 2, 3, 4, 5].map((n) => [n, pattern(3 << 20, n)])))
  const controller = new AbortController()
  const onProgress = ({ doneBlocks }) => doneBlocks > 2000 && controller.abort()
  await failure(
    async () => (await writable(bytes)).put(source, '/', { signal: controller.signal, onProgress }),
    'interrupted',
    /Nothing was added/,
  )
  assertSameBytes(bytes, before)
})

test('a format that is cut short leaves no superblock of its own, and the old one only over the old tree', async () => {
  const device = new TestDevice(await sample('v1'))
  const time = { now: { seconds: 1, nanoseconds: 0 } }
  const content = { ...directoryDraft('', time), children: [fileDraft('f', pattern(9000), time)] }
  erase(device, device.size)
  await writeFilesystem(
    device,
    { geometry: geometryOf(LAYOUT_TABLE.v2, 100), dialect: stock, encoder: stock.encoder, dirLinks: '1+n', content },
    {},
  )
  const withSuperblock = [...device.cuts()].filter(({ bytes }) => bytes.readUInt32LE(0) !== 0)
  assert.is(withSuperblock.length, 1)
  assertSameBytes(withSuperblock[0].bytes, device.bytes)
  await assertClean(device.bytes)
})

test.run()
