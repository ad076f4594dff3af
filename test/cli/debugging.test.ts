/** What a maintainer and a packager expect: stack traces, bin/dev.js, -V and the man pages. */
import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { has, when } from '../support/capabilities.js'
import { BIN, cli, ENV, run, succeeds } from '../support/cli.js'
import { ROOT, scratch } from '../support/fixtures.js'

const { version, man } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
const cwd = scratch({ 'text.img': 'text' })
const stderrOf = (bin, env) =>
  spawnSync(process.execPath, [bin, 'ls', 'text.img'], { cwd, env: { ...ENV, ...env }, encoding: 'utf8' }).stderr

/** Asserts that a stack trace names the line of the source that made the error. */
function assertTraced(stderr) {
  const frames = [...stderr.matchAll(/src[\\/]probe[\\/]open-volume\.ts:(\d+)/g)]
  assert.ok(frames.length > 0, stderr)
  const lines = readFileSync(join(ROOT, 'src/probe/open-volume.ts'), 'utf8').split('\n')
  assert.match(lines[frames[0][1] - 1], 'new OuichefsError')
}

test("OUICHEFS_DEBUG=1 adds a stack trace with the source's files and lines", () => {
  assertTraced(stderrOf(BIN, { OUICHEFS_DEBUG: '1' }))
  assert.is(
    cli('ls', 'text.img', { cwd, env: { OUICHEFS_DEBUG: '0' } })
      .stderr.trim()
      .split('\n').length,
    1,
  )
})

test('bin/dev.js runs the source, with stack traces', () => {
  assertTraced(stderrOf(join(ROOT, 'bin/dev.js')))
})

test('mkfs.ouichefs -V and fsck.ouichefs -V print the version', () => {
  for (const name of ['mkfs', 'fsck']) {
    assert.match(succeeds('-V', { bin: join(ROOT, `bin/${name}.ouichefs.js`) }).stdout, `ouichefs/${version}`)
  }
})

when(has('groff'))('each man page renders without a warning, and has flags that can be pasted', () => {
  assert.is(man.length, 3)
  for (const page of man) {
    const { stdout, stderr } = run('groff', ['-man', '-ww', '-Tutf8', '-P-cbou', join(ROOT, page)])
    assert.is(stderr, '')
    assert.match(stdout, '--dry-run')
  }
})

test.run()
