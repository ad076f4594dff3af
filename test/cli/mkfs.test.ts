import fs from 'node:fs'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { asUser, fails, run, succeeds } from '../support/cli.js'
import {
  DRIVERS,
  fixture,
  fixturePath,
  imageFile,
  kernelListing,
  LAYOUTS,
  pattern,
  ROOT,
  scratch,
} from '../support/fixtures.js'
import { assertClean, assertSameBytes, blank, hashesOf, nodesOf, sample } from '../support/images.js'
import { assertWriterRules, Raw } from '../support/raw.js'

const DEFAULT_LINKS = { v1: '2+n', v2: '1+n' }
const newImage = () => join(scratch(), 'new.img')

function formatterBytes(layout, size) {
  const bytes = fixture(`empty/${layout}-${size}`)
  // The C formatter forgets that inode 0 is taken.
  if (layout === 'v2') bytes.writeUInt32LE(bytes.readUInt32LE(24) - 1, 24)
  return bytes
}

for (const layout of LAYOUTS) {
  test(`${layout}: the bytes are the C formatter's, in a new file and over old data`, () => {
    for (const size of ['400K', '1M', '50M', '130M']) {
      const expected = formatterBytes(layout, size)
      const fresh = newImage()
      const used = imageFile(Buffer.alloc(expected.length, 0xa5))
      succeeds('mkfs', fresh, size, '--layout', layout)
      succeeds('mkfs', used, '--layout', layout, '--force')
      for (const image of [fresh, used]) {
        assertSameBytes(fs.readFileSync(image), expected, size)
        fs.rmSync(image)
      }
    }
  })
}

test('409,600 bytes is accepted, and 409,599 is refused with the minimum', () => {
  succeeds('mkfs', newImage(), '409600')
  succeeds('mkfs', imageFile(Buffer.alloc(409600)))
  const image = newImage()
  fails(1, /409600 bytes/, 'mkfs', image, '409599')
  fails(1, /409600 bytes/, 'mkfs', imageFile(Buffer.alloc(409599)))
  fails(1, /give a size/, 'mkfs', image)
  assert.not.ok(fs.existsSync(image))
})

test('a 64 GiB image is sparse, and its metadata is marked used across several bitmap blocks', async () => {
  const image = newImage()
  const { regions } = succeeds('mkfs', image, '64G', '--json').json
  assert.ok(fs.statSync(image).blocks * 512 < 8 << 20)
  const bitmap = Buffer.alloc(12 * 4096)
  fs.readSync(fs.openSync(image, 'r'), bitmap, { position: regions.blockBitmap.start * 4096 })
  // 1 + 328,966 + 513 + 512 blocks of metadata and the root's make 41,249 bytes and 1 bit.
  assertSameBytes(
    bitmap,
    Buffer.concat([Buffer.alloc(41249), Buffer.from([0xfe]), Buffer.alloc(bitmap.length - 41250, 0xff)]),
  )
  await assertClean(image)
})

test('anything but zeros or an empty image needs --force', async () => {
  const orphaned = new Raw(await sample())
  orphaned.index('/').fill(0)
  for (const bytes of [await sample(), orphaned.bytes, pattern(1 << 20), fixture('foreign/inode-64-bytes')]) {
    const image = imageFile(bytes)
    for (const size of [[], ['2M']]) fails(1, /--force/, 'mkfs', image, ...size)
    assertSameBytes(fs.readFileSync(image), bytes)
  }
  succeeds('mkfs', imageFile(await blank()), '--layout', 'V1')
})

when(can.modes, can.symlinks)(
  'replacing an image keeps its permissions and a link to it, and a dry run makes nothing',
  async () => {
    const folder = scratch({ real: await sample() })
    fs.chmodSync(join(folder, 'real'), 0o640)
    fs.symlinkSync('real', join(folder, 'link'))
    succeeds('mkfs', 'link', '1M', '--force', { cwd: folder })
    succeeds('mkfs', 'other', '1M', '--dry-run', { cwd: folder })
    const { size, mode } = fs.lstatSync(join(folder, 'real'))
    assert.equal([size, mode & 0o777, fs.readdirSync(folder)], [1 << 20, 0o640, ['link', 'real']])
  },
)

test('mkfs.ouichefs counts a bare size in KiB, and fsck.ouichefs checks', () => {
  const image = newImage()
  succeeds(image, '1024', { bin: join(ROOT, 'bin/mkfs.ouichefs.js') })
  assert.is(fs.statSync(image).size, 1 << 20)
  assert.match(succeeds('-a', image, { bin: join(ROOT, 'bin/fsck.ouichefs.js') }).stdout, 'clean')
})

const byPath = (nodes, pick) => Object.fromEntries(nodes.map((node) => [node.pathHex ?? node.path, pick(node)]))

