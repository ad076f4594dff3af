/** `--dry-run`, for every command that changes an image. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { cli, succeeds } from '../support/cli.js'
import { fixture, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, sample } from '../support/images.js'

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

test('each change has a dry run, takes its time from SOURCE_DATE_EPOCH, and can be undone', async () => {
  const changes = [
    ['put', 'note', '/d', '--owner', '3:4'],
    ['mkdir', '-p', '/d/m/n'],
    ['touch', '/d/t', '--atime', '@5'],
    ['rm', '-rf', '/d/e', '/absent'],
    ['evict', '--count', '1', '--dir', '/d'],
  ]
  for (const [command, ...args] of changes) {
    const folder = scratch({ 'disk.img': await sample(), note: 'note' })
    const options = { cwd: folder, env: { SOURCE_DATE_EPOCH: '1708200000' } }
    assert.match(succeeds(command, 'disk.img', ...args, '--dry-run', '--undo', 'u', options).stdout, 'would')
    assertSameBytes(readFileSync(join(folder, 'disk.img')), await sample())
    succeeds(command, 'disk.img', ...args, '--undo', 'u', options)
    assert.is(succeeds('inspect', 'disk.img', '/d', '--json', options).json.ctime, '2024-02-17T20:00:00.000000000Z')
    await assertClean(join(folder, 'disk.img'))
    succeeds('undo', 'disk.img', 'u', options)
    assertSameBytes(readFileSync(join(folder, 'disk.img')), await sample())
  }
})

test.run()
