/** fsck and recover on the images of a driver with one known mistake. OUICHEFS_FULL_RUN=1 prints the figures. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { cli } from '../support/cli.js'
import { BUGS, fixture, imageFile, IS_FULL_RUN, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, codesOf, failure, hashesOf, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

/** An answer that never looks at the image, to compare with. */
const ALWAYS_THE_SAME = ['unlink', 'create', 'write_inode', 'allocator']

const checked = async (bytes) => (await open(bytes, { lazy: true })).check()
const repaired = async (bytes, options) => (await writable(bytes, { lazy: true })).repair(options)

test('the first cause leads to a function that has the mistake, or there is none', async () => {
  const right = []
  const wrong = []
  const silent = []
  const damaged = []
  for (const { name, functions } of BUGS) {
    const { status, diagnoses } = await checked(fixture(name))
    if (status !== 'clean') damaged.push(functions)
    if (status === 'clean') assert.equal(diagnoses, [], name)
    else if (diagnoses.length === 0) silent.push(name)
    else {
      const named = new Set(diagnoses[0].functions)
      if (functions.some((each) => named.has(each))) right.push(named.size)
      else wrong.push(`${name}: ${diagnoses[0].id}`)
    }
  }
  const average = right.reduce((a, b) => a + b) / right.length
  const baseline = damaged.filter((functions) => ALWAYS_THE_SAME.some((each) => functions.includes(each))).length
  if (IS_FULL_RUN) console.log({ right: right.length, wrong, silent, average, baseline })
  assert.equal(wrong, [])
  assert.ok(right.length >= 79, silent.join())
  assert.ok(average <= 3, `${average} functions`)
})

test('causes that name the same function are told apart', async () => {
  const expected = {
    'alloc-block-bit-kept': 'allocation-not-marked',
    'alloc-block-off-by-one': 'bitmap-shifted',
    'alloc-count-not-lowered': 'counts-wrong',
    'free-wrong-polarity': 'counted-as-free',
    'inode-always-first-block': 'inodes-misplaced',
    'inode-blocks-not-saved': 'block-count-not-saved',
    'inode-index-not-saved': 'field-not-saved',
    'inode-size-big-endian': 'size-swapped',
    'mkdir-block-not-zeroed': 'directory-not-zeroed',
    'rename-old-entry-kept': 'entry-kept',
    'rename-over-existing': 'name-twice',
    'sync-skips-block-bitmap': 'bitmaps-not-saved',
    'sync-skips-inode-bitmap': 'inode-bitmap-not-saved',
    'sync-skips-superblock': 'counts-not-saved',
    'unlink-last-slot-kept': 'entries-shifted',
    'unlink-scrubs-position': 'position-freed',
    'unlink-frees-swapped': 'bitmaps-swapped',
  }
  for (const [name, id] of Object.entries(expected)) {
    assert.is((await checked(fixture(`bugs/${name}.short`))).diagnoses[0].id, id, name)
  }
  const afterChurn = {
    'create-inode-not-dirty': 'inode-not-saved',
    'create-links-not-set': 'inode-not-saved',
    'unlink-frees-hole': 'hole-freed',
    'unlink-frees-swapped': 'bitmaps-swapped',
    'alloc-block-off-by-one': 'bitmap-shifted',
    'unlink-keeps-inode': 'inode-not-freed',
  }
  for (const [name, id] of Object.entries(afterChurn)) {
    assert.is((await checked(fixture(`bugs/${name}.churn`))).diagnoses[0].id, id, name)
  }
})

test('a second entry names the first', async () => {
  const messageOf = async (name) => (await checked(fixture(`bugs/${name}.short`))).problems[0].message
  assert.match(await messageOf('rename-old-entry-kept'), '/dst/a is a second name for /src/a (inode 4)')
  assert.match(await messageOf('unlink-last-slot-kept'), '/d (inode 6) is in its directory twice')
})

