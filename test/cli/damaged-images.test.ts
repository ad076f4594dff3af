/** What the reading commands show of a damaged image. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { fails } from '../support/cli.js'
import { fixture, imageFile } from '../support/fixtures.js'
import { sample } from '../support/images.js'
import { Raw } from '../support/raw.js'

test('of a damaged image, all that is readable is shown, and the rest is named', async () => {
  const raw = new Raw(await sample())
  raw.addEntry('/d/e', raw.inode('/d'), 'loop')
  raw.setPointer('/a', 1, 7777)
  raw.addEntry('/', 5000, 'ghost')
  const image = imageFile(raw.bytes)
  const { json } = fails(1, /block 7777[^]*cycle[^]*inode 5000/, 'tree', image, '--json', '--sha256')
  assert.equal(
    json.entries.filter((node) => node.type === 'file').map(({ path, sha256 }) => [path, !!sha256]),
    [
      ['/a', false],
      ['/b', true],
      ['/d/e/deep', true],
      ['/d/f', true],
      ['/empty', true],
    ],
  )
  assert.equal([json.error.code, json.faults.length], ['incomplete', 3])
  assert.is(fails(1, /block 7777/, 'cat', image, '/a').bytes.length, 10000)
  assert.is(fails(1, /ghost/, 'ls', image).stdout, 'a\nb\nd\nempty\n')
})

test('an image that is cut short, or has lost its root, still shows what it can', () => {
  const short = imageFile(fixture('v2-2025/cache').subarray(0, 60 * 4096 + 100))
  assert.is(fails(1, /cut short/, 'tree', short, '--json').json.entries.length, 18)
  assert.is(fails(1, /cut short/, 'cat', short, '/a/q').bytes.length, 12000)
  const rootless = new Raw(fixture('v1-2024/cache'))
  rootless.record(0).fill(0)
  assert.is(fails(1, /root .* is not a directory/, 'tree', imageFile(rootless.bytes), '--json').json.entries.length, 18)
})

test.run()
