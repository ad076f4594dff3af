/** `ouichefs inspect`. */
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { BIN, fails, run, succeeds } from '../support/cli.js'
import { fixture, fixturePath, scratch } from '../support/fixtures.js'

when(can.shell)('a page that can not be written leaves the old one as it was', () => {
  const cwd = scratch({ 'a.img': fixture('v2-2025/cache'), 'a.html': 'old' })
  const { code } = run('sh', ['-c', `ulimit -f 4; ${process.execPath} ${BIN} inspect a.img --html a.html`], { cwd })
  assert.equal([code, readFileSync(join(cwd, 'a.html'), 'utf8'), readdirSync(cwd)], [1, 'old', ['a.html', 'a.img']])
})

test('inspect shows an inode, a block and the map', () => {
  const stale = fixturePath('v2-2024/stale-pointers')
  const inspect = (...args) => succeeds('inspect', stale, ...args, '--json').json
  assert.equal(inspect('/log').runs, [
    { slot: 0, count: 1, start: 24, pastEnd: false },
    { slot: 1, count: 12, start: 25, pastEnd: true },
  ])
  assert.equal(
    inspect('/').entries.map(({ name, inode }) => [name, inode]),
    [
      ['keep', 2],
      ['log', 5],
      ['victim', 6],
    ],
  )
  assert.equal([inspect('<6>').path, inspect('<99>').markedUsed], ['/victim', false])
  assert.equal(
    inspect('--block', '26').owners.map(({ path, slot, pastEnd }) => [path, slot, pastEnd]),
    [
      ['/victim', 0, false],
      ['/log', 2, true],
    ],
  )
  const kinds = {
    0: 'the superblock',
    1: 'inode store',
    7: 'inode bitmap',
    8: 'Used: 0-35',
    9: 'victim',
    23: 'past the end',
    24: '|short.',
    200: 'free',
  }
  for (const [block, text] of Object.entries(kinds)) {
    assert.match(succeeds('inspect', stale, '--block', block).stdout, text)
  }
  fails(1, /last one is 255/, 'inspect', stale, '--block', '256')
  fails(2, /only one of/, 'inspect', stale, '/log', '--map')

  const { stdout } = succeeds('inspect', stale, '--map', { env: { COLUMNS: '40' } })
  assert.match(stdout, '  0  SIIIIIINBDDx##x########x#!!!!!!!\n')
  assert.ok(stdout.split('\n').every((line) => line.length <= 40))
})

test('extents are numbered as they are stored, with the part past the end marked', () => {
  const image = fixturePath('dialects/extents/truncated')
  const { stdout } = succeeds('inspect', image, '--block', '12')
  assert.match(stdout, /Image blocks\n +0 +0-4 +13-17 +\(its last 3 blocks past the end\)\n$/)
  const { extents, runs } = succeeds('inspect', image, '--block', '12', '--json').json
  assert.equal([extents, runs.length], [[{ slot: 0, count: 5, start: 13, blocksPastEnd: 3 }], 2])
})

test.run()
