/** `check-eviction` on the eviction fork's own work, and on the cases that it must not misjudge. */
import { readFileSync } from 'node:fs'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { checkEviction, open } from '../../src/index.js'
import { fixture, fixturePath, scratch } from '../support/fixtures.js'
import { blank, writable } from '../support/images.js'
import { inProcess } from '../support/in-process.js'
import { Raw } from '../support/raw.js'

const CACHE = fixture('v1-2024/cache')
const TIES = fixture('evictions/ties')
const pathsOf = (nodes) => nodes.map(({ path }) => path).join(' ')
const check = async (before, after, options) => (await checkEviction(before, [after], options)).images[0]

async function changed(before, change) {
  const bytes = Buffer.from(before)
  await change(await writable(bytes))
  return bytes
}

test("the fork's size module passes", async () => {
  const victims = { 1: '/big', 4: '/big /a/x/r /b/w /b/y', write: '/big' }
  for (const [name, paths] of Object.entries(victims)) {
    const result = await check(CACHE, fixture(`evictions/size-${name}`), { policy: 'size' })
    assert.equal([result.correct, pathsOf(result.victims)], [true, paths])
  }
  assert.ok((await check(CACHE, fixture('evictions/size-14'), { policy: 'size', count: 14 })).correct)
  const full = await check(TIES, fixture('evictions/size-full-directory'), { policy: 'size', dir: '/d', count: 1 })
  assert.equal([full.correct, pathsOf(full.victims)], [true, '/d/f1'])
})

test("the bug of the fork's LRU module is caught by every time", async () => {
  for (const by of ['atime', 'mtime', 'ctime']) {
    const { correct, victims, missed, fits } = await check(CACHE, fixture('evictions/lru-3'), { by })
    assert.equal(
      [correct, pathsOf(victims).split(' ').sort(), missed.length > 0, fits],
      [false, ['/a/p', '/a/x/r', '/a/x/s'], true, []],
    )
  }
})

test("ties may go in any order, in a user's policy too, but directory order is no tie", async () => {
  const after = await changed(TIES, (image) => image.remove(['/d/f77', '/d/f9']))
  const bySize = { name: 'mine', rank: (files) => files.sort((a, b) => b.size - a.size) }
  for (const policy of ['lru', 'size', bySize]) {
    assert.equal(
      (await check(TIES, after, { policy })).victims.map(({ rank }) => rank),
      [1, 1],
    )
    assert.ok((await check(TIES, after, { policy, count: 2 })).correct)
    assert.ok((await (await open(TIES)).evict({ policy, count: 1, dryRun: true })).isTie)
  }
  assert.not.ok((await check(TIES, after, { policy: { name: 'fifo', rank: (files) => files } })).correct)
  assert.not.ok((await (await open(TIES)).evict({ count: 128, dryRun: true })).isTie)
})

test('a moved file is no victim, a name that was evicted and reused is one, and none at all is wrong', async () => {
  const moved = await changed(CACHE, async (image) => {
    await image.move('/a', '/z')
    await image.move('/big', '/b/large')
    await image.write('/new', 'new')
  })
  const unchanged = await check(CACHE, moved, { policy: 'size' })
  assert.equal([unchanged.correct, unchanged.victims, pathsOf(unchanged.missed)], [false, [], '/big'])
  assert.ok((await check(CACHE, moved, { count: 0 })).correct)
  const reused = await changed(CACHE, async (image) => {
    await image.remove('/big')
    await image.touch(['/other', '/big'])
  })
  assert.equal(pathsOf((await check(CACHE, reused, { policy: 'size' })).victims), '/big')
})

test("a new file with the victim's inode and content is not that file under another name", async () => {
  const zeros = Buffer.alloc(5000)
  const before = await changed(await blank(), async (image) => {
    for (const path of ['/f1', '/f2']) await image.write(path, zeros, { now: new Date('2024-01-01') })
  })
  const after = await changed(before, async (image) => {
    await image.remove('/f1')
    await image.write('/new', zeros)
  })
  assert.is(new Raw(after).inode('/new'), new Raw(before).inode('/f1'))
  const { correct, victims } = await check(before, after)
  assert.equal([correct, pathsOf(victims)], [true, '/f1'])
})

test('nor is a new file whose atime equals that of the victim, as under a clock that stands still', async () => {
  const now = new Date('2024-01-01')
  const before = await changed(await blank(), async (image) => {
    await image.write('/old', 'old', { now })
    await image.touch('/old', { now, atime: now, mtime: new Date('2020-01-01') })
  })
  for (const content of ['old', 'new']) {
    const after = await changed(before, async (image) => {
      await image.remove('/old', { now })
      await image.write('/new', content, { now })
    })
    assert.is(pathsOf((await check(before, after)).victims), '/old', content)
  }
})

test('a file that was moved and then read or written is no victim', async () => {
  for (const field of ['atime', 'mtime']) {
    const raw = new Raw(await changed(CACHE, (image) => image.move('/big', '/b/large')))
    raw.set('/b/large', field, 1_800_000_000)
    if (field === 'mtime') raw.block(raw.pointer('/b/large', 0)).write('written')
    assert.equal((await check(CACHE, raw.bytes)).victims, [], field)
  }
})

test('a file that is kept, or a wrong count, is wrong', async () => {
  const after = fixture('evictions/size-1')
  const kept = await check(CACHE, after, { policy: 'size', keep: ['big'] })
  assert.equal([kept.correct, kept.victims[0].rank, pathsOf(kept.missed)], [false, undefined, '/a/x/r'])
  for (const count of [0, 2]) assert.not.ok((await check(CACHE, after, { policy: 'size', count })).correct)
})

test("the command names the order that the victims fit, and has diff's exit codes and the reports for CI", async () => {
  const before = await changed(await blank(), (image) => image.fill('/', { entries: 8 }))
  const by = (field) => changed(before, (image) => image.evict({ by: field, count: 2 }))
  const cwd = scratch({ before, right: await by('atime'), wrong: await by('mtime'), junk: 'junk' })
  const run = (...words) => inProcess(['check-eviction', 'before', ...words, '--by', 'atime'], { cwd })
  assert.equal(await run('right'), {
    code: 0,
    stdout: 'right: right: 2 files are gone, the first in the order of lru by atime\n',
    stderr: '',
  })
  const { code, stdout } = await run('wrong', 'right', '--github')
  assert.is(code, 1)
  assert.match(
    stdout,
    /Gone:\n +Rank[^]*Should have gone:[^]*These fit lru by mtime, not by atime\.[^]*::error file=wrong/,
  )
  assert.is((await run('junk', 'wrong', 'right', '--junit', 'r.xml')).code, 2)
  assert.match(readFileSync(`${cwd}/r.xml`, 'utf8'), 'tests="3" failures="1" errors="1"')
})

test('a dry run and a comparison say when the last victim was chosen from a tie', async () => {
  for (const flag of ['--dry-run', '--compare']) {
    const says = async (name) =>
      /from a tie/.test((await inProcess(['evict', fixturePath(name), '--count', '1', flag])).stdout)
    assert.equal([await says('evictions/ties'), await says('v2-2025/cache')], [true, false])
  }
})

test.run()
