/** Destinations that aren't a Linux disk: a USB stick, macOS, or a VM's shared folder. */
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { cli, fails, onOddHost, succeeds } from '../support/cli.js'
import { scratch } from '../support/fixtures.js'
import { assertSameBytes, blank, sample, writable } from '../support/images.js'

/** Each file holds its own number. */
async function imageWith(...paths) {
  const bytes = await blank()
  const image = await writable(bytes)
  for (const [number, path] of paths.entries()) {
    if (typeof path === 'string') await image.mkdir(path.replace(/[^/]*$/, ''), { parents: true })
    await image.write(path, `${number}`)
  }
  return bytes
}

function filesIn(folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile())
  return Object.fromEntries(paths.map((path) => [path.replaceAll('\\', '/'), readFileSync(join(folder, path), 'utf8')]))
}

const TWINS = ['/Makefile', '/makefile', '/Docs/a', '/docs/a', '/x', '/X/y']

test('where case is ignored, get never replaces what it has just copied, and says what it skipped', async () => {
  const cwd = scratch({ 'disk.img': await imageWith(...TWINS) })
  for (const round of ['new', 'over the first copy']) {
    const { code, stderr, json } = cli('get', 'disk.img', '/', 'out', '--force', '--json', onOddHost('stick', cwd))
    assert.equal([code, json.files, filesIn(join(cwd, 'out'))], [1, 3, { Makefile: '0', 'Docs/a': '2', x: '4' }], round)
    assert.match(stderr, 'skipped /makefile: the destination takes out/makefile for Makefile, which was just copied.\n')
    assert.not.match(stderr, '--force')
  }
})

test('nor does undo --extract', async () => {
  const cwd = scratch({ 'disk.img': await imageWith('/Makefile', '/makefile') })
  succeeds('rm', 'disk.img', '/Makefile', '/makefile', '--undo', 'rm.undo', { cwd })
  fails(1, /skipped makefile/, 'undo', '--extract', 'out', 'rm.undo', '--force', onOddHost('stick', cwd))
  assert.equal(filesIn(join(cwd, 'out')), { Makefile: '0' })
})

when(can.anyName)('where case matters, such names are copied, also over an earlier copy', async () => {
  const cwd = scratch({ 'disk.img': await imageWith(...TWINS, '/ABC~1') })
  for (const flags of [[], ['--force']]) succeeds('get', 'disk.img', '/', 'out', ...flags, { cwd })
  assert.is(Object.keys(filesIn(join(cwd, 'out'))).length, 7)
})

test('recover saves a name that the destination refuses or confuses under a similar one', async () => {
  const odd = ['/what?', '/what_', '/why?/a', Buffer.from('/caf\xe9', 'latin1')]
  const cwd = scratch({ 'disk.img': await imageWith(...TWINS, ...odd) })
  const expected = {
    Makefile: '0',
    'makefile~2': '1',
    'Docs/a': '2',
    'docs~2/a': '3',
    x: '4',
    'X~2/y': '5',
    'what_~2': '6',
    what_: '7',
    'why_/a': '8',
    caf_: '9',
  }
  for (const flags of [[], ['--force']]) {
    const { recovered } = succeeds('recover', 'disk.img', 'out', '--json', ...flags, onOddHost('stick', cwd)).json
    assert.equal(filesIn(join(cwd, 'out/tree')), expected)
    assert.match(recovered.find(({ path }) => path === 'tree/why_/a').note, "can't have the path tree/why?/a")
  }
})

test('images, reports, pages and undo files are made and replaced in a shared folder', async () => {
  const cwd = scratch({ 'disk.img': await sample(), 'old.xml': 'old', 'old.html': 'old' })
  for (const line of [
    'mkfs new.img 1M',
    'mkfs new.img 2M --from new.img --force',
    'fsck disk.img --junit old.xml',
    'inspect disk.img --html old.html',
    'evict disk.img --count 1 --undo evict.undo',
    'undo disk.img evict.undo',
  ]) {
    succeeds(...line.split(' '), onOddHost('share', cwd))
  }
  assert.equal(readdirSync(cwd).sort(), ['disk.img', 'evict.undo', 'new.img', 'old.html', 'old.xml'])
  assert.equal(
    [statSync(join(cwd, 'new.img')).size, readFileSync(join(cwd, 'old.xml'), 'utf8').slice(0, 5)],
    [2 << 20, '<?xml'],
  )
  assertSameBytes(readFileSync(join(cwd, 'disk.img')), await sample())
})

test.run()
