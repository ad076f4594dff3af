import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open, OuichefsError } from '../src/index.js'
import { ALL_FIXTURES, fixture, ROOT } from './support/fixtures.js'

const SNAPSHOT = join(ROOT, 'test/fixtures-snapshot.txt')
const HEADER = '# fixture | dialect | certainty | finding codes | first cause'

function checkOrRefusal(image) {
  try {
    const { problems, diagnoses } = image.check()
    return [[...new Set(problems.map(({ code }) => code))].sort().join(' ') || 'clean', diagnoses[0]?.id ?? '-']
  } catch (error) {
    if (!(error instanceof OuichefsError)) throw error
    return [`refused: ${error.code}`, '-']
  }
}

async function lineFor(name) {
  const image = await open(fixture(name), { lazy: true })
  const outcome = checkOrRefusal(image)
  const { dialect, certainty } = image.probe()
  return [name, dialect ?? '-', certainty, ...outcome].join(' | ')
}

test('each fixture has the verdict, the findings and the first cause that the snapshot records', async () => {
  const lines = [HEADER]
  for (const name of ALL_FIXTURES) lines.push(await lineFor(name))
  const text = `${lines.join('\n')}\n`
  if (process.env.UPDATE_SNAPSHOT) writeFileSync(SNAPSHOT, text)
  assert.fixture(text, readFileSync(SNAPSHOT, 'utf8'), 'If this is meant, run: UPDATE_SNAPSHOT=1 npm test -- snapshot')
})

test.run()
