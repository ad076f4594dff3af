import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { cli, fails, succeeds } from '../support/cli.js'
import { fixture, fixturePath, imageFile, pattern, ROOT, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, hashesOf, sample } from '../support/images.js'

const CACHE = 'v2-2025/cache'
const paths = ({ evicted }) => evicted.map(({ path }) => path).join(' ')
const firstVictims = (...args) =>
  paths(succeeds('evict', fixturePath(CACHE), '--dry-run', '--json', ...args).json.images[0])

test("a policy is chosen by flag or environment, in our spelling or the fork's", () => {
  assert.is(firstVictims('--count', '1'), '/b/u')
  assert.equal(
    ['1', '2', '3'].map((mode) => firstVictims('--count=1', '--policy', 'wich_lru', '--mode', mode)),
    ['/a/q', '/a/t', '/b/u'],
  )
  assert.is(firstVictims('--count', '1', { env: { OUICHEFS_POLICY: 'wich_size' } }), '/big')
  assert.is(firstVictims('--count', '1', '--policy', 'lru', { env: { OUICHEFS_POLICY: 'size' } }), '/b/u')
  assert.match(succeeds('policies', '--policy', 'size').stdout, /^size \[ACTIVE\]/m)
})

test('every goal and candidate flag reaches the planner', () => {
  assert.is(firstVictims('--policy', 'size', '--threshold', '5%', '--target', '30'), '/big /a/x/r /b/w')
  assert.is(firstVictims('--policy', 'size', '--free', '100 KB', '--keep', 'big', '--keep', 'x'), '/b/w')
  assert.is(
    firstVictims('--by', 'mtime', '--older-than', '2h', '--dir', 'a', { env: { SOURCE_DATE_EPOCH: '1700009200' } }),
    '/a/t /a/z',
  )
})

test('each of many images is handled on its own: exit 1 if any failed, else 3 if any fell short', () => {
  const enough = imageFile(CACHE)
  const short = imageFile('v1-2024/appended')
  const { code, json } = cli('evict', '--count', '4', short, 'missing.img', enough, '--json')
  assert.equal(
    [code, json.images.map((each) => each.error?.code ?? [each.reached, each.evicted.length])],
    [1, [[false, 0], 'not-found', [true, 4]]],
  )
  fails(3, /only 3 files may go.*Nothing was removed/, 'evict', '--count', '4', short, enough)
  assertSameBytes(readFileSync(short), fixture('v1-2024/appended'))
  assert.match(succeeds('evict', '--count', '4', '--best-effort', short).stdout, 'evicted 3 files')
})

test('print, none and --compare change nothing, and exit with 0', () => {
  const image = imageFile(CACHE)
  assert.match(
    succeeds('evict', image, '--policy', 'print').stdout,
    /tiny {2}inode=18 mode=0644 .* ctime=2024-02-16T17:20:00Z/,
  )
  succeeds('evict', image, '--policy', 'none', '--count', '99')
  assert.match(succeeds('evict', image, '--compare').stdout, /│ \/big +│ \/a\/q +│ \/a\/t +│ \/b\/u +│/)
  const { comparison } = succeeds('evict', image, '--compare', '--count', '1', '--json').json.images[0]
  assert.equal(comparison.map(paths), ['/big', '/a/q', '/a/t', '/b/u'])
  assertSameBytes(readFileSync(image), fixture(CACHE))
})

test('put --evict into a full directory removes its largest file and nothing else', async () => {
  const image = imageFile('v1-2024/tree')
  const expected = Object.keys(await hashesOf(image)).map((path) => (path === '/full/f128' ? '/full/new' : path))
  fails(1, /\/full is full/, 'put', image, '-', '/full/new', '--policy', 'size', { input: 'x' })
  assert.is(
    paths(succeeds('put', image, '-', '/full/new', '--evict', '--policy', 'size', '--json', { input: 'x' }).json),
    '/full/f128',
  )
  assert.equal(Object.keys(await hashesOf(image)).sort(), expected.sort())
})

