import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open, PolicyRegistry } from '../../src/index.js'
import { can, when } from '../support/capabilities.js'
import { DRIVERS, fixture, kernelListing, pattern } from '../support/fixtures.js'
import {
  assertClean,
  assertSameBytes,
  blank,
  codesOf,
  failure,
  hashesOf,
  nodesOf,
  refusal,
  writable,
} from '../support/images.js'
import { Raw } from '../support/raw.js'

const ORDERS = [
  [{ policy: 'size' }, '/big /a/x/r /b/w /b/y /a/p /a/z /b/u /a/t /first /top /a/q /a/x/s /tiny /b/v'],
  [{ by: 'atime' }, '/a/q /top /b/u /a/x/s /tiny /b/w /first /a/z /a/x/r /b/v /big /a/p /b/y /a/t'],
  [{ by: 'mtime' }, '/a/t /a/z /a/p /top /b/v /a/x/r /tiny /b/u /first /b/y /a/x/s /big /b/w /a/q'],
  [{}, '/b/u /a/x/r /b/y /tiny /first /big /a/t /a/p /b/w /a/z /a/q /b/v /top /a/x/s'],
]

const paths = ({ evicted }) => evicted.map(({ path }) => path)
const evict = async (bytes, options) => (await writable(bytes)).evict(options)
const victims = async (options, name = 'v2-2025/cache') =>
  paths(await (await open(fixture(name))).evict({ ...options, dryRun: true }))
const filesOf = (nodes) => nodes.filter(({ type }) => type === 'file')

for (const driver of DRIVERS) {
  test(`${driver}: each order is followed pass after pass, and survivors stay as the kernel showed them`, async () => {
    for (const [options, order] of ORDERS) {
      assert.is((await victims({ ...options, count: 14 }, `${driver}/cache`)).join(' '), order)
      const bytes = fixture(`${driver}/cache`)
      let survivors = filesOf(kernelListing(`${driver}/cache`).nodes)
      for (const expected of order.split(' ')) {
        const result = await evict(bytes, { ...options, count: 1 })
        assert.equal([paths(result), result.freeBlocksAfter], [[expected], new Raw(bytes).countFree('block')])
        survivors = survivors.filter(({ path }) => path !== expected)
        assert.equal(filesOf(await nodesOf(bytes)), survivors)
        await assertClean(bytes)
      }
    }
  })

  test(`${driver}: evicting /a/x/r leaves what the kernel's rm left, and zeroes its blocks`, async () => {
    const raw = new Raw(fixture(`${driver}/cache`))
    const blocks = [raw.get('/a/x/r', 'index'), ...Array.from({ length: 32 }, (_, slot) => raw.pointer('/a/x/r', slot))]
    await evict(raw.bytes, { policy: 'size', dir: '/a/x', count: 1, now: new Date(1708200000000) })
    const { statfs, nodes } = kernelListing(`${driver}/cache-after-rm`)
    // The older drivers' lookups move the atime of the directories on the way.
    const comparable = (node) => (node.type === 'directory' ? { ...node, atime: '' } : node)
    assert.equal((await nodesOf(raw.bytes)).map(comparable), nodes.map(comparable))
    assert.is(raw.bytes.readUInt32LE(28), statfs.freeBlocks)
    for (const block of blocks) assert.equal(raw.block(block), Buffer.alloc(4096))
  })

  test(`${driver}: a full directory loses its largest file, once`, async () => {
    const bytes = fixture(`${driver}/tree`)
    assert.equal(paths(await evict(bytes, { policy: 'size', dir: '/full' })), ['/full/f128'])
    assert.equal(paths(await evict(bytes, { policy: 'size', dir: '/full' })), [])
    await assertClean(bytes)
  })
}

