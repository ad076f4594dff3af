/** `ouichefs tree`. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { succeeds } from '../support/cli.js'
import { DRIVERS, fixture, fixturePath, kernelListing, scratch, VERDICTS } from '../support/fixtures.js'
import { blank, sample, writable } from '../support/images.js'
import { jsonOf } from '../support/in-process.js'
import { Raw } from '../support/raw.js'

for (const driver of DRIVERS) {
  test(`${driver}: the tree equals the kernel's listing, field for field`, async () => {
    for (const { name, layout } of VERDICTS.filter((row) => row.name.startsWith(driver))) {
      const { statfs, nodes } = kernelListing(name)
      const json = await jsonOf(['tree', fixturePath(name), '--sha256', '--sort', 'none'])
      // Of two equal names, the kernel shows the first twice.
      if (name.endsWith('long-names')) assert.is(json.entries.splice(-1, 1, json.entries.at(-2))[0].size, 200)
      assert.equal(json, { layout, entries: nodes, dialect: 'stock' }, name)
      if (!name.endsWith('tree')) continue
      const { blocks, freeBlocks, freeInodes, files, directories } = await jsonOf(['inspect', fixturePath(name)])
      assert.equal({ blocks, freeBlocks, freeInodes }, statfs)
      assert.equal([files, directories], [154, 8])
    }
  })
}

const CACHE_PATH = fixturePath('v2-2025/cache')

test("a dump is sorted by the names' bytes, and is the same in any locale and time zone", () => {
  const dump = (env) => succeeds('tree', CACHE_PATH, 'a', '--depth', '1', { env }).stdout
  const expected =
    '/a/\n├── p  90,000 bytes\n├── q  12,000 bytes\n├── t  61,000 bytes\n├── x/\n└── z  84,000 bytes\n\n2 directories, 4 files, 241.2 KiB\n'
  assert.equal([dump({ LC_ALL: 'C' }), dump({ LC_ALL: 'de_DE.UTF-8', TZ: 'Asia/Tokyo' })], [expected, expected])
  assert.match(
    succeeds('tree', CACHE_PATH, '/a/q', '--long', '--sha256', { env: { TZ: 'Asia/Tokyo' } }).stdout,
    /^\/a\/q {2}inode=7 .* atime=2023-11-14T22:30:00Z .* sha256=58ce9577/,
  )
})

const TREE = fixturePath('v1-2024/tree')

test('odd names are escaped in text, and exact in JSON', () => {
  for (const command of ['tree', 'ls']) {
    const { stdout } = succeeds(command, TREE, '/docs')
    for (const name of ['latin\\xe9.txt', 'two\\nlines', 'esc\\x1b[31m', 'back\\\\slash', 'café-日本.txt']) {
      assert.match(stdout, name)
    }
    assert.not.match(stdout, '\x1b')
  }
  const latin = succeeds('ls', TREE, 'docs', '--json').json.entries.find(({ pathHex }) => pathHex)
  assert.equal([latin.name, latin.pathHex], ['latin\ufffd.txt', '2f646f63732f6c6174696ee92e747874'])
})

test('each node of the JSON is just what JSON.stringify gives', async () => {
  const extreme = new Raw(await sample('v2'))
  const [{ inode }] = extreme.entries('/')
  for (const field of ['uid', 'size', 'links', 'blocks']) extreme.set(inode, field, 2 ** 32 - 1)
  extreme.set(inode, 'gid', 1_000_000_000)
  extreme.record(inode).fill(0xff, 16, 36)
  const many = await blank(4 << 20)
  for (const directory of ['/a', '/b', '/c']) await (await writable(many)).fill(directory, { entries: 128 })
  for (const bytes of [fixture('v1-2024/tree'), fixture('v2-2025/churn-44'), extreme.bytes, many]) {
    const { stdout } = succeeds('tree', 'disk.img', '--json', { cwd: scratch({ 'disk.img': bytes }) })
    const nodes = [...(await open(bytes)).walk('/')]
    assert.equal(stdout.split('\n').slice(1, -2).join(''), nodes.map((node) => JSON.stringify(node)).join())
  }
})

test.run()
