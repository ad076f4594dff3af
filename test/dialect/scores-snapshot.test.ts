/**
 * The probe's figures for each mistake in each dialect. mistakes.test.ts says which verdicts are right. This file only makes
 * a change to any cost or rule show in a diff, since most of them move the figures long before they move a verdict.
 */
import { test } from 'uvu'
import { open } from '../../src/index.js'
import { DIALECT_VERDICTS, fixture } from '../support/fixtures.js'
import { sample } from '../support/images.js'
import { filesOf, MISTAKES, seeded, SHARES, withMistake } from '../support/mistakes.js'
import { assertSnapshot } from '../support/snapshot.js'

async function figuresOf(bytes) {
  const { dialect, certainty, choices, readableAs, module, candidates } = (await open(bytes, { lazy: true })).probe()
  const offers = [...choices, ...(readableAs ? [`read as ${readableAs}`] : []), ...(module ? ['module'] : [])]
  const figures = candidates.map(
    (each) =>
      `${each.dialect} ${each.exact}/${each.plausible}/${each.senseless} ${each.explainedPercent}% ${each.penalty}${each.objection ? '!' : ''}`,
  )
  return [`${certainty} ${dialect}`, offers.join(', ') || '-', ...figures].join(' | ')
}

test('the verdicts, offers and figures are those of the snapshot', async () => {
  const lines = [
    '# case | verdict | offers | for each candidate: exact/plausible/senseless, explained, penalty, ! for an objection',
  ]
  for (const { name } of DIALECT_VERDICTS) {
    const bytes = fixture(name)
    if (bytes.length <= 2 << 20) lines.push(`${name} | ${await figuresOf(bytes)}`)
  }
  const images = {
    v2: await sample('v2'),
    extents: await sample('extents'),
    packed: await sample('packed'),
    slices: fixture('dialects/slices/no-list'),
  }
  for (const [name, bytes] of Object.entries(images)) {
    const files = filesOf(await open(bytes))
    for (const mistake of Object.keys(MISTAKES)) {
      for (const share of ['one file', 'all']) {
        const random = seeded(mistake.length)
        const damaged = withMistake(bytes, SHARES[share](files, random), mistake, random)
        lines.push(`${name}: ${mistake}, ${share} | ${await figuresOf(damaged)}`)
      }
    }
  }
  assertSnapshot('dialect/scores-snapshot.txt', lines)
})

test.run()
