/** What the page knows of each block and each path, against inspect and fsck. This needs no browser. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { MemoryDevice } from '../../src/device/memory-device.js'
import { BitSet } from '../../src/format/bit-set.js'
import { showPath, nameFromHex } from '../../src/format/names.js'
import { open, OuichefsError } from '../../dist/index.js'
import { claimsOn, kindOfBlock } from '../../src/inspect/block-kind.js'
import { Model } from '../../src/page/browser/model.js'
import { Detector } from '../../src/probe/detector.js'
import { ALL_FIXTURES, fixture, IS_FULL_RUN } from '../support/fixtures.js'
import { Raw } from '../support/raw.js'

async function modelOf(bytes) {
  const html = await (await open(bytes, { lazy: true })).html()
  return new Model(JSON.parse(/id="data">(.*?)<\/script>/s.exec(html)[1]))
}

/** The page has two kinds more than inspect, for special sorts of data. */
const kindOnPage = (model, block) => (model.describe(block).what?.kind ?? 'free').replace(/sliced|past-end/, 'data')

function assertSameAsInspect(model, bytes, name) {
  // `inspect --block` calls these two, but checks the image anew for each block.
  const { volume } = new Detector(new MemoryDevice(bytes), { superblock: 'rebuild' }).confirm()
  const all = new BitSet(volume.geometry.blocks)
  all.fill({ start: 0, count: all.size }, true)
  const { claims, labelOf } = claimsOn(volume, all)
  const byNumber = (a, b) => a - b
  for (let block = 0; block < all.size; block++) {
    const owners = claims.get(block) ?? []
    const onPage = model.describe(block).owners.map(({ item }) => model.page.items[item].inode)
    assert.equal(
      [kindOnPage(model, block), [...new Set(onPage)].sort(byNumber)],
      [
        kindOfBlock(volume, block, owners, labelOf(block)),
        [...new Set(owners.map(({ node }) => node.inode.number))].sort(byNumber),
      ],
      `${name}, block ${block}`,
    )
  }
}

test('on every fixture, each block has the kind and the owners that inspect gives, and each finding has its path', async () => {
  let shown = 0
  const names = ALL_FIXTURES.filter((_, position) => IS_FULL_RUN || position % 4 === 0)
  for (const name of names) {
    const bytes = fixture(name)
    const model = await modelOf(bytes).catch((error) => assert.instance(error, OuichefsError))
    if (!model) continue
    shown++
    assertSameAsInspect(model, bytes, name)
    const paths = new Set(
      model.page.items.map((_, place) => model.pathOf(place).replaceAll('\\x2f', '/').replaceAll('/""', '/')),
    )
    for (const { path, pathHex } of (await open(bytes, { lazy: true })).check({ verbose: true }).problems) {
      if (path) assert.ok(paths.has(showPath(pathHex ? nameFromHex(pathHex) : path)), `${name}: ${path}`)
    }
  }
  assert.ok(shown > (IS_FULL_RUN ? 240 : names.length * 0.8), `${shown} pages`)
})

test('an image that is cut short has no free block that its bitmap marks used', async () => {
  const raw = new Raw(fixture('v2-2025/cache'))
  for (const blocks of [11, 73]) {
    const model = await modelOf(raw.bytes.subarray(0, blocks * 4096))
    for (let block = 0; block < raw.blocks; block++) {
      const kind = kindOnPage(model, block)
      if (block >= blocks) assert.is(kind, 'cut-off')
      else assert.is(kind === 'free', raw.isFree('block', block), `block ${block} of ${blocks}`)
    }
  }
})

test('a finding that fsck folds into another is still shown with its file', async () => {
  const raw = new Raw(fixture('v2-2025/tree'))
  const files = (await modelOf(raw.bytes)).page.items.filter(({ type }) => type === 'file').slice(0, 20)
  for (const { inode } of files) raw.set(inode, 'links', 2)
  const model = await modelOf(raw.bytes)
  assert.is(model.page.problems.length, 1)
  for (const { inode } of files) {
    assert.equal(
      model.problemsOf(model.indexOfInode.get(inode)).map((each) => [each.code, each.inode]),
      [['link-count', inode]],
    )
  }
})

test("a file that the kernel can't see shows the finding about its directory, and other files don't", async () => {
  const model = await modelOf(fixture('bugs/unlink-no-shift.churn'))
  const codesAt = (path) =>
    model.problemsOf(model.page.items.findIndex((_, place) => model.pathOf(place) === path)).map(({ code }) => code)
  assert.equal([codesAt('/d2/log46'), codesAt('/report-draft-35.txt')], [['entry-after-gap'], []])
})

test.run()
