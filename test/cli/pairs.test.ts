/** Each command with every pair of its flags and variables. Without OUICHEFS_FULL_RUN, with a seeded share of the pairs. */
import { rmSync } from 'node:fs'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { COMMANDS } from '../../src/commands/index.js'
import { dialectModule, IS_FULL_RUN, loadModule, pattern, scratch } from '../support/fixtures.js'
import { blank } from '../support/images.js'
import { inProcess } from '../support/in-process.js'
import { seeded } from '../support/mistakes.js'
import { Raw } from '../support/raw.js'

const MODULE = dialectModule('extents-counted')
const policy = (name) => `export default { name: '${name}', rank: (files) => files }`
const modules = scratch({
  'one.mjs': policy('one'),
  'two.mjs': policy('two'),
  'stock.mjs': "export default { extends: 'stock' }",
})
const source = scratch({ 'a/x.log': pattern(9000), 'a/y': pattern(100), 'b.log': pattern(200_000), c: '' })

const OPERANDS = {
  cat: 'i.img /a/y',
  'check-eviction': 'i.img twin.img',
  fill: 'i.img /new',
  chmod: 'i.img 600 /a',
  completion: 'bash',
  diff: 'i.img twin.img',
  get: 'i.img /a out',
  mkdir: 'i.img /new',
  mkfs: 'new.img 400K',
  mv: 'i.img /c /a',
  policies: '',
  put: `i.img ${source}/a /new`,
  recover: 'i.img out',
  rm: 'i.img /c',
  touch: 'i.img /new',
  undo: 'i.img u.undo',
}

const TIME = ['2024-02-17', 'now']
/** The seed chooses among these. A flag that takes a value and is missing here fails the test. */
const VALUES = {
  ...{ atime: TIME, mtime: TIME, ctime: TIME, date: TIME, 'older-than': ['0', '2100-01-01'] },
  ...{ policy: ['size', 'lru', 'none', 'print'], by: ['atime', 'ctime'], mode: ['1', '3'], count: ['1', '2'] },
  ...{ keep: ['y', '/a'], only: ['*.log'], exclude: ['*.log'], dir: ['/a'], free: ['60%', '240K'] },
  ...{
    threshold: ['20', '60'],
    target: ['70'],
    sort: ['none'],
    depth: ['1'],
    block: ['0', '7'],
    owner: ['1:2', 'keep'],
  },
  ...{ undo: ['r.xml', 'new.undo'], 'undo-dir': ['undo'], junit: ['r.xml', 'reports/r.xml'], html: ['p.html'] },
  ...{
    write: ['m.mjs'],
    extract: ['out'],
    fragment: ['1'],
    leave: ['8K'],
    entries: ['6'],
    'dir-links': ['1', '2+n'],
    'fail-on': ['error'],
    layout: ['v2'],
    view: ['none'],
  },
  ...{
    from: [source, 'i.img'],
    expect: ['twin.img'],
    offset: ['4096'],
    plugin: [`${modules}/one.mjs --plugin ${modules}/two.mjs`],
  },
  ...{ SOURCE_DATE_EPOCH: ['4000000000'], OUICHEFS_POLICY: ['size'], GITHUB_STEP_SUMMARY: ['summary'] },
}
const VARIABLES = ['OUICHEFS_DIALECT', 'OUICHEFS_POLICY', 'SOURCE_DATE_EPOCH', 'GITHUB_STEP_SUMMARY']

const GOALS = [
  ['threshold', 'free', 'count'],
  ['target', 'free', 'count'],
]
/** By command: sets of flags of which any two conflict, and flags that need another. Every other pair has to work. */
const CONFLICTS = {
  diff: { exclusive: [['blocks', 'expect']] },
  evict: { exclusive: [...GOALS, ['undo', 'undo-dir']] },
  fsck: {
    exclusive: [
      ['no-repair', 'preen'],
      ['no-repair', 'repair'],
      ['undo', 'undo-dir', 'no-undo'],
      ['no-repair', 'undo', 'undo-dir'],
    ],
  },
  inspect: { exclusive: [['block', 'map', 'stats', 'html']], needs: { hex: 'block' } },
  undo: { exclusive: [['list', 'extract']], needs: { force: 'extract' } },
  mkfs: { needs: { exclude: 'from', 'from-dialect': 'from', view: 'from', sparse: 'from', fragment: 'from' } },
}

/** Whether these flags, with these values, have to be refused. */
function isConflict(name, given) {
  const { exclusive = [['undo', 'undo-dir']], needs = {} } = CONFLICTS[name] ?? {}
  const has = (flag) => given.has(flag)
  const modeDisagrees = has('by') && has('mode') && { 1: 'atime', 3: 'ctime' }[given.get('mode')] !== given.get('by')
  return (
    exclusive.some((flags) => flags.filter(has).length > 1) ||
    Object.entries(needs).some(([flag, needed]) => has(flag) && !has(needed)) ||
    (has('trust-dialect') && !has('dialect') && !has('OUICHEFS_DIALECT')) ||
    (has('junit') && given.get('junit') === given.get('undo')) ||
    (/evict/.test(name) && modeDisagrees)
  )
}

