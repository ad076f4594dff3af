/** The images that the courses' own drivers wrote, against the kernel's listings. */
import { readFileSync } from 'node:fs'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { format, open } from '../../src/index.js'
import { when } from '../support/capabilities.js'
import { cli, fails, succeeds } from '../support/cli.js'
import {
  BUILT_IN,
  DIALECT_VERDICTS,
  dialectModule,
  fixture,
  fixturePath,
  imageFile,
  IS_FULL_RUN,
  kernelListing,
  loadModule,
  VERDICTS,
} from '../support/fixtures.js'
import { assertClean, assertSameBytes, hashesOf, refusal, writable } from '../support/images.js'
import { jsonOf } from '../support/in-process.js'

const KNOWN = DIALECT_VERDICTS.filter(({ dialect }) => dialect)
const flagsFor = (dialect) => (BUILT_IN.includes(dialect) ? [] : ['--dialect', dialectModule(dialect)])
const choiceOf = async (dialect) =>
  !dialect || BUILT_IN.includes(dialect) ? undefined : await loadModule(dialectModule(dialect))

function kernelHashes({ name, kernelMisreads = [] }) {
  const files = kernelListing(name).nodes.filter(({ sha256, path }) => sha256 && !kernelMisreads.includes(path))
  return files.map(({ path, pathHex, sha256 }) => [pathHex ?? path, sha256])
}

/** The images of 8 MiB take most of the time, so only a full run repairs and converts them. */
const isSmall = (name) => fixture(name).length < 8 << 20

for (const { name, dialect, verdict, mustReport = [], kernelMisreads = [] } of KNOWN) {
  test(`${name} reads as the kernel listed it, and is ${verdict}`, async () => {
    const json = await jsonOf(['tree', fixturePath(name), '--sha256', '--sort', 'none', ...flagsFor(dialect)])
    const trusted = (node) => (kernelMisreads.includes(node.path) ? { ...node, sha256: undefined } : node)
    assert.equal([json.dialect, json.entries.map(trusted)], [dialect, kernelListing(name).nodes.map(trusted)])
    const [report] = (await jsonOf(['fsck', fixturePath(name), ...flagsFor(dialect)], { codes: [0, 4] })).images
    assert.equal([report.dialect, report.status], [dialect, verdict])
    for (const code of mustReport) {
      assert.ok(
        report.problems.some((problem) => problem.code === code),
        code,
      )
    }
  })
}

test('every stock image is taken for stock, damaged or not', async () => {
  for (const { name } of VERDICTS.filter(({ verdict }) => verdict !== 'refused')) {
    const image = await open(fixture(name))
    assert.equal([image.dialect, image.check().dialect], ['stock', 'stock'], name)
  }
})

when(IS_FULL_RUN)('a variant that is merely close is refused by every command, with the way out', () => {
  for (const { name, dialect } of DIALECT_VERDICTS.filter(
    (row) => !BUILT_IN.includes(row.dialect) && !row.looksStock,
  )) {
    const image = imageFile(name)
    assert.is(
      fails(8, /modified ouichefs format: .+--dialect/, 'fsck', '-y', image, '--json').json.images[0].error.code,
      'foreign-layout',
    )
    if (dialect === 'packed-flag' || !dialect) {
      for (const args of [['tree'], ['cat', '<3>'], ['touch', '/new'], ['evict', '--count', '1']]) {
        assert.is(fails(1, /modified ouichefs format/, args[0], image, ...args.slice(1)).stdout, '')
      }
    }
    assertSameBytes(readFileSync(image), fixture(name))
  }
})

test('--dialect stock overrides the refusal', () => {
  assert.is(cli('fsck', '--dialect', 'stock', fixturePath('dialects/packed-flag/edits')).code, 4)
})

