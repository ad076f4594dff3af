/**
 * fsck and recover on the images of extents, slices and packed drivers with one known mistake: real drivers, and models of
 * them. OUICHEFS_FULL_RUN=1 prints the figures.
 */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open, OuichefsError } from '../../src/index.js'
import { KINDS } from '../support/cause-kinds.js'
import { cli } from '../support/cli.js'
import { imageAfter, MODEL_BUGS, modelImage, WORKLOADS } from '../support/drivers/mistakes.js'
import { randomWorkload } from '../support/drivers/random-workload.js'
import { fixture, FORMAT_BUGS, imageFile, IS_FULL_RUN, scratch } from '../support/fixtures.js'
import { assertSameBytes, codesOf, failure, sample, writable } from '../support/images.js'
import { seeded } from '../support/mistakes.js'
import { Raw } from '../support/raw.js'

const UNKNOWN_FORMAT = 'format-bugs/packed-length-4096-wraps.churn'
const REAL_BUGS = FORMAT_BUGS.filter(({ name, mistake }) => mistake && name !== UNKNOWN_FORMAT)

const checked = async (bytes) => (await open(bytes, { lazy: true })).check()
const real = (name) => fixture(`format-bugs/${name}`)

/** An image that fsck refuses counts as one with no cause. */
function asRefused(error) {
  assert.instance(error, OuichefsError)
  return { status: 'failed' }
}

/** Sorts the damaged images by whether the first cause has a right function and the right kind of mistake. */
async function score(rows, bytesOf) {
  const figures = { right: 0, wrong: [], silent: [], average: 0 }
  const lengths = []
  for (const row of rows) {
    const { status, diagnoses = [] } = await checked(await bytesOf(row)).catch(asRefused)
    const [first] = diagnoses
    if (first) lengths.push(first.functions.length)
    const isRight = first?.functions.some((each) => row.functions.includes(each)) && KINDS[first.id]?.includes(row.kind)
    if (isRight) figures.right++
    else if (first) figures.wrong.push(row.name)
    else if (status !== 'clean') figures.silent.push(row.name)
  }
  figures.average = lengths.reduce((a, b) => a + b) / lengths.length
  if (IS_FULL_RUN) console.log({ ...figures, wrong: figures.wrong.length, silent: figures.silent.length })
  assert.ok(figures.average <= 3, `${figures.average} functions`)
  return figures
}

test("the first cause has the function and the kind of a real driver's mistake", async () => {
  const { right, wrong, silent } = await score(REAL_BUGS, ({ name }) => fixture(name))
  assert.equal([right, wrong, silent], [49, [], []])
})

test('it also has those of the mistakes that only the models make', async () => {
  const { right, wrong } = await score(MODEL_BUGS, ({ workload, mistake }) => modelImage(workload, mistake))
  assert.ok(right >= 89 && wrong.length <= 3, `${right} right; ${wrong}`)
})

test('and those of the same mistakes after random workloads, which no rule was fitted to', async () => {
  const random = seeded(32)
  const lengths = IS_FULL_RUN ? [25, 25, 25, 25, 90, 90, 90, 90, 90, 90] : [25, 90]
  const rows = MODEL_BUGS.filter(({ workload }) => !workload.includes('churn')).flatMap((bug) =>
    lengths.map((length) => ({ ...bug, length, dialect: bug.workload.split('-')[0] })),
  )
  const { right, wrong, silent } = await score(rows, ({ dialect, length, mistake }) =>
    imageAfter(dialect, randomWorkload(dialect, length, random), mistake),
  )
  const damaged = right + wrong.length + silent.length
  assert.ok(right >= damaged * 0.75 && wrong.length <= damaged * 0.12, `${right} and ${wrong.length} of ${damaged}`)
})

