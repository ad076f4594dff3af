/** A dialect of the user's own is trusted in nothing. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { cli, fails, succeeds } from '../support/cli.js'
import { dialectModule, fixture, fixturePath, imageFile, pattern, scratch } from '../support/fixtures.js'
import { assertSameBytes, failure, sample } from '../support/images.js'
import { Raw } from '../support/raw.js'

const BROKEN = {
  'throws on loading': ['throw new Error("oops")', /oops/],
  'has no default export': ['export const x = 1', /no default export/],
  'extends nothing': ['export default {}', /extends/],
  'has a misspelt key': ['export default { extends: "stock", inodesize: 64 }', /inodesize/],
  'puts a field outside the inode': ['export default { extends: "stock", inodeFields: { size: 400 } }', /size/],
  'throws in decode': ['export default { extends: "stock", decode() { throw new Error("oops") } }', /oops/],
  'returns nonsense': ['export default { extends: "stock", decode: () => [{ block: "x", count: -1 }] }', /decode/],
  'names bytes outside the image': [
    'export default { extends: "stock", decode: () => [{ block: 1e9, count: 3 }] }',
    /./,
  ],
}

for (const [name, [source, cause]] of Object.entries(BROKEN)) {
  test(`a module that ${name} is named in the error, and nothing is written`, async () => {
    const cwd = scratch({ 'mine.mjs': source, 'disk.img': await sample() })
    for (const [code, ...args] of [
      [1, 'cat', 'disk.img', '/a'],
      [8, 'fsck', '-y', 'disk.img'],
      [1, 'rm', 'disk.img', '/a'],
    ]) {
      assert.match(fails(code, /mine/, ...args, '--dialect', 'mine.mjs', { cwd }).stderr, cause)
    }
    assertSameBytes(readFileSync(join(cwd, 'disk.img')), await sample())
  })
}

test("an encoder that doesn't match its decoder writes nothing", async () => {
  const bytes = await sample('extents')
  const image = await open(bytes, { writable: true, dialect: { extends: 'extents', name: 'mine', encode() {} } })
  await failure(() => image.write('/new', pattern(5000)), 'bad-dialect', /mine/)
  assertSameBytes(bytes, await sample('extents'))
})

test('a moved field takes no function, and is written where it says', async () => {
  const cwd = scratch({
    'mine.mjs': 'console.log("hi"); export default { extends: "stock", inodeFields: { links: 76 } }',
    'site/f': 'x',
  })
  const env = { OUICHEFS_DIALECT: 'mine.mjs' }
  assert.is(succeeds('mkfs', 'a.img', '1M', '--from', 'site', '--json', { cwd, env }).json.dialect, 'mine')
  const record = new Raw(readFileSync(join(cwd, 'a.img'))).record('/f')
  assert.equal([record.readUInt32LE(68), record.readUInt32LE(76)], [0, 1])
  succeeds('fsck', 'a.img', { cwd, env })
  assert.is(cli('fsck', 'a.img', '--dialect', 'stock', { cwd, env }).code, 4)
})

test('the modules with an encoder change their images too', () => {
  for (const name of ['extents-counted/tree', 'inode-64/tree', 'root-0/tree']) {
    const cwd = scratch({ 'a.img': fixture(`dialects/${name}`) })
    const options = { cwd, env: { OUICHEFS_DIALECT: dialectModule(name.split('/')[0]) } }
    succeeds('put', 'a.img', '-', '/new', { ...options, input: pattern(9000) })
    assertSameBytes(succeeds('cat', 'a.img', '/new', options).bytes, pattern(9000))
    succeeds('evict', 'a.img', '--count', '3', options)
    succeeds('fsck', 'a.img', options)
  }
})

test("a module's own check adds its findings", async () => {
  const check = (image) =>
    image.files.forEach((file) => file.size > 9500 && image.report({ message: 'too large', inode: file.inode }))
  const { problems } = (await open(await sample(), { dialect: { extends: 'stock', check } })).check()
  assert.equal(
    problems.map(({ code, path }) => [code, path]),
    [['dialect-rule', '/a']],
  )
})

test('a name that is no dialect is a usage error, and says where it came from', () => {
  const image = fixturePath('v2-2025/cache')
  fails(2, /no dialect "extent".*stock, extents, slices, packed/, 'ls', image, '--dialect', 'extent')
  fails(16, /OUICHEFS_DIALECT/, 'fsck', image, { env: { OUICHEFS_DIALECT: 'nope' } })
  fails(1, /nope\.mjs: there is no such file/, 'ls', image, '--dialect', 'nope.mjs')
  succeeds('ls', image, '--dialect', 'Stock')
})

test('mkfs reads its source by OUICHEFS_DIALECT where --dialect names the new image', async () => {
  const cwd = scratch({
    'dense.mjs': 'export default { extends: "stock", hasHoles: false }',
    'swapped.mjs': 'export default { extends: "stock", inodeFields: { uid: 8, gid: 4 } }',
    'site/f': 'x',
  })
  const env = { OUICHEFS_DIALECT: 'swapped.mjs' }
  succeeds('mkfs', 'a.img', '1M', '--from', 'site', '--owner', '1:2', { cwd, env })
  succeeds('mkfs', 'a.img', '2M', '--from', 'a.img', '--dialect', 'stock', '--force', { cwd, env })
  const raw = new Raw(readFileSync(join(cwd, 'a.img')))
  assert.equal([raw.get('/f', 'uid'), raw.get('/f', 'gid')], [1, 2])

  // The module doesn't fit this source, and would give other bytes.
  env.OUICHEFS_DIALECT = 'dense.mjs'
  const source = imageFile(await sample('extents'))
  const refused = cli('mkfs', 'b.img', '--from', source, '--dialect', 'stock', { cwd, env })
  assert.match(refused.stderr, /Say which it is, with --from-dialect/)
  succeeds('mkfs', 'b.img', '--from', source, '--dialect', 'stock', '--from-dialect', 'extents', { cwd, env })
})

test("a module loads from tsc's CommonJS, and an error in one names its line", async () => {
  const cwd = scratch({
    'a.img': await sample(),
    'compiled.cjs':
      'Object.defineProperty(exports, "__esModule", { value: true })\nexports.default = { extends: "stock" }',
    'syntax.mjs': '\n\nexport default { extends: "stock" oops }',
    'throws.mjs': '\n\nexport default { extends: nothing }',
    'later.mjs': 'export default {\n  extends: "stock",\n  decode: (index) => index.no.such }',
    'policy.mjs': 'export default {\n  name: "p", description: "p",\n  rank: (files) => files.no.such }',
    'typed.ts': 'const base: string = "stock"\nexport default { extends: base }',
  })
  succeeds('fsck', 'a.img', '--dialect', 'compiled.cjs', { cwd })
  for (const file of ['syntax.mjs', 'throws.mjs', 'later.mjs']) {
    fails(8, new RegExp(`${file}.*line 3`), 'fsck', 'a.img', '--dialect', file, { cwd })
  }
  fails(1, /policy\.mjs:3/, 'evict', 'a.img', '--count', '1', '--plugin', 'policy.mjs', { cwd })
  if (process.features.typescript) succeeds('fsck', 'a.img', '--dialect', 'typed.ts', { cwd })
  else fails(8, /Compile it to JavaScript/, 'fsck', 'a.img', '--dialect', 'typed.ts', { cwd })
})

test.run()
