/** Many images against one right answer. */
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { diff, diffEach, format } from '../../src/index.js'
import { cli, fails } from '../support/cli.js'
import { fixture, imageFile, scratch } from '../support/fixtures.js'
import { blank, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const FILES = { a: 'one', b: 'two', c: 'three', d: 'four', e: 'five' }

async function imageOf(files, options = {}) {
  const bytes = Buffer.alloc(409600)
  await format(bytes, { from: scratch(files), ...options })
  return bytes
}

async function classOfFour() {
  const images = [
    await imageOf(FILES),
    await imageOf({ a: 'ONE', f: '' }),
    Buffer.from('no image'),
    await imageOf(FILES, { dialect: 'extents' }),
  ]
  return [scratch(FILES), ...images.map(imageFile)]
}

test('each image gets a line, one that is no image stops nothing, and the exit code is the worst', async () => {
  const [answer, same, other, broken, extents] = await classOfFour()
  const { code, stdout, stderr } = cli('diff', '--expect', answer, same, other, broken, extents)
  assert.is(code, 2)
  assert.equal(stdout.trimEnd().split('\n'), [
    `${same}: the same`,
    `${other}: 6 differences: changed /a: content; missing /b; missing /c; and 3 more`,
    `${broken}: could not be compared`,
    `${extents} (extents): the same`,
  ])
  assert.match(stderr, '4 images: 2 the same, 1 different, 1 failed (could not be compared)')
  assert.is(cli('diff', '--expect', answer, other, same).code, 1)
  assert.is(cli('diff', same, extents, '--expect', answer).code, 0)
})

test('the JSON has images even for one, and each image is a case for CI', async () => {
  const [answer, same, other, broken] = await classOfFour()
  assert.equal(cli('diff', '--expect', answer, same, '--json').json, {
    images: [{ image: same, same: true, dialects: [null, 'stock'], changes: [] }],
  })
  const report = join(scratch(), 'report.xml')
  const { stdout } = cli('diff', '--expect', answer, same, other, broken, '--junit', report, '--github')
  assert.match(readFileSync(report, 'utf8'), /tests="3" failures="1" errors="1"/)
  assert.match(stdout, /^::error .*missing +\/b/m)
})

test('wrong usage and an answer that is missing or damaged are refused before any image', async () => {
  const [answer, same] = await classOfFour()
  fails(2, /Missing 1 required arg:\n +IMAGE/, 'diff', '--expect', answer)
  fails(2, /--blocks/, 'diff', '--expect', same, same, '--blocks')
  fails(2, /nowhere/, 'diff', '--expect', 'nowhere', same)
  fails(2, /Unexpected argument/, 'diff', same, same, same)
  const raw = new Raw(await sample())
  raw.setPointer('/a', 0, 900_000)
  const { code, stdout } = cli('diff', '--expect', imageFile(raw.bytes), same)
  assert.equal([code, stdout], [2, ''])
})

test('the expected side is read once', async () => {
  const answer = scratch(FILES)
  const image = await imageOf(FILES)
  const { images } = await diffEach(answer, [image, image], {
    onImage: () => rmSync(answer, { recursive: true, force: true }),
  })
  assert.equal(
    images.map(({ same }) => same),
    [true, true],
  )
})

test('an image that lies in the expected directory is left out of it', async () => {
  const answer = scratch(FILES)
  writeFileSync(join(answer, 'disk.img'), await imageOf(FILES))
  assert.ok((await diffEach(answer, [join(answer, 'disk.img')])).images[0].same)
})

test('it finds what diff finds, renames and damage too', async () => {
  const before = await sample()
  const moved = await sample()
  const damaged = new Raw(await sample())
  await (await writable(moved)).move('/a', '/renamed')
  damaged.setPointer('/a', 0, 900_000)
  const others = [moved, damaged.bytes, fixture('v2-2025/cache')]
  const { images } = await diffEach(before, others, { exclude: ['b'] })
  for (const [position, other] of others.entries()) {
    const { same, changes } = await diff(before, other, { exclude: ['b'], onFault: () => {} })
    assert.equal([images[position].same, images[position].changes], [same, changes])
  }
  assert.equal(
    [images[0].changes[0].change, images[1].error.code, images[1].faults[0].path],
    ['moved', 'incomplete', '/a'],
  )
})

test('expected content that is only hashed compares as content that is kept does', async () => {
  const names = ['a', 'b', 'c', 'd', 'e']
  const from = scratch(Object.fromEntries(names.map((name) => [name, Buffer.alloc(4 << 20, name)])))
  const bytes = await blank(26 << 20, { from })
  const image = await writable(bytes)
  for (const name of ['a', 'e']) await image.write(name, Buffer.alloc(4 << 20, name).fill(0, (4 << 20) - 1))
  assert.equal(
    (await diffEach(from, [bytes])).images[0].changes.map(({ path }) => path),
    ['/a', '/e'],
  )
})

test.run()
