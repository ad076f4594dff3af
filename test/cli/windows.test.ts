/** The Windows build of Node.js, under Wine. scripts/set-up-wine.sh installs both. Wine is slow to start, so only a full run has these. */
import { spawnSync } from 'node:child_process'
import { closeSync, existsSync, openSync, readdirSync, readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { can, has, when } from '../support/capabilities.js'
import { BIN, ENV, ODD_HOST, run } from '../support/cli.js'
import { fixture, IS_FULL_RUN, scratch } from '../support/fixtures.js'
import { assertSameBytes, blank } from '../support/images.js'

const HOME = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'ouichefs-wine')
const NODE = join(HOME, 'node/node.exe')
const WINE = { WINEPREFIX: join(HOME, 'prefix'), WINEDEBUG: '-all', LC_ALL: 'C.UTF-8' }
const hasWine = IS_FULL_RUN && has('wine') && existsSync(join(HOME, 'ready'))
const underWine = when(hasWine)

/** Under Wine, Node.js can't use the host's pipes. So all three streams are files. */
function onWindows(cwd, ...args) {
  const preload = args[0] === '--require' ? args.splice(0, 2) : []
  const streams = scratch({ in: '', out: '' })
  const input = openSync(join(streams, 'in'), 'r')
  const output = openSync(join(streams, 'out'), 'a')

  const { status } = spawnSync('wine', [NODE, ...preload, `Z:${BIN}`, ...args], {
    cwd,
    env: { ...ENV, ...WINE, ODD_HOST: 'mandatoryLocks' },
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
  const grown = onWindows(
    cwd,
    '--require',
    `Z:${ODD_HOST}`,
    'mkfs',
    'my images\\1.img',
    '3M',
    '--from',
    'my images\\1.img',
    '--force',
  )
  assert.is(grown.code, 0, grown.text)
  const image = await open(readFileSync(join(cwd, 'my images/1.img')))
  assert.equal([image.usage().size, image.stat('/a').mode, image.stat('/a/x').mode], [3 << 20, '0755', '0644'])
  const { code, text } = onWindows(cwd, 'fsck', 'my*\\?.IMG')
  assert.is(code, 4)
  for (const part of ['my images\\1.img: clean', '`ouichefs fsck -y "my images\\2.img"`']) {
    assert.ok(text.includes(part), text)
  }
})

underWine('a Windows path is refused as a path in the image, unless the image has such a name', async () => {
  const bytes = await blank(1 << 20, { from: scratch({ 'logs/old': 'old', 'odd\\name': 'odd' }) })
  const cwd = scratch({ 'i.img': bytes, a: 'a' })
  for (const [message, ...args] of [
    [/has a backslash/, 'put', 'i.img', 'a', 'logs\\new'],
    [/MSYS_NO_PATHCONV/, 'mkdir', '-p', 'i.img', 'C:/Program Files/Git/var'],
  ]) {
    const { code, text } = onWindows(cwd, ...args)
    assert.equal([code, message.test(text)], [2, true], text)
  }
  assertSameBytes(readFileSync(join(cwd, 'i.img')), bytes)
  assert.equal(onWindows(cwd, 'cat', 'i.img', 'odd\\name'), { code: 0, text: 'odd' })
})

when(hasWine, can.terminal)('a console shows trees and accents as they are', async () => {
  const cwd = scratch({ 'i.img': await blank(1 << 20, { from: scratch({ café: '' }) }) })
  const command = `stty cols 100 rows 40; wine '${NODE}' 'Z:${BIN}' tree i.img`
  const { stdout } = run('script', ['-qec', command, '/dev/null'], {
    cwd,
    env: WINE,
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  assert.match(stripVTControlCharacters(stdout), /└──\s*café/)
})

test.run()