for (const driver of DRIVERS) {
  const { nodes } = kernelListing(`${driver}/tree`)

  when(can.anyName)(`${driver}: the tree survives get, then mkfs --from, in both layouts`, async () => {
    const folder = join(scratch(), 'tree')
    succeeds('get', fixturePath(`${driver}/tree`), '/', folder)
    const essence = ({ type, mode, sha256, mtime }) => [type, mode, sha256, mtime.slice(0, 19)]
    for (const layout of LAYOUTS) {
      const image = newImage()
      const { blocks, freeBlocks } = succeeds('mkfs', image, '--from', folder, '--layout', layout, '--json').json
      assert.equal(byPath(await nodesOf(image), essence), byPath(nodes, essence))
      assert.ok(
        freeBlocks / blocks >= 0.25 &&
          freeBlocks / blocks < 0.26 &&
          freeBlocks === fs.readFileSync(image).readUInt32LE(28),
      )
      assertWriterRules(fs.readFileSync(image), DEFAULT_LINKS[layout])
      await assertClean(image)
    }
  })

  test(`${driver}: the tree survives conversion to the other layout and back, in place`, async () => {
    const image = imageFile(`${driver}/tree`)
    const essence = ({ path, mode, uid, gid, links, sha256, atime, mtime, ctime }) => [
      path,
      mode,
      uid,
      gid,
      links,
      sha256,
      ...[atime, mtime, ctime].map((time) => time.slice(0, 19)),
    ]
    for (const layout of driver.startsWith('v1') ? ['v2', 'v1'] : ['v1', 'v2']) {
      const { stderr, json } = succeeds('mkfs', image, '--from', image, '--layout', layout, '--force', '--json')
      assert.equal([json.layout, json.blocks], [layout, 2048])
      assert.is(
        /nanoseconds are dropped/.test(stderr),
        layout === 'v1' && nodes.some((node) => /\.\d*[1-9]/.test(node.atime + node.mtime + node.ctime)),
      )
      assert.equal((await nodesOf(image)).map(essence), nodes.map(essence))
      const convention = { 'v2-2025': '1+n', 'v2-2026': '1' }[driver] ?? '2+n'
      assertWriterRules(fs.readFileSync(image), convention, 'stock', { hasHoles: true })
      await assertClean(image)
    }
  })
}

test('a resize keeps the layout, and one that would lose an orphan in place is refused', async () => {
  const image = imageFile('v1-2024/cache')
  const before = await hashesOf(image)
  fails(1, /--force/, 'mkfs', image, '4M', '--from', image)
  assert.is(succeeds('mkfs', image, '4M', '--from', image, '--force', '--json').json.layout, 'v1')
  assert.equal([fs.statSync(image).size, await hashesOf(image)], [4 << 20, before])

  const overflow = imageFile('v1-2024/dir-overflow')
  fails(1, /inode 129 is an orphan/, 'mkfs', overflow, '2M', '--from', overflow, '--force')
  assert.match(succeeds('mkfs', newImage(), '--from', overflow).stderr, /left out: inode 129/)
  fails(1, /second entry of that name/, 'mkfs', newImage(), '--from', fixturePath('v2-2025/long-names'))
})

test('a lack of space names the size that would do, and leaves no image, or the old one', async () => {
  const folder = scratch({ 'source/big': pattern(900_000), 'old.img': await sample() })
  const { stderr } = fails(1, /would do/, 'mkfs', 'new.img', '400K', '--from', 'source', { cwd: folder })
  for (const size of [['400K'], []]) {
    fails(1, /would do/, 'mkfs', 'old.img', ...size, '--from', 'source', '--force', { cwd: folder })
  }
  assert.equal(fs.readdirSync(folder), ['old.img', 'source'])
  assertSameBytes(fs.readFileSync(join(folder, 'old.img')), await sample())
  const enough = Number(/size of (\d+)K/.exec(stderr)[1])
  fails(1, /would do/, 'mkfs', 'new.img', `${enough - 4}K`, '--from', 'source', { cwd: folder })
  succeeds('mkfs', 'new.img', `${enough}K`, '--from', 'source', { cwd: folder })
})

when(can.shell)("all that the format can't hold is listed at once, or left out with a warning", async () => {
  const many = Object.fromEntries(Array.from({ length: 129 }, (_, n) => [`many/${1000 + n}`, '']))
  const source = scratch({ ok: 'ok', [`${'n'.repeat(28)}/inside`]: '', big: Buffer.alloc(2 ** 22 + 1), ...many })
  fs.symlinkSync('ok', join(source, 'link'))
  run('mkfifo', [join(source, 'pipe')])
  const image = newImage()
  const everything =
    /big has 4,194,305 bytes[^]*link is a symbolic link[^]*name of 28 bytes[^]*pipe is a special file[^]*many has 129 entries/
  assert.match(fails(1, everything, 'mkfs', image, '400K', '--from', source).stderr, /would do/)
  assert.match(succeeds('mkfs', image, '--from', source, '--skip-unsupported').stderr, everything)
  assert.is(Object.keys(await hashesOf(image)).length, 129)
})

