// node scripts/mutate.js [COUNT] [SEED] [PATTERN]: breaks conditions in the code that can lose data, one at a time, and lists
// those that no test notices. PATTERN narrows it down by path and line, such as probe/ or handle.ts:12. See docs/architecture.md.
import { spawnSync } from 'node:child_process'
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import ts from 'typescript'

const HANDLE_TESTS = [
  'library/handle-(state|guards)',
  'library/ordinary',
  'safety/guards',
  'library/handle-model',
  'dialect/(verdict|sharing)',
  'undo/undo',
  'safety/in-use',
]

/** The quick tests for each folder or file, the likeliest to fail first. Slower ones may notice more. All of them load src/ directly. */
const TESTS = {
  change: ['library/editing', 'safety/guards', 'dialect/writing', 'library/ordinary', 'library/model'],
  evict: ['evict/evict', 'library/handle-state', 'safety/guards', 'library/ordinary'],
  fsck: ['fsck/', 'safety/guards', 'dialect/(checking|verdict|sharing)'],
  undo: ['undo/', 'safety/guards'],
  probe: [
    'dialect/probe-guards',
    'dialect/(scores|damage)',
    'format/(recognise|handed-in)',
    'dialect/structure',
    'library/handle-state',
    'dialect/rules',
    'safety/guards',
    'dialect/(verdict|checking)',
    'dialect/(infer|sharing)',
    'fsck/lost-superblock',
    'safety/partitions',
  ],
  'library/handle.ts': HANDLE_TESTS,
  'library/image-state.ts': HANDLE_TESTS,
}

/** Each `if` never holds, and each side of an && or || in one is left out. */
function mutantsOf(path) {
  const source = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true)
  const mutants = []
  const add = (node, text) => {
    const line = source.getLineAndCharacterOfPosition(node.getStart()).line + 1
    mutants.push({ path, line, start: node.getStart(), end: node.end, was: node.getText().replace(/\s+/g, ' '), text })
  }
  const addCondition = (node) => {
    const neutral = { '&&': 'true', '||': 'false' }[node.operatorToken?.getText()]
    for (const side of neutral ? [node.left, node.right] : []) add(side, neutral)
  }
  const visit = (node) => {
    if (ts.isIfStatement(node)) {
      add(node.expression, 'false')
      addCondition(node.expression)
    }
    ts.forEachChild(node, visit)
  }
  visit(source)
  return mutants
}

const [count = 100, seed = 1] = process.argv.slice(2, 4).map(Number)
const wanted = new RegExp(process.argv[4] ?? '')
let state = seed
const random = () => (state = (Math.imul(state, 1103515245) + 12345) >>> 0)

const copy = mkdtempSync(join(tmpdir(), 'ouichefs-mutants-'))
for (const part of ['bin', 'dist', 'examples', 'fixtures', 'src', 'test', 'package.json', 'tsconfig.json']) {
  cpSync(part, join(copy, part), { recursive: true })
}
symlinkSync(resolve('node_modules'), join(copy, 'node_modules'))
process.chdir(copy)

const filesAt = (path) =>
  path.endsWith('.ts')
    ? [path]
    : readdirSync(path, { recursive: true })
        .filter((file) => file.endsWith('.ts'))
        .map((file) => `${path}/${file}`)
const all = Object.entries(TESTS)
  .flatMap(([place, tests]) =>
    filesAt(`src/${place}`)
      .flatMap(mutantsOf)
      .map((mutant) => ({ ...mutant, tests })),
  )
  .filter(({ path, line }) => wanted.test(`${path}:${line}`))
const chosen = all
  .map((mutant) => [random(), mutant])
  .sort(([a], [b]) => a - b)
  .slice(0, count)

function fails(pattern) {
  const uvu = [
    '--import',
    'tsx',
    'node_modules/uvu/bin.js',
    'test',
    `^${pattern}.*\\.test\\.ts$`,
    '--bail',
    '--no-color',
  ]
  const { status, stdout } = spawnSync(process.execPath, uvu, { encoding: 'utf8', timeout: 90_000 })
  // uvu exits with 0 when a test throws undefined, or when its promise never settles.
  return status !== 0 || !/Total: +(\d+)\s+Passed: +\1\b/.test(stdout)
}

const broken = [...new Set(chosen.flatMap(([, { tests }]) => tests))].filter(fails)
if (broken.length > 0) throw new Error(`these fail without any mutation: ${broken.join(', ')}`)

let noticed = 0
for (const [, { path, line, start, end, was, text, tests }] of chosen) {
  const original = readFileSync(path, 'utf8')
  writeFileSync(path, original.slice(0, start) + text + original.slice(end))
  const isNoticed = tests.some(fails)
  console.log(`${isNoticed ? 'noticed ' : 'SURVIVED'} ${path}:${line}: ${was} → ${text}`)
  noticed += Number(isNoticed)
  writeFileSync(path, original)
}
console.log(`${noticed} of ${chosen.length} were noticed, out of ${all.length} possible.`)
rmSync(copy, { recursive: true })
