/** The likely causes, on images whose bug is known. */
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { open } from '../../src/index.js'
import { cli } from '../support/cli.js'
import { BUILT_IN, DIALECT_VERDICTS, fixture, fixturePath, pattern, VERDICTS } from '../support/fixtures.js'
import { blank, sample, writable } from '../support/images.js'
import { filesOf, seeded, withMistake } from '../support/mistakes.js'
import { Raw } from '../support/raw.js'

const idsOf = async (bytes) =>
  (await open(bytes, { lazy: true }))
    .check()
    .diagnoses.map(({ id }) => id)
    .join(' ')

/** By an image's name, with its folder where drivers differ. Any other has none. */
const KNOWN = {
  overwritten: 'freed-but-kept',
  'stale-pointers': 'freed-but-kept',
  'v2-2024/emptied': 'freed-but-kept',
  'v1-2024/emptied': 'size-behind',
  truncated: 'size-behind',
  'v1-2024/hole-overwritten': 'hole-freed',
  'v2-2024/hole-overwritten': 'size-behind blocks-not-freed',
  'v2-2025/hole-overwritten': 'size-behind',
  appended: 'index-not-saved',
  'power-cut': 'bitmaps-not-saved',
  'hole-removed': 'blocks-not-freed',
  'dir-overflow': 'directory-overflow',
  'long-names': 'name-cut',
  defragmented: 'hole-freed',
  edits: 'blocks-not-freed',
  holes: 'blocks-not-freed',
  leaked: 'blocks-not-freed',
  'list-loop': 'listed-twice',
}

test("each real driver's bug is named, explains every finding, and a healthy image has none", async () => {
  const rows = [
    ...VERDICTS.filter(({ verdict }) => verdict !== 'refused'),
    ...DIALECT_VERDICTS.filter(({ dialect }) => BUILT_IN.includes(dialect)),
  ]
  for (const { name } of rows) {
    assert.is(await idsOf(fixture(name)), KNOWN[name] ?? KNOWN[name.split('/').at(-1)] ?? '', name)
    const { problems, diagnoses } = (await open(fixture(name))).check()
    assert.equal(diagnoses.flatMap((each) => each.problems).sort(), [...problems.keys()], name)
  }
})

test('the same bugs are named in every dialect, also where like findings are folded', async () => {
  const expected = {
    'index not zeroed': 'index-not-zeroed',
    'size of 0': 'size-behind',
    'bitmap not saved': 'bitmaps-not-saved',
    leak: 'blocks-not-freed',
  }
  for (const bytes of [
    await sample('v1'),
    await sample('extents'),
    await sample('packed'),
    fixture('v2-2025/churn-44'),
  ]) {
    for (const [mistake, id] of Object.entries(expected)) {
      assert.is(await idsOf(withMistake(bytes, filesOf(await open(bytes)), mistake, seeded(3))), id, mistake)
    }
  }
})

test('damage that fits no bug gets no diagnosis', async () => {
  const cases = [
    (raw) => raw.setPointer('/a', 1, 900_000),
    (raw) => raw.setPointer('/a', 9, 900_000),
    (raw) => raw.setPointer('/a', 0, raw.pointer('/b', 0)),
    (raw) => raw.index('/a').fill('overwritten '),
    (raw) => raw.setFree('block', raw.pointer('/a', 1), true),
    (raw) => raw.setFree('inode', raw.inode('/a'), true),
    (raw) => raw.set('/a', 'mode', 0),
  ]
  for (const damage of cases) {
    const raw = new Raw(await sample())
    damage(raw)
    assert.is(await idsOf(raw.bytes), '', `${damage}`)
  }
  const raw = new Raw(fixture('v2-2025/tree'))
  raw.unlink('/', raw.entries('/').find(({ inode }) => !raw.isDirectory(inode)).name)
  assert.is(await idsOf(raw.bytes), 'entry-lost', 'an orphan beside a full directory is no overflow')
})

test('the text has the causes after the findings, and a repair reports them too', async () => {
  const { stdout } = cli('fsck', fixturePath('v1-2024/truncated'))
  assert.match(
    stdout,
    /blocks-past-end[^]*likely cause size-behind\n +\/log .*one of these:\n +1\. It cut.*Look at truncation \(setattr, if you have one\).*\n +2\. It never saved.*Look at write_end/,
  )
  assert.equal((await (await writable(fixture('v1-2024/truncated'))).repair()).diagnoses[0].problems, [0, 1])
  assert.equal(cli('fsck', 'missing', '--json').json.images[0].diagnoses, [])
})

