/** An undo file as a trash can: `undo --list` and `undo --extract`. */
import { existsSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { extractUndoFile, listUndoFile } from '../../src/index.js'
import { checksumOf, encodeHeader, encodeJsonRecord } from '../../src/undo/undo-format.js'
import { can, when } from '../support/capabilities.js'
import { fixture, kernelListing, pattern, ROOT, scratch, sha256, WRITABLE } from '../support/fixtures.js'
import { assertSameBytes, failure, sample, writable } from '../support/images.js'
import { inProcess } from '../support/in-process.js'

const undoFixture = (version) => join(ROOT, `fixtures/undo/v${version}.undo`)
const newPath = (name) => join(scratch(), name)

when(can.modes)(
  'the undo file of format 3 in fixtures/ undoes its change, and gives the files that the kernel listed',
  async () => {
    const bytes = fixture('undo/v3-after')
    await (await writable(bytes)).undo(undoFixture(3))
    assertSameBytes(bytes, fixture('v2-2025/cache'))

    const { command, time, entries, isCutShort } = await listUndoFile(undoFixture(3))
    assert.equal([command, time, isCutShort], ['rm', '2024-03-01T00:00:00.000000000Z', false])
    const dest = newPath('saved')
    await extractUndoFile(undoFixture(3), dest)
    const listed = kernelListing('v2-2025/cache').nodes.filter(({ path }) => /^\/(top|a\/q)$/.test(path))
    assert.equal(entries.map(({ path }) => path).sort(), ['/a/q', '/top'])
    for (const { path, sha256: hash, mode, mtime } of listed) {
      const stats = statSync(dest + path)
      assert.equal(
        [sha256(readFileSync(dest + path)), stats.mode & 0o7777, stats.mtimeMs],
        [hash, parseInt(mode, 8), Date.parse(mtime)],
      )
    }
  },
)

for (const kind of Object.keys(WRITABLE)) {
  test(`in ${kind}, evicted and overwritten files come back, also when the new file took their blocks`, async () => {
    const image = await writable(await sample(kind), { dialect: WRITABLE[kind].dialect })
    const undo = newPath('put.undo')
    const size = (image.usage().freeBlocks + 3) * 4095
    await image.write('/b', pattern(size, 9), { undo, evict: { policy: 'size', threshold: 0 } })
    const dest = newPath('saved')
    const { extracted } = await extractUndoFile(undo, dest)
    const changes = Object.fromEntries(extracted.map(({ path, change }) => [path, change]))
    assert.equal([changes['/a'], changes['/b']], ['removed', 'overwritten'])
    assertSameBytes(readFileSync(`${dest}/a`), pattern(10000, 2))
    assertSameBytes(readFileSync(`${dest}/b`), pattern(4096, 3))
  })
}

when(can.anyName)('a whole tree comes back as the kernel showed it, with holes and odd names', async () => {
  const image = await writable(fixture('v2-2025/tree'))
  const undo = newPath('rm.undo')
  await image.remove(image.list('/'), { recursive: true, undo })
  const dest = newPath('saved')
  const { files } = await extractUndoFile(undo, dest)
  const listed = kernelListing('v2-2025/tree').nodes.filter(({ type }) => type === 'file')
  assert.is(files, listed.length)
  for (const { path, pathHex, sha256: hash } of listed) {
    assert.is(
      sha256(
        readFileSync(Buffer.concat([Buffer.from(dest), pathHex ? Buffer.from(pathHex, 'hex') : Buffer.from(path)])),
      ),
      hash,
      path,
    )
  }
})

test("the command lists each file, extracts the named ones, and follows get's rules", async () => {
  const cwd = scratch({ 'disk.img': await sample(), note: 'note' })
  const run = (line) => inProcess(line.split(' '), { cwd, env: { SOURCE_DATE_EPOCH: '1798135200' } })
  await run('rm -r disk.img /d /a --undo u')
  await run('put disk.img note /')
  assert.match((await run('undo disk.img u')).stderr, 'ouichefs undo --extract DEST FILE')
  rmSync(join(cwd, 'disk.img'))

  const listed = await run('undo --list u note')
  assert.match(
    listed.stdout,
    /^u: made by rm at 2026-12-24 18:00:00 UTC, for .*disk\.img\n[^]* removed +9,000 .* \/d\/f\n/,
  )
  assert.equal([listed.code, /note is not an undo file/.test(listed.stderr)], [1, true])
  assert.equal([(await run('undo --extract out u /d/e /nope')).code, existsSync(join(cwd, 'out'))], [1, false])
  assert.is((await run('undo --extract out u d/e /a')).code, 0)
  assert.equal(readdirSync(join(cwd, 'out'), { recursive: true }).sort(), ['a', 'd', join('d/e'), join('d/e/deep')])

  writeFileSync(join(cwd, 'out/a'), 'mine')
  assert.equal([(await run('undo --extract out u /a')).code, readFileSync(join(cwd, 'out/a'), 'utf8')], [1, 'mine'])
  assert.equal([(await run('undo --extract out u /a --force')).code, statSync(join(cwd, 'out/a')).size], [0, 10000])
  if (!can.symlinks) return
  const elsewhere = scratch()
  rmSync(join(cwd, 'out/d'), { recursive: true })
  symlinkSync(elsewhere, join(cwd, 'out/d'))
  assert.equal([(await run('undo --extract out u /d/f')).code, readdirSync(elsewhere)], [1, []])
})

test('an undo file that is cut short anywhere gives only whole files, and says so', async () => {
  const image = await writable(await sample())
  const undo = newPath('put.undo')
  await image.write('/b', pattern((image.usage().freeBlocks + 1) * 4096), {
    undo,
    evict: { policy: 'size', threshold: 0 },
  })
  const bytes = readFileSync(undo)
  const contents = { '/a': pattern(10000, 2), '/b': pattern(4096, 3) }
  const counts = new Set()
  for (let length = 200; length < bytes.length; length += 2999) {
    const cwd = scratch({ cut: bytes.subarray(0, length) })
    const faults = []
    const { extracted } = await extractUndoFile(`${cwd}/cut`, `${cwd}/out`, { onFault: (fault) => faults.push(fault) })
    for (const { path } of extracted) assertSameBytes(readFileSync(`${cwd}/out${path}`), contents[path])
    assert.equal([faults.length > 0, (await listUndoFile(`${cwd}/cut`)).isCutShort], [extracted.length < 2, true])
    counts.add(extracted.length)
  }
  assert.equal([...counts], [0, 1, 2])
  const cwd = scratch({ cut: bytes.subarray(0, 40) })
  await failure(() => listUndoFile(`${cwd}/cut`), 'bad-undo-file', 'cut short inside its header')
})

test('formats 1 and 2 list what is known, and say why nothing can be extracted', async () => {
  for (const version of [1, 2]) {
    const info = await listUndoFile(undoFixture(version))
    assert.equal([info.version, info.imageSize, info.blocks > 0, info.entries], [version, 1 << 20, true, undefined])
    await failure(() => extractUndoFile(undoFixture(version), newPath('out')), 'unsupported', 'no list of files')
  }
})

test('a forged path never leads outside the destination', async () => {
  const [entry] = (await listUndoFile(undoFixture(3))).entries
  const parts = [encodeHeader({ imageSize: 1 << 20, fingerprint: Buffer.alloc(32), covered: [] })]
  for (const value of [
    { time: entry.mtime, command: 'rm', entries: 1 },
    [{ ...entry, path: '/../escaped', spans: [] }],
  ]) {
    parts.push(encodeJsonRecord(value, checksumOf(parts.at(-1))))
  }
  const cwd = scratch({ forged: Buffer.concat(parts) })
  await failure(() => extractUndoFile(`${cwd}/forged`, `${cwd}/out`), 'bad-undo-file')
  assert.equal(readdirSync(cwd), ['forged'])
})

test('a new undo file takes the number after the highest', async () => {
  const undoDir = scratch({ 'image.9.undo': '', 'image.10.undo': '', 'image2.50.undo': '' })
  assert.is((await (await writable(await sample())).remove('/a', { undoDir })).undo, `${undoDir}/image.11.undo`)
})

test.run()
