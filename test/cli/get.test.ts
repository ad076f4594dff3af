import fs from 'node:fs'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { asUser, BIN, fails, run, succeeds } from '../support/cli.js'
import { fixturePath, imageFile, IS_FULL_RUN, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const listing = (folder) => fs.readdirSync(folder, { recursive: true }).sort().join(' ').replaceAll('\\', '/')

when(can.shell)('modes and times are kept, less setuid and setgid, whatever the umask', async () => {
  const bytes = await blank()
  const image = await writable(bytes)
  await image.mkdir('/d', { mode: 0o3777 })
  await image.write('/d/f', 'x', { mode: 0o6775 })
  await image.touch(['/d', '/d/f'], { atime: 5_000000000n, mtime: 4000000000_999999999n })
  const out = join(scratch(), 'new/out')
  run('sh', ['-c', 'umask 077; "$@"', '-', process.execPath, BIN, 'get', imageFile(bytes), '/', out])
  const stats = ['d', 'd/f'].map((path) => fs.statSync(join(out, path), { bigint: true }))
  assert.equal(
    stats.map(({ mode, atimeNs, mtimeNs }) => [Number(mode) & 0o7777, atimeNs, mtimeNs / 1000n]),
    [
      [0o1777, 5_000000000n, 4000000000_999999n],
      [0o775, 5_000000000n, 4000000000_999999n],
    ],
  )
})

test('a file goes to DEST or into it, and overwrites only with --force', async () => {
  const folder = scratch({ 'disk.img': await sample(), taken: 'mine', into: null })
  const options = { cwd: folder }
  for (const destination of ['copy', 'into', 'new/']) succeeds('get', 'disk.img', '/d/f', destination, options)
  assert.is(listing(folder), 'copy disk.img into into/f new new/f taken')
  fails(1, /--force/, 'get', 'disk.img', '/a', 'taken', options)
  fails(1, /not a directory/, 'get', 'disk.img', '/d', 'taken', '--force', options)
  fails(1, /the file that is being read/, 'get', 'disk.img', '/a', 'disk.img', '--force', options)
  assert.is(fs.readFileSync(join(folder, 'taken'), 'utf8'), 'mine')
  succeeds('get', 'disk.img', '/a', 'taken', '--force', options)
  assertSameBytes(fs.readFileSync(join(folder, 'taken')), pattern(10000, 2))
})

test('a name that would lead elsewhere is skipped and named, and the rest is copied', async () => {
  for (const name of ['../x', 'a/b', '..', '.', '', '/tmp/x', 'a']) {
    for (const [victim, rest] of [
      ['b', 'out/d out/d/e out/d/e/deep out/d/f'],
      ['d', 'out/b'],
    ]) {
      if (name === 'a' && victim === 'd') continue
      const raw = new Raw(await sample())
      raw.rename('/', victim, name)
      const folder = scratch()
      fails(1, /skipped/, 'get', imageFile(raw.bytes), '/', join(folder, 'out'), '--force')
      assert.is(listing(folder), `out out/a ${rest} out/empty`)
      assertSameBytes(fs.readFileSync(join(folder, 'out/a')), pattern(10000, 2))
    }
  }
})

when(can.symlinks)('nothing is written through a link, even with --force', async () => {
  const image = imageFile(await sample())
  for (const force of [[], ['--force']]) {
    const folder = scratch({ 'outside/file': 'mine', 'outside/linked': 'mine', out: null })
    const links = {
      'out/d': 'outside',
      'out/a': 'outside/file',
      'out/empty': 'outside/absent',
      top: 'outside',
      single: 'outside/file',
    }
    for (const [link, target] of Object.entries(links)) fs.symlinkSync(join(folder, target), join(folder, link))
    fs.linkSync(join(folder, 'outside/linked'), join(folder, 'out/b'))
    const before = fs.statSync(join(folder, 'outside')).mode
    for (const args of [
      ['/', 'out'],
      ['/a', 'single'],
    ]) {
      if (force.length > 0) succeeds('get', image, ...args, ...force, { cwd: folder })
      else fails(1, /symbolic link/, 'get', image, ...args, { cwd: folder })
    }
    fails(1, /symbolic link/, 'get', image, '/', 'top', ...force, { cwd: folder })
    assert.equal([listing(join(folder, 'outside')), fs.statSync(join(folder, 'outside')).mode], ['file linked', before])
    for (const name of ['file', 'linked']) assert.is(fs.readFileSync(join(folder, 'outside', name), 'utf8'), 'mine')
    assert.is(fs.lstatSync(join(folder, 'out/d')).isDirectory(), force.length > 0)
  }
})

when(can.modes)("a read-only directory is filled by a user who isn't root, twice over", async () => {
  const raw = new Raw(await sample())
  for (const path of ['/', '/d', '/d/e']) raw.set(path, 'mode', 0o40555)
  raw.set('/d/f', 'mode', 0o100444)
  const folder = scratch({ 'disk.img': raw.bytes })
  for (const force of [[], ['--force']]) succeeds('get', 'disk.img', '/', 'out', ...force, asUser(folder))
  assertSameBytes(fs.readFileSync(join(folder, 'out/d/e/deep')), pattern(100, 0))
  assert.is(fs.statSync(join(folder, 'out/d')).mode & 0o777, 0o555)
  run('chmod', ['-R', 'u+w', folder])
})

test('an orphan can be copied out by its number', () => {
  const folder = scratch()
  succeeds('get', fixturePath('v1-2024/dir-overflow'), '<129>', folder)
  assert.is(fs.statSync(join(folder, '#129')).size, 5000)
})

when(can.symlinks, IS_FULL_RUN)(
  'thousands of files, enough for the second thread, arrive whole and by the same rules',
  () => {
    const files = Object.fromEntries(
      Array.from({ length: 6000 }, (_, n) => [`source/d${n % 60}/f${n}`, `content ${n}`]),
    )
    const folder = scratch({ ...files, outside: 'mine' })
    const options = { cwd: folder }
    succeeds('mkfs', 'disk.img', '--from', 'source', options)
    assert.is(succeeds('get', 'disk.img', '/', 'out', '--json', options).json.files, 6000)
    fs.rmSync(join(folder, 'out/d9/f9'))
    fs.symlinkSync(join(folder, 'outside'), join(folder, 'out/d9/f9'))
    for (let n = 10; n < 59; n++) fs.rmSync(join(folder, `out/d${n}`), { recursive: true })
    assert.is(fails(1, /1,100 problems/, 'get', 'disk.img', '/', 'out', '--json', options).json.files, 4900)
    assert.is(succeeds('get', 'disk.img', '/', 'out', '--force', '--json', options).json.files, 6000)
    assert.equal(
      [run('diff', ['-r', 'source', 'out'], options).code, fs.readFileSync(join(folder, 'outside'), 'utf8')],
      [0, 'mine'],
    )
  },
)

test("get -f leaves the host's copy of a file that can't be read, and counts only what it copied", async () => {
  const raw = new Raw(await sample())
  raw.setPointer('/b', 0, 9999)
  raw.setPointer('/a', 1, 9999)
  const cwd = scratch({ 'disk.img': raw.bytes, 'out/a': 'good', 'out/b': 'good' })
  assert.is(fails(1, /\/b/, 'get', '-f', 'disk.img', '/', 'out', '--json', { cwd }).json.files, 3)
  fails(1, /\/b/, 'get', '-f', 'disk.img', '/b', 'out/b', { cwd })
  assert.equal(
    ['a', 'b'].map((name) => readFileSync(join(cwd, 'out', name), 'utf8')),
    ['good', 'good'],
  )
})

test.run()
