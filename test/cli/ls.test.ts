/** `ouichefs ls`. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { fails, succeeds } from '../support/cli.js'
import { fixturePath, imageFile, kernelListing } from '../support/fixtures.js'
import { sample, writable } from '../support/images.js'
import { inProcess } from '../support/in-process.js'
import { Raw } from '../support/raw.js'

const words = (...args) =>
  succeeds(...args)
    .stdout.trim()
    .split(/\s+/)
    .join(' ')

test('ls takes the usual flags, and several paths', async () => {
  const bytes = await sample()
  await (await writable(bytes)).touch('/b', { mtime: new Date('2030-01-01') })
  const image = imageFile(bytes)
  const LISTINGS = {
    '-1': 'a b d empty',
    '-r': 'empty d b a',
    '-S': 'a b d empty',
    '-Sr /d': 'e f',
    '-t': 'b a d empty',
    '-d /d': '/d',
    '-R /d': '/d: e f /d/e: deep',
    '/d/e /a /d': '/a /d: e f /d/e: deep',
    '-lh /a': '-rw-r--r-- 1 0 0 9.8K 2023-11-14 22:13:20 a',
  }
  for (const [flags, listing] of Object.entries(LISTINGS)) {
    assert.is(words('ls', image, ...flags.split(' ')), listing, flags)
  }
  assert.is(fails(1, /nope/, 'ls', image, '/nope', '/a').stdout, '/a\n')
  assert.equal(
    succeeds('ls', image, '-R', '/d', '--json').json.entries.map(({ path }) => path),
    ['/d/e', '/d/f', '/d/e/deep'],
  )
})

test('ls -R gets through bad names and cycles', async () => {
  const raw = new Raw(await sample())
  raw.addEntry('/d/e', raw.inode('/d'), 'up')
  raw.rename('/', 'd', 'x/y')
  assert.match(fails(1, /form a cycle/, 'ls', '-R', imageFile(raw.bytes)).stdout, /:\ndeep\n$/)
})

const CACHE_PATH = fixturePath('v2-2025/cache')

test('ls -a gives . and .. their true inodes', () => {
  const dots = (path) =>
    succeeds('ls', '-a', CACHE_PATH, path, '--json')
      .json.entries.slice(0, 2)
      .map(({ name, inode }) => [name, inode])
  assert.equal([dots('/a/x'), dots('/'), dots('<3>')].flat(), [
    ['.', 3],
    ['..', 2],
    ['.', 1],
    ['..', 1],
    ['.', 3],
    ['..', 2],
  ])
  assert.is(succeeds('ls', '-l', CACHE_PATH, '/a/q').stdout, '-rw-r--r--  1  0  0  12000  2023-11-15 02:06:40  q\n')
})

test('-u and -c choose the time, as in coreutils', async () => {
  const { nodes } = kernelListing('v2-2025/cache')
  const files = nodes.filter(({ path }) => /^\/b\/[^/]+$/.test(path))
  const listed = async (flags) => (await inProcess(['ls', flags, CACHE_PATH, '/b'])).stdout.trim().split('\n')
  for (const [flags, field] of [
    ['-u', 'atime'],
    ['-c', 'ctime'],
    ['-cu', 'atime'],
    ['-ltc', 'ctime'],
  ]) {
    const newestFirst = files.toSorted((a, b) => b[field].localeCompare(a[field])).map(({ path }) => path.slice(3))
    assert.equal(
      (await listed(flags)).map((line) => line.split(' ').at(-1)),
      newestFirst,
    )
  }
  const [first] = files.toSorted((a, b) => a.path.localeCompare(b.path))
  assert.match((await listed('-lu'))[0], `${first.atime.slice(0, 19).replace('T', ' ')}  ${first.path.slice(3)}`)
})

test.run()
