/** Errors and warnings carry their facts as data, and the library's messages name options. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { formatRanges } from '../../src/text-format.js'
import { failure, sample, writable } from '../support/images.js'

test("a warning's code and data come as a second argument", async () => {
  const heard = []
  const image = await writable(await sample())
  await image.evict({ count: 1, keep: ['nope'], onWarning: (_, warning) => heard.push(warning) })
  const hints = [{ option: 'keep', value: 'nope' }]
  assert.equal(heard, [{ code: 'unmatched-pattern', option: 'keep', pattern: 'nope', hints }])
})

test('an error has its path as data, and its advice as hints', async () => {
  const image = await writable(await sample())
  const { data, hints } = await failure(() => image.stat('/d/gone'), 'not-found')
  assert.equal([data, hints.map(({ command }) => command)], [{ path: '/d/gone' }, ['tree']])
})

test('a caller hears of options, and never of flags', async () => {
  const image = await writable(await sample())
  const { message } = await failure(() => image.evict({ count: 1, free: 1 }), 'usage', /`free` or `count`/)
  assert.not.match(message, '--')
})

test('an age is stated with its cut-off', async () => {
  const image = await writable(await sample())
  const { goal } = await image.evict({ olderThan: 7 * 86400, now: new Date('2026-12-24T18:00Z') })
  assert.is(goal, 'to evict all files last changed before 2026-12-17 18:00:00 UTC (7 days ago)')
})

test('a number that repeats is listed once, with how often', () => {
  assert.is(formatRanges('block', [538976288, 538976288, 538976288]), 'block 538976288 (3 times)')
  assert.is(formatRanges('block', [3, 4, 5, 9, 7, 9], 46), 'blocks 3-5, 9 (2 times), 7 and 40 more')
})

test.run()
