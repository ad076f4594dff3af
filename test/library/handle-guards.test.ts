/** What a handle refuses, and what it warns of. */
import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open, OuichefsError } from '../../src/index.js'
import { Handle } from '../../src/library/handle.js'
import { OpenImage } from '../../src/library/image.js'
import { createWarning } from '../../src/warnings.js'
import { imageFile, scratch } from '../support/fixtures.js'
import { assertSameBytes, failure, sample } from '../support/images.js'
import { Raw } from '../support/raw.js'
import { TestDevice } from '../support/test-device.js'

test('a handle that was opened for reading changes nothing, and may be closed twice', async () => {
  const bytes = await sample()
  const path = imageFile(bytes)
  const image = await open(path)
  await failure(() => image.remove('/a'), 'read-only')
  await image.close()
  await image.close()
  assertSameBytes(readFileSync(path), bytes)
})

test('a gzip file that is cut short serves only recover, which says so', async () => {
  const packed = gzipSync(await sample(), { level: 0 })
  const codes = []
  const image = await open(imageFile(packed.subarray(0, packed.length >> 1)), {
    lazy: true,
    onWarning: (_, { code }) => codes.push(code),
  })
  await failure(() => image.list(), 'truncated', /gzip/)
  await image.recover(scratch())
  assert.ok(codes.includes('truncated'))
})

test('an error in the middle of a write gets the advice to repair only if it is one of I/O', async () => {
  for (const code of ['io', 'source-changed']) {
    const device = new TestDevice(await sample(), () => {
      throw new OuichefsError(code, 'it failed.')
    })
    const { message } = await failure(() => device.open().remove('/a'), code)
    assert.is(message.includes('tidies up'), code === 'io', message)
  }
})

test('each warning is given once', async () => {
  const messages = []
  const handle = new Handle(
    { device: new TestDevice(await sample()) },
    { isWritable: false, onWarning: (message) => messages.push(message) },
  )
  for (const text of ['one', 'two', 'one']) handle.warn(createWarning('in-use', text))
  assert.equal(messages, ['one', 'two'])
})

test('other processes are searched once, and only if there is damage and someone to tell', async () => {
  const damaged = new Raw(await sample())
  damaged.setPointer('/a', 0, 900_000)
  const scansFor = (bytes, onWarning) => {
    const scans = []
    const settings = { isWritable: false, onWarning, otherUse: (depth) => void scans.push(depth) }
    const image = new OpenImage(new Handle({ device: new TestDevice(bytes) }, settings))
    image.check()
    image.check()
    return scans.filter((depth) => depth === 'every-process')
  }
  const listener = () => {}
  assert.equal(scansFor(damaged.bytes, listener), ['every-process'])
  assert.equal(scansFor(damaged.bytes, undefined), [])
  assert.equal(scansFor(await sample(), listener), [])
})

test.run()
