/** The undo file that a repair keeps. */
import { chmodSync, readdirSync, readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { asUser, cli, fails, succeeds } from '../support/cli.js'
import { imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, sample } from '../support/images.js'
import { Raw } from '../support/raw.js'

async function leaking() {
  const raw = new Raw(await sample())
  pattern(4096).copy(raw.block(80))
  raw.setFree('block', 80, false)
  return raw
}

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

when(can.root)("where it can't be saved, the repair warns and goes on", async () => {
  const image = imageFile((await leaking()).bytes)
  const options = asUser(scratch())
  chmodSync(image, 0o666)
  chmodSync(dirname(image), 0o755)
  fails(1, /warning: .*undo file.*can't be undone/, 'fsck', '-y', image, options)
  await assertClean(image)
})

test.run()
