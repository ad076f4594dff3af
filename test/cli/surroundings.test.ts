/** Who else uses the image, what the host allows, and what loads into us. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, linkSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { buildSync } from 'esbuild'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import * as library from '../../src/index.js'
import { asUser, BIN, canTrace, cli, fails, has, isRoot, run, succeeds, traced } from '../support/cli.js'
import { fixture, imageFile, pattern, ROOT, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, sample } from '../support/images.js'

const when = (condition) => (condition ? test : test.skip)
const isLinux = process.platform === 'linux'

async function whileHeld(image, mode, work) {
  const fd = openSync(image, mode)
  const holder = spawn('sleep', ['60'], { stdio: ['ignore', 'ignore', 'ignore', fd] })
  closeSync(fd)
  try {
    work(holder.pid)
  } finally {
    holder.kill()
    await once(holder, 'exit')
  }
}

when(isLinux)('an image that another process has open for writing is not changed, and readers say so', async () => {
  const image = imageFile('v2-2024/power-cut')
  await whileHeld(image, 'r+', (pid) => {
    fails(8, `sleep (process ${pid}) has it open for writing`, 'fsck', '-y', image)
    fails(1, /in use/, 'mkfs', image, '1M', '--force')
    assert.match(succeeds('df', image).stderr, /warning: .*in use: sleep/)
    const { stdout } = cli('fsck', image)
    assert.ok(/Unmount it/.test(stdout) && !/fsck -y/.test(stdout), stdout)
    assertSameBytes(readFileSync(image), fixture('v2-2024/power-cut'))
    assert.is(cli('fsck', '-y', '--no-lock', image).code, 1)
  })
  await whileHeld(image, 'r', () => assert.is(succeeds('touch', image, '/new').stderr, ''))
})

when(isLinux)('a script that holds its own image open keeps working, in a pipeline too', () => {
  const script = 'exec 3<>"$1"; shift; (echo hello; sleep 0.5) | "$@" | cat'
  const image = imageFile('v2-2025/cache')
  const { stderr } = run('bash', ['-c', script, 'bash', image, process.execPath, BIN, 'put', image, '-', '/new'])
  assert.equal([stderr, succeeds('cat', image, '/new').stdout], ['', 'hello\n'])
})

when(isRoot && has('prlimit'))(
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

test('content from a pipe that is larger than memory should hold arrives whole, and leaves no file behind', async () => {
  const cwd = scratch({ 'a.img': await blank(16 << 20, { dialect: 'extents' }), tmp: null })
  const options = { cwd, env: { TMPDIR: join(cwd, 'tmp') } }
  succeeds('put', 'a.img', '-', '/f', '--dialect', 'extents', { ...options, input: pattern(9_000_001) })
  assertSameBytes(succeeds('cat', 'a.img', '/f', options).bytes, pattern(9_000_001))
  assert.equal(readdirSync(join(cwd, 'tmp')), [])
})

test('a dry run fails where the real one would fail before its first write', () => {
  const cwd = scratch({ 'a.img': fixture('v2-2025/cache'), file: 'x' })
  for (const line of [
    'rm a.img /big --undo missing/u',
    'evict a.img --undo-dir file',
    'mkfs missing/new.img 1M',
    'recover a.img file',
    'recover a.img file/below',
  ]) {
    const [dry, real] = [['--dry-run'], []].map((flags) => cli(...line.split(' '), ...flags, { cwd }))
    assert.equal([dry.code, real.code], [1, 1], line)
  }
})

test('a page that can not be written leaves the old one as it was', () => {
  const cwd = scratch({ 'a.img': fixture('v2-2025/cache'), 'a.html': 'old' })
  const { code } = run('sh', ['-c', `ulimit -f 4; ${process.execPath} ${BIN} inspect a.img --html a.html`], { cwd })
  assert.equal([code, readFileSync(join(cwd, 'a.html'), 'utf8'), readdirSync(cwd)], [1, 'old', ['a.html', 'a.img']])
})

test('the last pattern that matches decides, and an anchored one has one starting point', async () => {
  const cwd = scratch({ 'site/a.log': '', 'site/sub/a.log': '', 'site/build/x': '', 'site/site/build/x': '' })
  const copied = async (...exclude) => {
    const image = await library.open(await blank(), { writable: true })
    await image.put(join(cwd, 'site'), '/', { exclude })
    return [...image.walk()].flatMap(({ type, path }) => (type === 'file' ? path.slice(6) : [])).join(' ')
  }
  assert.is(await copied('a.log', '!sub/a.log', 'build'), 'sub/a.log')
  assert.is(await copied('!sub/a.log', 'a.log', 'build'), '')
  assert.is(await copied('a.log', '/site/build'), 'site/build/x')
  assert.is(await copied('a.log', '/build'), 'site/build/x')
  const image = await library.open(await sample())
  const { evicted } = await image.evict({ dryRun: true, count: 1, keep: ['a', 'b', 'd', 'empty', '!/b'] })
  assert.equal(
    evicted.map(({ path }) => path),
    ['/b'],
  )
})

test("a module loads from tsc's CommonJS, and an error in one names its line", async () => {
  const cwd = scratch({
    'a.img': await sample(),
    'compiled.cjs':
      'Object.defineProperty(exports, "__esModule", { value: true })\nexports.default = { extends: "stock" }',
    'syntax.mjs': '\n\nexport default { extends: "stock" oops }',
    'throws.mjs': '\n\nexport default { extends: nothing }',
    'later.mjs': 'export default {\n  extends: "stock",\n  decode: (index) => index.no.such }',
    'policy.mjs': 'export default {\n  name: "p", description: "p",\n  rank: (files) => files.no.such }',
    'typed.ts': 'const base: string = "stock"\nexport default { extends: base }',
  })
  succeeds('fsck', 'a.img', '--dialect', 'compiled.cjs', { cwd })
  for (const file of ['syntax.mjs', 'throws.mjs', 'later.mjs']) {
    fails(8, new RegExp(`${file}.*line 3`), 'fsck', 'a.img', '--dialect', file, { cwd })
  }
  fails(1, /policy\.mjs:3/, 'evict', 'a.img', '--count', '1', '--plugin', 'policy.mjs', { cwd })
  if (process.features.typescript) succeeds('fsck', 'a.img', '--dialect', 'typed.ts', { cwd })
  else fails(8, /Compile it to JavaScript/, 'fsck', 'a.img', '--dialect', 'typed.ts', { cwd })
})

test('the types declare no value that the library lacks, and the package has every page that is cited', () => {
  const types = readFileSync(join(ROOT, 'dist/index.d.ts'), 'utf8')
  const declared = [...types.matchAll(/^export declare (?:class|function|const) (\w+)/gm)].map(([, name]) => name)
  assert.equal(declared.sort(), Object.keys(library).sort())
  const { files } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
  for (const [cited, folder] of readFileSync(join(ROOT, 'dist/cli.cjs'), 'utf8').matchAll(
    /\b(docs|examples)\/[\w/-]+\.m(d|js)/g,
  )) {
    assert.ok(files.includes(folder) && readFileSync(join(ROOT, cited)), cited)
  }
})

test('a program that bundles the library is told why it has no locks, and its patterns work', async () => {
  const cwd = scratch({ 'a.img': await sample() })
  const program = `import { open } from '${ROOT}/dist/index.js'
    console.log((await (await open('a.img')).evict({ dryRun: true, count: 1, keep: ['[ad]'] })).evicted[0].path)
    await open('a.img', { writable: true }).catch((error) => console.log(error.message))`
  const { outputFiles } = buildSync({
    stdin: { contents: program, resolveDir: cwd },
    bundle: true,
    platform: 'node',
    format: 'esm',
    write: false,
  })
  writeFileSync(join(cwd, 'app.mjs'), outputFiles[0].text)
  assert.match(
    run(process.execPath, ['app.mjs'], { cwd, env: { NODE_PATH: '' } }).stdout,
    /^\/b\n.*is not found.*bundled/,
  )
})

when(canTrace)(
  "no other process's file is touched, and a writer is found under another name of the image",
  async () => {
    const image = imageFile('v2-2025/cache')
    linkSync(image, `${image}.link`)
    await whileHeld(`${image}.link`, 'r+', (pid) => {
      const { stderr, trace } = traced(['-e', 'trace=%file'], ['touch', image, '/new'])
      assert.match(stderr, `sleep (process ${pid}) has it open for writing`)
      const calls = trace.split('\n').filter((line) => line.includes(`/proc/${pid}/fd/`))
      assert.ok(calls.length > 0 && calls.every((line) => line.includes('readlink')), calls.join('\n'))
    })
  },
)

when(canTrace)('on a slow host a reader gives up looking, unless it finds damage', async () => {
  for (const [name, isFound] of [
    ['v2-2025/cache', false],
    ['v2-2024/power-cut', true],
  ]) {
    const image = imageFile(name)
    await whileHeld(image, 'r+', () => {
      // The first step of the look takes all of its time.
      const { stderr } = traced(
        ['-e', 'trace=readlink', '-P', '/proc/self', '-e', 'inject=readlink:delay_exit=150000'],
        ['fsck', image],
      )
      assert.is(/in use/.test(stderr), isFound, stderr)
    })
  }
})

test.run()
