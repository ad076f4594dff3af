/** The command line does only what was meant. */
import { closeSync, existsSync, openSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { BIN, cli, fails, run, succeeds } from '../support/cli.js'
import { fixture, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, refusal, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const CACHE = fixture('v2-2025/cache')

test('a pattern that the shell expanded is wrong usage, before any write', () => {
  const cwd = scratch({ 'disk.img': CACHE, 'other.img': CACHE, 'a.lock': 'a', 'b.lock': 'b', top: 't', 'site/x': 'x' })
  for (const line of [
    'evict disk.img --keep a.lock b.lock',
    'evict --keep a.lock b.lock disk.img',
    'evict disk.img --keep c.lock d.lock',
    'evict disk.img --keep disk.img other.img',
    'put disk.img site / --exclude a.lock b.lock',
    'put disk.img --evict --keep a.lock b.lock site /',
    'put disk.img --evict --keep top a.lock site /',
    'evict disk.img --dir site top',
    'mkdir disk.img /new --evict --keep a.lock b.lock',
    'mkfs new.img --from site --exclude a.lock b.lock',
    'diff disk.img site --exclude a.lock b.lock',
  ]) {
    fails(2, /takes one value.*quote it/, ...line.split(' '), { cwd })
  }
  for (const image of ['disk.img', 'other.img']) assertSameBytes(readFileSync(join(cwd, image)), CACHE)
  for (const line of [
    'evict --keep top disk.img other.img',
    'evict disk.img --keep top other.img',
    'put disk.img --exclude top site /',
    'put disk.img a.lock b.lock --exclude top /',
    'put disk.img --exclude=a.lock b.lock a.lock /',
  ]) {
    succeeds(...line.split(' '), { cwd })
  }
})

test('a switch takes no value', () => {
  const image = imageFile(CACHE)
  fails(2, /--best-effort takes no value/, 'evict', image, '--free', '9M', '--best-effort=false')
  fails(16, /--repair takes no value/, 'fsck', image, '--repair=no')
  fails(2, /-r takes no value/, 'rm', image, '/a', '-fr=no')
  fails(2, /--json takes no value/, 'rm', image, '/top', '--json=')
  assertSameBytes(readFileSync(image), CACHE)
})

test('any path that ls takes protects, and an empty pattern is wrong usage', async () => {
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

test('SOURCE_DATE_EPOCH gets a warning from --older-than, and clamps put -p', () => {
  const cwd = scratch({ 'disk.img': CACHE, note: 'x' })
  const options = { cwd, env: { SOURCE_DATE_EPOCH: '1000' } }
  assert.match(
    succeeds('evict', 'disk.img', '--older-than', '1m', options).stderr,
    /warning: SOURCE_DATE_EPOCH.*1970-01-01 00:16:40/,
  )
  succeeds('put', '-p', 'disk.img', 'note', '/', options)
  const { atime, mtime, ctime } = succeeds('inspect', 'disk.img', '/note', '--json', { cwd }).json
  assert.equal([atime, mtime, ctime], Array(3).fill('1970-01-01T00:16:40.000000000Z'))
})

test('a file with any data needs --force, and is never called unformatted', () => {
  const bytes = Buffer.alloc(3 << 20).fill(1, (3 << 20) - 1)
  const image = imageFile(bytes)
  assert.not.match(fails(1, /data further on/, 'ls', image).stderr, /mkfs/)
  for (const size of [[], ['1M']]) fails(1, /--force/, 'mkfs', image, ...size)
  assertSameBytes(readFileSync(image), bytes)
})

test('standard input that is a directory is an error', () => {
  const image = imageFile(CACHE)
  const fd = openSync(scratch())
  fails(1, /standard input.*directory/, 'put', image, '-', '/tiny', { stdio: [fd, 'pipe', 'pipe'] })
  closeSync(fd)
  assertSameBytes(readFileSync(image), CACHE)
})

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

test('a name for standard output is that, or is refused', async () => {
  const cwd = scratch({ 'disk.img': await sample() })
  symlinkSync('/dev/stdout', join(cwd, 'link'))
  for (const dest of ['-', '/dev/stdout', 'link']) {
    assertSameBytes(succeeds('get', '-f', 'disk.img', '/a', dest, { cwd }).bytes, pattern(10000, 2))
  }
  fails(1, /is a directory/, 'get', 'disk.img', '/d', '-', { cwd })
  for (const line of [
    'mkfs - 1M',
    'mkfs link 1M -f',
    'rm disk.img /a --undo -',
    'recover disk.img -',
    'get disk.img /a - --json',
  ]) {
    fails(2, /standard output/, ...line.split(' '), { cwd })
  }
  assert.ok(cli('mkfs', 'x.img.gz', '1M', { cwd }).code > 0)
  assert.equal(readdirSync(cwd).sort(), ['disk.img', 'link'])
})

test('advice can be pasted into a shell, whatever the name and the flags', () => {
  const name = "-a b';touch pwned\n.img"
  const cwd = scratch({ [name]: Buffer.concat([Buffer.alloc(512), fixture('v2-2024/stale-pointers')]) })
  const [, advice] = /`ouichefs (fsck -y .*)`/.exec(cli('fsck', '--offset', '512', '--', name, { cwd }).stdout)
  assert.is(run('bash', ['-c', `"$0" "$1" ${advice}`, process.execPath, BIN], { cwd }).code, 1)
  succeeds('fsck', '--offset', '512', '--', name, { cwd })
  assert.not.ok(existsSync(join(cwd, 'pwned')))
})

test('the refusal to remove the root advises nothing that changes the layout', async () => {
  const { message } = await refusal(
    await sample('v1'),
    (image) => image.remove('/', { recursive: true }),
    'unsupported',
  )
  assert.not.match(message, /mkfs/)
})

test('a missing path that looks like a pattern gets a word on that, even under rm -f', () => {
  const image = imageFile(CACHE)
  fails(1, /pattern/, 'cat', image, '/a/*')
  assert.match(succeeds('rm', '-f', image, '/a/*').stderr, /pattern/)
  assert.is(succeeds('rm', '-f', image, '/nope').stderr, '')
})

test.run()
