/** What ordinary programs do with a library, and what must not come of it. */
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { diff, format, open } from '../../src/index.js'
import { imageFile, pattern, ROOT, scratch, sha256 } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, failure, hashesOf, sample, writable } from '../support/images.js'
import { assertWriterRules, Raw } from '../support/raw.js'
import { TestDevice } from '../support/test-device.js'

test('of an owner, only the uid and the gid count', async () => {
  const owner = Object.assign(statSync(ROOT), { uid: 5, gid: 6 })
  const bytes = await blank(1 << 20, { from: scratch({ packed: 'x' }), owner })
  const image = await writable(bytes)
  await image.write('/f', 'hello', { owner })
  await image.mkdir('/d', { owner })
  await image.put(join(scratch({ g: 'hi' }), 'g'), '/', { owner })
  assert.equal(
    image.list().map(({ name, type, size, uid, gid }) => `${name} ${type} ${size} ${uid}:${gid}`),
    ['d directory 4096 5:6', 'f file 5 5:6', 'g file 2 5:6', 'packed file 1 5:6'],
  )
  assertWriterRules(bytes, '1+n')
})

test('arguments count as they were at the call', async () => {
  const image = await writable(await sample())
  const buffer = Buffer.from('first')
  const paths = ['/b']
  const options = { dryRun: true }
  const keep = ['/a', '/d', '/new']
  const calls = [
    image.write('/new', buffer),
    image.remove(paths),
    image.remove('/a', options),
    image.evict({ count: 1, keep }),
  ]
  buffer.fill('x')
  paths.push('/a')
  options.dryRun = false
  keep.length = 0
  await Promise.all(calls)
  assert.equal([image.read('/new').toString(), image.list().map(({ name }) => name)], ['first', ['a', 'd', 'new']])
})

test('a walk carries on correctly after a change', async () => {
  const image = await writable(await sample())
  const seen = {}
  for (const { path, sha256 } of image.walk('/', { sha256: true })) {
    seen[path] = sha256
    if (path !== '/a') continue
    await image.remove(['/a', '/b', '/d/e'], { recursive: true })
    await image.write('/d/f', 'rewritten')
    await image.write('/d/g', pattern(4096, 50))
  }
  assert.equal(Object.keys(seen), ['/', '/a', '/d', '/d/f', '/d/g', '/empty'])
  assert.is(seen['/d/f'], sha256('rewritten'))
})

test('an old node never stands for the file that took its place', async () => {
  const image = await writable(await sample())
  const now = new Date(5000)
  await image.write('/f', 'old', { now })
  const old = image.stat('/f')
  await image.remove('/f')
  await image.write('/f', 'new', { now })
  assert.is(image.stat('/f').inode, old.inode)
  for (const use of [
    () => image.remove(old),
    () => image.read(old),
    () => image.write(old, ''),
    () => image.move(old, '/g'),
  ]) {
    await failure(use, 'not-found')
  }
  assert.equal((await image.remove(old, { force: true })).removed, [])
  await image.remove(image.stat('/f'))
})

test('two handles on the same bytes take turns', async () => {
  const bytes = await blank()
  const handles = [await writable(bytes), await writable(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length))]
  const signal = new AbortController().signal
  await Promise.all([0, 1, 2, 3, 4, 5].map((n) => handles[n % 2].write(`/${n}`, pattern(9000, n), { signal })))
  assert.equal(
    await hashesOf(bytes),
    Object.fromEntries([0, 1, 2, 3, 4, 5].map((n) => [`/${n}`, sha256(pattern(9000, n))])),
  )
  await assertClean(bytes)
})

test('a policy may get files, and is told that it may not change them', async () => {
  const image = await writable(await sample())
  const folder = scratch()
  const archiving = { name: 'archiving', rank: async (files) => (await image.get('/a', folder)) && files }
  await image.evict({ policy: archiving, count: 1 })
  assertSameBytes(readFileSync(join(folder, 'a')), pattern(10000, 2))
  await failure(
    () => image.evict({ policy: { name: 'meddling', rank: () => image.remove('/b') }, count: 1 }),
    'bad-policy',
    /can't change/,
  )
})