async function subject(dialect) {
  const raw = new Raw(await blank(409600, { from: source, dialect: dialect && (await loadModule(dialect)) }))
  // Something for fsck to repair.
  raw.set('/c', 'links', 2)
  return { bytes: raw.bytes, module: dialect ?? `${modules}/stock.mjs`, needsModule: dialect !== undefined }
}

function* pairsOf(items) {
  for (const [position, first] of items.entries()) for (const second of items.slice(position + 1)) yield [first, second]
}

/** What a run says that it does, less its time and place, and what only a real one can say. */
const planOf = (json) =>
  JSON.stringify(JSON.parse(json), (key, value) => {
    if (
      ['dryRun', 'undo', 'status', 'advice', 'wouldRepair', 'image', 'cutoff', 'goal'].includes(key) ||
      /time$/.test(key)
    ) {
      return undefined
    }
    return value?.wouldRepair === undefined ? value : { ...value, repaired: value.wouldRepair }
  })

for (const [name, command] of Object.entries(COMMANDS)) {
  const flags = { ...command.baseFlags, ...command.flags, ...(command.enableJsonFlag && { json: { type: 'boolean' } }) }

  test(`${name} works with each pair of its flags and variables, unless the two are listed as conflicting`, async () => {
    const random = seeded(1)
    for (const { bytes, module, needsModule } of [await subject(), await subject(MODULE)]) {
      for (const pair of pairsOf([...Object.keys(flags), ...VARIABLES])) {
        if (random(20) > 0 && !IS_FULL_RUN) continue
        const needsNoImage = pair.includes('list') || pair.includes('extract')
        const words = [name, needsNoImage ? 'u.undo' : (OPERANDS[name] ?? 'i.img')]
        const env = {}
        for (const key of pair) {
          const choices = /dialect$/i.test(key) ? [module] : VALUES[key]
          if (VARIABLES.includes(key)) env[key] = choices[random(choices.length)]
          else words.push(`--${key}`, flags[key].type === 'option' ? choices[random(choices.length)] : '')
        }
        if (needsModule && flags.dialect && !pair.includes('dialect') && !env.OUICHEFS_DIALECT) {
          words.push(`--dialect ${module}`)
        }
        if (name === 'fill' && !pair.includes('leave') && !pair.includes('entries')) words.push('--entries 3')
        if (name === 'fsck' && !pair.some((key) => /preen|repair/.test(key))) words.push('-y')
        const line = words.join(' ').split(' ').filter(Boolean)
        const given = new Map([
          ...line.flatMap((word, at) => (word.startsWith('--') ? [[word.slice(2), line[at + 1]]] : [])),
          ...Object.entries(env),
        ])
        const label = `${line.join(' ')} with ${JSON.stringify(env)}`
        const isAtOffset = pair.includes('offset')
        const attempt = async (...more) => {
          const image = isAtOffset && name !== 'mkfs' ? Buffer.concat([Buffer.alloc(4096), bytes]) : bytes
          const files = { 'i.img': image, ...(/diff|check/.test(name) && { 'twin.img': image }) }
          const folder = scratch({
            ...files,
            ...(name === 'mkfs' && isAtOffset && { 'new.img': Buffer.alloc(1 << 19) }),
          })
          const location = ['--dialect', module, ...(isAtOffset ? ['--offset', '4096'] : [])]
          if (name === 'undo') await inProcess(['rm', 'i.img', '/c', '--undo', 'u.undo', ...location], { cwd: folder })
          const result = await inProcess([...line, ...more], { cwd: folder, env })
          rmSync(folder, { recursive: true })
          return result
        }
        const hasDryRun = flags['dry-run'] && !pair.includes('dry-run')
        const asJson = hasDryRun && !pair.includes('json') ? ['--json'] : []
        const real = await attempt(...asJson)
        assert.not.match(real.stderr, /bug in ouichefs|cannot load/, `${label}: ${real.stderr}`)
        const outcomes = isConflict(name, given)
          ? [name === 'fsck' ? 16 : 2]
          : ({ fsck: [0, 1, 4], evict: [0, 3], 'check-eviction': [1] }[name] ?? [0])
        // No image here has a view, and `dialect` writes no module for an image that is read by one.
        const isDueToFail =
          /has no view/.test(real.stderr) ||
          (pair.includes('write') && /No module was written|"images"/.test(real.stdout))
        assert.ok(outcomes.includes(real.code) || isDueToFail, `${label}: ${real.code} ${real.stderr}`)
        if (!hasDryRun) continue
        const dry = await attempt(...asJson, '--dry-run')
        assert.is(planOf(dry.stdout), planOf(real.stdout), label)
        if (name !== 'fsck') assert.is(dry.code, real.code, label)
      }
    }
  })
}

test.run()