test('each goal takes not one file more than it needs', async () => {
  // 5 of 256 blocks are free. By size, the files free 38, 33, 28, 28, ... blocks.
  const count = async (goal) => (await victims({ policy: 'size', ...goal })).length
  assert.is(await count({}), 2)
  assert.equal([await count({ threshold: 1.9 }), await count({ threshold: 2 })], [0, 1])
  assert.equal([await count({ threshold: (43 * 100) / 256 }), await count({ threshold: 16.8 })], [1, 2])
  assert.equal([await count({ threshold: 1, target: 50 }), await count({ threshold: 2, target: 50 })], [0, 4])
  assert.equal([await count({ free: 43 * 4096 }), await count({ free: 43 * 4096 + 1 })], [1, 2])
  assert.is(await count({ count: 0 }), 0)
})

test('an unreachable goal, a dry run and the passive policies change no byte', async () => {
  const bytes = fixture('v1-2024/cache')
  for (const options of [
    { threshold: 99 },
    { count: 15 },
    { free: 2 ** 30 },
    { policy: 'none' },
    { policy: 'wich_print' },
  ]) {
    const { reached, evicted, freeBlocksBefore, freeBlocksAfter } = await evict(bytes, options)
    assert.equal([reached, evicted, freeBlocksAfter], [false, [], freeBlocksBefore])
  }
  assert.is((await evict(bytes, { dryRun: true })).evicted.length, 2)
  assertSameBytes(bytes, fixture('v1-2024/cache'))
})

test('best effort removes every candidate, and never a directory', async () => {
  const bytes = fixture('v2-2024/cache')
  assert.is((await evict(bytes, { threshold: 99, bestEffort: true, keep: ['tiny'] })).reached, false)
  assert.equal(
    (await nodesOf(bytes)).map(({ path }) => path),
    ['/', '/a', '/a/x', '/b', '/tiny'],
  )
})

test('--older-than goes by the chosen time, alone or with a directory or a goal', async () => {
  const old = { by: 'mtime', now: new Date(1700010000000), olderThan: 6000 }
  assert.equal(await victims(old), ['/a/t', '/a/z', '/a/p', '/top'])
  assert.equal(await victims({ ...old, dir: '/a' }), ['/a/t', '/a/z', '/a/p'])
  assert.equal(await victims({ ...old, count: 1 }), ['/a/t'])
  assert.equal(await victims({ ...old, count: 5 }), [])
})

test('--keep follows .gitignore, and warns of a pattern that matches nothing', async () => {
  const all = ORDERS[0][1].split(' ')
  const kept = async (...keep) => {
    const going = await victims({ keep, olderThan: 0 })
    return all
      .filter((path) => !going.includes(path))
      .sort()
      .join(' ')
  }
  assert.is(await kept('r'), '/a/x/r')
  assert.is(await kept('x'), '/a/x/r /a/x/s')
  assert.is(await kept('/r', 'BIG', 'big/'), '')
  assert.is(await kept('b/', 't*'), '/a/t /b/u /b/v /b/w /b/y /tiny /top')
  assert.is(await kept('a/**/s', './b/[uv]'), '/a/x/s /b/u /b/v')
  assert.is(await kept('/b/*', '!/b/w', '<17>'), '/b/u /b/v /b/y /big')
  assert.is((await kept('/')).split(' ').length, 14)
  const warnings = []
  await victims({ keep: ['big', 'nope', 'x/'], onWarning: (message) => warnings.push(message) })
  assert.equal(warnings, ["`keep: 'nope'` matches nothing, so it protects no file."])
})

when(can.anyName)('--keep protects names that are awkward as patterns', async () => {
  const names = ['#12', 'a[1].txt', '!x', 'two\nlines', 'back\\slash', 'end ', '...']
  const image = await writable(await blank())
  await image.mkdir('d\n')
  await image.touch(names.map((name) => `d\n/${name}`))
  const going = async (keep) => (await image.evict({ keep, olderThan: 0, dryRun: true })).evicted.length
  for (const name of names) assert.is(await going([name]), names.length - 1, name)
  assert.equal([await going(['**/two*']), await going(['#*']), await going(['/d*/**'])], [6, 6, 0])
})

