import { readFileSync } from 'node:fs'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { cli, succeeds } from '../support/cli.js'
import { fixture, fixturePath, imageFile, kernelListing, scratch, VERDICTS } from '../support/fixtures.js'
import { assertSameBytes, hashesOf } from '../support/images.js'
import { inProcess, jsonOf } from '../support/in-process.js'
import { Raw } from '../support/raw.js'

const APPENDED_LOG = 'fb2ebea424e5b9ef903f1fa965fc1361f04440c9b60a55d4d42561472cebafc3'

test('every fixture gets its verdict, and the exit codes are OR-ed', () => {
  const { code, json } = cli('fsck', '--json', ...VERDICTS.map(({ name }) => fixturePath(name)))
  assert.equal([code, json.images.length], [4 | 8, VERDICTS.length])
  for (const [index, { name, verdict, mustReport = [] }] of VERDICTS.entries()) {
    const { image, status, problems, error } = json.images[index]
    assert.equal(
      [image, status, problems.length > 0],
      [fixturePath(name), verdict === 'refused' ? 'failed' : verdict, verdict === 'damaged'],
    )
    for (const wanted of mustReport) {
      assert.ok(
        problems.some((problem) => problem.code === wanted),
        `${name}: ${wanted}`,
      )
    }
    assert.is(error?.code, verdict === 'refused' ? 'foreign-layout' : undefined)
  }
})

for (const { name } of VERDICTS.filter(({ verdict }) => verdict === 'damaged')) {
  test(`${name}: -y exits with 1, a second check with 0, and every file that the kernel read is the same`, async () => {
    const image = imageFile(name)
    assert.is((await jsonOf(['fsck', '-fy', image], { codes: [1] })).images[0].status, 'repaired')
    await jsonOf(['fsck', image])
    const after = await hashesOf(image)
    for (const { path, sha256 } of kernelListing(name).nodes.filter(({ type }) => type === 'file')) {
      // The kernel read holes where its driver had lost an append.
      const whole = name.endsWith('appended') && path === '/log' ? APPENDED_LOG : sha256
      assert.is(after[path === '/f128' ? '/lost+found/f128' : path], whole, path)
    }
  })
}

test('a finding names the files and blocks, in words and in keys', () => {
  const image = fixturePath('v2-2024/stale-pointers')
  const { code, stdout } = cli('fsck', '-nv', image)
  assert.is(code, 4)
  assert.match(
    stdout,
    /error blocks-past-end\n +\/log has 6 bytes, but past its end it still points to blocks 25-35 of \/victim[^]*fsck -y/,
  )
  const { path, inode, blocks, severity, repaired } = cli('fsck', image, '--json').json.images[0].problems[0]
  assert.equal([path, inode, blocks[0], blocks.length, severity, repaired], ['/log', 5, 25, 12, 'error', false])
})

test('-p leaves what would rename, and a dry run leaves everything', () => {
  const twins = imageFile('v2-2025/long-names')
  const cut = imageFile('v2-2026/power-cut')
  const dry = cli('fsck', '-y', '--dry-run', twins, cut)
  assert.equal([dry.code, /would be repaired[^]*Renamed/.test(dry.stdout)], [4, true])
  assertSameBytes(readFileSync(cut), fixture('v2-2026/power-cut'))
  assert.is(cli('fsck', '-p', twins, cut).code, 4 | 1)
  assertSameBytes(readFileSync(twins), fixture('v2-2025/long-names'))
  succeeds('fsck', cut)
})

test('without room it says what is left and how to go on, and exits with 4', () => {
  const raw = new Raw(fixture('v1-2024/no-space'))
  raw.unlink('/', raw.entries('/').at(-1).name)
  const { code, stdout } = cli('fsck', '--repair', imageFile(raw.bytes))
  assert.is(code, 4)
  assert.match(stdout, /still to do: link it into \/lost\+found[^]*no room[^]*ouichefs rm/)
})

test('--summary prints one line for each image, and keeps the exit code', async () => {
  const cwd = scratch({
    good: fixture('dialects/extents/small'),
    'crashed.img': fixture('v2-2024/stale-pointers'),
    junk: 'junk',
  })
  const { code, stdout } = await inProcess(['fsck', '--summary', 'good', 'crashed.img', 'junk'], { cwd })
  assert.equal(
    [code, ...stdout.split('\n')],
    [
      12,
      'good         clean     extents  0 errors   0 warnings',
      'crashed.img  damaged   stock    1 error    0 warnings   freed-but-kept',
      'junk         failed    not-an-image',
      '',
    ],
  )
})

test.run()
