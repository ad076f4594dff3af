import { chmodSync, readFileSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { asUser, cli, fails, run, succeeds } from '../support/cli.js'
import { fixture, fixturePath, imageFile, IS_FULL_RUN, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, writable } from '../support/images.js'
import { inProcess } from '../support/in-process.js'
import { Raw } from '../support/raw.js'

const cache = fixture('v2-2025/cache')
const withText = (offset, text) => Buffer.concat([Buffer.alloc(offset), Buffer.from(text, 'latin1')], 1 << 20)

const INPUTS = {
  'an empty file': ['', /is empty/],
  'an all-zero file': [Buffer.alloc(1 << 20), /nothing but zeros/],
  'an image cut in its superblock': [cache.subarray(0, 20), /cut short/],
  'an image cut in its metadata': [cache.subarray(0, 9000), /cut short/],
  'an image cut in its data': [cache.subarray(0, 500_000), /cut short: it has 500,000 bytes/],
  'another filesystem': [withText(1080, '\x53\xef'), /ext2/],
  'an MBR disk': [withText(510, '\x55\xaa'), /partitioned disk/],
  'a GPT disk': [withText(510, '\x55\xaaEFI PART'), /partitioned disk \(GPT\)/],
  qcow2: [withText(0, 'QFI\xfb\0\0\0\x03'), /qcow2.*qemu-img convert/],
  xz: [withText(0, '\xfd7zXZ\0'), /xz -dk.*xz -dc FILE \| ouichefs fsck -/],
  'a Git LFS pointer': ['version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n', /git lfs pull/],
  noise: [pattern(100_000), /not a ouichefs image/],
  'absurd counts': [Buffer.from(cache).fill(0xff, 4, 32).fill(0, 4096, 8192), /superblock is invalid/],
}

for (const [name, [content, cause]] of Object.entries(INPUTS)) {
  test(`${name} gets a message that names the cause, and is not touched`, async () => {
    const image = imageFile(Buffer.from(content))
    const { error } = fails(1, cause, 'inspect', image, '--json').json
    assert.ok(error.code && error.message.startsWith(image))
    for (const [exitCode, ...words] of [
      [1, 'evict', image],
      [8, 'fsck', '-y', image],
    ]) {
      const { code, stdout, stderr } = await inProcess([...words, '--json'])
      assert.equal([code, cause.test(stderr), 'error' in JSON.parse(stdout).images[0]], [exitCode, true, true], stderr)
      if (words[0] === 'fsck') assert.is(JSON.parse(stdout).images[0].status, 'failed')
    }
    assertSameBytes(readFileSync(image), Buffer.from(content))
  })
}

when(can.shell)('so do a missing file, a directory, a character device, and a pipe that is to be changed', () => {
  const folder = scratch()
  run('mkfifo', [join(folder, 'pipe')])
  for (const [path, cause] of [
    ['nope\x1b', /nope\\x1b.*no such file/],
    ['.', /is a directory/],
    ['/dev/zero', /character device/],
  ]) {
    fails(1, cause, 'tree', path, { cwd: folder })
    fails(8, cause, 'fsck', path, { cwd: folder })
  }
  fails(1, /pipe can be read, but not changed/, 'rm', 'pipe', '/a', { cwd: folder })
  fails(1, /is a directory/, 'mkfs', '.', '1M', '--force', { cwd: folder })
})

when(can.modes)('reading needs no write permission, and a lack of permission is named', () => {
  const folder = scratch({ secret: cache, readonly: cache })
  chmodSync(join(folder, 'secret'), 0)
  chmodSync(join(folder, 'readonly'), 0o444)
  fails(1, /secret.*permission denied/, 'ls', 'secret', asUser(folder))
  fails(1, /readonly.*for writing: permission denied/, 'evict', 'readonly', asUser(folder))
  for (const args of [['fsck'], ['evict', '--dry-run'], ['tree'], ['tree', '--help']]) {
    succeeds(...args, 'readonly', asUser(folder))
  }
})

test('a gzipped image is never changed, and a broken gzip is named', () => {
  const packed = readFileSync(fixturePath('v2-2025/cache'))
  fails(1, /gunzip/, 'evict', imageFile(packed))
  fails(1, /gzip file is cut short/, 'tree', imageFile(packed.subarray(0, 2000)))
  fails(1, /gzip file is damaged/, 'tree', imageFile(Buffer.from(packed).fill(0x55, 100, 300)))
})

test('a usage error is exit 2, or 16 for fsck, in JSON too', () => {
  const image = imageFile(cache)
  const mistakes = [
    [/Did you mean "evict"/, 'evcit'],
    [/--bogus/, 'ls', image, '--bogus'],
    [/Missing 1 required arg/, 'tree'],
    [/--free: "lots" is not a size/, 'evict', image, '--free', 'lots'],
    [/only one goal/, 'evict', image, '--count', '1', '--threshold', '5'],
    [/below the threshold/, 'evict', image, '--threshold', '30', '--target', '10'],
    [/no policy "lfu"/, 'evict', image, '--policy', 'lfu'],
    [/--mode 1 means --by atime/, 'evict', image, '--mode', '1', '--by', 'mtime'],
    [/one image/, 'evict', image, image, '--undo', 'u'],
    [/only source/, 'put', image, '-', '-', '/'],
  ]
  for (const [cause, ...args] of mistakes) assert.is(fails(2, cause, ...args, '--json').json.error.code, 'usage')
  fails(2, /SOURCE_DATE_EPOCH/, 'evict', image, { env: { SOURCE_DATE_EPOCH: 'soon' } })
  for (const args of [[], ['-x', image], ['-ny', image], [image, '--undo', 'u']]) {
    assert.is(cli('fsck', ...args).code, 16)
  }
  assertSameBytes(readFileSync(image), cache)
})

const SMALL_HEAP = { env: { NODE_OPTIONS: '--max-old-space-size=512' } }

when(IS_FULL_RUN)('an image of 1 TiB works under a 512 MiB heap, and a larger one is refused', () => {
  const image = join(scratch(), 'huge.img')
  fails(1, /limit of 1 TiB/, 'mkfs', image, '1025G', { ...SMALL_HEAP })
  for (const args of [
    ['mkfs', image, '1T'],
    ['put', image, '-', '/f'],
    ['inspect', image, '--map'],
    ['evict', image, '--count', '1'],
    ['fsck', image],
  ]) {
    succeeds(...args, { ...SMALL_HEAP, input: 'content' })
  }
  truncateSync(image, 0)
})

when(IS_FULL_RUN)('a gzip that unpacks past 1 GiB is refused, whatever it claims to be', () => {
  const zeros = Array(17).fill(gzipSync(Buffer.alloc(64 << 20)))
  const claimsMore = Buffer.from(cache.subarray(0, 4096))
  claimsMore.writeUInt32LE(2 ** 18 + 1, 4)
  for (const parts of [zeros, [gzipSync(cache), ...zeros], [gzipSync(claimsMore)]]) {
    fails(8, /more than 1 GiB/, 'fsck', imageFile(Buffer.concat(parts)), { ...SMALL_HEAP })
  }
})

when(can.longArguments, IS_FULL_RUN)(
  'a chain of directories 2,048 deep works in every command, and one more is refused',
  async () => {
    const folder = scratch({ note: 'deep' })
    const ouichefs = (...args) => succeeds(...args, { ...SMALL_HEAP, cwd: folder })
    const deepest = '/a-rather-long-directory-nam'.repeat(2048)
    ouichefs('mkfs', 'deep.img', '10M')
    fails(1, /2,048 deep/, 'mkdir', '-p', 'deep.img', `${deepest}/more`, { cwd: folder })
    ouichefs('mkdir', '-p', 'deep.img', deepest)
    ouichefs('put', 'deep.img', 'note', deepest)
    ouichefs('touch', 'deep.img', `${deepest}/other`)
    assert.is(ouichefs('cat', 'deep.img', `${deepest}/note`).stdout, 'deep')
    assert.is(ouichefs('tree', 'deep.img', '--json').json.entries.length, 2051)
    for (const args of [
      ['tree'],
      ['ls', deepest],
      ['inspect'],
      ['inspect', '<2049>'],
      ['inspect', '--map'],
      ['df'],
      ['fsck'],
    ]) {
      ouichefs(args[0], 'deep.img', ...args.slice(1))
    }
    ouichefs('mkfs', 'copy.img', '--from', 'deep.img', '--layout', 'v1')
    assert.is(
      ouichefs('evict', 'copy.img', '--count', '1', '--keep', '**/note', '--json').json.images[0].evicted[0].path,
      `${deepest}/other`,
    )
    ouichefs('rm', '-r', 'copy.img', deepest.slice(0, 28), '--undo', 'undo')
    ouichefs('undo', 'copy.img', 'undo')

    const orphaned = new Raw(readFileSync(join(folder, 'deep.img')))
    orphaned.index('/').fill(0)
    assert.is((await (await writable(orphaned.bytes)).repair()).status, 'repaired')

    const tooDeep = new Raw(readFileSync(join(folder, 'deep.img')))
    tooDeep.set(2051, 'mode', 0o40755)
    writeFileSync(join(folder, 'deep.img'), tooDeep.bytes)
    fails(8, /2,048 deep/, 'fsck', 'deep.img', { cwd: folder })
    assert.is(fails(1, /2,048 deep/, 'tree', 'deep.img', '--json', { cwd: folder }).json.error.code, 'limit')
  },
)

test('standard input past 4 MiB is refused without reading on', async () => {
  fails(1, /more than 4 MiB/, 'put', imageFile(await blank()), '-', '/f', { input: Buffer.alloc(5 << 20) })
})

test.run()
