import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { can, when } from '../support/capabilities.js'
import { cli, fails, succeeds } from '../support/cli.js'
import {
  DRIVERS,
  fixture,
  fixturePath,
  imageFile,
  kernelListing,
  pattern,
  scratch,
  sha256,
} from '../support/fixtures.js'
import { assertSameBytes, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

/** What was recovered, each file with its bytes. */
async function recovered(bytes) {
  const before = Buffer.from(bytes)
  const folder = scratch()
  const result = await (await open(bytes, { lazy: true })).recover(folder)
  assertSameBytes(bytes, before)
  const onHost = ({ path, pathHex }) =>
    Buffer.concat([Buffer.from(`${folder}/`), pathHex ? Buffer.from(pathHex, 'hex') : Buffer.from(path)])
  return result.recovered
    .filter(({ type }) => type === 'file')
    .map((file) => ({ ...file, bytes: readFileSync(onHost(file)) }))
}

const filesOf = (name) => kernelListing(name).nodes.filter(({ sha256, size }) => sha256 && size > 0)
const REMOVED = filesOf('v2-2026/cache').find(({ path }) => path === '/a/x/r')

test('a file that the 2026 driver removed comes back whole', async () => {
  const [file, ...others] = (await recovered(fixture('v2-2026/cache-after-rm'))).filter(
    ({ source }) => source !== 'tree',
  )
  assert.equal(
    [file.source, file.certainty, file.inode, sha256(file.bytes), others],
    ['deleted', 'whole', 8, REMOVED.sha256, []],
  )
})

test('cat and get read it by its inode, with a warning', () => {
  const image = fixturePath('v2-2026/cache-after-rm')
  const { bytes, stderr } = succeeds('cat', image, '<8>')
  assert.equal([sha256(bytes), /warning.*free inode/.test(stderr)], [REMOVED.sha256, true])
  const copy = join(scratch(), 'r')
  assert.match(succeeds('get', image, '<8>', copy).stderr, /warning/)
  assert.is(sha256(readFileSync(copy)), REMOVED.sha256)
  fails(1, /free/, 'cat', fixturePath('v2-2025/cache-after-rm'), '<8>')
})

test('once another file has one of its blocks, it is no longer called whole', async () => {
  const raw = new Raw(fixture('v2-2026/cache-after-rm'))
  raw.setPointer('/tiny', 0, raw.pointer(8, 3))
  raw.setFree('block', raw.pointer(8, 3), false)
  assert.is((await recovered(raw.bytes)).find(({ source }) => source === 'deleted').certainty, 'perhaps-overwritten')
})

const WIPED = [
  ...DRIVERS.flatMap((driver) => [`${driver}/tree`, `${driver}/churn-44`]),
  'dialects/extents/tree',
  'dialects/packed/inserted',
]

for (const name of WIPED) {
  test(`${name}: every file comes back with all the metadata zeroed, and no guess passes for a fact`, async () => {
    const raw = new Raw(fixture(name))
    const found = await recovered(raw.bytes.fill(0, 0, raw.firstData * 4096))
    for (const { path, size, sha256: hash } of filesOf(name)) {
      const near = found.filter(({ bytes }) => Math.abs(bytes.length - size) < 4096 || name.includes('tree'))
      const match = near.find(({ bytes }) => sha256(Buffer.concat([bytes], size)) === hash)
      assert.ok(match, path)
    }
    const hashes = new Set(filesOf(name).map((file) => file.sha256))
    for (const { path, certainty, bytes } of found) assert.ok(certainty !== 'whole' || hashes.has(sha256(bytes)), path)
  })
}

test('surviving directory blocks give names, which are marked as guesses', async () => {
  const raw = new Raw(fixture('v2-2025/cache'))
  const found = await recovered(raw.bytes.fill(0, 0, raw.firstData * 4096))
  for (const { path, sha256: hash } of filesOf('v2-2025/cache')) {
    const file = found.find((each) => each.path.endsWith(path))
    assert.equal([sha256(file.bytes), file.isNameGuessed, file.certainty], [hash, true, 'guessed-size'], path)
  }
})

test('orphans and leaked data come back too', async () => {
  const raw = new Raw(await sample())
  raw.unlink('/', 'd')
  pattern(4096, 9).copy(raw.block(80))
  raw.setFree('block', 80, false)
  const found = await recovered(raw.bytes)
  const from = (source) => found.filter((file) => file.source === source).map(({ bytes }) => sha256(bytes))
  assert.equal(
    [from('orphan').sort(), from('leaked')],
    [[sha256(pattern(100, 0)), sha256(pattern(9000, 1))].sort(), [sha256(pattern(4096, 9))]],
  )
})

test('sliced files come back', async () => {
  const hashes = (await recovered(fixture('dialects/slices/many'))).map(({ bytes }) => sha256(bytes))
  for (const { path, sha256: hash } of filesOf('dialects/slices/many')) assert.ok(hashes.includes(hash), path)
})

when(can.symlinks)('a dry run lists, and DEST is kept to as get keeps to it', async () => {
  const raw = new Raw(await sample())
  raw.rename('/', 'a', '../../out')
  const cwd = scratch({ 'disk.img': raw.bytes, 'dest/tree/b': 'mine', elsewhere: null })
  assert.match(
    succeeds('recover', 'disk.img', 'new', '--dry-run', { cwd }).stdout,
    /whole +9,000 +tree\/d\/f +\(in the tree\)[^]*would recover/,
  )
  assert.not.ok(existsSync(join(cwd, 'new')))
  symlinkSync('../../elsewhere', join(cwd, 'dest/tree/d'))
  fails(1, /tree\/b/, 'recover', 'disk.img', 'dest', { cwd })
  assert.equal(
    [readdirSync(cwd).sort(), readdirSync(join(cwd, 'elsewhere')), readFileSync(join(cwd, 'dest/tree/b'), 'utf8')],
    [['dest', 'disk.img', 'elsewhere'], [], 'mine'],
  )
})

test('a file of random bytes gives nothing that is called whole', () => {
  const noise = Buffer.concat(Array.from({ length: 32768 }, (_, n) => Buffer.from(sha256(`${n}`), 'hex')))
  const { code, json } = cli('recover', imageFile(noise), scratch(), '--json')
  assert.equal([code < 2, (json.recovered ?? []).filter(({ certainty }) => certainty === 'whole')], [true, []])
})

test('where a repair would lose data, fsck names recover first', async () => {
  const { stdout } = cli('fsck', fixturePath('dialects/packed/edits'))
  assert.match(stdout, /ouichefs recover [^]*unpack it to a FILE and run `ouichefs fsck -y FILE`/)
  const raw = new Raw(await sample())
  await (await writable(raw.bytes)).touch('/a')
  raw.set('/a', 'links', 5)
  assert.not.match(cli('fsck', imageFile(raw.bytes)).stdout, /recover/)
})

test.run()