test('the blocks of an unusable inode are not blamed on the code that frees blocks', async () => {
  const raw = new Raw(await sample())
  raw.set('/a', 'mode', 0o170000)
  raw.unlink('/', 'a')
  assert.is(await idsOf(raw.bytes), '')
})

test('a mistake that is made in every inode is named by the field that has it', async () => {
  const cases = {
    'field-not-saved': [(raw, path) => raw.set(path, 'links', 0), (raw, path) => raw.set(path, 'mode', 0)],
    'pointers-shifted': [(raw, path) => raw.index(path).copyWithin(4, 0).fill(0, 0, 4)],
  }
  for (const [id, mistakes] of Object.entries(cases)) {
    for (const mistake of mistakes) {
      const raw = new Raw(await blank())
      const image = await writable(raw.bytes)
      const paths = ['/x', '/y', '/z']
      for (const path of paths) await image.write(path, pattern(9000))
      for (const path of paths) mistake(raw, path)
      assert.is(await idsOf(raw.bytes), id, `${mistake}`)
    }
  }
})

test('a bug is named by what it leaves after later steps have blurred its first damage', async () => {
  const count = (raw, at, by) => raw.bytes.writeUInt32LE(raw.bytes.readUInt32LE(at) + by, at)
  const cases = [
    ['freed-twice', (raw) => count(raw, 28, 2)],
    ['counts-wrong', (raw) => count(raw, 28, -2)],
    ['field-not-saved', (raw) => ['/d', '/e'].forEach((path) => raw.set(path, 'size', 0))],
    ['', (raw) => raw.set('/d', 'size', 0)],
    ['links-miscounted', (raw) => raw.set('/', 'links', 9)],
    ['links-miscounted', (raw) => raw.set('/d', 'links', 0)],
    ['size-past-limit', (raw) => raw.set('/x', 'size', (4 << 20) + 100)],
    [
      'allocation-not-marked',
      (raw) => {
        const first = raw.inode('/x')
        for (const { slot, inode, name } of raw.entries('/')) {
          raw.setFree('inode', inode, true)
          raw.setEntry('/', slot, first, name)
        }
      },
    ],
    [
      'inodes-misplaced',
      (raw) => {
        raw.record(2).set(raw.record(1))
        raw.set(1, 'mtime', 0)
      },
    ],
    [
      'inodes-misplaced',
      (raw) => {
        // Inodes 53 and 54 belong in the store's second block.
        for (const slot of [0, 1]) {
          raw.setFree('inode', 53 + slot, false)
          raw.setEntry('/', slot, 53 + slot, `late${slot}`)
        }
      },
    ],
    [
      'bitmaps-not-saved',
      (raw) => {
        for (const slot of [0, 1, 2]) raw.block(raw.pointer('/x', slot)).fill(0)
        raw.index('/x').fill(0)
        raw.record('/x').fill(0)
        raw.unlink('/', 'x')
      },
    ],
    [
      'freed-but-kept',
      (raw) => {
        raw.setFree('block', raw.pointer('/x', 1), true)
        count(raw, 28, 1)
        raw.setPointer('/x', 1, raw.pointer('/y', 0))
      },
    ],
    ['entries-shifted', (raw) => [1, 2].forEach((slot) => raw.setEntry('/', slot, raw.inode('/x'), `old${slot}`))],
    ['', (raw) => raw.setEntry('/', 1, raw.inode('/x'), 'y')],
    ['position-freed', (raw) => ['/x', '/y'].forEach((path, block) => raw.set(path, 'index', block + 2))],
    [
      'bitmap-shifted',
      (raw) => {
        const first = raw.inode('/x')
        const last = raw.inode('/e')
        raw.record(last + 1).set(raw.record(first))
        raw.record(first).fill(0)
        raw.setEntry('/', 0, last + 1, 'x')
      },
    ],
    [
      'entry-lost',
      (raw) => {
        for (const slot of [0, 1, 2]) raw.setFree('block', raw.pointer('/x', slot), true)
        count(raw, 28, 3)
        raw.index('/x').fill(0)
        for (const name of ['x', 'y', 'z']) raw.unlink('/', name)
      },
    ],
  ]
  for (const [id, mistake] of cases) {
    const raw = new Raw(await blank())
    const image = await writable(raw.bytes)
    for (const path of ['/x', '/y', '/z']) await image.write(path, pattern(9000))
    for (const path of ['/d', '/e']) await image.mkdir(path)
    mistake(raw)
    assert.is(await idsOf(raw.bytes), id, `${mistake}`)
  }
})

test.run()
