/** Leaked blocks beside files with holes. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { fixture, pattern } from '../support/fixtures.js'
import { codesOf, hashesOf, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

test('a file that is really sparse gains nothing from a leak', async () => {
  const raw = new Raw(fixture('v2-2025/tree'))
  const before = await hashesOf(raw.bytes)
  pattern(4096).copy(raw.block(raw.blocks - 1))
  raw.setFree('block', raw.blocks - 1, false)
  await (await writable(raw.bytes)).repair()
  assert.equal(await hashesOf(raw.bytes), before)
})

async function leaking() {
  const raw = new Raw(await sample())
  pattern(4096).copy(raw.block(80))
  raw.setFree('block', 80, false)
  return raw
}

test('-p frees no data while a file has holes, or an error remains', async () => {
  const holed = new Raw(fixture('v1-2024/appended'))
  const broken = await leaking()
  const plain = await leaking()
  broken.rename('/', 'a', 'a/b')
  for (const raw of [holed, broken, plain]) await (await writable(raw.bytes)).repair({ safeOnly: true })
  assert.equal([holed.isFree('block', 23), broken.isFree('block', 80), plain.isFree('block', 80)], [false, false, true])
  assert.equal(await codesOf(holed.bytes), ['block-leaked'])
})

test.run()
