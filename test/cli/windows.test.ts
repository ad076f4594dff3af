/** The Windows build of Node.js, under Wine. scripts/set-up-wine.sh installs both. */
import { spawnSync } from 'node:child_process'
import { closeSync, existsSync, openSync, readdirSync, readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { BIN, ENV, has } from '../support/cli.js'
import { fixture, scratch } from '../support/fixtures.js'
import { blank } from '../support/images.js'

const HOME = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'ouichefs-wine')
const underWine = has('wine') && existsSync(join(HOME, 'ready')) ? test : test.skip

/** Under Wine, Node.js can't use the host's pipes. So all three streams are files. */
function onWindows(cwd, ...args) {
  const streams = scratch({ in: '', out: '' })
  const input = openSync(join(streams, 'in'), 'r')
  const output = openSync(join(streams, 'out'), 'a')
  const env = { ...ENV, WINEPREFIX: join(HOME, 'prefix'), WINEDEBUG: '-all' }
  const { status } = spawnSync('wine', [join(HOME, 'node/node.exe'), `Z:${BIN}`, ...args], {
    cwd,
    env,
    stdio: [input, output, output],
  })
  for (const fd of [input, output]) closeSync(fd)
  return { code: status, text: readFileSync(join(streams, 'out'), 'utf8') }
}

const filesIn = (folder) => readdirSync(folder, { recursive: true }).sort()

underWine('no name of an image reaches Windows unless it is safe there', async () => {
  const names = ['x\\..\\..\\up', 'a:b', 'CON', 'nul.txt', 'dot.', 'space ', 'Case', 'case', 'plain']
  const cwd = scratch({
    'i.img': await blank(1 << 20, { from: scratch(Object.fromEntries(names.map((name) => [name, name]))) }),
  })
  const { code, text } = onWindows(cwd, 'get', 'i.img', '/', 'got', '--force')
  assert.equal([code, text.match(/: skipped /g).length, filesIn(join(cwd, 'got'))], [1, 7, ['Case', 'plain']], text)
  assert.is(onWindows(cwd, 'get', 'i.img', `/${names[0]}`, 'got').code, 1)
  assert.is(onWindows(cwd, 'recover', 'i.img', 'saved').code, 0)
  const saved = filesIn(join(cwd, 'saved/tree'))
  assert.equal(saved, ['Case', '_CON', '_nul.txt', 'a_b', 'case~2', 'dot_', 'plain', 'space_', 'x_.._.._up'])
  assert.is(readFileSync(join(cwd, 'saved/tree/case~2'), 'utf8'), 'case')
  assert.equal(readdirSync(cwd), ['got', 'i.img', 'saved'])
})

underWine('images are made, replaced, named by a pattern and shown as Windows writes them', async () => {
  const cwd = scratch({
    'site/a/x': 'x',
    'my images/1.img': await blank(),
    'my images/2.img': fixture('v2-2024/power-cut'),
  })
  assert.is(onWindows(cwd, 'mkfs', 'my images\\1.img', '2M', '--from', 'site', '--force').code, 0)
  assert.is(onWindows(cwd, 'mkfs', 'my images\\1.img', '3M', '--from', 'my images\\1.img', '--force').code, 0)
  const image = await open(readFileSync(join(cwd, 'my images/1.img')))
  assert.equal([image.usage().size, image.stat('/a').mode, image.stat('/a/x').mode], [3 << 20, '0755', '0644'])
  const { code, text } = onWindows(cwd, 'fsck', 'my*\\?.IMG')
  assert.is(code, 4)
  for (const part of ['my images\\1.img: clean', '`ouichefs fsck -y "my images\\2.img"`']) {
    assert.ok(text.includes(part), text)
  }
})

test.run()
