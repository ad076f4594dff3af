/** `ouichefs evict`, `policies` and `--evict`, through the real binary. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import * as library from '../../src/index.js'
import { open } from '../../src/index.js'
import { cli, fails, succeeds } from '../support/cli.js'
import { fixture, fixturePath, imageFile, pattern, ROOT, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, hashesOf, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

test('any path that ls takes protects, and an empty pattern is a usage error', async () => {
  const bytes = await blank()
  const image = await writable(bytes)
  await image.mkdir('/photos [2024]')
  for (const path of ['/photos [2024]/f', '/other']) await image.write(path, 'x')
  for (const keep of [
    '/photos [2024]/',
    'photos [2024]',
    '<2>/f',
    '<2>',
    '<3>',
    '//photos [2024]/./f',
    './photos [2024]/../photos [2024]/f',
  ]) {
    assert.ok(image.list(keep))
    const { evicted } = await image.evict({ keep: [keep], free: 1 << 20, bestEffort: true, dryRun: true })
    assert.equal(
      evicted.map(({ path }) => path),
      ['/other'],
      keep,
    )
  }
  fails(2, /is empty/, 'evict', imageFile(bytes), '--keep', '')
})

test('nothing is evicted where freeing a leak would meet the goal, and otherwise there is a warning', async () => {
  const raw = new Raw(await sample())
  for (let block = 30; block < 100; block++) raw.setFree('block', block, false)
  const image = imageFile(raw.bytes)
  for (const flags of [[], ['--best-effort']]) fails(3, /leaked 280 KiB.*fsck/, 'evict', image, ...flags)
  fails(3, /leaked.*fsck/, 'put', image, '-', '/new', '--evict', { input: pattern(50000) })
  assertSameBytes(readFileSync(image), raw.bytes)
  assert.match(succeeds('evict', image, '--count', '1').stderr, /warning.*leaked 280 KiB/)
})

test('nanoseconds that are out of range count as 0', async () => {
  const raw = new Raw(await sample())
  const image = await writable(raw.bytes)
  await image.touch('/a', { ctime: new Date('2001-01-01') })
  raw.record('/a').writeBigUInt64LE(2n ** 62n, 24)
  const fresh = await open(raw.bytes)
  const policy = { name: 'own', rank: (files) => files.toSorted((a, b) => Number(a.ctimeNs - b.ctimeNs)) }
  for (const options of [{ count: 1 }, { count: 1, policy }, { before: new Date('2002-01-01') }]) {
    const { evicted } = await fresh.evict({ ...options, dryRun: true })
    assert.equal(
      evicted.map(({ path, ctime }) => [path, ctime]),
      [['/a', '2001-01-01T00:00:00.000000000Z']],
    )
  }
})

const CACHE_BYTES = fixture('v2-2025/cache')

test('SOURCE_DATE_EPOCH gets a warning from --older-than, and clamps put -p', () => {
  const cwd = scratch({ 'disk.img': CACHE_BYTES, note: 'x' })
  const options = { cwd, env: { SOURCE_DATE_EPOCH: '1000' } }
  assert.match(
    succeeds('evict', 'disk.img', '--older-than', '1m', options).stderr,
    /warning: SOURCE_DATE_EPOCH.*1970-01-01 00:16:40/,
  )
  succeeds('put', '-p', 'disk.img', 'note', '/', options)
  const { atime, mtime, ctime } = succeeds('inspect', 'disk.img', '/note', '--json', { cwd }).json
  assert.equal([atime, mtime, ctime], Array(3).fill('1970-01-01T00:16:40.000000000Z'))
})

test('the last pattern that matches decides, and an anchored one has one starting point', async () => {
  const cwd = scratch({ 'site/a.log': '', 'site/sub/a.log': '', 'site/build/x': '', 'site/site/build/x': '' })
  const copied = async (...exclude) => {
    const image = await library.open(await blank(), { writable: true })
    await image.put(join(cwd, 'site'), '/', { exclude })
    return [...image.walk()].flatMap(({ type, path }) => (type === 'file' ? path.slice(6) : [])).join(' ')
  }
  assert.is(await copied('a.log', '!sub/a.log', 'build'), 'sub/a.log')
  assert.is(await copied('!sub/a.log', 'a.log', 'build'), '')
  assert.is(await copied('a.log', '/site/build'), 'site/build/x')
  assert.is(await copied('a.log', '/build'), 'site/build/x')
  const image = await library.open(await sample())
  const { evicted } = await image.evict({ dryRun: true, count: 1, keep: ['a', 'b', 'd', 'empty', '!/b'] })
  assert.equal(
    evicted.map(({ path }) => path),
    ['/b'],
  )
})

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

test('a batch warns once of a pattern, and only if it matches nothing in any image', async () => {
  const cwd = scratch({ a: CACHE_BYTES, b: CACHE_BYTES, c: await blank() })
  const { stderr } = succeeds('evict', '-qn', 'a', 'b', 'c', '--keep', 'big', '--keep', '*.lock', { cwd })
  assert.is(stderr, "ouichefs: warning: --keep '*.lock' matches nothing, so it protects no file.\n")
})

test('patterns and sizes that would not do what they seem to are pointed out, even with -q', () => {
  const cwd = scratch({ a: CACHE_BYTES, b: CACHE_BYTES })
  const warningsOf = (...flags) => succeeds('evict', '-qn', 'a', 'b', ...flags, { cwd }).stderr.match(/warning: .*/g)
  assert.equal(warningsOf('--free', '20'), [
    'warning: --free 20 means 20 bytes. For a share of the image, write --free 20%.',
  ])
  assert.equal([warningsOf('--free', '20b'), warningsOf('--free', '101')], [null, null])
  const [warning, ...more] = warningsOf('--free', '0', '--keep', '*', '--keep', '![rs]')
  assert.equal([warning.endsWith("use --only '[rs]'."), more], [true, []], warning)
  for (const pattern of ['!*.log', '!big']) {
    fails(2, `use --only '${pattern.slice(1)}'`, 'evict', 'a', '--keep', pattern, { cwd })
  }
  assertSameBytes(readFileSync(join(cwd, 'a')), CACHE_BYTES)
})

test.run()
