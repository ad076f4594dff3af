/** The commands that our messages suggest work, in the environment in which they were suggested. */
import { existsSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { can, when } from '../support/capabilities.js'
import { BIN, cli, ENV, fails, run, succeeds } from '../support/cli.js'
import { dialectModule, fixture, imageFile, loadModule, pattern, scratch } from '../support/fixtures.js'
import { blank, hashesOf, refusal, sample } from '../support/images.js'
import { Raw } from '../support/raw.js'

const COUNTED = dialectModule('extents-counted')
const counted = await loadModule(COUNTED)
const files = scratch({ a: pattern(9000), b: pattern(100) })
const READ_ONLY = `import base from '${COUNTED}'\nexport default { ...base, shares: ['content'] }`

/** Each says how the user names the dialect and the place of an image. */
const SETTINGS = {
  'a flag': { flags: (module) => `--dialect '${module}'` },
  OUICHEFS_DIALECT: { env: (module) => ({ OUICHEFS_DIALECT: module }) },
  'an offset': { flags: (module) => `--dialect '${module}' --offset 8K`, lead: 8192 },
}

for (const [setting, { flags = () => '', env = () => ({}), lead = 0 }] of Object.entries(SETTINGS)) {
  /** Runs a command that fails, then each one that it suggests, and returns their exit codes. */
  async function follow(line, damage, module = COUNTED) {
    const raw = new Raw(await blank(409600, { from: files, dialect: counted }))
    damage?.(raw)
    const cwd = scratch({
      'i.img': Buffer.concat([Buffer.alloc(lead), raw.bytes]),
      'read only.mjs': READ_ONLY,
      big: pattern(500_000),
    })
    symlinkSync(BIN, join(cwd, 'ouichefs'))
    const shell = (command) =>
      run('sh', ['-c', command], {
        cwd,
        env: { ...env(module), PATH: `${cwd}:${dirname(process.execPath)}:${ENV.PATH}` },
      })
    const { stdout, stderr } = shell(`ouichefs ${line} ${flags(module)}`)
    const commands = [...(stdout + stderr).matchAll(/`([^`]*ouichefs [^`]*)`/g)].map(([, command]) => {
      const named = command.replaceAll('IMAGE', 'i.img').replaceAll('NEW', 'new.img').replace('DEST', 'dest')
      return named.includes('i.img') ? named : named.replace(/ouichefs \w+/, '$& i.img')
    })
    return { cwd, codes: commands.map((command) => `${/ouichefs (\w+)/.exec(command)[1]} ${shell(command).code}`) }
  }

  when(can.shell)(`the advice on damage works with ${setting}`, async () => {
    const damage = (raw) => raw.setFree('inode', raw.inode('/a'), true)
    assert.equal((await follow('rm i.img /b', damage)).codes, ['fsck 4', 'fsck 1'])
    assert.equal((await follow('fsck -y i.img', (raw) => raw.unlink('/', 'a'))).codes, ['undo 0'])
    assert.equal((await follow('cat i.img /nope')).codes, ['tree 0'])
    assert.equal((await follow('fsck i.img', damage, './read only.mjs')).codes, ['recover 0'])
  })

  when(can.shell)(`the advice to make a copy works with ${setting}`, async () => {
    const expected = await hashesOf(await blank(409600, { from: files }))
    for (const [line, module, dialect] of [
      ['put i.img big /', COUNTED, counted],
      ['rm i.img /a', './read only.mjs', 'stock'],
    ]) {
      const { cwd, codes } = await follow(line, undefined, module)
      assert.equal([codes, await hashesOf(join(cwd, 'new.img'), { dialect })], [['mkfs 0'], expected], line)
    }
  })
}

test("fsck advises no repair that a module's own fields would refuse", async () => {
  const raw = new Raw(await blank(409600, { from: files }))
  raw.bytes.writeUInt32LE(7, 32)
  raw.set('/a', 'links', 2)
  const cwd = scratch({
    'i.img': raw.bytes,
    'm.mjs': "export default { extends: 'stock', superblockFields: { mine: 32 } }",
  })
  const { stdout } = run(process.execPath, [BIN, 'fsck', 'i.img', '--dialect', 'm.mjs'], { cwd })
  assert.equal([/fsck -y/.test(stdout), /ouichefs recover/.test(stdout)], [false, true], stdout)
})

when(can.shell)('advice can be pasted into a shell, whatever the name and the flags', () => {
  const name = "-a b';touch pwned\n.img"
  const cwd = scratch({ [name]: Buffer.concat([Buffer.alloc(512), fixture('v2-2024/stale-pointers')]) })
  const [, advice] = /`ouichefs (fsck -y .*)`/.exec(cli('fsck', '--offset', '512', '--', name, { cwd }).stdout)
  assert.is(run('bash', ['-c', `"$0" "$1" ${advice}`, process.execPath, BIN], { cwd }).code, 1)
  succeeds('fsck', '--offset', '512', '--', name, { cwd })
  assert.not.ok(existsSync(join(cwd, 'pwned')))
})

test('the refusal to remove the root advises nothing that changes the layout', async () => {
  const { message } = await refusal(
    await sample('v1'),
    (image) => image.remove('/', { recursive: true }),
    'unsupported',
  )
  assert.not.match(message, /mkfs/)
})

const CACHE_BYTES = fixture('v2-2025/cache')

test('a missing path that looks like a pattern gets a word on that, even under rm -f', () => {
  const image = imageFile(CACHE_BYTES)
  fails(1, /pattern/, 'cat', image, '/a/*')
  assert.match(succeeds('rm', '-f', image, '/a/*').stderr, /pattern/)
  assert.is(succeeds('rm', '-f', image, '/nope').stderr, '')
})

test('the warning on a named dialect does not advise naming it', () => {
  const { stderr } = succeeds('ls', imageFile('dialects/unknown/extents-counters'), '--dialect', 'extents')
  assert.match(stderr, 'is read as extents')
  assert.not.match(stderr, 'use --dialect extents')
})

test('making room is advised only for a file that an empty image would hold', () => {
  const cwd = scratch({ 'disk.img': fixture('v2-2025/cache'), fits: pattern(500_000), huge: pattern(2_000_000) })
  fails(1, 'let a policy choose with --evict', 'put', 'disk.img', 'fits', '/', { cwd })
  assert.not.match(fails(1, 'even if the image were empty', 'put', 'disk.img', 'huge', '/', { cwd }).stderr, '--evict')
})

test.run()
