import fc from 'fast-check'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { BitSet } from '../../src/format/bit-set.js'
import { decodeDirectory, encodeDirectory } from '../../src/format/directory.js'
import { decodeInode, encodeInode, viewOf } from '../../src/format/inode.js'
import { LAYOUTS } from '../../src/format/layout.js'
import { compareNames, decodeName, encodeName, showName } from '../../src/format/names.js'
import { isoTime } from '../../src/format/time.js'

const time = (seconds, nanoseconds) => ({ seconds, nanoseconds })
const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex')

const RECORDS = {
  v1: 'a4810000 e8030000 64000000 e02e0000  03000000 01000000 ffffffff  04000000 01000000 2f000000',
  v2: `a4810000 e8030000 64000000 e02e0000  03000000 00000000 0600000000000000  01000000 00000000 0400000000000000
       ffffffff 00000000 ffc99a3b00000000  04000000 01000000 2f000000 00000000`,
}

for (const [name, record] of Object.entries(RECORDS)) {
  test(`a ${name} inode has these bytes`, () => {
    const ns = (value) => (name === 'v2' ? value : 0)
    const times = { atime: time(1, ns(4)), mtime: time(2 ** 32 - 1, ns(999_999_999)), ctime: time(3, ns(6)) }
    const inode = {
      number: 7,
      mode: 0o100644,
      uid: 1000,
      gid: 100,
      size: 12000,
      ...times,
      blockCount: 4,
      links: 1,
      indexBlock: 47,
    }
    const bytes = Buffer.alloc(hex(record).length)
    encodeInode(LAYOUTS[name], viewOf(bytes), 0, inode)
    assert.equal(bytes, hex(record))
    assert.equal(decodeInode(LAYOUTS[name], viewOf(hex(record)), 0, 7), inode)
  })
}

test('a name ends at its first NUL, and 28 bytes without one stand as they are', () => {
  const block = Buffer.alloc(4096)
  block.write('\x05\0\0\0ab\0old', 0, 'latin1')
  block.write(`\x06\0\0\0${'x'.repeat(28)}\x07\0\0\0c`, 32, 'latin1')
  block.write('\x08\0\0\0late', 128, 'latin1')
  const entries = decodeDirectory(block)
  assert.equal(
    entries.map(({ inode, name, slot, hidden }) => [inode, name, slot, hidden]),
    [
      [5, 'ab', 0, false],
      [6, 'x'.repeat(28), 1, false],
      [7, 'c', 2, false],
      [8, 'late', 4, true],
    ],
  )
  assert.equal(
    encodeDirectory(entries).subarray(0, 64),
    Buffer.from(`\x05\0\0\0ab${'\0'.repeat(26)}\x06\0\0\0${'x'.repeat(28)}`),
  )
})

const bytes = fc
  .oneof(fc.uint8Array({ maxLength: 28 }), fc.string({ unit: 'binary', maxLength: 6 }))
  .map((value) => Buffer.from(value))

test('any bytes survive as a name, and sort as bytes', () => {
  const property = fc.property(bytes, bytes, (a, b) => {
    assert.equal(encodeName(decodeName(a)), a)
    assert.is(compareNames(decodeName(a), decodeName(b)), Buffer.compare(a, b))
  })
  fc.assert(property, { seed: 1, numRuns: 2000 })
})

test('names are shown with nothing that could drive a terminal', () => {
  const shown = [
    'a\nb',
    '\x1b[31m',
    'back\\n',
    'a/b',
    '\u009b',
    '\u202eexe',
    'café 日本',
    decodeName(hex('6ce9')),
    '',
  ].map(showName)
  assert.equal(shown, [
    'a\\nb',
    '\\x1b[31m',
    'back\\\\n',
    'a\\x2fb',
    '\\xc2\\x9b',
    '\\xe2\\x80\\xaeexe',
    'café 日本',
    'l\\xe9',
    '""',
  ])
})

test('times are shown in UTC with nine decimals', () => {
  assert.is(isoTime(time(0, 0)), '1970-01-01T00:00:00.000000000Z')
  assert.is(isoTime(time(1709251199, 19)), '2024-02-29T23:59:59.000000019Z')
  assert.is(isoTime(time(2 ** 32 - 1, 999_999_999)), '2106-02-07T06:28:15.999999999Z')
})

test('a bit set agrees with an array, and ignores the bits past its size', () => {
  const length = fc.oneof(fc.nat(100), fc.nat(70_000), fc.constantFrom(32, 32768))
  const runs = fc.array(fc.tuple(length, length, fc.boolean()), { maxLength: 5 })
  const build = (size, fills) => {
    const set = new BitSet(size)
    const model = new Uint8Array(size)
    for (const [start, count, present] of fills) {
      set.fill({ start, count: Math.min(count, set.bytes.length * 8 - start) }, present)
      model.fill(Number(present), start, start + count)
    }
    return [set, model]
  }
  const property = fc.property(length, runs, runs, (size, some, others) => {
    const [set, model] = build(size, some)
    const [other, otherModel] = build(size, others)
    const fromRuns = (bits) =>
      [...bits.runs()].reduce((array, { start, count }) => array.fill(1, start, start + count), new Uint8Array(size))
    assert.is(set.count(), model.filter(Boolean).length)
    assert.is(Buffer.compare(fromRuns(set), model), 0)
    assert.is(
      Buffer.compare(
        fromRuns(set.neither(other)),
        model.map((bit, number) => 1 - (bit | otherModel[number])),
      ),
      0,
    )
  })
  fc.assert(property, { seed: 1, numRuns: 200 })
})

test.run()
