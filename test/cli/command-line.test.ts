/** How the words of a command line are parsed. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import { fails, succeeds } from '../support/cli.js'
import { fixture, imageFile, scratch } from '../support/fixtures.js'
import { assertSameBytes } from '../support/images.js'

const CACHE_BYTES = fixture('v2-2025/cache')

test('a pattern that the shell expanded is a usage error, before any write', () => {
  const cwd = scratch({
    'disk.img': CACHE_BYTES,
    'other.img': CACHE_BYTES,
    'a.lock': 'a',
    'b.lock': 'b',
    top: 't',
    'site/x': 'x',
  })
  for (const line of [
    'evict disk.img --keep a.lock b.lock',
    'evict --keep a.lock b.lock disk.img',
    'evict disk.img --keep c.lock d.lock',
    'evict disk.img --keep disk.img other.img',
    'put disk.img site / --exclude a.lock b.lock',
    'put disk.img --evict --keep a.lock b.lock site /',
    'put disk.img --evict --keep top a.lock site /',
    'evict disk.img --dir site top',
    'mkdir disk.img /new --evict --keep a.lock b.lock',
    'mkfs new.img --from site --exclude a.lock b.lock',
    'diff disk.img site --exclude a.lock b.lock',
  ]) {
    fails(2, /takes one value.*quote it/, ...line.split(' '), { cwd })
  }
  for (const image of ['disk.img', 'other.img']) assertSameBytes(readFileSync(join(cwd, image)), CACHE_BYTES)
  for (const line of [
    'evict --keep top disk.img other.img',
    'evict disk.img --keep top other.img',
    'put disk.img --exclude top site /',
    'put disk.img a.lock b.lock --exclude top /',
    'put disk.img --exclude=a.lock b.lock a.lock /',
  ]) {
    succeeds(...line.split(' '), { cwd })
  }
})

test('a switch takes no value', () => {
  const image = imageFile(CACHE_BYTES)
  fails(2, /--best-effort takes no value/, 'evict', image, '--free', '9M', '--best-effort=false')
  fails(16, /--repair takes no value/, 'fsck', image, '--repair=no')
  fails(2, /-r takes no value/, 'rm', image, '/a', '-fr=no')
  fails(2, /--json takes no value/, 'rm', image, '/top', '--json=')
  assertSameBytes(readFileSync(image), CACHE_BYTES)
})

test.run()