test('under SOURCE_DATE_EPOCH, the same tree gives the same bytes, whoever made it in whatever order', () => {
  const files = [
    ['b/y', 'y'],
    ['a', pattern(5000)],
    ['b/x', 'x'],
    ['é', ''],
    ['old', 'old'],
  ]
  const images = [files, files.toReversed()].map((order, index) => {
    const source = scratch(Object.fromEntries(order))
    const image = newImage()
    fs.utimesSync(join(source, 'old'), index, 1000)
    if (can.root && index === 1) for (const [path] of order) fs.chownSync(join(source, path), 1234, 1234)
    succeeds('mkfs', image, '--from', source, { env: { SOURCE_DATE_EPOCH: '1700000000' } })
    return new Raw(fs.readFileSync(image))
  })
  assertSameBytes(images[0].bytes, images[1].bytes)
  assert.equal(
    images[0].entries('/').map(({ name }) => name),
    ['a', 'b', 'old', '\xc3\xa9'],
  )
  assert.equal(
    ['/a', '/old'].map((path) => ['atime', 'mtime', 'ctime'].map((field) => images[0].get(path, field))),
    [Array(3).fill(1700000000), Array(3).fill(1000)],
  )
})

when(can.shell)('--owner and --dir-links are obeyed, and times out of range are clamped with a warning', () => {
  const source = scratch({ 'd/e/early': '', late: '' })
  run('touch', ['-d', '1960-01-01T00:00:00', join(source, 'd/e/early')])
  run('touch', ['-d', '2200-01-01T00:00:00', join(source, 'late')])
  const build = (...flags) => {
    const image = newImage()
    assert.match(succeeds('mkfs', image, '--from', source, ...flags).stderr, /outside 1970 to 2106/)
    return new Raw(fs.readFileSync(image))
  }
  const raw = build('--owner', '12:34', '--dir-links', '1')
  assert.equal(
    [raw.get('/late', 'uid'), raw.get('/', 'gid'), raw.get('/d/e/early', 'mtime'), raw.get('/late', 'mtime')],
    [12, 34, 0, 2 ** 32 - 1],
  )
  assertWriterRules(raw.bytes, '1')
  if (can.root) fs.chownSync(join(source, 'late'), 77, 77)
  assert.is(build('--owner', 'keep').get('/late', 'uid'), fs.statSync(join(source, 'late')).uid)
})

test('an image that lies inside its source is left out, with a warning', async () => {
  const folder = scratch({ f: 'f', 'self.img': Buffer.alloc(1 << 20) })
  for (const args of [
    ['mkfs', 'self.img', '--from', '.'],
    ['mkfs', 'self.img', '2M', '--from', '.', '--force'],
    ['put', 'self.img', '.', '/'],
  ]) {
    assert.match(succeeds(...args, { cwd: folder }).stderr, /self.img is the image itself/)
    assert.equal(Object.keys(await hashesOf(join(folder, 'self.img'))), ['/f'])
  }
})

when(can.modes)('an unreadable source is an error that leaves an image as it was, before anything is evicted', () => {
  const folder = scratch({ 'source/a': pattern(50_000), 'source/b': 'secret', 'old.img': fixture('v2-2025/cache') })
  fs.chmodSync(join(folder, 'source/b'), 0)
  fs.chmodSync(join(folder, 'old.img'), 0o666)
  const attempts = [
    ['mkfs', 'new.img'],
    ['mkfs', 'old.img', '--force'],
    ['mkfs', 'old.img', '2M', '--force'],
  ].map((args) => [...args, '--from', 'source'])
  for (const args of [...attempts, ['put', 'old.img', 'source', '/', '--evict']]) {
    fails(1, /source\/b: permission denied/, ...args, asUser(folder))
  }
  // The files in /proc have size 0, and content all the same.
  if (can.proc) fails(1, /changed size/, 'put', 'old.img', '/proc/version', '/', '--evict', { cwd: folder })
  assert.equal(fs.readdirSync(folder), ['old.img', 'source'])
  assertSameBytes(fs.readFileSync(join(folder, 'old.img')), fixture('v2-2025/cache'))
})

test('a guessed link convention says which drivers it suits', () => {
  const cwd = scratch({ 'site/d/f': '' })
  const note = /suits the 2025 driver.*--dir-links 1 for the 2026 driver/
  assert.match(succeeds('mkfs', 'a.img', '--from', 'site', { cwd }).stdout, note)
  assert.not.match(succeeds('mkdir', 'a.img', '/e', { cwd }).stdout, note)
  assert.not.match(succeeds('mkfs', 'b.img', '1M', { cwd }).stdout, note)
  assert.match(succeeds('mkdir', 'b.img', '/e', '--json', { cwd }).json.dirLinksNote, note)
})

test('a file with any data needs --force, and is never called unformatted', () => {
  const bytes = Buffer.alloc(3 << 20).fill(1, (3 << 20) - 1)
  const image = imageFile(bytes)
  assert.not.match(fails(1, /data further on/, 'ls', image).stderr, /mkfs/)
  for (const size of [[], ['1M']]) fails(1, /--force/, 'mkfs', image, ...size)
  assertSameBytes(readFileSync(image), bytes)
})

test.run()
