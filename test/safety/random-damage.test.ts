/** For a long run: OUICHEFS_FUZZ_RUNS=100000 OUICHEFS_FUZZ_SEED=7 npm test -- random-damage */
import fc from 'fast-check'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { format, open, OuichefsError } from '../../src/index.js'
import { describeBlock } from '../../src/inspect/block-detail.js'
import { mapBlocks } from '../../src/inspect/block-map.js'
import { describeInode } from '../../src/inspect/inode-detail.js'
import { findInode } from '../../src/volume/lookup.js'
import { fixture, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, nodesOf, problemsOf, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const numRuns = Number(process.env.OUICHEFS_FUZZ_RUNS ?? 500)
const seed = Number(process.env.OUICHEFS_FUZZ_SEED ?? 1)

async function baseImages() {
  // Removing the large files leaves a driver's image with room for any repair.
  const roomy = async (name) => {
    const bytes = fixture(name)
    await (await writable(bytes)).evict({ policy: 'size', count: 8, now: 0n })
    return bytes
  }
  const images = [
    await sample('v1'),
    await sample('v2'),
    await roomy('v1-2024/cache'),
    await roomy('v2-2026/cache'),
    fixture('v2-2025/cache'),
  ]
  return Promise.all(images.map(async (bytes) => ({ bytes, nodes: await nodesOf(bytes) })))
}

/** Small numbers are other inodes and blocks, which do far more harm than noise. */
const value = fc.oneof(
  { weight: 4, arbitrary: fc.nat(20) },
  { weight: 4, arbitrary: fc.nat(130) },
  { weight: 1, arbitrary: fc.nat(600) },
  {
    weight: 1,
    arbitrary: fc.constantFrom(
      0,
      4096,
      0o40755,
      0o100644,
      0o120777,
      0x2e,
      0x2e2e,
      0x2f61,
      2 ** 22,
      2 ** 22 + 1,
      2 ** 31,
      2 ** 32 - 1,
    ),
  },
  { weight: 1, arbitrary: fc.nat(2 ** 32 - 1) },
)
const KINDS = [
  'superblock',
  'inode',
  'inode',
  'inode',
  'entry',
  'entry',
  'name',
  'index',
  'index',
  'block-bit',
  'inode-bit',
  'bitmap-word',
]
const hit = fc.record({ kind: fc.constantFrom(...KINDS), which: fc.nat(999), where: fc.nat(999), value })

/** Overwrites one field, found in the sound image. Returns the inodes whose own records it hit. */
function damage(sound, target, nodes, { kind, which, where, value }) {
  const pick = (type) =>
    nodes
      .filter((node) => !type || node.type === type)
      .at(which % nodes.filter((node) => !type || node.type === type).length)
  const overwrite = (view, at) => target.writeUInt32LE(value, view.byteOffset - sound.bytes.byteOffset + at)
  const flip = (bitmap, number) => (target[sound.bitmaps[bitmap] + (number >> 3)] ^= 1 << (number & 7))
  if (kind === 'superblock') overwrite(sound.block(0), (where % 9) * 4)
  if (kind === 'block-bit') flip('block', which % sound.blocks)
  if (kind === 'entry' || kind === 'name') {
    overwrite(sound.index(pick('directory').inode), (where % 8) * 32 + (kind === 'name' ? 4 : 0))
  }
  if (kind === 'inode') {
    const offsets = [...Object.values(sound.fields), 0, 12, sound.fields.index, sound.fields.index]
    overwrite(sound.record(pick().inode), offsets[where % offsets.length])
    return { records: [pick().inode] }
  }
  if (kind === 'index') {
    overwrite(sound.index(pick('file').inode), (where % 5 === 0 ? where : where % 4) * 4)
    return { records: [pick('file').inode] }
  }
  if (kind === 'inode-bit') {
    flip('inode', which % 24)
    return { bits: [which % 24] }
  }
  if (kind === 'bitmap-word') {
    target.writeUInt32LE(value, which % 2 ? sound.bitmaps.inode : sound.bitmaps.block + (where % 4) * 4)
    return { bits: which % 2 ? [...Array(32).keys()] : [] }
  }
  return {}
}

/** Work on a damaged image may fail, but only with an error of ours. */
async function survives(work) {
  try {
    await work()
  } catch (error) {
    if (!(error instanceof OuichefsError)) throw error
  }
}

async function runEveryCommand(damaged, { which }, outputFolder) {
  const onFault = () => {}
  const image = await open(damaged)
  const volume = image.handle.volume()
  await survives(() => image.info({ onFault }))
  await survives(() => [...image.walk('/', { sha256: true, onFault })])
  await survives(() => image.list('/a', { onFault }))
  await survives(() => image.read(`<${which % 20}>`, { onFault }))
  await survives(() => describeInode(volume, findInode(volume, which % 20)))
  await survives(() => describeBlock(volume, which % 40))
  await survives(() => mapBlocks(volume, 64))
  if (which % 10 === 0) {
    await survives(() => image.get('/', outputFolder, { onFault, force: true }))
    await survives(() => format(Buffer.alloc(2 << 20), { from: damaged, skipUnsupported: true }))
  }
  // An image that fsck lets through must stay free of errors when it is changed.
  const copy = Buffer.from(damaged)
  await survives(async () => {
    const changing = await writable(copy)
    await changing.write('/new', 'content', { evict: { threshold: 90 } })
    await changing.mkdir('/new-directory')
    await changing.evict({ count: 1 })
    assert.equal(
      (await problemsOf(copy)).filter(({ severity }) => severity === 'error'),
      [],
    )
  })
}

async function tryCase(base, hits, outputFolder) {
  const bytes = Buffer.from(base.bytes)
  const effects = hits.map((each) => damage(new Raw(base.bytes), bytes, base.nodes, each))
  const damaged = Buffer.from(bytes)
  let result
  try {
    await runEveryCommand(damaged, hits[0], outputFolder)
    if (hits[0].where % 4 === 0) await (await writable(bytes)).repair({ safeOnly: true })
    result = await (await writable(bytes)).repair()
  } catch (error) {
    const isGeometry = ['not-an-image', 'foreign-layout', 'bad-superblock', 'truncated', 'limit'].includes(error.code)
    // Another directory on the first data block, with the root destroyed, is what a foreign layout looks like.
    const hitsRoot = effects.some(({ records }) => records?.includes(base.nodes[0].inode))
    if (!isGeometry || !(hitsRoot || hits.some(({ kind }) => kind === 'superblock'))) throw error
    return assertSameBytes(bytes, damaged)
  }
  if (result.status === 'damaged') {
    const room = new Raw(bytes).countFree('block')
    const wanted = result.problems.filter(({ repaired }) => !repaired).map(({ blocks }) => (blocks?.length ?? 0) + 1)
    return assert.ok(
      Math.max(...wanted) > room,
      `it gave up with ${room} blocks free: ${JSON.stringify(result.problems)}`,
    )
  }
  await assertClean(bytes)

  const reshapesTree = hits.some(
    ({ kind }, index) =>
      kind === 'entry' ||
      kind === 'name' ||
      effects[index].records?.some((inode) => new Raw(base.bytes).isDirectory(inode)),
  )
  // A file with neither a name nor its used bit is gone by the format's own rules.
  const touched = new Set(effects.flatMap(({ records = [], bits = [] }) => [...records, ...(reshapesTree ? bits : [])]))
  const after = new Map((await nodesOf(bytes)).map((node) => [node.inode, node]))
  for (const { inode, path, sha256 } of base.nodes.filter((node) => node.sha256 && !touched.has(node.inode))) {
    assert.is(after.get(inode)?.sha256, sha256, `${path} keeps its content`)
    if (!reshapesTree) assert.is(after.get(inode).path, path)
  }
}

test('random damage harms no command, and one repair makes it clean without losing other files', async () => {
  const bases = await baseImages()
  const outputFolder = scratch()
  const hits = fc.array(hit, { minLength: 1, maxLength: 6 })
  const property = fc.asyncProperty(fc.nat(bases.length - 1), hits, (base, some) =>
    tryCase(bases[base], some, outputFolder),
  )
  await fc.assert(property, { numRuns, seed, includeErrorInReport: true })
})

test.run()
