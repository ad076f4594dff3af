/** `ouichefs df`. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { fails, succeeds } from '../support/cli.js'
import { fixturePath } from '../support/fixtures.js'

const CACHE_PATH = fixturePath('v2-2025/cache')

const TREE = fixturePath('v1-2024/tree')

test('df has a row for each image, and one that fails does not stop the rest', () => {
  const { json } = fails(1, /nope/, 'df', CACHE_PATH, 'nope', TREE, '--threshold', '25%', '--json')
  assert.equal(
    json.images.map(
      ({ layout, freeBlocks, belowThreshold, error }) => error?.code ?? [layout, freeBlocks, belowThreshold],
    ),
    [['v2', 5, true], 'not-found', ['v1', 656, false]],
  )
  assert.match(succeeds('df', CACHE_PATH).stdout, /v2 +1 MiB +1004 KiB +20 KiB +1.9% +yes/)
})

test.run()