/** Every method that takes a signal. */
const LONG_CALLS = [
  (image, options) => image.write('/n', 'x', options),
  (image, options) => image.put(scratch({ f: 'x' }), '/', options),
  (image, options) => image.mkdir('/n', options),
  (image, options) => image.touch('/a', options),
  (image, options) => image.chmod('/a', 0, options),
  (image, options) => image.move('/a', '/n', options),
  (image, options) => image.remove('/a', options),
  (image, options) => image.evict({ ...options, count: 1 }),
  (image, options) => image.repair(options),
  (image, options) => image.undo('none', options),
  (image, options) => image.get('/a', scratch(), options),
  (image, options) => image.recover(scratch(), options),
]

test('every method honours its signal', async () => {
  const bytes = await sample()
  const signal = AbortSignal.abort()
  const image = await writable(bytes)
  for (const call of [
    ...LONG_CALLS,
    () => format(bytes, { force: true, signal }),
    () => diff(bytes, bytes, { signal }),
  ]) {
    await failure(() => call(image, { signal }), 'interrupted')
  }
  await failure(() => format(bytes), 'exists')
  assertSameBytes(bytes, await sample())
})

test('nothing touches a closed device, and disposal closes it', async () => {
  const path = imageFile(await sample())
  const image = await writable(path)
  const walk = image.walk()[Symbol.iterator]()
  walk.next()
  await image[Symbol.asyncDispose]()
  for (const call of [
    ...LONG_CALLS,
    () => walk.next(),
    () => image.stat('/'),
    () => image.check(),
    () => image.readBlock(0),
  ]) {
    await failure(() => call(image, {}), 'usage', /closed/)
  }
  await (await writable(path)).close()
})

test('a loop of small calls reads no more for each as the image grows', async () => {
  const readsPerCall = async (files) => {
    const bytes = await blank((files * 2 + 400) * 4096)
    const filling = await writable(bytes)
    const paths = Array.from({ length: files }, (_, n) => `/${Math.floor(n / 100)}/${n}`)
    await filling.mkdir(paths.slice(0, files / 100).map((_, n) => `/${n}`))
    await filling.touch(paths)
    const device = new TestDevice(bytes)
    const image = device.open()
    await image.evict({ count: 1 })
    let blocksRead = 0
    const read = device.read.bind(device)
    device.read = (block, into) => (blocksRead += into.length / 4096) && read(block, into)
    for (let n = 0; n < 20; n++) {
      await image.write(`/0/new${n}`, 'x', { evict: { threshold: 1 } })
      await image.evict({ count: 1 })
    }
    return blocksRead / 40
  }
  const small = await readsPerCall(300)
  const large = await readsPerCall(3000)
  assert.ok(large < small * 2, `${small} blocks a call, then ${large}`)
})

test("a new file never takes an orphan's inode that the bitmap calls free", async () => {
  const raw = new Raw(await sample())
  const directory = raw.inode('/d')
  const file = raw.inode('/d/f')
  raw.unlink('/', 'd')
  raw.setFree('inode', file, true)
  await (await writable(raw.bytes)).write('/new', 'x')
  assertSameBytes((await open(raw.bytes)).read(`<${directory}>/f`), pattern(9000, 1))
})

test('a victim that frees an entry is not counted again towards the space', async () => {
  const bytes = await blank(200 * 4096)
  const image = await writable(bytes)
  await image.mkdir(['/full', '/other'])
  await image.write('/full/oldest', pattern(10 * 4096), { now: new Date(1000) })
  await image.write('/other/older', pattern(30 * 4096), { now: new Date(2000) })
  await image.touch(Array.from({ length: 127 }, (_, n) => `/full/${n}`))
  const content = pattern((image.usage().freeBlocks + 15) * 4096)
  const { evicted } = await image.write('/full/new', content, { evict: { threshold: 0 } })
  assert.equal(
    evicted.map(({ path }) => path),
    ['/full/oldest', '/other/older'],
  )
  await assertClean(bytes)
})

test.run()
