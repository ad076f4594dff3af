/** Hosts that aren't plain ext4, and failures before a command starts. strace makes the system calls fail. */
import {
  appendFileSync,
  chmodSync,
  cpSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { identityOf, isSameFile, statOf } from '../../src/device/stat.js'
import { open } from '../../src/index.js'
import { can, has, when } from '../support/capabilities.js'
import { asUser, BIN, cli, fails, run, succeeds, traced } from '../support/cli.js'
import { fixture, fixturePath, imageFile, pattern, ROOT, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, sample, writable } from '../support/images.js'

test('files are told apart by inode numbers past 2^53', () => {
  const [a, b] = [0n, 1n].map((n) => Object.assign(statOf(ROOT), { ino: 2n ** 63n + n }))
  assert.equal([typeof statOf(ROOT).ino, isSameFile(a, b), identityOf(a) === identityOf(b)], ['bigint', false, false])
})

when(can.trace)('a destination that refuses modes and times gets the content, and one warning', async () => {
  const cwd = scratch({ 'disk.img': await sample() })
  const { code, stderr } = traced(
    ['-e', 'inject=utimensat,fchmod,chmod,fchmodat:error=EPERM'],
    ['get', 'disk.img', '/', 'out'],
    cwd,
  )
  assert.equal([code, stderr.match(/warning/g)?.length], [0, 1], stderr)
  assertSameBytes(readFileSync(join(cwd, 'out/d/f')), pattern(9000, 1))
})

when(can.trace)('an image that is bind-mounted is formatted, or the way out is named', async () => {
  const cwd = scratch({ 'disk.img': await sample() })
  const { code, stderr } = traced(
    ['-e', 'inject=rename,renameat,renameat2:error=EBUSY'],
    ['mkfs', 'disk.img', '1M', '-f'],
    cwd,
  )
  assert.equal([code, /mount.*in place/.test(stderr), readdirSync(cwd)], [1, true, ['disk.img']], stderr)
  assertSameBytes(readFileSync(join(cwd, 'disk.img')), await sample())
})

when(can.trace)('every change syncs the image, and its undo file before that', async () => {
  for (const line of [
    'rm disk.img /a',
    'rm disk.img /a --undo x.undo',
    'fsck -y disk.img --undo x.undo',
    'mkfs disk.img -f',
  ]) {
    const cwd = scratch({ 'disk.img': line.startsWith('fsck') ? fixture('v2-2024/stale-pointers') : await sample() })
    const { trace } = traced(['-y', '-e', 'trace=write,pwrite64,fdatasync'], line.split(' '), cwd)
    const letters = [...trace.matchAll(/(write|write64|fdatasync)\(\d+<[^>]*\/(disk\.img|x\.undo|[^/>]*\.tmp)>/g)].map(
      ([, call, file]) => (file === 'disk.img' ? (call === 'fdatasync' ? 'S' : 'W') : call === 'fdatasync' ? 's' : 'w'),
    )
    assert.match(
      letters.join(''),
      line.includes('undo') ? /^((w+s)+(W+S)+)+(w+s)*$/ : /^(W+S)+$/,
      `${line}: ${letters.join('')}`,
    )
  }
})

/** A copy of the package, with none of its dependencies. */
function bareCopy() {
  const folder = scratch()
  for (const part of ['bin', 'dist', 'package.json']) cpSync(join(ROOT, part), join(folder, part), { recursive: true })
  return { bin: join(folder, 'bin/run.js'), dist: join(folder, 'dist') }
}

test('without locks it says so, and --no-lock goes on', async () => {
  const image = imageFile(await sample())
  const { bin } = bareCopy()
  fails(1, /can't be locked.*--no-lock/, 'rm', image, '/a', { bin })
  succeeds('rm', image, '/a', '--no-lock', { bin })
  succeeds('fsck', '-y', image, '--no-lock', { bin })
})

test('a code cache that is stale or damaged does no harm', () => {
  const { bin, dist } = bareCopy()
  const cache = readdirSync(dist)
    .map((name) => join(dist, name))
    .find((path) => path.endsWith('.cache'))
  const valid = readFileSync(cache)
  const bundle = readFileSync(join(dist, 'cli.cjs'), 'latin1')
  const version = () => succeeds('ls', '--help', { bin }).stdout
  for (const bytes of [
    '',
    valid.subarray(0, -9),
    Buffer.from(valid).fill(7, bundle.length + 500, bundle.length + 90000),
  ]) {
    writeFileSync(cache, bytes)
    assert.match(version(), 'List directories')
  }
  writeFileSync(cache, valid)
  writeFileSync(join(dist, 'cli.cjs'), bundle.replace('List directories', 'List Directories'))
  assert.match(version(), 'List Directories')
})

when(can.fullDevice)("no failure, however early, prints source, and fsck's is 8", () => {
  const { bin, dist } = bareCopy()
  for (const [code, ...args] of [
    [1, '--help'],
    [1, '--version'],
    [8, 'fsck', '--help'],
    [2, 'diff', '-h'],
  ]) {
    const result = run('sh', ['-c', '"$@" >/dev/full', 'sh', process.execPath, BIN, ...args])
    assert.equal(
      [result.code, /^ouichefs: cannot write to standard output.*\n$/.test(result.stderr)],
      [code, true],
      result.stderr,
    )
  }
  appendFileSync(join(dist, 'cli.cjs'), ';throw new Error("early")')
  assert.is(fails(8, /early/, 'fsck', 'x', { bin }).stderr, 'ouichefs: early\n')
})

test('a user with no name and no home can do everything', async () => {
  const options = asUser(scratch({ 'disk.img': await sample() }))
  for (const args of [['fsck', 'disk.img'], ['--help'], ['completion', 'bash']]) {
    succeeds(...args, { ...options, env: { HOME: undefined } })
  }
})
when(can.root)('an image in a read-only directory is formatted in place, and a size gets the way out', async () => {
  const folder = scratch({ 'disk.img': await blank() })
  chmodSync(folder, 0o755)
  chmodSync(join(folder, 'disk.img'), 0o666)
  const options = asUser(scratch())
  fails(1, /permission denied.*in place/, 'mkfs', join(folder, 'disk.img'), '2M', '-f', { ...options })
  succeeds('mkfs', join(folder, 'disk.img'), options)
})

when(can.shell)('put follows a link that is named as a source, and reads a pipe that is', async () => {
  const cwd = scratch({ 'disk.img': await blank(), real: 'content' })
  symlinkSync('real', join(cwd, 'link'))
  succeeds('put', 'disk.img', 'link', '/', { cwd })
  assert.is(
    run('bash', ['-c', '"$@" <(echo piped) /p', 'bash', process.execPath, BIN, 'put', 'disk.img'], { cwd }).code,
    0,
  )
  succeeds('put', 'disk.img', '/dev/stdin', '/s', { cwd, input: '!' })
  assert.is(succeeds('cat', 'disk.img', '/link', '/p', '/s', { cwd }).stdout, 'contentpiped\n!')
})

test('bytes after a gzip stream are no obstacle', () => {
  for (const tail of [Buffer.alloc(700), Buffer.from('signature')]) {
    assert.is(cli('fsck', imageFile(Buffer.concat([readFileSync(fixturePath('v2-2025/cache')), tail]))).code, 0)
  }
})

when(can.modes)('get keeps a time to the microsecond', async () => {
  const bytes = await sample()
  const copy = join(scratch(), 'copy')
  for (const mtime of [1708200000_000000000n, 1708200000_123456000n, 1708200000_999999000n]) {
    await (await writable(bytes)).touch('/a', { mtime })
    await (await open(bytes)).get('/a', copy, { force: true })
    const missed = statSync(copy, { bigint: true }).mtimeNs - mtime
    assert.ok(missed >= 0n && missed < (mtime % 1_000_000_000n ? 300n : 1n), `${missed} ns`)
  }
})

when(can.root && has('prlimit'))(
  'every kind of work is done without one thread more than Node.js starts with',
  async () => {
    const files = Object.fromEntries(Array.from({ length: 600 }, (_, number) => [`t/${number % 8}/${number}`, 'x']))
    const policy = 'export default { name: "p", description: "p", rank: (files) => files }'
    const cwd = scratch({ ...files, 'p.mjs': policy, 'a.gz': gzipSync(await sample()), big: pattern(4_000_000) })
    const threads = run(process.execPath, ['-p', 'fs.readdirSync("/proc/self/task").length']).stdout.trim()
    const { bin, ...user } = asUser(cwd)
    const lines = [
      'mkfs a.img 16M --from t',
      'put a.img - /big <big',
      'get a.img / out',
      'fsck a.gz',
      'evict a.img --count 1 --plugin p.mjs',
    ]
    for (const line of lines) {
      const command = `exec prlimit --nproc=${threads} ${process.execPath} ${bin} ${line}`
      // Its own user, since the limit counts all of a user's threads.
      const { code, stderr } = run('sh', ['-c', `chmod 777 .; exec setpriv --reuid 54322 ${command.slice(5)}`], {
        ...user,
        uid: 0,
        gid: 0,
      })
      assert.equal([code, stderr], [0, ''], line)
    }
  },
)

test.run()