test('a superblock that has lost its magic number, or has one inode over it, is rebuilt', async () => {
  const valid = await sample()
  const inode = valid.subarray(4096 + 160, 4096 + 240)
  for (const damage of [
    (bytes) => bytes.fill(0, 0, 4),
    (bytes) => bytes.set(inode),
    (bytes) => bytes.set(inode, 160),
  ]) {
    const bytes = Buffer.from(valid)
    damage(bytes)
    assert.equal(
      (await checked(bytes)).problems.map(({ code }) => code),
      ['bad-superblock'],
      `${damage}`,
    )
    await failure(
      () => open(bytes),
      bytes[0] === valid[0] ? 'bad-superblock' : 'not-an-image',
      /the rest is a ouichefs image/,
    )
    assert.is((await repaired(bytes)).status, 'repaired')
    assert.equal(await codesOf(bytes), [])
    assert.equal(await hashesOf(bytes), await hashesOf(valid))
  }
})

test('a superblock that holds the only copies of inodes is reported, and left as it is', async () => {
  const name = 'bugs/inode-block-off-by-one.short'
  const file = imageFile(name)
  const { code, stdout } = cli('fsck', '-y', file)
  assert.is(code, 4)
  assert.match(stdout, /bad-superblock[^]*only copies[^]*ouichefs recover/)
  assertSameBytes(readFileSync(file), fixture(name))
  assert.not.match(cli('ls', file).stderr, 'fsck -y')
})

test('a field with a label is not taken for an entry that was written over the superblock', async () => {
  const bytes = await sample()
  bytes.writeUInt32LE(2, 32)
  bytes.write('label', 36)
  await failure(() => checked(bytes), 'foreign-layout', /modified/)
})

async function recovered(bytes) {
  const folder = scratch()
  const { recovered } = await (await open(bytes, { lazy: true })).recover(folder)
  const files = recovered.filter(({ type, pathHex }) => type === 'file' && !pathHex)
  return files.map((file) => ({ ...file, bytes: readFileSync(join(folder, file.path)) }))
}

test('recover gives back every byte that a workload wrote, and that is still in the data region', async () => {
  for (const { name } of BUGS.filter((_, position) => IS_FULL_RUN || position % 3 === 0)) {
    const raw = new Raw(fixture(name))
    const files = await recovered(raw.bytes)
    // All these images have their first data block at 14, whatever their superblock says by now.
    for (let block = 14; block < raw.bytes.length / 4096; block++) {
      const text = /^(s\d+-\d+ +\d+\n)+/.exec(raw.block(block).toString('latin1'))?.[0]
      assert.ok(!text || files.some(({ bytes }) => bytes.includes(text)), `${name}, block ${block}`)
    }
  }
})

test('a file whose size is too small also comes back whole, under its name', async () => {
  const files = await recovered(fixture('bugs/inode-size-16-bits.short'))
  const sizes = files
    .filter(({ path }) => path.endsWith('/big'))
    .map(({ path, size, certainty }) => [path, size, certainty])
  assert.equal(sizes, [
    ['tree/big', 14464, 'doubtful'],
    ['longer/tree/big', 80000, 'guessed-size'],
  ])
  assert.not.ok(files.some(({ source }) => source === 'leaked'))
})

test('a repair takes blocks of zeros before one that holds lost data', async () => {
  const bytes = await sample()
  const raw = new Raw(bytes)
  const lowest = [...Array(raw.blocks).keys()].find((block) => raw.isFree('block', block))
  for (const block of [lowest, lowest + 1]) raw.block(block).set(pattern(4096, block))
  raw.setPointer('/a', 0, raw.pointer('/b', 0))
  raw.setPointer('/a', 1, raw.pointer('/b', 0))
  raw.unlink('/', 'd')
  assert.is((await repaired(raw.bytes)).status, 'repaired')
  for (const block of [lowest, lowest + 1]) assertSameBytes(raw.block(block), pattern(4096, block))
})

test("where no file's size covers its blocks, -p leaves them, and -y says whose they were", async () => {
  const bytes = fixture('bugs/inode-size-not-saved.short')
  const safe = await repaired(bytes, { safeOnly: true })
  assert.equal(safe.losses, [])
  const left = safe.problems.filter(({ code, repaired }) => code === 'blocks-past-end' && !repaired)
  assert.is(left.length, 4)
  assert.match(left[0].message, 'a recovery copies them out')
  assert.is((await recovered(bytes)).find(({ path }) => path === 'longer/tree/docs/b.txt').size, 20000)
  const { losses } = await repaired(bytes)
  assert.is(losses.length, 4)
  assert.ok(
    losses.some((loss) => loss.endsWith('which lay past the end of /docs/b.txt')),
    losses.join(),
  )
})

test.run()
