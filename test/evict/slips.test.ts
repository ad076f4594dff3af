/** Ordinary slips on the command line or in a program must not cost a file. */
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { extractUndoFile, format } from '../../src/index.js'
import { can, when } from '../support/capabilities.js'
import { fails, succeeds } from '../support/cli.js'
import { scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, failure, refusal, writable } from '../support/images.js'
import { inProcess, jsonOf } from '../support/in-process.js'

const NOW = new Date('2024-01-01')
const GOOD = await blank(409600)
const filling = await writable(GOOD)
await filling.mkdir(['/db', '/old-logs', '/a'])
for (const path of ['/db/grades.db', '/old-logs/x.log', '/a/q', '/cafe\u0301.txt', '/th\u00e9.txt', '/–notes']) {
  await filling.write(path, 'content', { now: NOW })
}

/** Runs a command line on two images, and asserts that it is refused with this message and changes neither. */
async function assertRefused(words, message, code = 2) {
  const cwd = scratch({ 'disk.img': GOOD, 'other.img': GOOD, 'old-logs': null })
  const result = await inProcess(words, { cwd })
  assert.is(result.code, code, `${words.join(' ')}: ${result.stderr}`)
  assert.match(result.stderr, message, result.stderr)
  for (const name of ['disk.img', 'other.img']) assertSameBytes(readFileSync(join(cwd, name)), GOOD)
}

const evictedBy = async (options) =>
  (await (await writable(Buffer.from(GOOD))).evict({ olderThan: 1, ...options })).evicted.map(({ path }) => path)

test('a flag with a pasted dash is refused by every command that changes an image', async () => {
  for (const dash of ['–', '—', '−', '‐‐', '–-', '\u200b--', '\u00a0–', '\u00ad\u00ad', '──']) {
    await assertRefused(['evict', 'disk.img', '--count', '1', `${dash}dry-run`], 'again as --dry-run.')
  }
  for (const words of [["'--dry-run'"], ['--undo-dir', '–dry-run'], ['--keep', '—dry-run']]) {
    await assertRefused(['evict', 'disk.img', '--count', '1', ...words], 'again as --dry-run.')
  }
  await assertRefused(['evict', '–n', 'disk.img', '--count', '1'], 'again as -n.')
  await assertRefused(['fsck', '-y', 'disk.img', '–undo=u'], 'again as --undo=u.', 16)
  for (const line of [
    'rm -f disk.img /a/q',
    'touch disk.img /x',
    'mkdir disk.img /x',
    'mv disk.img /a/q',
    'mkfs -f disk.img',
  ]) {
    await assertRefused([...line.split(' '), '–dry-run'], 'again as --dry-run.')
  }
})

test('a file whose name starts with a long dash can still be named', async () => {
  const cwd = scratch({ '–disk.img': GOOD })
  assert.is((await jsonOf(['rm', '–disk.img', '–notes'], { cwd })).removed[0].path, '/–notes')
  assert.is((await inProcess(['touch', '–disk.img', '--', '–new'], { cwd })).code, 0)
})

test('a path in place of an image stops the whole batch, and a missing image does not', async () => {
  for (const word of ['/old-logs', 'old-logs', 'db/grades.db', '/old-logs/*', '*.log', '/']) {
    await assertRefused(
      ['evict', 'disk.img', word, 'other.img', '--older-than', '7d'],
      /path in disk.img.*--only.*--dir/,
    )
  }
  for (const word of ['C:/Program Files/Git/db', '/db\r', "'/db'", '\\db', 'disk.img:/db', 'disk.img/db']) {
    await assertRefused(['evict', 'disk.img', word, '--older-than', '7d'], 'use --only /db, or --dir /db')
  }
  await assertRefused(['fsck', '-y', 'disk.img', '/db'], 'whole image', 16)
  const { images } = await jsonOf(['evict', 'gone.img', 'disk.img', '--count', '1'], {
    cwd: scratch({ 'disk.img': GOOD }),
    codes: [1],
  })
  assert.equal([images[0].error.code, images[1].evicted.length], ['not-found', 1])
})

