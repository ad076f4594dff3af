/** Random changes against a plain model, down to the bytes that a driver relies on. */
import fc from 'fast-check'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { OuichefsError } from '../../src/index.js'
import { IS_FULL_RUN, WRITABLE } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, nodesOf, writable } from '../support/images.js'
import { Model, OPERATIONS, step } from '../support/model.js'
import { assertWriterRules, Raw } from '../support/raw.js'

for (const [kind, { layout, dialect }] of Object.entries(WRITABLE)) {
  test(`on ${kind}, the tree equals the model and fsck is clean after every step`, async () => {
    const refusals = new Set()
    const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 40 }), async (steps) => {
      const bytes = await blank(200 * 4096, { layout, dialect })
      const image = await writable(bytes, { dialect })
      const model = new Model(200 - new Raw(bytes).firstData, dialect === 'packed' ? 4095 : 4096)
      for (const [index, each] of steps.entries()) {
        const before = Buffer.from(bytes)
        const [expected, call] = OPERATIONS[each.kind](model, each, index + 1)
        const outcome = await call?.(image, { now: new Date((index + 1) * 1000) }).catch((error) => error)
        assert.is(
          outcome instanceof OuichefsError ? outcome.code : outcome instanceof Error ? outcome : undefined,
          expected,
        )
        if (expected) assertSameBytes(bytes, before)
        refusals.add(expected)
        assert.equal(
          (await nodesOf(bytes)).map(({ path, mtime, sha256 }) => [path, Date.parse(mtime) / 1000, sha256]),
          model.nodes().map(({ path, mtime, sha256 }) => [path, mtime, sha256]),
        )
        await assertClean(bytes)
        assertWriterRules(bytes, kind === 'v1' || kind === 'packed' ? '2+n' : '1+n', dialect)
      }
    })
    await fc.assert(property, { seed: 1, numRuns: IS_FULL_RUN ? 30 : 10, includeErrorInReport: true })
    assert.ok(
      refusals.has('no-space') && refusals.has('directory-full'),
      'the runs reach a full image and a full directory',
    )
  })
}

test.run()
