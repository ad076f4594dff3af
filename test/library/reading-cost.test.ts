/** How much of an image is read. Time belongs in the benchmark, but these counts are exact. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { pattern } from '../support/fixtures.js'
import { blank, writable } from '../support/images.js'
import { CountingDevice } from '../support/test-device.js'

async function smallImage() {
  const bytes = await blank(1 << 20)
  const image = await writable(bytes)
  for (let number = 0; number < 20; number++) await image.write(`/f${number}`, pattern(number * 1500, number))
  return new CountingDevice(bytes)
}

for (const [name, use] of Object.entries({
  'a check': async (image) => assert.is(image.check().status, 'clean'),
  'an eviction': async (image) => assert.is((await image.evict({ count: 1 })).evicted.length, 1),
})) {
  test(`${name} reads only part of a small image, and the superblock at most twice`, async () => {
    const device = await smallImage()
    await use(device.open())
    assert.ok(device.blocksRead.length < (device.size / 4096) * 0.6, `${device.blocksRead.length} blocks`)
    assert.ok(device.blocksRead.filter((block) => block === 0).length <= 2)
  })
}

test.run()
