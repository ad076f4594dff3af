/** For a long run: OUICHEFS_FUZZ_RUNS=100000 OUICHEFS_FUZZ_SEED=7 npm test -- random-damage */
import fc from 'fast-check'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { diff, format, open, OuichefsError } from '../../src/index.js'
import { damage, hit } from '../support/damage.js'
import { fixture, IS_FULL_RUN, scratch } from '../support/fixtures.js'
import { assertClean, assertSameBytes, nodesOf, problemsOf, sample, writable } from '../support/images.js'
import { Raw } from '../support/raw.js'

const numRuns = Number(process.env.OUICHEFS_FUZZ_RUNS ?? (IS_FULL_RUN ? 800 : 60))
const seed = Number(process.env.OUICHEFS_FUZZ_SEED ?? 1)

const counts = { mistaken: 0, refused: 0 }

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
    await sample('extents'),
    await sample('packed'),
    fixture('dialects/extents/small'),
    fixture('dialects/slices/many'),
    fixture('dialects/slices/no-list'),
  ]
  return Promise.all(
    images.map(async (bytes) => ({ bytes, nodes: await nodesOf(bytes), dialect: (await open(bytes)).dialect })),
  )
}

/** Work on a damaged image may fail, but only with an error of ours. */
async function survives(work) {
  try {
    return await work()
  } catch (error) {
    if (!(error instanceof OuichefsError)) throw error
  }
}

async function runEveryCommand(sound, damaged, { which }, outputFolder) {
  const onFault = () => {}
  const image = await open(damaged, { lazy: true })
  await survives(() => image.info({ onFault }))
  await survives(() => [...image.walk('/', { sha256: true, onFault })])
  await survives(() => image.list('/a', { onFault }))
  await survives(() => image.read(`<${which % 20}>`, { onFault }))
  await survives(() => image.inspect(`<${which % 20}>`, { onFault }))
  await survives(() => image.inspectBlock(which % 40))
  await survives(() => image.map({ cells: 64 }))
  await survives(() => image.recover(outputFolder, { onFault, force: true, dryRun: which % 10 > 0 }))
  await survives(() => diff(sound, damaged, { blocks: true, long: true, onFault }))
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
  await runEveryCommand(base.bytes, damaged, hits[0], outputFolder)
  const taken = await survives(async () => (await open(damaged, { lazy: true })).check().dialect)
  const isMistaken = taken !== undefined && taken !== base.dialect
  if (isMistaken) counts.mistaken++
  let result
  try {
    if (hits[0].where % 4 === 0) await (await writable(bytes, { lazy: true })).repair({ safeOnly: true })
    result = await (await writable(bytes, { lazy: true })).repair()
  } catch (error) {
    const isGeometry = ['not-an-image', 'foreign-layout', 'bad-superblock', 'truncated', 'limit'].includes(error.code)
    // Another directory on the first data block, with the root destroyed, is what a foreign layout looks like.
    const hitsRoot = effects.some(({ records }) => records?.includes(base.nodes[0].inode))
    // Damage to most of the files looks like a foreign layout too, and these images have few files.
    const hitsFiles = error.code === 'foreign-layout' && hits.length > 1
    const isExplained = hitsRoot || hitsFiles || hits.some(({ kind }) => kind === 'superblock')
    if (base.dialect === 'slices' ? !isGeometry && error.code !== 'read-only' : !isGeometry || !isExplained) throw error
    if (error.code === 'foreign-layout') counts.refused++
    return assertSameBytes(bytes, damaged)
  }
  if (isMistaken || base.dialect === 'slices') return assertSameBytes(bytes, damaged, `a write as ${taken}`)
  if (result.status === 'damaged') {
    const room = new Raw(bytes).countFree('block')
    const wanted = result.problems.filter(({ repaired }) => !repaired).map(({ blocks }) => (blocks?.length ?? 0) + 1)
    return assert.ok(
      Math.max(...wanted) > room,
      `it gave up with ${room} blocks free: ${JSON.stringify(result.problems)}`,
    )
  }
  const { dialect } = base
  await assertClean(bytes, { dialect })

  const reshapesTree = hits.some(
    ({ kind }, index) =>
      kind === 'entry' ||
      kind === 'name' ||
      effects[index].records?.some((inode) => new Raw(base.bytes).isDirectory(inode)),
  )
  // A file with neither a name nor its used bit is gone by the format's own rules.
  const touched = new Set(effects.flatMap(({ records = [], bits = [] }) => [...records, ...(reshapesTree ? bits : [])]))
  const after = new Map((await nodesOf(bytes, { dialect })).map((node) => [node.inode, node]))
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
  if (process.env.OUICHEFS_FUZZ_RUNS) {
    console.log(
      `Of ${numRuns}, ${counts.mistaken} passed for another dialect, and ${counts.refused} for an unknown one.`,
    )
  }
  assert.ok(counts.mistaken + counts.refused < numRuns / 20, JSON.stringify(counts))
})

test.run()
