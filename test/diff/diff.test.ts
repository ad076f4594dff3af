import fc from 'fast-check'
import { chmodSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { diff } from '../../src/index.js'
import { can, when } from '../support/capabilities.js'
import { cli, fails, succeeds } from '../support/cli.js'
import {
  DIALECT_VERDICTS,
  DRIVERS,
  fixture,
  fixturePath,
  imageFile,
  pattern,
  scratch,
  WRITABLE,
} from '../support/fixtures.js'
import { sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const brief = ({ changes }) =>
  changes.map(({ change, path, from, fields }) => [change, from, path, fields].filter(Boolean).join(' ')).sort()

/** Each byte that differs lies in a note, and no block is listed that doesn't differ. */
function assertAccountsFor(a, b, blocks) {
  const differing = []
  for (let block = 0; block < a.length / 4096; block++) {
    const [before, after] = [a, b].map((bytes) => bytes.subarray(block * 4096, (block + 1) * 4096))
    if (before.equals(after)) continue
    const { notes = [] } = blocks[differing.push(block) - 1] ?? {}
    const unmentioned = before.findIndex(
      (byte, at) => byte !== after[at] && !notes.some(({ offset, length }) => at >= offset && at < offset + length),
    )
    assert.is(unmentioned, -1, `block ${block}: ${JSON.stringify(notes)}`)
  }
  assert.equal(
    blocks.map(({ block }) => block),
    differing,
  )
}

for (const driver of DRIVERS) {
  test(`${driver}: one rm reads as a handful of lines, which leave no byte out`, async () => {
    const names = [`${driver}/cache`, `${driver}/cache-after-rm`]
    const { code, stdout } = cli('diff', '--blocks', ...names.map(fixturePath))
    assert.equal([code, stdout.split('\n')[0], stdout.split('\n').length < 13], [1, 'removed  /a/x/r', true], stdout)
    assert.match(
      stdout,
      /superblock: .*free blocks \d+ → \d+[^]*inode bitmap: inode \d+ marked free \(\/a\/x\/r\)[^]*entries of \/a\/x: slot 0: r \(inode \d+\) removed/,
    )
    const [a, b] = names.map(fixture)
    assertAccountsFor(a, b, (await diff(a, b, { blocks: true })).blocks)
  })
}

when(can.symlinks, can.modes)('an image is held to a directory, with the exit codes of diff(1)', () => {
  const cwd = scratch({ 'site/a': 'one', 'site/d/b': 'two', 'site/skip.o': 'x' })
  succeeds('mkfs', 'a.img', '--from', 'site', '--exclude', '*.o', { cwd })
  assert.is(succeeds('diff', 'a.img', 'site', '--exclude', '*.o', { cwd }).stdout, '')
  writeFileSync(join(cwd, 'site/a'), 'One')
  symlinkSync('a', join(cwd, 'site/link'))
  chmodSync(join(cwd, 'site/d/b'), 0o600)
  const { code, json } = cli('diff', 'a.img', 'site', '--json', { cwd })
  assert.equal([code, json.same, brief(json)], [1, false, ['added /link', 'added /skip.o', 'changed /a content']])
  assert.match(cli('diff', 'a.img', 'site', '--long', { cwd }).stdout, /changed +\/d\/b: mode 0644 → 0600/)
  for (const args of [['a.img', 'missing'], ['a.img', 'site/a'], ['a.img', 'site', '--blocks'], ['a.img']]) {
    fails(2, /./, 'diff', ...args, { cwd })
  }
})

test('where only blocks differ, a line says so', async () => {
  const raw = new Raw(await sample())
  raw.block(90)[5] = 1
  raw.record('/a')[77] = 1
  const images = [imageFile(await sample()), imageFile(raw.bytes)]
  assert.match(succeeds('diff', ...images).stdout, /^The files are the same, but blocks differ/)
  const { code, stdout } = cli('diff', '--blocks', ...images)
  assert.is(code, 1)
  assert.match(stdout, /inode \d+ \(\/a\): padding at its byte 77 written\n +block 90, free space: byte 5 written/)
})

test('a damaged image is compared as far as it can be read', async () => {
  const raw = new Raw(await sample())
  await (await writable(raw.bytes)).write('/b', 'new')
  raw.set('/d/f', 'index', 9999)
  const { json } = fails(2, /\/d\/f/, 'diff', imageFile(await sample()), imageFile(raw.bytes), '--json')
  assert.equal([json.same, json.error.code, brief(json).includes('changed /b content')], [false, 'incomplete', true])
})

test('it works in every dialect, and across them', async () => {
  assert.ok((await diff(await sample('extents'), await sample('packed'))).same)
  for (const { name } of DIALECT_VERDICTS.filter(({ dialect }) => ['extents', 'slices', 'packed'].includes(dialect))) {
    const a = fixture(name)
    const b = fixture(name)
    const raw = new Raw(b)
    for (let block = raw.firstData + 1; block < Math.min(raw.blocks, 90); block++) raw.block(block)[4095] ^= block % 2
    assertAccountsFor(a, b, (await diff(a, b, { blocks: true, onFault() {} })).blocks)
  }
})

/** Each changes one file of the sample, and returns what diff is to say of that. */
const CHANGES = {
  none: () => [],
  remove: async (image, path) => (await image.remove(path)) && [`removed ${path}`],
  rewrite: async (image, path, size) => (await image.write(path, pattern(size + 1, 77))) && [`changed ${path} content`],
  rename: async (image, path) => (await image.move(path, `${path}2`)) && [`moved ${path} ${path}2`],
  move: async (image, path) =>
    (await image.move(path, `/d/e/${path.length}${path.at(-1)}`)) && [
      `moved ${path} /d/e/${path.length}${path.at(-1)}`,
    ],
  add: async (image, path, size) => (await image.write(`${path}3`, pattern(size + 1, 99))) && [`added ${path}3`],
  chmod: async (image, path) => (await image.chmod(path, 0o600)) && [],
}
const FILES = ['/d/e/deep', '/d/f', '/a', '/b', '/empty']

for (const kind of Object.keys(WRITABLE)) {
  test(`on ${kind}, diff reports exactly the random changes, and --blocks every byte`, async () => {
    const original = await sample(kind)
    const change = fc.tuple(fc.constantFrom(...Object.keys(CHANGES)), fc.nat(20_000))
    const noise = fc.array(fc.tuple(fc.nat(original.length - 1), fc.integer({ min: 1, max: 255 })), { maxLength: 30 })
    const property = fc.asyncProperty(
      fc.array(change, { minLength: 5, maxLength: 5 }),
      noise,
      async (changes, flips) => {
        const bytes = Buffer.from(original)
        const image = await writable(bytes)
        const expected = []
        for (const [index, [name, size]] of changes.entries()) {
          expected.push(...(await CHANGES[name](image, FILES[index], size)))
        }
        const result = await diff(original, bytes, { blocks: true })
        assert.equal(brief(result), expected.sort())
        assertAccountsFor(original, bytes, result.blocks)
        // Most of the noise goes where the records are.
        for (const [at, bits] of flips) bytes[Math.max(at % (bits % 4 ? 100_000 : Infinity), 4096 + 160)] ^= bits
        assertAccountsFor(
          original,
          bytes,
          (await diff(original, bytes, { blocks: true, dialect: image.dialect, onFault() {} })).blocks,
        )
      },
    )
    await fc.assert(property, { seed: 1, numRuns: 60, includeErrorInReport: true })
  })
}

test.run()