test('the example plugin becomes the active policy of evict, policies and --evict', async () => {
  const plugin = ['--plugin', join(ROOT, 'examples/logs-first.mjs')]
  const folder = scratch({
    'disk.img': await sample(),
    'small.log': 'x',
    'large.log': pattern(200_000),
    data: pattern(150_000),
  })
  const json = (...args) => succeeds(...args, '--json', { cwd: folder }).json
  json('put', 'disk.img', 'small.log', 'large.log', '/')
  assert.equal(
    json('policies', ...plugin).policies.filter(({ active }) => active),
    [{ name: 'logs-first', description: 'Log files, largest first', active: true }],
  )
  assert.is(paths(json('put', 'disk.img', 'data', '/', '--evict', ...plugin)), '/large.log')
  fails(3, /only 1 file may go/, 'evict', 'disk.img', '--count', '2', ...plugin, { cwd: folder })
  assert.is(paths(json('evict', ...plugin, 'disk.img', '--count', '1').images[0]), '/small.log')
})

test('a faulty plugin gets an error that names it, and nothing changes', () => {
  const policy = (rank) => `export default { name: 'faulty', rank: ${rank} }`
  const plugins = {
    'syntax.mjs': ['export default {', /syntax.mjs/],
    'throws-early.mjs': ['throw new Error("no config")', /throws-early.mjs: no config/],
    'no-default.mjs': ['export const name = "x"', /no-default.mjs.*no default export/],
    'no-rank.mjs': ['export default { name: "x" }', /no-rank.mjs.*rank function/],
    'taken.mjs': ['export default { name: "lru", rank: (files) => files }', /taken.mjs.*"lru" is already taken/],
    'throws.mjs': [policy('() => { throw "boom" }'), /"faulty" failed: boom.*throws.mjs/],
    'twice.mjs': [policy('(files) => [files[0], files[0]]'), /"faulty" returned \/a\/x\/r twice/],
    'invents.mjs': [policy('() => [{ path: "/a", inode: 2 }]'), /"faulty" returned \/a that it wasn't given/],
    'hangs.mjs': [policy('() => new Promise(() => {})'), /"faulty" failed: .*never.*hangs.mjs/],
  }
  const folder = scratch({
    'disk.img': fixture(CACHE),
    ...Object.fromEntries(Object.entries(plugins).map(([name, [source]]) => [name, source])),
  })
  for (const [name, [, cause]] of Object.entries({ ...plugins, 'absent.mjs': ['', /absent.mjs.*no such file/] })) {
    fails(1, cause, 'evict', 'disk.img', '--plugin', name, { cwd: folder })
  }
  fails(1, /twice/, 'put', 'disk.img', 'twice.mjs', '/', '--evict', '--plugin', 'twice.mjs', { cwd: folder })
  assertSameBytes(readFileSync(join(folder, 'disk.img')), fixture(CACHE))
})

test("a plugin's logging and timers disturb neither the JSON nor the exit", () => {
  const source =
    'setInterval(() => {}, 1000); module.exports = { name: "chatty", rank(files) { console.log("hello"); return files } }'
  assert.is(firstVictims('--count', '1', '--plugin', join(scratch({ 'p.cjs': source }), 'p.cjs')), '/a/x/r')
})

test('each change has a dry run, takes its time from SOURCE_DATE_EPOCH, and can be undone', async () => {
  const changes = [
    ['put', 'note', '/d', '--owner', '3:4'],
    ['mkdir', '-p', '/d/m/n'],
    ['touch', '/d/t', '--atime', '@5'],
    ['rm', '-rf', '/d/e', '/absent'],
    ['evict', '--count', '1', '--dir', '/d'],
  ]
  for (const [command, ...args] of changes) {
    const folder = scratch({ 'disk.img': await sample(), note: 'note' })
    const options = { cwd: folder, env: { SOURCE_DATE_EPOCH: '1708200000' } }
    assert.match(succeeds(command, 'disk.img', ...args, '--dry-run', '--undo', 'u', options).stdout, 'would')
    assertSameBytes(readFileSync(join(folder, 'disk.img')), await sample())
    succeeds(command, 'disk.img', ...args, '--undo', 'u', options)
    assert.is(succeeds('inspect', 'disk.img', '/d', '--json', options).json.ctime, '2024-02-17T20:00:00.000000000Z')
    await assertClean(join(folder, 'disk.img'))
    succeeds('undo', 'disk.img', 'u', options)
    assertSameBytes(readFileSync(join(folder, 'disk.img')), await sample())
  }
})

test.run()
