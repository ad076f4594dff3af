/** A full disk, Ctrl-C, kill -9 and large copies. */
import { linkSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { BIN, run, start, succeeds } from '../support/cli.js'
import { fixture, IS_FULL_RUN, pattern, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, hashesOf, problemsOf } from '../support/images.js'

const CACHE = 'v2-2025/cache'

/** Writes past `kibibytes` fail, as they do on a full disk. */
const withFileLimit = (kibibytes, ...args) =>
  run('bash', ['-c', `ulimit -f ${kibibytes}; "$@"`, '-', process.execPath, BIN, ...args])

when(can.shell)('a write that the host refuses ends with a clear message, and harms nothing', async () => {
  const folder = scratch({
    'disk.img': await blank(32 << 20),
    'cache.img': fixture(CACHE),
    ...Object.fromEntries([1, 2, 3, 4].map((n) => [`source/${n}`, pattern(4 << 20, n)])),
  })
  const [image, cache, source, undo] = ['disk.img', 'cache.img', 'source', 'undo'].map((name) => join(folder, name))
  const outcomes = [
    [withFileLimit(10_000, 'put', image, source, '/'), /cannot write to the image: file too large.*Nothing was added/],
    [withFileLimit(10_000, 'mkfs', image, '64M', '--from', source), /cannot create the image: file too large/],
    [withFileLimit(100, 'evict', cache, '--undo', undo), /cannot write to the undo file.*whole or absent/],
  ]
  for (const [{ code, stderr }, message] of outcomes) assert.equal([code, message.test(stderr)], [1, true], stderr)
  await assertClean(image)
  assert.equal(
    (await problemsOf(cache)).map(({ severity }) => severity).filter((each) => each === 'error'),
    [],
  )
  succeeds('undo', cache, undo)
  assertSameBytes(readFileSync(cache), fixture(CACHE))
  assert.equal(readdirSync(folder), ['cache.img', 'disk.img', 'source', 'undo'])
})

async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 30_000, 'it happens in the end')
    await setTimeout(1)
  }
}

function largeSource() {
  const folder = scratch({ 'source/0': pattern(4 << 20) })
  for (let n = 1; n < 128; n++) linkSync(join(folder, 'source/0'), join(folder, `source/${n}`))
  return folder
}

when(can.signals)('Ctrl-C during a copy ends with a clear message, and leaves a clean image or none', async () => {
  const folder = largeSource()
  const image = join(folder, 'disk.img')
  const source = join(folder, 'source')
  const formatting = start('mkfs', image, '--from', source)
  await until(() => readdirSync(folder).length > 1)
  formatting.child.kill('SIGINT')
  assert.equal([(await formatting.ended).code, readdirSync(folder)], [130, ['source']])

  succeeds('mkfs', image, '1G')
  const putting = start('put', image, source, '/')
  await until(() => statSync(image).blocks > 10_000)
  putting.child.kill('SIGINT')
  const { code, stderr } = await putting.ended
  assert.equal([code, /interrupted. Nothing was added/.test(stderr), await hashesOf(image)], [130, true, {}])
  await assertClean(image)
})

when(can.shell, IS_FULL_RUN)('after kill -9, undo puts back every byte', async () => {
  const folder = largeSource()
  const image = join(folder, 'disk.img')
  const undo = join(folder, 'undo')
  succeeds('mkfs', image, '600M')
  const checksum = () => run('cksum', [image]).stdout
  const before = checksum()
  const putting = start('put', image, join(folder, 'source'), '/', '--undo', undo)
  await until(() => statSync(image).blocks > 50_000)
  putting.child.kill('SIGKILL')
  assert.is((await putting.ended).signal, 'SIGKILL')
  assert.is.not(checksum(), before)
  succeeds('undo', image, undo)
  assert.is(checksum(), before)
})

when(can.proc, IS_FULL_RUN)('memory does not grow with the bytes that are copied', () => {
  const folder = largeSource()
  const env = { NODE_OPTIONS: `--import ${new URL('../../bench/report-memory.js', import.meta.url)}` }
  for (const args of [
    ['mkfs', 'disk.img', '--from', 'source'],
    ['get', 'disk.img', '/', 'out'],
  ]) {
    const peakKibibytes = Number(/peak-kib (\d+)/.exec(succeeds(...args, { cwd: folder, env }).stderr)[1])
    assert.ok(peakKibibytes > 0 && peakKibibytes < 160 * 1024, `${args[0]} took ${peakKibibytes} KiB for 512 MiB`)
  }
  run('rm', ['-r', folder])
})

test.run()