test('the controls are clean, from the real drivers and from the models', async () => {
  for (const { name } of FORMAT_BUGS.filter(({ mistake }) => !mistake)) {
    assert.equal(await codesOf(fixture(name)), [], name)
  }
  for (const workload of Object.keys(WORKLOADS)) assert.equal(await codesOf(await modelImage(workload)), [], workload)
  for (const dialect of ['extents', 'slices', 'packed']) {
    assert.equal(await codesOf(await imageAfter(dialect, randomWorkload(dialect, 90, seeded(32)))), [], dialect)
  }
})

test('mistakes of one kind are told apart', async () => {
  const expected = {
    'extents-truncate cut-frees-wrong-end': 'wrong-end-freed',
    'extents-sparse split-overwrites-neighbour': 'index-not-saved',
    'extents-remove unlink-one-too-many': 'freed-past-extent',
    'extents-sparse-rewrite open-frees-hole': 'hole-freed',
    'slices-grow grow-without-check': 'slices-overlap',
    'slices-remove unlink-one-too-many': 'freed-past-slices',
    'slices-rewrite open-frees-shared-block': 'sliced-block-freed',
    'slices-convert convert-keeps-slices': 'slices-not-freed',
    'slices-empty-block freed-block-stays-listed': 'left-on-list',
    'slices-fill block-not-listed-again': 'not-listed',
    'packed-append length-not-raised': 'length-wrong',
    'packed-churn-1 split-drops-tail': 'index-not-saved',
    'packed-rewrite open-keeps-pointers': 'freed-but-kept',
  }
  for (const [name, id] of Object.entries(expected)) {
    assert.is((await checked(await modelImage(...name.split(' ')))).diagnoses[0]?.id, id, name)
  }
})

test('a full block on the list is named before a removal makes a loop of it', async () => {
  const bytes = await imageAfter('slices', ['write a 300', 'write b 3580', 'write c 500'], 'full-block-stays-listed')
  const [{ id, evidence, functions }] = (await checked(bytes)).diagnoses
  assert.equal([id, functions], ['left-on-list', ['write', 'allocator']])
  assert.match(evidence, 'has the full block')
})

test('both bugs are named that leave two files with one slice in common', async () => {
  const start = ['write a 300', 'write b 700', 'write c 200']
  const lastSteps = { 'grow-without-check': ['append a 100'], 'unlink-one-too-many': ['rm a', 'write d 500'] }
  for (const [mistake, steps] of Object.entries(lastSteps)) {
    const [{ id, bugs }] = (await checked(await imageAfter('slices', [...start, ...steps], mistake))).diagnoses
    assert.equal([id, bugs.map(({ functions }) => functions)], ['slices-overlap', [['write'], ['unlink', 'open']]])
  }
})

test('one index that was written over is blamed on write only if the file before it lacks a block there', async () => {
  const steps = ['write a 3000', 'write b 3000', 'write c 100', 'append a 3000']
  const bytes = await imageAfter('extents', steps, 'lookup-off-by-one')
  assert.is((await checked(bytes)).diagnoses[0].id, 'written-past-extent')
  const raw = new Raw(await imageAfter('extents', steps))
  raw.index('/b').fill('overwritten ')
  assert.equal((await checked(raw.bytes)).diagnoses, [])
})

test("a cause names only functions that run in the image's dialect, and says that setattr may be missing", async () => {
  for (const { name } of REAL_BUGS) {
    const { dialect, diagnoses } = await checked(fixture(name))
    for (const { lookAt, functions } of dialect === 'stock' ? [] : diagnoses) {
      assert.not.match(`${lookAt} ${functions}`, /get_block|write_begin|write_end|put_super/, name)
      assert.is(functions.includes('setattr'), lookAt.includes('truncation (setattr, if you have one)'), name)
    }
  }
})

test('where blocks are only shared, the cause adds that a driver may do that on purpose', async () => {
  assert.match((await checked(fixture('dialects/dedup/a'))).diagnoses[0].evidence, 'on purpose')
  assert.not.match((await checked(fixture('v2-2024/stale-pointers'))).diagnoses[0].evidence, 'on purpose')
})

