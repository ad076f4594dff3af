/** Where a repair takes its new blocks from. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { pattern } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'
import { TestDevice } from '../support/test-device.js'

function fillFreeBlocks(raw, isChosen) {
  for (let block = 0; block < raw.blocks; block++) {
    if (raw.isFree('block', block) && isChosen(block)) raw.block(block).fill('old data')
  }
}

test('the search for a block of zeros is bounded', async () => {
  const raw = new Raw(await sample('v2', 64 << 20))
  raw.unlink('/', 'a')
  fillFreeBlocks(raw, () => true)
  const device = new TestDevice(raw.bytes)
  let bytesRead = 0
  const read = device.read.bind(device)
  device.read = (block, into) => (bytesRead += into.length) && read(block, into)
  assert.is((await device.open().repair()).status, 'repaired')
  assert.ok(bytesRead < 12 << 20, `${bytesRead} bytes`)
})

test('zeros at the end of the free space are found beyond much old data', async () => {
  const raw = new Raw(await sample('v2', 16 << 20))
  raw.unlink('/', 'a')
  fillFreeBlocks(raw, (block) => block < 4000)
  await (await writable(raw.bytes)).repair()
  assert.is(raw.get('/lost+found', 'index'), 4095)
})

/** Two extents files of 1,100 blocks, of which /b points to the blocks of /a. */
async function sharedRun() {
  const raw = new Raw(await blank(20 << 20, { dialect: 'extents' }))
  const image = await writable(raw.bytes, { dialect: 'extents' })
  for (const [seed, name] of ['/a', '/b'].entries()) await image.write(name, pattern(1100 * 4096, seed))
  raw.setPointer('/b', 0, raw.pointer('/a', 0))
  return raw
}

test('a copy that fits its index comes before a copy onto zeros', async () => {
  const raw = await sharedRun()
  fillFreeBlocks(raw, (block) => block % 2 === 0)
  const device = new TestDevice(raw.bytes)
  const { status, losses } = await device.open().repair()
  assert.equal([status, losses.length], ['repaired', 1])
  assert.ok(device.writes.length < 1200, `${device.writes.length} writes`)
  assertSameBytes((await open(raw.bytes)).read('/b'), pattern(1100 * 4096, 0))
  await assertClean(raw.bytes)
})

test('a copy that fits in no free blocks is not written', async () => {
  const raw = await sharedRun()
  for (let block = 0; block < raw.blocks; block += 2) raw.setFree('block', block, false)
  const device = new TestDevice(raw.bytes)
  // Once the leaks are freed there is room, so the copy is made then, and only then.
  assert.is((await device.open().repair()).status, 'repaired')
  assert.ok(device.writes.length < 1200, `${device.writes.length} writes`)
})

test.run()
