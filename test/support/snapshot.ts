import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as assert from 'uvu/assert'
import { ROOT } from './fixtures.js'

/** Compares lines with a file under test/. With UPDATE_SNAPSHOT set, it writes the file instead. */
export function assertSnapshot(file, lines) {
  const path = join(ROOT, 'test', file)
  const text = `${lines.join('\n')}\n`
  if (process.env.UPDATE_SNAPSHOT) writeFileSync(path, text)
  assert.fixture(text, readFileSync(path, 'utf8'), 'If this is meant, run: UPDATE_SNAPSHOT=1 npm test -- snapshot')
}
