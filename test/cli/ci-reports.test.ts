import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { cli, fails } from '../support/cli.js'
import { fixture, scratch } from '../support/fixtures.js'
import { blank, sample } from '../support/images.js'
import { Raw } from '../support/raw.js'

const HOSTILE = '::x,%\n<b>|\x01##[error]'

async function workplace(more = {}) {
  const raw = new Raw(await sample())
  raw.set('/a', 'size', 0)
  raw.rename('/', 'a', HOSTILE)
  const images = {
    'good.img': await sample(),
    'bad.img': fixture('v2-2024/power-cut'),
    '::a,b.img': raw.bytes,
    'empty.img': await blank(),
  }
  const cwd = scratch({ ...images, ...more })
  return { cwd, read: (file) => readFileSync(join(cwd, file), 'utf8') }
}

const casesIn = (xml) =>
  [...xml.matchAll(/<testcase [^>]*\bname="([^"]*)"[^>]*><([\w-]+)/g)].map(([, name, kind]) => `${name}: ${kind}`)

test('--junit has a case for each image, with distinct names, and changes no output', async () => {
  const { cwd, read } = await workplace()
  const words = ['fsck', 'good.img', 'bad.img', '::a,b.img', 'missing', 'good.img', 'empty.img']
  const plain = cli(...words, { cwd })
  const reported = cli(...words, '--junit', 'r.xml', { cwd })
  assert.equal([reported.code, reported.stdout, reported.stderr], [plain.code, plain.stdout, plain.stderr])
  assert.match(plain.stderr, /6 images: 3 clean, 2 damaged, 1 failed \(could not be checked\); 1 with no files\n$/)
  const kinds = [
    'good.img: system-out',
    'bad.img: failure',
    '::a,b.img: failure',
    'missing: error',
    'good.img (2): system-out',
    'empty.img: system-out',
  ]
  assert.equal(casesIn(read('r.xml')), kinds)
  assert.match(
    read('r.xml'),
    /tests="6" failures="2" errors="1"[^]*>bad\.img: [^<]*bitmaps-not-saved[^]*\\n&lt;b&gt;\|\\x01/,
  )
  cli('fsck', '::a,b.img', '--fail-on', 'error', '--junit', 'r.xml', { cwd })
  assert.equal(casesIn(read('r.xml')), ['::a,b.img: system-out'])
})

test('evict and diff report too', async () => {
  const { cwd, read } = await workplace()
  const cases = (...words) => [cli(...words, '--junit', 'r.xml', { cwd }).code, ...casesIn(read('r.xml'))]
  assert.equal(cases('evict', '-n', '--count', '1', 'good.img', 'empty.img', 'bad.img'), [
    1,
    'good.img: system-out',
    'empty.img: failure',
    'bad.img: error',
  ])
  assert.equal(cases('diff', 'good.img', 'good.img'), [0, 'good.img against good.img: system-out'])
  assert.equal(cases('diff', 'good.img', 'empty.img'), [1, 'good.img against empty.img: failure'])
  assert.equal(cases('diff', 'good.img', 'missing'), [2, 'good.img against missing: error'])
})

test('--junit replaces no file but an older report, and says so before any image is changed', async () => {
  const { cwd, read } = await workplace()
  const before = [read('bad.img'), read('good.img')]
  fails(1, /only a file named \*\.xml/, 'evict', '--count', '1', '--junit', 'bad.img', 'good.img', { cwd })
  fails(1, /cannot write/, 'evict', '--count', '1', '--junit', 'bad.img/r.xml', 'good.img', { cwd })
  assert.equal([read('bad.img'), read('good.img')], before)
})

test('--github puts diagnoses first, and no name starts a command or becomes markup', async () => {
  const { cwd, read } = await workplace({ summary: 'earlier\n' })
  const { stdout } = cli('fsck', '--github', 'bad.img', '::a,b.img', { cwd, env: { GITHUB_STEP_SUMMARY: 'summary' } })
  const commands = stdout.split('\n').filter((line) => /^\s*::/.test(line))
  assert.match(commands[0], /^::error file=bad\.img,title=Likely cause%3A bitmaps-not-saved::.*The driver/)
  assert.match(commands[1], /^::warning file=%3A%3Aa%2Cb\.img,title=Likely cause%3A size-behind::.*\/::x,%25\\n/)
  assert.ok(commands.every((line) => /^::(error|warning) file=[^,:]+,title=[^,:]+::/.test(line)))
  assert.not.match(stdout.replace(/^::.*/gm, ''), '##[')
  assert.match(
    read('summary'),
    /^earlier\n[^]*\| bad\.img \| 6 errors, 2 warnings \| .*The driver[^]*&#60;b&#62;&#124;/,
  )
  const { json, stderr } = cli('fsck', '--github', '--json', '::a,b.img', { cwd })
  assert.equal([json.images[0].problems[0].path, stderr.startsWith('::warning')], [`/${HOSTILE}`, true])
})

test("a step's summary never grows past 1 MiB, and images that failed keep their rows", async () => {
  const { cwd, read } = await workplace({ summary: 'x'.repeat(2 ** 20 - 800) })
  cli('fsck', '--github', ...Array(40).fill('good.img'), 'bad.img', { cwd, env: { GITHUB_STEP_SUMMARY: 'summary' } })
  assert.ok(Buffer.byteLength(read('summary')) <= 2 ** 20)
  assert.match(read('summary').slice(-800), /bad\.img[^]*no room for \d+ more images/)
})

test('a run that fails before its first image leaves a report with an error, and an annotation', async () => {
  const { cwd, read } = await workplace({ 'broken.mjs': 'export default {' })
  for (const line of ['fsck --dialect broken.mjs', 'evict --plugin broken.mjs', 'evict --count x', 'diff --nonsense']) {
    const [command, ...flags] = line.split(' ')
    const { stdout } = cli(command, 'good.img', ...flags, '--junit', 'new/folder/r.xml', '--github', { cwd })
    assert.equal(casesIn(read('new/folder/r.xml')), [`ouichefs ${command}: error`])
    assert.match(stdout, new RegExp(`^::error title=ouichefs ${command}%3A `))
  }
})

test('a report replaces no other output of its run', async () => {
  const { cwd, read } = await workplace()
  const before = read('good.img')
  for (const flags of [
    '--undo r.xml --junit ./r.xml',
    '--undo-dir r.xml/u --junit r.xml',
    '--undo-dir . --junit good.img.undo',
  ]) {
    fails(2, /--junit/, 'evict', 'good.img', '--count', '1', ...flags.split(' '), { cwd })
  }
  assert.equal([read('good.img'), existsSync(join(cwd, 'r.xml'))], [before, false])
})

test('suites and cases have a time, and no text passes 1 MB', async () => {
  const names = Array.from({ length: 6000 }, (_, n) => `many/${n % 60}/${'&'.repeat(60)}${n}`)
  const { cwd, read } = await workplace(Object.fromEntries(names.map((name) => [name, ''])))
  cli('diff', 'good.img', 'many', '--junit', 'r.xml', { cwd })
  assert.is(read('r.xml').match(/<test\w+ [^>]*time="\d+\.\d+"/g).length, 3)
  const text = /<failure[^>]*>([^<]*)</.exec(read('r.xml'))[1]
  assert.ok(text.length > 990_000 && Buffer.byteLength(text) <= 1_000_000 && !/&(?!amp;)/.test(text), text.slice(-50))
})

test.run()
