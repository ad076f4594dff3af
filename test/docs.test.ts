/** Whatever the manual or the help tells a user to run, runs. */
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { COMMANDS } from '../src/commands/index.js'
import { RULES } from '../src/fsck/causes/rule-order.js'
import { PROBLEMS } from '../src/fsck/problems.js'
import { can, has, when } from './support/capabilities.js'
import { BIN, ENV, run, succeeds } from './support/cli.js'
import { fixture, IS_FULL_RUN, ROOT, scratch } from './support/fixtures.js'
import { blank } from './support/images.js'

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

const page = (path) => readFileSync(join(ROOT, path), 'utf8')
const blocksOf = (path, language) =>
  [...page(path).matchAll(new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, 'g'))].map((match) => match[1])

/** A directory with the files that examples speak of, and a shell in which `ouichefs` is installed. */
async function workshop() {
  const cwd = scratch({
    'disk.img': fixture('v2-2025/cache'),
    'other.img': await blank(),
    'buggy.img': fixture('bugs/mkdir-parent-links.short'),
    'crashed.img': fixture('v2-2024/stale-pointers'),
    'before.img': fixture('v2-2026/cache'),
    'after.img': fixture('v2-2026/cache-after-rm'),
    'extents.img': fixture('dialects/extents/truncated'),
    'counted.img': fixture('dialects/extents-counted/small'),
    'shortened.img': fixture('v2-2024/overwritten'),
    'extents-counted.mjs': page('examples/dialects/extents-counted.mjs'),
    'notes.txt': 'notes',
    'site/index.html': 'hello',
    'logs-first.mjs': page('examples/logs-first.mjs'),
    ...Object.fromEntries(['a', 'b', 'c d', 'e'].map((name) => [`images/${name}.img`, fixture('v1-2024/cache')])),
  })
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true })
  symlinkSync(ROOT, join(cwd, 'node_modules/ouichefs'))
  symlinkSync(BIN, join(cwd, 'node_modules/.bin/ouichefs'))
  const env = { PATH: `${cwd}/node_modules/.bin:${dirname(process.execPath)}:${ENV.PATH}`, HOME: cwd }
  return { cwd, shell: (script) => run('bash', ['-ec', script], { cwd, env }) }
}

for (const [name, { examples }] of Object.entries(COMMANDS)) {
  when(can.shell)(`the examples in the help of ${name} work`, async () => {
    assert.match(succeeds(name, '--help').stdout, /EXAMPLES[^]*ouichefs /)
    for (const { command } of examples.slice(0, IS_FULL_RUN ? undefined : 1)) {
      const { code, stderr } = (await workshop()).shell(command)
      assert.is(code, 0, `${command}: ${stderr}`)
    }
  })
}

when(can.shell)('the completion script offers commands and flags', async () => {
  const { shell } = await workshop()
  const complete = (...words) =>
    shell(
      `set -u; eval "$(ouichefs completion bash)"; COMP_WORDS=(ouichefs ${words.join(' ')}); COMP_CWORD=${words.length}; _ouichefs; echo "\${COMPREPLY[*]}"`,
    ).stdout
  assert.equal(
    [complete('mk'), complete('evict', 'x.img', '--t')],
    ['mkdir mkfs\n', '--threshold --target --trust-dialect\n'],
  )
  assert.is(complete('ls', 'x'), '\n')
})

for (const path of ['README.md', 'docs/dialects.md', 'docs/debugging.md', 'docs/assignments.md']) {
  when(can.shell)(`the transcripts in ${path} are what the commands print`, async () => {
    const transcripts = blocksOf(path, 'console')
    assert.ok(transcripts.length >= 3)
    const { shell } = await workshop()
    for (const step of transcripts.join('').split(/^\$ /m).slice(1)) {
      const [command, ...output] = step.split('\n')
      // The pages show a terminal, where long lines fold.
      const words = (text) => text.trim().split(/\s+/).join(' ')
      assert.is(words(shell(`exec 2>&1; ${command}`).stdout), words(output.join('\n')), command)
    }
  })
}

when(can.symlinks)("the library's examples print what they say", async () => {
  const examples = blocksOf('docs/library.md', 'js')
  assert.ok(examples.length >= 3)
  for (const example of examples) {
    const { stdout, stderr } = run(process.execPath, ['--input-type=module', '-e', example], {
      cwd: (await workshop()).cwd,
    })
    assert.is(stdout + stderr, [...example.matchAll(/\/\/ => (.*\n)/g)].map((match) => match[1]).join(''))
  }
})

when(can.symlinks)('every example in the manual passes strict tsc', async () => {
  const { cwd } = await workshop()
  const examples = PAGES.flatMap((path) => blocksOf(path, 'js'))
  const files = examples.map((_, number) => join(cwd, `example-${number}.mjs`))
  files.forEach((file, number) => writeFileSync(file, examples[number]))
  const options = ['--strict', '--allowJs', '--checkJs', '--noEmit', '--skipLibCheck', '--module', 'nodenext']
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc')
  const { code, stdout } = run(process.execPath, [tsc, ...options, ...files], { cwd })
  assert.is(code, 0, stdout)
})

when(IS_FULL_RUN && has('parallel') && has('jq'), can.shell)('the recipes work, on every core too', async () => {
  const { cwd, shell } = await workshop()
  const recipes = blocksOf('docs/ci.md', 'sh')
  for (const recipe of recipes) assert.is(shell(recipe).code, 0, recipe)
  const { images } = JSON.parse(readFileSync(join(cwd, 'evicted.json'), 'utf8'))
  assert.equal(
    images.map(({ freeBlocksAfter }) => freeBlocksAfter >= 128),
    [true, true, true, true],
  )
  assert.match(
    shell(recipes.find((recipe) => recipe.includes('--arg day'))).stdout,
    /^[\d:]{8} images\/a\.img \/\S+ \(lru, .*\.undo$/m,
  )
  assert.is.not(shell(`touch images/empty.img; ${recipes.at(-1)}`).code, 0)
  assert.match(shell(recipes.find((recipe) => recipe.includes('.error.message'))).stdout, /empty\.img: .*is empty/)
  assert.is(shell(`cp crashed.img disk.img; ${recipes[0]}`).code, 4)
})

test('the pages keep up with the code, and their links lead somewhere', () => {
  assert.is(run(process.execPath, [join(ROOT, 'scripts/generate-docs.js'), '--check']).stderr, '')
  for (const code of [...Object.keys(PROBLEMS), ...RULES.map(({ id }) => id)]) {
    assert.match(page('docs/fsck.md'), `\`${code}\``)
  }
  assert.match(page('examples/logs-first.mjs'), blocksOf('docs/eviction.md', 'js')[0])
  assert.match(page('examples/dialects/extents-counted.mjs'), blocksOf('docs/dialects.md', 'js')[0])
  for (const path of PAGES) {
    for (const [, target] of page(path).matchAll(/\]\((?!https:)([^)#]+)/g)) {
      assert.ok(existsSync(join(ROOT, dirname(path), target)), `${path}: ${target}`)
    }
  }
})

test.run()
