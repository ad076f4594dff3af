/** `fill` reaches its level exactly, with files that tell the policies apart. */
import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { IS_FULL_RUN, scratch, WRITABLE } from '../support/fixtures.js'
import { assertSameBytes, blank, failure, writable } from '../support/images.js'
import { inProcess, jsonOf } from '../support/in-process.js'

const filesOf = (image) => [...image.walk('/', { sort: 'none' })].filter(({ type }) => type === 'file')

async function assertTellsPoliciesApart(image) {
  const files = filesOf(image)
  const times = files.flatMap(({ atime, mtime, ctime }) => [atime, mtime, ctime].map((time) => time.slice(0, 19)))
  assert.is(new Set(times).size, times.length)
  if (files.length < 6 || files.every(({ size }) => size === 0)) return
  const firsts = []
  for (const options of [{ policy: 'size' }, { by: 'atime' }, { by: 'mtime' }, { by: 'ctime' }]) {
    const { evicted, isTie } = await image.evict({ ...options, count: 1, dryRun: true })
    const siblings = image.list(evicted[0].path.replace(/[^/]*$/, ''), { sort: 'none' }).map(({ path }) => path)
    assert.equal([isTie, [siblings[0], siblings.at(-1)].includes(evicted[0].path)], [undefined, false])
    firsts.push(evicted[0].path)
  }
  assert.is(new Set(firsts).size, 4)
}

test('any level is reached exactly, or refused with nothing changed', async () => {
  const level = (max) => fc.option(fc.nat(max), { nil: undefined, freq: 3 })
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.keys(WRITABLE)),
    level(250),
    level(128),
    async (kind, leave, entries) => {
      fc.pre((leave ?? entries) !== undefined)
      const bytes = await blank(1 << 20, WRITABLE[kind])
      const image = await writable(bytes, { dialect: WRITABLE[kind].dialect })
      const options = { leave: leave && leave * 4096 - 1, entries }
      const spare = image.usage().freeBlocks - 2 - (leave ?? 0)
      if (spare < (entries ?? 0) || (entries === 0 && leave !== undefined && spare > 0)) {
        const before = Buffer.from(bytes)
        await failure(
          () => image.fill('/a/b', options),
          spare < (entries ?? 0) ? 'no-space' : 'directory-full',
          "can't be reached",
        )
        return assertSameBytes(bytes, before)
      }
      await image.fill('/a/b', options)
      if (leave !== undefined) assert.is(bytes.readUInt32LE(28), leave)
      if (entries !== undefined) assert.is(image.list('/a/b').length, entries)
      const sizes = filesOf(image).map(({ size }) => size)
      if (spare >= 2 * sizes.length) assert.is(new Set(sizes).size, sizes.length)
      await assertTellsPoliciesApart(image)
      assert.equal(image.check().problems, [])
    },
  )
  await fc.assert(property, { seed: 1, numRuns: IS_FULL_RUN ? 1500 : 80 })
})

test('subdirectories take what the entries of a directory can not hold', async () => {
  for (const entries of [1, 3]) {
    // Files of at most two blocks make a small image need several levels.
    const dialect = { extends: 'stock', maxFileSize: 8192 }
    const image = await writable(await blank(4 << 20), { dialect })
    await image.fill('/', { leavePercent: 21, entries })
    assert.equal([image.usage().freeBlocks, image.list('/').length, image.check().status], [216, entries, 'clean'])
    await assertTellsPoliciesApart(image)
  }
})

test('a second fill avoids the names, sizes and times that are there, and each block says where it belongs', async () => {
  const image = await writable(await blank())
  const now = new Date(1700000000000)
  await image.fill('/', { entries: 7, now })
  await image.fill('/', { entries: 14, now })
  const files = filesOf(image)
  assert.equal(
    ['path', 'size', 'ctime'].map((key) => new Set(files.map((file) => file[key])).size),
    [14, 14, 14],
  )
  await image.fill('/big', { entries: 1, leave: 0 })
  assert.match(image.read('/big/f001').toString('latin1', 2 * 4096, 2 * 4096 + 42), /^(block 2 of \/big\/f001\n){2}$/)
  await failure(() => image.fill('/', { entries: 3 }), 'exists', '15 entries already')
})

test('the command gives the same bytes under SOURCE_DATE_EPOCH, even at 0, and needs a level', async () => {
  for (const SOURCE_DATE_EPOCH of ['0', '1700000000']) {
    const cwd = scratch({ a: await blank(), b: await blank() })
    for (const name of ['a', 'b']) {
      assert.is(
        (await jsonOf(['fill', name, '--leave', '32K'], { cwd, env: { SOURCE_DATE_EPOCH } })).freeBlocksAfter,
        8,
      )
    }
    assertSameBytes(readFileSync(`${cwd}/a`), readFileSync(`${cwd}/b`))
    await assertTellsPoliciesApart(await open(`${cwd}/a`))
    assert.is((await inProcess(['fill', 'a'], { cwd })).code, 2)
  }
})

test.run()
