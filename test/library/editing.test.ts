import { symlinkSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { can, when } from '../support/capabilities.js'
import { fixture, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, failure, nodesOf, refusal, sample, writable } from '../support/images.js'
import { assertWriterRules, Raw } from '../support/raw.js'

const pathsOf = async (bytes) => (await nodesOf(bytes)).map(({ path }) => path).join(' ')

test('a new file has these literal bytes', async () => {
  const bytes = await blank(409600, { layout: 'v1' })
  await (await writable(bytes)).write('/hi', 'hello', { now: new Date(0x01020304 * 1000), owner: { uid: 5, gid: 6 } })
  const at = (offset, length) => bytes.toString('hex', offset, offset + length).replace(/.{8}(?!$)/g, '$& ')
  assert.is(at(0, 32), '57494348 64000000 c8000000 02000000 01000000 01000000 c6000000 5c000000')
  assert.is(
    at(4096 + 40, 40),
    'a4810000 05000000 06000000 05000000 04030201 04030201 04030201 02000000 01000000 06000000',
  )
  assert.equal([at(3 * 4096, 2), at(4 * 4096, 2)], ['fcff', '00ff'])
  assert.equal(
    [at(5 * 4096, 8), at(6 * 4096, 8), at(7 * 4096, 8)],
    ['01000000 68690000', '07000000 00000000', '68656c6c 6f000000'],
  )
})

test('old data in free blocks and inodes never shows in a new file', async () => {
  const raw = new Raw(await blank(409600))
  raw.bytes.fill(0xee, (raw.firstData + 1) * 4096, (raw.firstData + 5) * 4096)
  raw.record(2).fill(0xee)
  const image = await writable(raw.bytes)
  await image.write('/f', pattern(4097))
  await image.mkdir('/d')
  assertWriterRules(raw.bytes, '1+n')
  assert.not.ok(raw.record('/f').includes(Buffer.from([0xee, 0xee, 0xee, 0xee])))
})

test("new directories follow each driver's own link convention, and so do removals", async () => {
  for (const [driver, dirLinks] of Object.entries({
    'v1-2024': '2+n',
    'v2-2024': '2+n',
    'v2-2025': '1+n',
    'v2-2026': '1',
  })) {
    const bytes = fixture(`${driver}/tree`)
    const image = await writable(bytes)
    await image.mkdir(['/new/one/two', '/docs/three'], { parents: true })
    await image.remove('/src/lib', { recursive: true })
    await assertClean(bytes, { dirLinks })
  }
  const bytes = await blank()
  await (await writable(bytes)).mkdir('/a/b', { parents: true, dirLinks: '1' })
  await (await writable(bytes)).mkdir('/c')
  assertWriterRules(bytes, '1')
})

test('put places its sources as cp -r does', async () => {
  const host = scratch({ f: 'f', 'dir/g': 'g', 'dir/sub/h': 'h', 'other/sub/i': 'i', 'other/f': 'f2' })
  const put = async (sources, destination) => {
    const bytes = await blank()
    const image = await writable(bytes)
    await image.mkdir('/in/sub', { parents: true })
    await image.put(
      sources.map((source) => `${host}/${source}`),
      destination,
    )
    assertWriterRules(bytes, '1+n')
    return (await pathsOf(bytes)).replace('/ /in /in/sub ', '')
  }
  assert.is(await put(['f'], 'name'), '/name')
  assert.is(await put(['f'], '/in/'), '/in/f')
  assert.is(await put(['dir'], '/new/'), '/new /new/g /new/sub /new/sub/h')
  assert.is(await put(['dir/', 'f'], 'in/sub/..'), '/in/dir /in/dir/g /in/dir/sub /in/dir/sub/h /in/f')
  assert.is(await put(['dir/.'], '/in'), '/in/sub/h /in/g')
  assert.is(await put(['dir/.', 'other/.'], '/'), '/g /sub /sub/h /sub/i /f')
  await failure(() => put(['f', 'other/f'], '/'), 'exists', /two sources/)
  await failure(() => put(['f', 'dir'], '/missing'), 'not-found')
  await failure(() => put(['nope'], '/'), 'not-found', /nope/)
})

test("a source's own name must fit only if it is kept, and can be skipped like any other", async () => {
  const long = 'n'.repeat(28)
  const host = scratch({ [long]: 'long', short: 'short' })
  const sources = [join(host, long), join(host, 'short')]
  const bytes = await blank()
  await refusal(bytes, (image) => image.put(sources, '/'), 'unsupported', /28 bytes/)
  await refusal(bytes, (image) => image.put(sources, '/new', { skipUnsupported: true }), 'not-found')
  await (await writable(bytes)).put(sources, '/', { skipUnsupported: true })
  await (await writable(bytes)).put(sources[0], '/renamed')
  assert.is(await pathsOf(bytes), '/ /short /renamed')
})

test('an overwritten file keeps its place, mode and owner', async () => {
  const bytes = await sample()
  const image = await writable(bytes)
  await image.write('/a', 'one', { mode: 0o600, owner: { uid: 7, gid: 8 } })
  await image.put(join(scratch({ a: 'two' }), 'a'), '/')
  const { mode, uid, size } = image.stat('/a')
  assert.equal([mode, uid, size, image.list('/', { sort: 'none' })[1].name], ['0600', 7, 3, 'a'])
})

test('times are now, or with preserve those of the source', async () => {
  const source = join(scratch({ f: '' }), 'f')
  utimesSync(source, 1000, 2000.5)
  const image = await writable(await blank())
  await image.put(source, '/now', { now: new Date(5000) })
  await image.put(source, '/then', { preserve: true, now: new Date(6000) })
  assert.equal(
    ['/now', '/then', '/'].map((path) => image.stat(path).mtime.slice(11)),
    ['00:00:05.000000000Z', '00:33:20.500000000Z', '00:00:06.000000000Z'],
  )
  await image.touch('/then', { atime: 7_000_000_001n })
  const { atime, mtime } = image.stat('/then')
  assert.equal([atime.slice(11), mtime.slice(11)], ['00:00:07.000000001Z', '00:33:20.500000000Z'])
})

test('a directory that is touched keeps that time when an entry is added to it too', async () => {
  const image = await writable(await sample())
  await image.touch(['/d', '/d/new'], { atime: 0n })
  assert.is(image.stat('/d').atime, '1970-01-01T00:00:00.000000000Z')
})

when(can.symlinks)('if any part of a change is impossible, no byte changes', async () => {
  const host = scratch({ f: 'x', 'tree/ok': 'x', 'a/x': 'x', d: 'x' })
  symlinkSync('ok', join(host, 'tree/link'))
  writeFileSync(join(host, 'tree/big'), Buffer.alloc(2 ** 22 + 1))
  const cases = [
    [(image) => image.put(join(host, 'f'), '/missing/f'), 'not-found', /\/missing does not exist/],
    [(image) => image.put(join(host, 'f'), '/missing/'), 'not-found'],
    [(image) => image.put(join(host, 'f'), '/missing/.'), 'not-found'],
    [(image) => image.touch('/missing/.'), 'not-found'],
    [(image) => image.put(join(host, 'f'), '/a/f'), 'not-a-directory'],
    [(image) => image.put(join(host, 'a'), '/'), 'not-a-directory'],
    [(image) => image.put(join(host, 'd'), '/'), 'is-a-directory'],
    [(image) => image.put(join(host, 'tree'), '/'), 'unsupported', /big has 4,194,305 bytes.*link is a symbolic link/s],
    [(image) => image.write('/d', 'x'), 'is-a-directory'],
    [(image) => image.write('x'.repeat(28), 'x'), 'unsupported', /28 bytes/],
    [(image) => image.write('é'.repeat(14), 'x'), 'unsupported', /28 bytes/],
    [(image) => image.write('nul\0', 'x'), 'unsupported'],
    [(image) => image.write('/big', Buffer.alloc(2 ** 22 + 1)), 'unsupported', /4 MiB/],
    [(image) => image.write('/big', Buffer.alloc(900_000)), 'no-space', /An image of \d+K would do/],
    [(image) => image.write('/a', Buffer.alloc(79 * 4096)), 'no-space', /both versions/],
    [(image) => image.mkdir(['/new', '/d']), 'exists'],
    [(image) => image.mkdir('/x/y'), 'not-found'],
    [(image) => image.mkdir('/a/y', { parents: true }), 'not-a-directory'],
    [(image) => image.touch(['/new', '/x/y']), 'not-found'],
    [(image) => image.touch('/a', { mtime: new Date('2200-01-01') }), 'usage', /2106/],
    [(image) => image.remove(['/a', '/nope']), 'not-found'],
    [(image) => image.remove('/d'), 'is-a-directory', /`recursive: true`/],
    [(image) => image.remove('/a/'), 'not-a-directory'],
    ...['/', '<1>', '/d/..', '/d/e/..', '/d/.'].map((path) => [
      (image) => image.remove(path, { recursive: true }),
      'unsupported',
    ]),
    [(image) => image.remove('', { recursive: true }), 'usage'],
    [(image) => image.evict({ count: -1 }), 'usage'],
    [(image) => image.evict({ count: 1, free: 1 }), 'usage'],
    [(image) => image.evict({ keep: 'a' }), 'usage'],
  ]
  for (const [change, code, message] of cases) await refusal(await sample(), change, code, message)
})

test('the size that an error suggests is enough', async () => {
  const { message } = await refusal(await blank(409600), (image) => image.write('/big', pattern(900_000)), 'no-space')
  const bytes = await blank(Number(/image of (\d+)K/.exec(message)[1]) * 1024)
  await (await writable(bytes)).write('/big', pattern(900_000))
  assertWriterRules(bytes, '1+n')
})

test('a source that grows or shrinks while it is copied leaves the image as it was', async () => {
  for (const size of [100, 9000]) {
    const host = scratch({ a: pattern(4 << 20), b: pattern(4 << 20), c: pattern(5000) })
    const onProgress = () => writeFileSync(join(host, 'c'), pattern(size))
    await refusal(
      await blank(16 << 20),
      (image) => image.put(host, '/', { onProgress }),
      'source-changed',
      /c changed size/,
    )
  }
})

test('a file may fill the last free block, in scattered space', async () => {
  const bytes = await blank(409600)
  const image = await writable(bytes)
  const names = Array.from({ length: 93 }, (_, n) => `f${n}`)
  await image.touch(names)
  await image.remove(names.filter((_, n) => n % 3 !== 0))
  await image.write('/last', pattern(61 * 4096))
  assert.equal([image.read('/last'), image.info().freeBlocks], [pattern(61 * 4096), 0])
  assertWriterRules(bytes, '1+n')
})

test('overlapping paths are removed once', async () => {
  const bytes = await sample()
  const { removed } = await (await writable(bytes)).remove(['/d/f', '/d', 'a', '/a'], { recursive: true })
  assert.equal([removed.length, await pathsOf(bytes)], [5, '/ /b /empty'])
  assertWriterRules(bytes, '1+n')
})

test('a path may be bytes, an inode number or a node, and a stale node is never taken for another file', async () => {
  const image = await writable(fixture('v2-2025/tree'))
  const latin = image.list('/docs').find(({ pathHex }) => pathHex)
  for (const path of [latin, Buffer.from('docs/latin\xe9.txt', 'latin1'), `<${latin.inode}>`]) {
    assert.is(image.read(path).length, 30)
  }
  await image.remove(latin)
  await image.write('/reuses-the-inode', '')
  assert.is(image.stat('/reuses-the-inode').inode, latin.inode)
  await failure(() => image.remove(latin), 'not-found')

  const twins = await open(fixture('v2-2025/long-names'))
  assert.equal(
    twins
      .list('/')
      .filter(({ type }) => type === 'file')
      .map((node) => twins.read(node).length),
    [100, 200],
  )
})

test('changes that are not awaited still run one at a time', async () => {
  const file = imageFile(await blank())
  const image = await writable(file)
  const writes = [
    image.mkdir('/d'),
    image.write('/d/a', 'a'),
    image.mkdir('/d').catch(({ code }) => code),
    image.write('/d/b', 'b'),
  ]
  await image.close()
  assert.is((await Promise.all(writes))[2], 'exists')
  assert.is(await pathsOf(file), '/ /d /d/a /d/b')
  await failure(() => image.stat('/'), 'usage', /closed/)
})

test('an image that is open for reading allows a dry run, and no more', async () => {
  const bytes = await sample()
  const image = await open(bytes)
  assert.is((await image.remove('/a', { dryRun: true })).removed.length, 1)
  await failure(() => image.remove('/a'), 'read-only')
  assertSameBytes(bytes, await sample())
})

test.run()