test('a value or a flag that was typed as a word of its own is not taken for a missing image', async () => {
  const meant = {
    '--older-than 1d 12h': "--older-than '1d 12h'",
    '--older-than 2024-06-01 18:00': "--older-than '2024-06-01 18:00'",
    '--free 390 K': "--free '390 K'",
    '--count 1 dry-run': '--dry-run',
    '7d --count 1': '--older-than 7d',
    '99% --older-than 7d': '--free 99%',
  }
  for (const [words, right] of Object.entries(meant)) {
    await assertRefused(['evict', 'disk.img', ...words.split(' ')], `Did you mean ${right}?`)
  }
  const cwd = scratch({ 'disk.img': GOOD, '12h': GOOD })
  const { images } = await jsonOf(['evict', '-n', 'disk.img', '7', '--older-than', '1d', '12h'], { cwd, codes: [1] })
  assert.equal(
    images.map(({ error }) => error?.code),
    [undefined, 'not-found', undefined],
  )
})

test('a garbled pattern that would have protected a victim stops the eviction, and says what was meant', async () => {
  const meant = {
    "'*.db'": '*.db',
    '“*.db”': '*.db',
    '*.db\r': '*.db',
    'db\\grades.db': 'db/grades.db',
    'C:/Program Files/Git/db': '/db',
    'A:/q': '/a/q',
    '*.{csv,db}': '*.db',
    '*.csv, *.db': '*.db',
    '*.csv *.db': '*.db',
    '*.csv;*.db': '*.db',
    '/etc\r\n/db\r': '/db',
    '/a/{p..r}': '/a/[p-r]',
    '/old-logs/{x,y}.log': '/old-logs/x.log',
    '"db\\*.{db,csv}"\r': 'db/*.db',
  }
  for (const [pattern, right] of Object.entries(meant)) {
    const { hints } = await refusal(GOOD, (image) => image.evict({ olderThan: 1, keep: [pattern] }), 'usage')
    assert.ok(
      hints.some(({ value }) => value === right),
      `${pattern}: ${JSON.stringify(hints)}`,
    )
  }
  await refusal(GOOD, (image) => image.evict({ olderThan: 1, only: ['*', '!*.db\r'] }), 'usage', "`only: '!*.db'`")
  await refusal(
    GOOD,
    (image) => image.write('/new', 'x', { evict: { keep: ["'*.db'"], threshold: 82 } }),
    'usage',
    '/db/grades.db',
  )
})

test('a range of numbers in braces is a slip too, with or without leading zeros', async () => {
  const bytes = Buffer.from(GOOD)
  await (await writable(bytes)).touch(['/part10', '/day07'], { now: NOW })
  for (const [pattern, right] of [
    ['part{8..12}', 'part10'],
    ['day{01..31}', 'day07'],
  ]) {
    await refusal(bytes, (image) => image.evict({ olderThan: 1, keep: [pattern] }), 'usage', `keep: '${right}'`)
  }
})

test('an odd pattern is no obstacle if it matches as written, or would protect no victim', async () => {
  assert.equal(await evictedBy({ keep: ['old db', 'old *.db'], only: ['*.db'] }), ['/db/grades.db'])
  assert.equal(await evictedBy({ keep: ["'*.db'"], only: ['*.log'] }), ['/old-logs/x.log'])
  const image = await writable(Buffer.from(GOOD))
  await image.write('/q,r', 'x', { now: NOW })
  assert.equal(
    (await image.evict({ olderThan: 1, keep: ['q,r'], only: ['q*'] })).evicted.map(({ path }) => path),
    ['/a/q'],
  )
})

test('composed and decomposed accents match each other, and a plain letter matches no more than it did', async () => {
  assert.equal(await evictedBy({ only: ['*.txt'], keep: ['caf\u00e9.txt', 'the\u0301*'] }), [])
  assert.equal(await evictedBy({ only: ['*.txt', '!caf\u00e9*'] }), ['/th\u00e9.txt'])
  assert.equal(await evictedBy({ only: ['the*', 'cafe*'] }), ['/cafe\u0301.txt'])
})