test('leaked data beside holes is called missing content, before and after a repair', async () => {
  const file = imageFile('format-bugs/extents-count-not-set.short')
  const flat = (...args) => cli('fsck', file, ...args).stdout.replace(/\s+/g, ' ')
  assert.match(flat(), /Content may be missing from \/keep and 3 other files.*ouichefs recover .* so run that first/)
  assert.equal(cli('fsck', file, '--json').json.images[0].problems[0].missingFrom, [2, 3, 4, 5])
  flat('-p')
  assertSameBytes(readFileSync(file), real('extents-count-not-set.short'))
  const repaired = flat('-y')
  assert.match(
    repaired,
    /1 repaired, but content may be missing.*Lost: .* may be missing from \/keep.*Run `ouichefs recover/,
  )
  const [{ evidence }] = (await checked(real('extents-unlink-frees-first-block.churn'))).diagnoses
  assert.not.match(evidence, 'every file is valid')
})

/** The used parts of a packed file's blocks, by all the lengths in its index. */
function storedContent(raw, inode) {
  const parts = []
  for (let word; (word = raw.pointer(inode, parts.length));) {
    parts.push(raw.block(word % 2 ** 20).subarray(0, word >>> 20))
  }
  return Buffer.concat(parts)
}

test('a repair keeps all that the lengths of a packed file cover, and -p leaves such a file alone', async () => {
  for (const name of ['packed-insert-size-not-raised.churn', 'packed-split-not-counted.short']) {
    const before = new Raw(real(name))
    const safe = await (await writable(real(name))).repair({ safeOnly: true })
    assert.equal([safe.status, safe.losses], ['damaged', []])
    const bytes = real(name)
    const image = await writable(bytes)
    assert.is((await image.repair()).status, 'repaired')
    for (const { path, inode } of [...image.walk('/')].filter(({ type }) => type === 'file')) {
      assertSameBytes(image.read(path), storedContent(before, inode))
    }
    assert.equal(await codesOf(bytes), [])
  }
})

test('a superblock that a file was written over is rebuilt, without that content', async () => {
  const bytes = real('extents-open-frees-hole.short')
  await failure(() => open(bytes), 'not-an-image', /the rest is a ouichefs image/)
  assert.is((await (await writable(bytes, { lazy: true })).repair()).status, 'repaired')
  assert.equal([bytes.toString('latin1', 0, 4), bytes.subarray(32, 4096).some(Boolean)], ['WICH', false])
  assert.equal(await codesOf(bytes), [])
})

test('a superblock with another magic number and fields of its own is left alone, but not taken for a wrong path', async () => {
  const bytes = await sample()
  bytes.write('MINE')
  for (const at of [32, 36, 40]) bytes.writeUInt32LE(7, at)
  await failure(() => checked(bytes), 'not-an-image', /the rest looks like a ouichefs image/)
  await failure(() => checked(Buffer.alloc(bytes.length, 'text ')), 'not-an-image', /Check the path/)
})

test('recover gives back every line that a workload wrote and that is still there, and saves no path twice', async () => {
  for (const { name } of FORMAT_BUGS.filter(
    ({ mistake }, position) => mistake && (IS_FULL_RUN || position % 3 === 0),
  )) {
    const bytes = fixture(name)
    const folder = scratch()
    const { recovered } = await (await open(bytes, { lazy: true })).recover(folder)
    const files = recovered.filter(({ type }) => type === 'file')
    assert.ok(
      files.every(({ size }) => size <= 8 << 20),
      name,
    )
    const linesOf = (data) =>
      data
        .toString('latin1')
        .match(/s\d+-\d+ +\d+\n/g)
        ?.filter((line) => line.length === 32) ?? []
    const saved = new Set(files.flatMap(({ path }) => linesOf(readFileSync(join(folder, path)))))
    // All these images have their first data block at 14, whatever their superblock says by now.
    for (let block = 14; block < bytes.length / 4096; block++) {
      const lines = new Set(linesOf(bytes.subarray(block * 4096, (block + 1) * 4096)))
      assert.equal(
        [...lines].filter((line) => !saved.has(line)),
        [],
        `${name}, block ${block}`,
      )
    }
  }
})

test.run()
