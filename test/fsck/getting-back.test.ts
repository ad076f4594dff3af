/** Repairs that give something back, and the way back from those that lose something. */
import { chmodSync, readdirSync, readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { asUser, cli, fails, isRoot, succeeds } from '../support/cli.js'
import { DRIVERS, fixture, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, codesOf, hashesOf, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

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

test('a repair that loses something says what, and keeps an undo file beside the image', async () => {
  const raw = await leaking()
  raw.addEntry('/', 77, 'ghost')
  const image = imageFile(raw.bytes)
  assert.match(
    cli('fsck', '-y', image).stdout,
    /Lost: .*ghost.*block 80[^]*ouichefs undo \S+disk\.img \S+disk\.img\.undo`/,
  )
  succeeds('undo', image, `${image}.undo`)
  assertSameBytes(readFileSync(image), raw.bytes)
  assert.is(cli('fsck', '-y', image, '--json').json.images[0].undo, `${image}.2.undo`)
})

test('there is none with --no-undo, in a dry run, or where nothing is lost', async () => {
  const harmless = new Raw(await sample())
  harmless.set('/a', 'links', 9)
  for (const [{ bytes }, ...flags] of [[await leaking(), '--no-undo'], [await leaking(), '--dry-run'], [harmless]]) {
    const image = imageFile(bytes)
    assert.is(cli('fsck', '-y', image, ...flags).code, flags[0] === '--dry-run' ? 4 : 1)
    assert.equal(readdirSync(dirname(image)), ['disk.img'])
  }
})
;(isRoot ? test : test.skip)("where it can't be saved, the repair warns and goes on", async () => {
  const image = imageFile((await leaking()).bytes)
  const options = asUser(scratch())
  chmodSync(image, 0o666)
  chmodSync(dirname(image), 0o755)
  fails(1, /warning: .*undo file.*can't be taken back/, 'fsck', '-y', image, options)
  await assertClean(image)
})

test.run()