test('only what `only` matches may go, at any depth, and `keep` wins', async () => {
  const image = await writable(fixture('v2-2025/cache'))
  const going = async (only, keep) =>
    (await image.evict({ only, keep, olderThan: 0, dryRun: true })).evicted
      .map(({ path }) => path)
      .sort()
      .join(' ')
  assert.is(await going(['[rt]', 'big']), '/a/t /a/x/r /big')
  assert.is(await going(['/a'], ['x', 'p']), '/a/q /a/t /a/z')
  assert.is(await going(['/a', '![pqrz]', '/a/z']), '/a/t /a/x/s /a/z')
  assert.is(await going([]), '')
  await failure(() => going(['!big']), 'usage', /`keep: 'big'`/)
  const { evicted } = await image.write('/new', pattern(30_000), { evict: { only: ['/b/w'], threshold: 0 } })
  assert.equal(
    evicted.map(({ path }) => path),
    ['/b/w'],
  )
})

test('equal times go in directory order, and nanoseconds count', async () => {
  const image = await writable(await blank())
  await image.mkdir('/m')
  await image.touch(['/z', '/m/y', '/a', '/m/b'], { ctime: 0n })
  assert.equal(paths(await image.evict({ count: 3, dryRun: true })), ['/m/y', '/m/b', '/z'])
  await image.touch(['/z', '/m/y', '/m/b'], { ctime: 1708200000_000000002n })
  await image.touch('/a', { ctime: 1708200000_000000001n })
  assert.equal(paths(await image.evict({ count: 1 })), ['/a'])
})

test('an image with errors is refused, so /victim in stale-pointers is never harmed', async () => {
  const bytes = fixture('v2-2024/stale-pointers')
  const { '/victim': victim } = await hashesOf(bytes)
  const onlyLog = { keep: ['victim', 'keep'], count: 1 }
  await refusal(bytes, (image) => image.evict(onlyLog), 'damaged', /`repair\(\)`/)
  await (await writable(bytes)).repair()
  assert.equal(paths(await evict(bytes, onlyLog)), ['/log'])
  assert.is((await hashesOf(bytes))['/victim'], victim)
})

test('warnings are no obstacle', async () => {
  const left = {
    'v1-2024/appended': ['block-leaked'],
    'v1-2024/truncated': [],
    'v2-2025/truncated': [],
    'v2-2024/long-names': [],
  }
  for (const [name, codes] of Object.entries(left)) {
    const bytes = fixture(name)
    const { freeBlocksAfter } = await evict(bytes, { keep: ['keep'], olderThan: 0 })
    assert.equal([Object.keys(await hashesOf(bytes)).sort(), await codesOf(bytes)], [['/keep/a', '/keep/b'], codes])
    assert.is(new Raw(bytes).countFree('block'), freeBlocksAfter)
  }
})

test('of two equal names, the one that the policy chose goes', async () => {
  const bytes = fixture('v2-2025/long-names')
  await evict(bytes, { policy: 'size', dir: '/', count: 1 })
  assert.equal(
    (await open(bytes))
      .list('/')
      .filter(({ type }) => type === 'file')
      .map(({ size }) => size),
    [100],
  )
})

test('the registry: the last one registered is active unless one is chosen, and none is the fallback', async () => {
  const registry = new PolicyRegistry()
  const policy = (name) => ({ name, rank: (files) => files })
  assert.is(registry.active.name, 'lru')
  registry.register(policy('one'))
  assert.is(registry.active.name, 'one')
  registry.choose('wich_size')
  registry.register(policy('two'))
  assert.is(registry.active.name, 'size')
  registry.unregister('one')
  assert.is(registry.active.name, 'size')
  registry.unregister('size')
  assert.equal(
    registry.list().map(({ name, active }) => [name, active]),
    [
      ['none', true],
      ['print', false],
      ['lru', false],
      ['two', false],
    ],
  )
  await failure(() => registry.unregister('none'), 'bad-policy')
  await failure(() => registry.register(policy('wich_lru')), 'bad-policy', /already taken/)
  await failure(() => registry.choose('one'), 'usage', /none, print, lru, two/)
})

