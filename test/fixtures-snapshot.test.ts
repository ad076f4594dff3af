import { test } from 'uvu'
import { open, OuichefsError } from '../src/index.js'
import { ALL_FIXTURES, fixture } from './support/fixtures.js'
import { assertSnapshot } from './support/snapshot.js'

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
  assertSnapshot('fixtures-snapshot.txt', lines)
})

test.run()
