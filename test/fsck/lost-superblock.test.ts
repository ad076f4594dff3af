/** Rebuilding a lost superblock. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { cli, fails, succeeds } from '../support/cli.js'
import { DRIVERS, fixture, imageFile, pattern } from '../support/fixtures.js'
import { assertClean, assertSameBytes, hashesOf, writable } from '../support/images.js'

const GARBLINGS = {
  zeroed: (bytes) => bytes.fill(0, 0, 4096),
  overwritten: (bytes) => pattern(4096).copy(bytes),
  'without its magic number': (bytes) => bytes.fill(0x55, 0, 4),
  'with absurd counts': (bytes) => bytes.fill(0xff, 4, 32),
}

for (const [how, garble] of Object.entries(GARBLINGS)) {
  test(`a superblock that is ${how} is rebuilt by -y, and not by -p`, async () => {
    for (const name of [...DRIVERS.map((driver) => `${driver}/cache`), 'dialects/extents/small']) {
      const bytes = fixture(name)
      garble(bytes)
      const image = await writable(bytes, { lazy: true })
      const garbled = Buffer.from(bytes)
      assert.is((await image.repair({ safeOnly: true })).problems[0].code, 'bad-superblock')
      assertSameBytes(bytes, garbled)
      assert.is((await image.repair()).status, 'repaired')
      assertSameBytes(bytes.subarray(0, 24), fixture(name).subarray(0, 24))
      assert.equal(await hashesOf(bytes), await hashesOf(fixture(name)))
      await assertClean(bytes)
    }
  })
}

test('other commands point to that repair, and --hex shows the block meanwhile', () => {
  const image = imageFile(fixture('v2-2025/cache').fill('A', 0, 4096))
  fails(1, /fsck -y` rebuilds it/, 'ls', image)
  assert.match(succeeds('inspect', image, '--block', '0', '--hex').stdout, /000 {2}(41 ){16} \|A{16}\|\n {2}\*/)
  assert.equal([cli('fsck', image).code, cli('fsck', '-y', image).code, cli('fsck', image).code], [4, 1, 0])
})

test.run()
