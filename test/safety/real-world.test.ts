/** The real binary against real locks, devices, signals and full disks. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, linkSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { BIN, fails, has, isRoot, run, start, succeeds } from '../support/cli.js'
import { fixture, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, failure, hashesOf, problemsOf, writable } from '../support/images.js'

const CACHE = 'v2-2025/cache'
const onlyIf = (condition) => (condition ? test : test.skip)

function assertAllWritersRefused(image, cause) {
  for (const args of [
    ['evict', image],
    ['rm', image, '/big'],
    ['touch', image, '/new'],
    ['mkfs', image, '-f'],
    ['mkfs', image, '1M', '-f'],
  ]) {
    fails(1, cause, ...args)
  }
  fails(8, cause, 'fsck', '-y', image)
  succeeds('fsck', image)
  assertSameBytes(readFileSync(image), fixture(CACHE))
}

async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 30_000, 'it happens in the end')
    await setTimeout(1)
  }
}

test('an image that is open for writing refuses every other writer until it is closed', async () => {
  const file = imageFile(CACHE)
  const image = await writable(file)
  assertAllWritersRefused(file, /in use.*locked/)
  await failure(() => writable(file), 'in-use')
  await image.close()
  succeeds('evict', file)
})

test('of two writers at once, one is refused, and the image is sound', async () => {
  // The plugin holds the first writer between its check and its commit.
  const plugin = `import * as fs from 'node:fs'
    export default { name: 'slow', async rank(files) {
      fs.writeFileSync(new URL('ranking', import.meta.url), '')
      while (!fs.existsSync(new URL('go', import.meta.url))) await new Promise((resolve) => setTimeout(resolve, 5))
      return files
    } }`
  const folder = scratch({ 'slow.mjs': plugin })
  const image = imageFile(CACHE)
  const first = start('evict', image, '--count', '1', '--plugin', join(folder, 'slow.mjs'))
  await until(() => existsSync(join(folder, 'ranking')))
  fails(1, /in use/, 'rm', image, '/big')
  run('touch', [join(folder, 'go')])
  assert.is((await first.ended).code, 0)
  const files = await hashesOf(image)
  assert.equal(['/big' in files, '/a/x/r' in files], [true, false])
  await assertClean(image)
})

onlyIf(has('qemu-io'))('an image that QEMU has open is refused', async () => {
  const image = imageFile(CACHE)
  const qemu = spawn('qemu-io', ['-f', 'raw', image])
  try {
    await once(qemu.stdout, 'data')
    assertAllWritersRefused(image, /QEMU/)
  } finally {
    qemu.stdin.end()
    await once(qemu, 'close')
  }
})

async function withLoopDevice(image, use, flags = []) {
  const device = run('losetup', ['--find', '--show', ...flags, image]).stdout.trim()
  try {
    await use(device)
  } finally {
    run('losetup', ['--detach', device])
  }
}

const canLoop = isRoot && has('losetup') && existsSync(run('losetup', ['--find']).stdout.trim())

onlyIf(canLoop)('an image on a loop device is refused, under any of its names', async () => {
  const image = imageFile(CACHE)
  linkSync(image, `${image}.link`)
  await withLoopDevice(image, (device) => assertAllWritersRefused(`${image}.link`, `loop device ${device}`))
})

onlyIf(canLoop)('a block device is formatted and changed, unless something holds it as a mount does', async () => {
  const image = imageFile(Buffer.alloc(4 << 20, 0xa5))
  await withLoopDevice(image, async (device) => {
    fails(1, /fewer than the size given/, 'mkfs', device, '5M', '--force')
    succeeds('mkfs', device, '--force')
    assertSameBytes(readFileSync(image), await blank(4 << 20))
    succeeds('put', device, '-', '/f', { input: 'on a device' })
    for (const source of [device, image]) fails(1, /own source/, 'mkfs', device, '--from', source, '--force')
    const holder = await writable(device)
    fails(1, /mounted or held/, 'rm', device, '/f')
    await holder.close()
  })
  assert.is(succeeds('cat', image, '/f').stdout, 'on a device')
})

onlyIf(canLoop)('a loop device on other bytes of a disk is not in the way', async () => {
  const disk = imageFile(Buffer.concat([Buffer.alloc(1 << 20), fixture(CACHE), fixture(CACHE)]))
  const check = (device) => {
    succeeds('touch', disk, '/new', '--offset', '1M')
    fails(1, `loop device ${device}`, 'touch', disk, '/new', '--offset', '2M')
    fails(1, `loop device ${device}`, 'mkfs', disk, '2M', '--offset', '1M', '--force')
    return withLoopDevice(disk, (first) => succeeds('rm', first, '/new'), ['--offset', '1M', '--sizelimit', '1M'])
  }
  await withLoopDevice(disk, check, ['--offset', '2M'])
})

onlyIf(canLoop && run('unshare', ['-m', 'true']).code === 0)(
  "a loop device on another container's file of the same path is not in the way",
  async () => {
    const image = imageFile(CACHE)
    const script =
      'mount -t tmpfs other "${1%/*}" && truncate -s 1M "$1" && loop=$(losetup -f --show "$1") && echo && cat; losetup -d "$loop"'
    const other = spawn('unshare', ['-m', '--propagation', 'private', 'sh', '-c', script, 'sh', image])
    try {
      await once(other.stdout, 'data')
      assert.is(succeeds('touch', image, '/new').stderr, '')
    } finally {
      other.stdin.end()
      await once(other, 'close')
    }
  },
)

/** Writes past `kibibytes` fail, as they do on a full disk. */
const withFileLimit = (kibibytes, ...args) =>
  run('bash', ['-c', `ulimit -f ${kibibytes}; "$@"`, '-', process.execPath, BIN, ...args])

test('a write that the host refuses ends with a clear message, and harms nothing', async () => {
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

function largeSource() {
  const folder = scratch({ 'source/0': pattern(4 << 20) })
  for (let n = 1; n < 128; n++) linkSync(join(folder, 'source/0'), join(folder, `source/${n}`))
  return folder
}

test('Ctrl-C during a copy ends with a clear message, and leaves a clean image or none', async () => {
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

test('after kill -9, undo puts back every byte', async () => {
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

test('memory does not grow with the bytes that are copied', () => {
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
