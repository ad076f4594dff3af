/** Reading the host's files, whose size may have changed since they were listed. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { readPiece, readWhole } from '../../src/host/read-file.js'
import { scratch } from '../support/fixtures.js'
import { failure } from '../support/images.js'

test('a file is read only if it still has the size that it was listed with', async () => {
  const folder = `${scratch({ a: 'hello' })}/`
  const listedWith = (size) => ({ folder, leaf: 'a', size })
  assert.is(readWhole(listedWith(5), Buffer.alloc(6)).toString(), 'hello')
  for (const size of [0, 4, 6]) {
    await failure(() => readWhole(listedWith(size), Buffer.alloc(16)), 'source-changed')
    await failure(() => readPiece(listedWith(size), Buffer.alloc(size), 0), 'source-changed')
  }
})

test.run()
