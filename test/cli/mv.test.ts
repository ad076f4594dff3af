/** `ouichefs mv` and `ouichefs chmod`. */
import { readFileSync } from 'node:fs'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { succeeds } from '../support/cli.js'
import { fixture, imageFile } from '../support/fixtures.js'
import { assertClean, assertSameBytes, hashesOf, nodesOf, refusal, sample, writable } from '../support/images.js'

test('mv and chmod work on a full image, and can be simulated and undone', async () => {
  const image = imageFile('v2-2025/no-space')
  const original = fixture('v2-2025/no-space')
  const [{ path, inode, sha256 }] = (await nodesOf(original)).filter(({ size, type }) => type === 'file' && size > 0)
  for (const args of [
    ['mv', path, '/moved'],
    ['chmod', '-w,g=u,u+xs', path],
  ]) {
    assert.match(succeeds(args[0], image, ...args.slice(1), '-n').stdout, /would/)
    assertSameBytes(readFileSync(image), original)
    succeeds(args[0], image, ...args.slice(1), '--undo', `${image}.${args[0]}`)
    const node = (await nodesOf(image)).find((each) => each.inode === inode)
    assert.equal(
      [node.path, node.mode, node.sha256],
      args[0] === 'mv' ? ['/moved', '0644', sha256] : [path, '4544', sha256],
    )
    await assertClean(image)
    succeeds('undo', image, `${image}.${args[0]}`)
    assertSameBytes(readFileSync(image), original)
  }
})

test('mv refuses what mv(1) refuses, and never loses a file to a second source', async () => {
  const bytes = await sample()
  await (await writable(bytes)).write('/d/a', 'other')
  for (const [from, to, code] of [
    ['/d', '/d/e', 'unsupported'],
    ['/d', '/a', 'not-a-directory'],
    [['/a', '/d/a'], '/d/e', 'exists'],
    ['/', '/x', 'unsupported'],
    ['/a', '/nope/', 'not-found'],
    ['/a', `/${'n'.repeat(28)}`, 'unsupported'],
  ]) {
    await refusal(bytes, (image) => image.move(from, to), code)
  }
  const before = await hashesOf(bytes)
  await (await writable(bytes)).move('/a', '/d', { noClobber: true })
  await (await writable(bytes)).move('/a', '/a')
  assert.equal(await hashesOf(bytes), before)
  await refusal(bytes, (image) => image.chmod('/a', 'u+q'), 'usage')
})

test.run()
