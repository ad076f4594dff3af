/** The flags that users know from coreutils. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { fails, succeeds } from '../support/cli.js'
import { fixturePath, imageFile, scratch } from '../support/fixtures.js'

const CACHE_PATH = fixturePath('v2-2025/cache')

const words = (...args) =>
  succeeds(...args)
    .stdout.trim()
    .split(/\s+/)
    .join(' ')

test('so do tree, df, get, rm, touch and evict', () => {
  assert.is(succeeds('tree', '-ad', '-L', '1', CACHE_PATH).stdout, '/\n├── a/\n└── b/\n\n3 directories, 0 files, 0 B\n')
  assert.is(words('df', '-h', CACHE_PATH), words('df', CACHE_PATH))
  assert.match(words('df', '-i', CACHE_PATH), /Inodes Used Free Free % \S+ v2 257 19 238 92.6%$/)
  for (const command of ['df', 'ls', 'rm']) assert.match(succeeds(command, '-h').stdout, 'USAGE')
  succeeds('get', '-r', CACHE_PATH, '/a', scratch())
  const image = imageFile('v2-2025/cache')
  for (const flag of ['-n', '-v']) assert.match(succeeds('rm', '-r', flag, image, '/a/x').stdout, '\n  /a/x/r\n')
  const [{ atime, mtime }] = succeeds('touch', '-d', '2001-02-03', image, '/top', '--json').json.touched
  assert.equal([atime, mtime], Array(2).fill('2001-02-03T00:00:00.000000000Z'))
  assert.ok(
    Date.now() - Date.parse(succeeds('touch', '--mtime', 'now', image, '/big', '--json').json.touched[0].mtime) <
      60_000,
  )
  const evicted = (...flags) =>
    succeeds('evict', '-n', image, ...flags, '--json').json.images[0].evicted.map(({ path }) => path)
  assert.equal(evicted('--by', 'mtime', '--older-than', '2002-01-01'), ['/top'])
  assert.not.ok(evicted('--by', 'mtime', '--older-than', '1y').includes('/big'))
  assert.equal(evicted('--free', '50%'), evicted('--threshold', '50'))
  fails(2, /Missing 1 required arg:\n {2}DEST/, 'put', image, 'file')
})

test.run()