for (const row of DIALECT_VERDICTS.filter(({ name }) => !name.endsWith('versions'))) {
  when(IS_FULL_RUN || isSmall(row.name))(
    `no repair costs ${row.name} any content, with its dialect or without`,
    async () => {
      const own = await choiceOf(row.dialect)
      for (const [safeOnly, dialect] of [[true], [false], [true, own], [false, own]]) {
        // Without its module, nothing tells this one from stock.
        if (!dialect && row.dialect === 'nul-ended') continue
        const bytes = fixture(row.name)
        const outcome = await writable(bytes, { dialect })
          .then((image) => image.repair({ safeOnly }))
          .catch((error) => error)
        if (outcome instanceof Error) {
          assert.match(outcome.code, /^(foreign-layout|read-only)$/)
          assertSameBytes(bytes, fixture(row.name))
          continue
        }
        const after = await hashesOf(bytes, { dialect: own })
        for (const [path, hash] of kernelHashes(row)) assert.is(after[path], hash, path)
        if (!safeOnly) await assertClean(bytes, { dialect: own })
      }
    },
  )
}

for (const row of KNOWN.filter(({ verdict }) => verdict === 'clean')) {
  when(IS_FULL_RUN || isSmall(row.name))(`${row.name} converts to every dialect that can be written`, async () => {
    const fromDialect = await choiceOf(row.dialect)
    const source = await open(fixture(row.name), { dialect: fromDialect })
    const largest = Math.max(...[...source.walk()].map(({ size }) => size))
    const usual = row.dialect.startsWith('slices') || row.dialect === 'packed-flag' ? undefined : fromDialect
    for (const dialect of largest > 4_000_000 ? [undefined, 'extents'] : [undefined, 'stock', 'extents', 'packed']) {
      const bytes = Buffer.alloc(24 << 20)
      const result = await format(bytes, { from: fixture(row.name), fromDialect, dialect })
      const reading = { dialect: dialect || BUILT_IN.includes(result.dialect) ? undefined : (usual ?? fromDialect) }
      assert.equal(Object.entries(await hashesOf(bytes, reading)).sort(), kernelHashes(row).sort())
      await assertClean(bytes, reading)
      if (dialect || BUILT_IN.includes(row.dialect)) {
        assert.is(result.dialect, dialect ?? (row.dialect === 'slices' ? 'stock' : row.dialect))
      }
    }
  })
}

test('slices is read-only, and says so', async () => {
  for (const change of [
    (image) => image.touch('/new'),
    (image) => image.evict({ count: 1 }),
    (image) => image.repair(),
  ]) {
    await refusal(fixture('dialects/slices/leaked'), change, 'read-only', /slices is read-only/)
  }
  fails(1, /slices is read-only/, 'mkfs', `${imageFile('v2-2025/cache')}.new`, '1M', '--dialect', 'slices')
})

test('text names a dialect that is not stock, and JSON always does', () => {
  const image = fixturePath('dialects/extents/small')
  for (const args of [
    ['fsck'],
    ['df'],
    ['inspect'],
    ['inspect', '/f1'],
    ['inspect', '--map'],
    ['evict', '-n'],
    ['tree'],
    ['ls'],
  ]) {
    const { stdout, stderr } = succeeds(args[0], image, ...args.slice(1))
    assert.match((stdout + stderr).replaceAll(image, ''), /extents/, args.join(' '))
  }
  const { inspect, df } = Object.fromEntries(
    ['inspect', 'df'].map((name) => [name, succeeds(name, image, '--json').json]),
  )
  assert.equal([inspect.dialect, df.images[0].dialect], ['extents', 'extents'])
  assert.not.match(succeeds('fsck', fixturePath('v2-2025/cache')).stdout, /stock/)
})

test('inspect shows extents, used lengths and slices as such', () => {
  const shown = (name, ...args) => succeeds('inspect', fixturePath(`dialects/${name}`), ...args).stdout
  assert.match(shown('extents/small', '/f1'), /Extent +File blocks +Image blocks\n +0 +0 +\d+\n/)
  assert.match(shown('packed/inserted', '/b'), /Used bytes\n +0 +\d+ +\d+/)
  assert.match(shown('slices/no-list', '/a'), /1280, in slices 1-10 \(from byte 128\)/)
})

test.run()
