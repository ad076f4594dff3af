/** `ouichefs cat`. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { BIN, fails, run, succeeds } from '../support/cli.js'
import { fixturePath, kernelListing, sha256 } from '../support/fixtures.js'

const TREE = fixturePath('v1-2024/tree')

const hashOf = (path) => kernelListing('v1-2024/tree').nodes.find((node) => node.path === path).sha256

test('cat writes exact bytes, holes too, and goes on past a bad path', () => {
  for (const path of ['/max.bin', '/src/sparse']) assert.is(sha256(succeeds('cat', TREE, path).bytes), hashOf(path))
  assert.is(
    fails(1, /\/nope does not exist[^]*\/docs is a directory/, 'cat', TREE, '/one', '/nope', '/docs', 'one').bytes
      .length,
    2,
  )
})

when(can.proc)("a name that isn't UTF-8 can be typed", () => {
  const typed = run('bash', ['-c', `"$@" $'/docs/latin\\xe9.txt'`, '-', process.execPath, BIN, 'cat', TREE])
  assert.is(sha256(typed.bytes), hashOf('/docs/latin\ufffd.txt'))
})

test.run()
