/** Signs of another format beyond the files' indexes, and the limits of each sign. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { fixture, scratch } from '../support/fixtures.js'
import { blank, failure, sample } from '../support/images.js'
import { Raw } from '../support/raw.js'

const probe = async (bytes, dialect) => (await open(bytes, { lazy: true, dialect })).probe()

test('entries of another size are another format', async () => {
  const bytes = await sample()
  const image = await open(bytes)
  const root = image.info().regions.data.start * 4096
  const entries = image.list('/', { sort: 'none' })
  bytes.fill(0, root, root + 4096)
  entries.forEach(({ inode, name }, slot) => {
    bytes.writeUInt32LE(inode, root + slot * 48)
    bytes.write(name, root + slot * 48 + 4)
  })
  assert.is((await probe(bytes)).mismatch, 'entry-size')
})

test('on a small image, one link among many valid files is seen before anything is read', async () => {
  const raw = new Raw(
    await blank(4 << 20, {
      from: scratch(Object.fromEntries(Array.from({ length: 120 }, (_, at) => [`f${at}`, 'target']))),
    }),
  )
  raw.set('/f1', 'mode', 0o120777)
  await failure(() => open(raw.bytes), 'foreign-layout', 'symbolic link')
})

test('a link whose block is cut off is no evidence, and no obstacle', async () => {
  const raw = new Raw(await sample())
  const { indexBlock } = (await open(raw.bytes)).inspect('/b')
  raw.set('/b', 'mode', 0o120777)
  raw.set('/b', 'size', 5)
  assert.is.not((await probe(raw.bytes.subarray(0, indexBlock * 4096))).mismatch, 'links')
})

test("a module's slice may look like a stock index", async () => {
  const bytes = await blank(409600, { from: scratch({ a: '1234' }) })
  const locate = ({ indexBlock, size }) => [{ block: indexBlock, count: 1, offset: 0, bytes: size }]
  const { candidates } = await probe(bytes, { extends: 'stock', name: 'inline', locate })
  assert.is(candidates.find(({ dialect }) => dialect === 'inline').senseless, 0)
})

test('trustsStoreLength is only advised where the size of the inodes is what differs', async () => {
  const options = { dialect: { extends: 'stock', rootInode: 0 } }
  const { message } = await failure(() => open(fixture('dialects/extents-counted/small'), options), 'foreign-layout')
  assert.not.match(message, 'trustsStoreLength')
})

test.run()