test('a policy that answers wrongly is named, and nothing changes', async () => {
  const answers = [
    [() => undefined, /did not return an array/],
    [() => [null], /wasn't given/],
    [(files) => [files[0], files[0]], /twice/],
    [(files) => [{ ...files[0], inode: files[1].inode }], /wasn't given/],
    [(files) => [Object.assign(files[0], { inode: 17, path: '/big' })], /\/big that it wasn't given/],
    [() => Promise.reject(new Error('boom')), /failed: boom/],
  ]
  for (const [rank, message] of answers) {
    const error = await refusal(
      fixture('v2-2025/cache'),
      (image) => image.evict({ policy: { name: 'odd', rank }, keep: ['big'] }),
      'bad-policy',
      message,
    )
    assert.match(error.message, '"odd"')
  }
})

test('automatic eviction: a full directory loses one of its own files, and nothing else', async () => {
  for (const driver of DRIVERS) {
    const bytes = fixture(`${driver}/tree`)
    await refusal(bytes, (image) => image.write('/full/new', 'x'), 'directory-full', /`evict: true`/)
    await refusal(bytes, (image) => image.write('/full/new', 'x', { evict: { policy: 'none' } }), 'directory-full')
    const image = await writable(bytes)
    assert.equal(paths(await image.write('/full/new', 'x', { evict: { policy: 'size' } })), ['/full/f128'])
    assert.equal(paths(await image.write('/full/new', 'y', { evict: { policy: 'size' } })), [])
    assert.equal(paths(await image.touch(['/full/f127', '/full/more'], { evict: { policy: 'size' } })), ['/full/f126'])
    await assertClean(bytes)
  }
})

test('a full directory of directories is an error', async () => {
  const bytes = await blank()
  await (await writable(bytes)).mkdir(Array.from({ length: 128 }, (_, n) => `d${n}`))
  await refusal(bytes, (image) => image.touch('/f', { evict: true }), 'directory-full', /only directories/)
  const { reached, shortfall } = await evict(bytes, { dir: '/' })
  assert.equal([reached, /only directories/.test(shortfall)], [false, true])
})

test('automatic eviction: the threshold is held if it can be, and else only what it takes to fit goes', async () => {
  const write = async (size, evict, path = '/new') => {
    const bytes = fixture('v2-2025/cache')
    const warnings = []
    const result = await (
      await writable(bytes)
    ).write(path, pattern(size), { evict: { policy: 'size', ...evict }, onWarning: (each) => warnings.push(each) })
    assert.is(result.freeBlocksAfter, new Raw(bytes).countFree('block'))
    await assertClean(bytes)
    return [paths(result).join(' '), warnings.length]
  }
  assert.equal(await write(1, {}), ['/big /a/x/r', 0])
  assert.equal(await write(1, { threshold: 0 }), ['', 0])
  assert.equal(await write(1, { policy: 'none' }), ['', 1])
  assert.equal(await write(30000, { threshold: 99 }), ['/big', 1])
  assert.equal(await write(30000, { threshold: 0, keep: ['big'] }), ['/a/x/r', 0])
  // /big is being written, so it is no victim; its old 38 blocks count towards the threshold.
  assert.equal(await write(30000, {}, '/big'), ['/a/x/r', 0])
})

test('a file that could never fit evicts nothing, and only put looks at the threshold', async () => {
  const bytes = fixture('v1-2024/cache')
  await refusal(
    bytes,
    (image) => image.write('/huge', pattern(1 << 20), { evict: true }),
    'no-space',
    /nothing was evicted/,
  )
  assert.equal(paths(await (await writable(bytes)).mkdir('/new', { evict: true })), [])
  assert.is((await (await writable(fixture('v1-2024/no-space'))).mkdir('/new', { evict: true })).evicted.length, 1)
})

test.run()
