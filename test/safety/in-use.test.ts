/** Images that another process, a VM or a loop device is using. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, existsSync, linkSync, openSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { can, has, when } from '../support/capabilities.js'
import { BIN, cli, fails, onOddHost, run, start, succeeds, traced } from '../support/cli.js'
import { fixture, imageFile, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, failure, hashesOf, writable } from '../support/images.js'

async function whileHeld(image, mode, work) {
  const fd = openSync(image, mode)
  const holder = spawn('sleep', ['60'], { stdio: ['ignore', 'ignore', 'ignore', fd] })
  closeSync(fd)
  try {
    await work(holder.pid)
  } finally {
    holder.kill()
    await once(holder, 'exit')
  }
}

when(can.proc)('an image that another process has open for writing is not changed, and readers say so', async () => {
  const image = imageFile('v2-2024/power-cut')
  await whileHeld(image, 'r+', (pid) => {
    fails(8, `sleep (process ${pid}) has it open for writing`, 'fsck', '-y', image)
    fails(1, /in use/, 'mkfs', image, '1M', '--force')
    assert.match(succeeds('df', image).stderr, /warning: .*in use: sleep/)
    const { stdout } = cli('fsck', image)
    assert.ok(/Unmount it/.test(stdout) && !/fsck -y/.test(stdout), stdout)
    assertSameBytes(readFileSync(image), fixture('v2-2024/power-cut'))
    assert.is(cli('fsck', '-y', '--no-lock', image).code, 1)
  })
  await whileHeld(image, 'r', () => assert.is(succeeds('touch', image, '/new').stderr, ''))
})

when(can.proc)('a script that holds its own image open keeps working, in a pipeline too', () => {
  const script = 'exec 3<>"$1"; shift; (echo hello; sleep 0.5) | "$@" | cat'
  const image = imageFile('v2-2025/cache')
  const { stderr } = run('bash', ['-c', script, 'bash', image, process.execPath, BIN, 'put', image, '-', '/new'])
  assert.equal([stderr, succeeds('cat', image, '/new').stdout], ['', 'hello\n'])
})

when(can.trace)(
  "no other process's file is touched, and a writer is found under another name of the image",
  async () => {
    const image = imageFile('v2-2025/cache')
    linkSync(image, `${image}.link`)
    await whileHeld(`${image}.link`, 'r+', (pid) => {
      const { stderr, trace } = traced(['-e', 'trace=%file'], ['touch', image, '/new'])
      assert.match(stderr, `sleep (process ${pid}) has it open for writing`)
      const calls = trace.split('\n').filter((line) => line.includes(`/proc/${pid}/fd/`))
      assert.ok(calls.length > 0 && calls.every((line) => line.includes('readlink')), calls.join('\n'))
    })
  },
)

when(can.trace)('on a slow host a reader gives up looking, unless it finds damage', async () => {
  for (const [name, isFound] of [
    ['v2-2025/cache', false],
    ['v2-2024/power-cut', true],
  ]) {
    const image = imageFile(name)
    await whileHeld(image, 'r+', () => {
      // The first step of the look takes all of its time.
      const { stderr } = traced(
        ['-e', 'trace=readlink', '-P', '/proc/self', '-e', 'inject=readlink:delay_exit=150000'],
        ['fsck', image],
      )
      assert.is(/in use/.test(stderr), isFound, stderr)
    })
  }
})

const CACHE = 'v2-2025/cache'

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

test('of two writers at once, one is refused, and the image is valid', async () => {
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
  writeFileSync(join(folder, 'go'), '')
  assert.is((await first.ended).code, 0)
  const files = await hashesOf(image)
  assert.equal(['/big' in files, '/a/x/r' in files], [true, false])
  await assertClean(image)
})

when(has('qemu-io'))('an image that QEMU has open is refused', async () => {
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

const canLoop = can.root && has('losetup') && existsSync(run('losetup', ['--find']).stdout.trim())

when(canLoop)('an image on a loop device is refused, under any of its names', async () => {
  const image = imageFile(CACHE)
  linkSync(image, `${image}.link`)
  await withLoopDevice(image, (device) => assertAllWritersRefused(`${image}.link`, `loop device ${device}`))
})

when(canLoop)('a block device is formatted and changed, unless something holds it as a mount does', async () => {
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

when(canLoop)('a loop device on other bytes of a disk is not in the way', async () => {
  const disk = imageFile(Buffer.concat([Buffer.alloc(1 << 20), fixture(CACHE), fixture(CACHE)]))
  const check = (device) => {
    succeeds('touch', disk, '/new', '--offset', '1M')
    fails(1, `loop device ${device}`, 'touch', disk, '/new', '--offset', '2M')
    fails(1, `loop device ${device}`, 'mkfs', disk, '2M', '--offset', '1M', '--force')
    return withLoopDevice(disk, (first) => succeeds('rm', first, '/new'), ['--offset', '1M', '--sizelimit', '1M'])
  }
  await withLoopDevice(disk, check, ['--offset', '2M'])
})

when(canLoop && run('unshare', ['-m', 'true']).code === 0)(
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

when(can.proc)('before Linux 5.14, a writer is found through any link to the image', async () => {
  const cwd = scratch({ 'disk.img': await blank(), 'other.img': await blank() })
  await whileHeld(join(cwd, 'disk.img'), 'r+', () => {
    for (const link of [symlinkSync, linkSync]) {
      link(join(cwd, 'disk.img'), join(cwd, link.name))
      fails(1, /has it open for writing/, 'touch', link.name, '/a', onOddHost('oldKernel', cwd))
    }
    linkSync(join(cwd, 'other.img'), join(cwd, 'second name'))
    succeeds('touch', 'other.img', '/a', onOddHost('oldKernel', cwd))
  })
})

when(can.proc)("on btrfs, a file in another subvolume is not ours, and another user's lock is seen", async () => {
  const cwd = scratch({ 'disk.img': fixture('v1-2024/truncated'), 'twin.img': '' })
  linkSync(join(cwd, 'disk.img'), join(cwd, 'second name'))
  await whileHeld(join(cwd, 'twin.img'), 'r+', () => succeeds('touch', 'disk.img', '/a', onOddHost('btrfs', cwd)))
  await whileHeld(join(cwd, 'disk.img'), 'r+', () =>
    fails(1, /in use/, 'touch', 'disk.img', '/a', onOddHost('btrfs', cwd)),
  )
  const holder = await open(join(cwd, 'disk.img'), { writable: true })
  const { images } = cli('fsck', 'disk.img', '--json', onOddHost('btrfs', cwd, { HIDES_PROCESSES: '1' })).json
  await holder.close()
  assert.match(images[0].inUse, 'has locked it')
})

when(can.proc)('the library warns a reader once that another process is writing', async () => {
  const file = imageFile('v2-2024/power-cut')
  await whileHeld(file, 'r+', async () => {
    const codes = []
    const image = await open(file, { onWarning: (_, { code }) => codes.push(code) })
    image.check()
    await image.close()
    assert.equal(codes, ['in-use'])
  })
})

test.run()
