/** The package as oclif sees it. */
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { COMMANDS } from '../../src/commands/index.js'
import { can, when } from '../support/capabilities.js'
import { asUser, BIN, cli, run, succeeds } from '../support/cli.js'
import { fixture, fixturePath, ROOT, scratch } from '../support/fixtures.js'

function courseCli(files) {
  const manifest = {
    name: 'course',
    version: '1.0.0',
    dependencies: { ouichefs: '*' },
    type: 'module',
    oclif: { plugins: ['ouichefs'], commands: './commands' },
  }
  const cwd = scratch({
    'package.json': JSON.stringify(manifest),
    'run.mjs': "import { execute } from '@oclif/core'\nawait execute({ dir: import.meta.url })",
    ...files,
    'good.img': fixture('v2-2025/cache'),
    'bad.img': fixture('v2-2024/power-cut'),
  })
  mkdirSync(join(cwd, 'node_modules'))
  symlinkSync(ROOT, join(cwd, 'node_modules/ouichefs'))
  symlinkSync(join(ROOT, 'node_modules/@oclif'), join(cwd, 'node_modules/@oclif'))
  return { cwd, bin: 'run.mjs' }
}

when(can.symlinks)("a course's own CLI gets every command as a plugin, with the same results and exit codes", () => {
  const options = courseCli({ commands: null })
  const { cwd } = options
  const { stdout } = succeeds('--help', options)
  for (const name of Object.keys(COMMANDS)) assert.match(stdout, new RegExp(`^  ${name} `, 'm'))
  const lines = [
    'tree good.img --json',
    'fsck bad.img',
    'fsck --nonsense',
    'diff good.img bad.img',
    'cat good.img /no --x=1',
  ]
  for (const words of [...lines, 'evict good.img -n --json'].map((line) => line.split(' '))) {
    const env = { SOURCE_DATE_EPOCH: '1800000000' }
    const theirs = cli(...words, { ...options, env: { ...options.env, ...env } })
    const ours = cli(...words, { cwd, env })
    assert.equal([theirs.code, theirs.stdout, theirs.stderr], [ours.code, ours.stdout, ours.stderr], words.join(' '))
  }
  assert.match(cli('nonsense', options).stderr, /command nonsense not found/)
})

test('it runs with no home, no shell and no name, in any NODE_ENV, and writes nothing in a home', () => {
  const cwd = scratch({ 'a.img': fixture('v2-2025/cache') })
  const user = asUser(cwd)
  for (const env of [{ HOME: undefined }, { HOME: cwd }, { NODE_ENV: 'development' }]) {
    assert.is(succeeds('fsck', 'a.img', { ...user, env: { ...user.env, ...env } }).stderr, '')
  }
  assert.equal(readdirSync(cwd), ['a.img'])
})

test('the main help has every command in a group, and a page groups its flags', () => {
  const { stdout } = succeeds()
  for (const name of Object.keys(COMMANDS)) assert.match(stdout, new RegExp(`^  ${name} `, 'm'))
  assert.match(stdout, /^CHECK AND REPAIR\n {2}fsck/m)
  assert.match(succeeds('evict', '-h').stdout, /GOAL FLAGS[^]*EVICTION FLAGS[^]*SAFETY FLAGS/)
})

test('a flag that does nothing for a command is hidden, and still accepted', () => {
  const cwd = scratch({ 'a.img': fixture('v2-2025/cache') })
  for (const [command, flag, ...rest] of [
    ['mkdir', '--threshold', '5', '/new'],
    ['fsck', '--force'],
    ['tree', '--all'],
    ['df', '--human-readable'],
  ]) {
    assert.not.match(succeeds(command, '--help').stdout, flag)
    succeeds(command, 'a.img', flag, ...rest, { cwd })
  }
})

when(can.terminal)('an error folds to fit a terminal, and stays one line through a pipe', () => {
  const image = fixturePath('foreign/inode-64-bytes')
  const command = `stty cols 50; ${process.execPath} ${BIN} ls - <${image}`
  const lines = run('script', ['-qc', command, '/dev/null'], { env: { NO_COLOR: '1' } }).stdout.split('\r\n')
  assert.ok(lines.length > 3 && lines.every(({ length }) => length <= 50), lines.join('\n'))
  assert.is(cli('ls', image).stderr.split('\n').length, 2)
})

when(can.symlinks)("a failure reaches the other CLI's own command as oclif's exit error, with the result", () => {
  const grade = `import { Command } from '@oclif/core'
    export default class extends Command {
      async run() {
        const before = console
        const error = await this.config.runCommand('fsck', ['--json', 'bad.img', '--dialect', 'mine.mjs']).catch((thrown) => thrown)
        this.logToStderr(error.oclif.exit, error.result.images.length, console === before)
        await this.config.runCommand('fsck', ['missing.img'])
        await this.config.runCommand('df', ['bad.img'])
      }
    }`
  const options = courseCli({ 'commands/grade.js': grade, 'mine.mjs': "export default { extends: 'stock' }" })
  const { code, stderr } = cli('grade', options)
  assert.equal([code, stderr.split('\n')[0]], [8, '4 1 true'], stderr)
})

test.run()
