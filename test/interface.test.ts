/** Programs depend on every line of interface.json. Lines may be added, with UPDATE_INTERFACE=1, and never removed. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { DIFF_EXIT, EXIT, FSCK_EXIT } from '../src/cli/run/exit-codes.js'
import { RULES } from '../src/fsck/causes/rule-order.js'
import { PROBLEMS } from '../src/fsck/problems.js'
import { COMMANDS } from '../src/commands/index.js'
import { fixture, ROOT, scratch } from './support/fixtures.js'
import { inProcess } from './support/in-process.js'

const SNAPSHOT = join(ROOT, 'test/interface.json')

function commandsAndFlags() {
  return Object.entries(COMMANDS).flatMap(([command, { args, flags, baseFlags, enableJsonFlag }]) => [
    `command ${[command, ...Object.keys(args)].join(' ')}`,
    ...(enableJsonFlag ? [`flag ${command} --json`] : []),
    ...Object.entries({ ...baseFlags, ...flags }).flatMap(([name, { char, charAliases = [] }]) =>
      [`--${name}`, ...[char ?? [], charAliases].flat().map((letter) => `-${letter}`)].map(
        (flag) => `flag ${command} ${flag}`,
      ),
    ),
  ])
}

/** The code that each command gives for each kind of failure, and the codes for outcomes that are no failure. */
function exitCodes() {
  const failures = ['usage', 'not-found', 'leaked-space', 'interrupted']
  return [
    ...Object.entries(COMMANDS).flatMap(([command, { exitCodes }]) =>
      failures.map((failure) => `exit ${command} ${failure} ${exitCodes.forError(failure, 'SIGINT')}`),
    ),
    ...Object.entries({ usual: EXIT, fsck: FSCK_EXIT, diff: DIFF_EXIT }).flatMap(([scheme, codes]) =>
      Object.entries(codes).map(([outcome, code]) => `exit ${scheme} ${outcome} ${code}`),
    ),
  ]
}

function environmentVariables() {
  return readdirSync(join(ROOT, 'src'), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) => readFileSync(join(ROOT, 'src', file), 'utf8').match(/(?<=process\.env\.)\w+\b(?! = )/g) ?? [])
    .map((name) => `environment ${name}`)
}

const RUNS = [
  'mkfs new 1M',
  'inspect cache',
  'inspect cache /',
  'inspect cache /big',
  ...[0, 1, 8, 9, 13, 14].map((block) => `inspect cache --block ${block}`),
  'inspect cache --map',
  'tree tree --sha256',
  'ls cache',
  'ls missing',
  'df cache missing',
  'get twins / out',
  'policies',
  'inspect sliced --stats',
  'inspect tree --stats',
  'check-eviction original evicted missing --by atime',
  'evict ties --count 1 --dry-run',
  'fill cache /filled --entries 1 --dry-run',
  'completion bash',
  'fsck stale appended missing',
  'fsck stale -y --dry-run',
  'evict cache --count 99',
  'evict cache --compare',
  'evict cache --dry-run --older-than 1d --only q --dir /a',
  'evict cache --policy print',
  'put cache note /big --evict --dry-run',
  'mkdir cache /d',
  'touch cache /d',
  'rm cache /top --undo undo',
  'undo --list undo missing',
  'undo --extract extracted undo',
  'undo cache undo',
  'mv cache /top /moved --undo-dir undos',
  'chmod cache 600 /moved',
  'diff cache tree --long',
  'diff cache original --blocks',
  'recover appended saved',
  'fsck appended -y',
  'inspect cache --block 0 --hex',
  'inspect cache --html page.html',
  'dialect original counted',
  'dialect counted --write mine.mjs',
  'inspect sliced --block 16',
]

function keysOf(value, prefix) {
  if (Array.isArray(value)) return value.flatMap((item) => keysOf(item, `${prefix}[]`))
  return value instanceof Object
    ? Object.entries(value).flatMap(([key, inner]) => [`${prefix}.${key}`, ...keysOf(inner, `${prefix}.${key}`)])
    : []
}

async function jsonKeys() {
  const images = {
    cache: 'v2-2025/cache',
    original: 'v2-2025/cache',
    tree: 'v2-2025/tree',
    evicted: 'evictions/size-1',
    ties: 'evictions/ties',
    twins: 'v2-2025/long-names',
    stale: 'v2-2024/stale-pointers',
    appended: 'v1-2024/appended',
    counted: 'dialects/extents-counted/small',
    sliced: 'dialects/slices/no-list',
  }
  const cwd = scratch({
    note: 'note',
    ...Object.fromEntries(Object.entries(images).map(([name, source]) => [name, fixture(source)])),
  })
  const keys = []
  for (const args of RUNS.map((line) => line.split(' '))) {
    const { stdout } = await inProcess([...args, '--json'], { cwd })
    keys.push(...keysOf(JSON.parse(stdout), `json ${args[0]} `))
  }
  return keys
}

/** The exports, and each member of every type that they refer to, from the declarations that users get. */
function libraryNames() {
  const source = ts.createSourceFile(
    'index.d.ts',
    readFileSync(join(ROOT, 'dist/index.d.ts'), 'utf8'),
    ts.ScriptTarget.Latest,
  )
  const hasModifier = (node, kind) => node.modifiers?.some((modifier) => modifier.kind === kind)
  const basesOf = ({ heritageClauses = [] }) =>
    heritageClauses
      .flatMap(({ types }) => types)
      .flatMap(({ expression }) => source.statements.filter(({ name }) => name?.text === expression.text))
  const membersOf = (statement) => [...(statement.members ?? []), ...basesOf(statement).flatMap(membersOf)]
  return source.statements
    .filter(({ name }) => name)
    .flatMap((statement) => {
      const members = membersOf(statement).filter(
        (member) => member.name && !hasModifier(member, ts.SyntaxKind.PrivateKeyword),
      )
      const literals = (statement.type?.types ?? []).flatMap(({ literal }) => literal?.text ?? [])
      return [
        ...(hasModifier(statement, ts.SyntaxKind.ExportKeyword) ? [`export ${statement.name.text}`] : []),
        ...[...members.map(({ name }) => name.text), ...literals].map(
          (member) => `library ${statement.name.text}.${member}`,
        ),
      ]
    })
}

test('no command, flag, exit code, variable, JSON key, fsck code or library name has gone away', async () => {
  const present = new Set([
    ...commandsAndFlags(),
    ...exitCodes(),
    ...environmentVariables(),
    ...[...new Set(RULES.map(({ id }) => id))].map((id) => `cause ${id}`),
    ...(await jsonKeys()),
    ...Object.keys(PROBLEMS).map((code) => `fsck ${code}`),
    ...libraryNames(),
  ])
  const promised = new Set(JSON.parse(readFileSync(SNAPSHOT, 'utf8')))
  assert.equal(
    [...promised].filter((line) => !present.has(line)),
    [],
    'these were promised',
  )
  if (process.env.UPDATE_INTERFACE) writeFileSync(SNAPSHOT, `${JSON.stringify([...present].sort(), undefined, 2)}\n`)
  else {
    assert.equal(
      [...present].filter((line) => !promised.has(line)),
      [],
      'these are new; add them with UPDATE_INTERFACE=1',
    )
  }
})

test.run()
