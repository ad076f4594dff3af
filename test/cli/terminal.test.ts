/** How text is laid out on a terminal. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { COMMANDS } from '../../src/commands/index.js'
import { can, when } from '../support/capabilities.js'
import { BIN, cli, run, succeeds } from '../support/cli.js'
import { fixture, fixturePath, scratch } from '../support/fixtures.js'

test('columns are measured in cells', () => {
  const names = ['日本語', 'e\u0301e\u0301e\u0301', '😀ab']
  const cwd = scratch(Object.fromEntries(names.map((name) => [name, fixture('v2-2025/cache')])))
  const rows = succeeds('df', ...names, { cwd })
    .stdout.split('\n')
    .slice(1, 4)
  assert.equal(
    rows.map((row) => /( +)v2/.exec(row)[1].length),
    [2, 5, 4],
  )
})

test('help is aligned, and fits 80 and 40 columns', () => {
  for (const name of ['--help', ...Object.keys(COMMANDS)]) {
    for (const width of name.length % 2 ? [80, 40] : [40]) {
      const lines = succeeds(name, '--help', { env: { COLUMNS: `${width}` } }).stdout.split('\n')
      assert.equal(
        lines.filter((line) => line.length > width && !line.startsWith('    $ ')),
        [],
        name,
      )
      assert.ok(
        new Set(lines.flatMap((line) => /^ {2}(-\w, | {4})(?=--)/.exec(line)?.[0].length ?? [])).size <= 1,
        name,
      )
    }
  }
})

when(can.terminal)('in a terminal of 40 columns, tables and sentences fold', () => {
  const cwd = scratch({ 'a.img': fixture('v2-2025/cache'), 'b.img': fixture('v2-2024/stale-pointers') })
  for (const line of [
    'df a.img',
    'inspect a.img',
    'inspect a.img /big',
    'inspect a.img --block 14',
    'inspect a.img --map',
    'evict a.img --compare',
    'evict a.img -n',
    'policies',
    'mkfs c.img 1M',
  ]) {
    const { stdout } = run('script', ['-qec', `stty cols 40; '${process.execPath}' '${BIN}' ${line}`, '/dev/null'], {
      cwd,
      env: { NO_COLOR: '1' },
    })
    assert.equal(
      stdout.split('\r\n').filter(({ length }) => length > 40),
      [],
      line,
    )
  }
})

const CACHE_PATH = fixturePath('v2-2025/cache')

when(can.terminal)('a terminal gets colour, unless NO_COLOR is set', () => {
  const onTerminal = (env) =>
    run('script', ['-qec', `'${process.execPath}' '${BIN}' fsck '${CACHE_PATH}'`, '/dev/null'], {
      env: { TERM: 'xterm', ...env },
    }).stdout
  assert.match(onTerminal({}), '\x1b[32mclean')
  assert.not.match(onTerminal({ NO_COLOR: '1' }), '\x1b')
  assert.not.match(cli('fsck', CACHE_PATH).stdout, '\x1b')
})

test.run()