when(can.shell)(
  'a cut-off that is past only as local time is refused, and any other in the future gets one warning',
  () => {
    const cwd = scratch({ 'a.img': GOOD, 'b.img': GOOD })
    const inAnHour = new Date(Date.now() + 3_600_000).toISOString().slice(0, 19)
    const words = ['evict', '-n', 'a.img', 'b.img', '--older-than']
    for (const TZ of ['Asia/Kolkata', 'IST-5:30']) {
      fails(2, `write ${inAnHour}+05:30`, ...words, inAnHour.replace('T', ' '), { cwd, env: { TZ } })
    }
    for (const [time, TZ] of [
      [inAnHour, 'America/New_York'],
      [`${inAnHour}Z`, 'Asia/Kolkata'],
    ]) {
      assert.is(succeeds(...words, time, { cwd, env: { TZ } }).stderr.match(/in the future/g).length, 1)
    }
  },
)

test('months get a hint in days, and the output states the age and the cut-off with any goal', async () => {
  for (const age of ['6 months', '6M', '6mo']) {
    await assertRefused(['evict', 'disk.img', '--older-than', age], 'write 180d')
  }
  const options = { cwd: scratch({ 'disk.img': GOOD }), env: { SOURCE_DATE_EPOCH: '1798135200' } }
  for (const goal of [[], ['--count', '1'], ['--compare']]) {
    const { stdout } = await inProcess(['evict', '-n', 'disk.img', '--older-than', '6m', ...goal], options)
    assert.match(stdout, 'last changed before 2026-12-24 17:54:00 UTC (6 minutes ago)')
    if (goal[0] !== '--compare') {
      assert.match(stdout, '\n  Bytes  ctime (UTC)          Path\n      7  2024-01-01 00:00:00  /db')
    }
  }
})

test('~/ is the home directory in every host path', () => {
  const home = scratch({ 'disk.img': GOOD, note: 'note' })
  const cwd = scratch()
  const options = { cwd, env: { HOME: home, USERPROFILE: home } }
  succeeds('evict', '~/disk.img', '--count', '1', '--undo-dir=~/undo', '--junit', '~/reports/r.xml', options)
  succeeds('put', '~/disk.img', '~/note', '/', options)
  succeeds('get', '~/disk.img', '/note', '~/copy', options)
  for (const path of ['undo/disk.img.undo', 'reports/r.xml', 'copy']) assert.ok(existsSync(join(home, path)), path)
  assert.equal(readdirSync(cwd), [])
})

test('a misspelt option of the library is refused', async () => {
  const guessed = ['olderThanDays', 'undoFile', 'directory']
  for (const key of ['dryrun', 'dry_run', 'dry', 'isDryRun', 'keeps', 'kepe', 'olderthan', 'treshold', ...guessed]) {
    await refusal(GOOD, (image) => image.evict({ count: 1, [key]: true }), 'usage', 'Did you mean')
  }
  await refusal(GOOD, (image) => image.remove('/a/q', { DryRun: true }), 'usage', '`dryRun`')
  await refusal(GOOD, (image) => image.write('/x', 'x', { evict: { kep: ['*'] } }), 'usage', '`keep`')
  for (const options of [{ append: true }, { flag: 'a' }, { flags: 'a' }, { apend: true }]) {
    await refusal(GOOD, (image) => image.write('/a/q', 'more', options), 'usage', 'replaces the whole file')
  }
  await failure(() => format(Buffer.from(GOOD), { force: true, dryrun: true }), 'usage')
  await failure(() => extractUndoFile('any.undo', scratch(), { force: true, dryrun: true }), 'usage', '`dryRun`')
})

test("any other unknown option gets a warning, even another call's that resembles one", async () => {
  const heard = []
  await evictedBy({
    label: 'nightly',
    force: true,
    keepAlive: true,
    unset: undefined,
    onWarning: (_, { code, option }) => heard.push(`${code} ${option}`),
  })
  assert.equal(heard, ['unknown-option label', 'unknown-option force', 'unknown-option keepAlive'])
})

test("each image's result says when it ran, and with which settings", async () => {
  const words = 'evict disk.img disk.img --by mtime --keep *.db --only q --dir /a --older-than 7d'.split(' ')
  const { images } = await jsonOf(words, {
    cwd: scratch({ 'disk.img': GOOD }),
    env: { SOURCE_DATE_EPOCH: '1798135200' },
  })
  const settings = { by: 'mtime', keep: ['*.db'], only: ['q'], dir: '/a', cutoff: '2026-12-17T18:00:00.000000000Z' }
  for (const image of images) assert.equal([image.time, image.settings], ['2026-12-24T18:00:00.000000000Z', settings])
})

test.run()
