/** Disks with a partition table, built byte by byte. */
import { crc32 } from 'node:zlib'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { diff, format, open } from '../../src/index.js'
import { assertClean, assertSameBytes, blank, failure, sample } from '../support/images.js'

const MIB = 1 << 20

/** Each entry is a type, a first sector and a count. */
function writeMbr(disk, entries, at = 0) {
  entries.forEach(([type, first, count], place) => {
    disk[at + 450 + place * 16] = type
    disk.writeUInt32LE(first, at + 454 + place * 16)
    disk.writeUInt32LE(count, at + 458 + place * 16)
  })
  disk.writeUInt16LE(0xaa55, at + 510)
  return disk
}

/** Partitions from 1 to 3 and from 4 to 6 MiB. */
function mbrDisk(sector = 512) {
  const mib = MIB / sector
  return writeMbr(
    Buffer.alloc(8 * MIB),
    [1, 4].map((start) => [0x83, start * mib, 2 * mib]),
  )
}

/** A disk whose two partitions are in the last two entries of a GPT. */
function gptDisk(sector = 512, count = 128) {
  const last = (8 * MIB) / sector - 1
  const disk = writeMbr(Buffer.alloc(8 * MIB), [[0xee, 1, last]])
  const entries = Buffer.alloc(count * 128)
  ;[1, 4].forEach((start, place) => {
    const entry = entries.subarray((count - 2 + place) * 128).fill(1, 0, 16)
    entry.writeUInt32LE((start * MIB) / sector, 32)
    entry.writeUInt32LE(((start + 2) * MIB) / sector - 1, 40)
  })
  const length = entries.length / sector
  for (const [own, other, table] of [
    [1, last, 2],
    [last, 1, last - length],
  ]) {
    const header = disk.subarray(own * sector, own * sector + 92)
    header.write('EFI PART')
    const fields = { 12: 92, 24: own, 32: other, 40: 2 + length, 48: last - length - 1, 72: table, 80: count, 84: 128 }
    for (const [at, value] of Object.entries({ ...fields, 88: crc32(entries) })) header.writeUInt32LE(value, Number(at))
    header.writeUInt32LE(crc32(header), 16)
    entries.copy(disk, table * sector)
  }
  return disk
}

const DISKS = {
  'an MBR': () => mbrDisk(),
  'an MBR with sectors of 4,096 bytes': () => mbrDisk(4096),
  'a GPT': () => gptDisk(),
  'a GPT with sectors of 4,096 bytes': () => gptDisk(4096),
  'a GPT of 256 entries': () => gptDisk(512, 256),
  'a GPT whose header is bad': () => gptDisk().fill(7, 512 + 40, 512 + 41),
  'a GPT whose entries are bad': () => gptDisk().fill(0xff, 1024 + 126 * 128 + 41, 1024 + 126 * 128 + 42),
  'logical partitions': () => {
    const disk = writeMbr(Buffer.alloc(8 * MIB), [[5, 1024, 15000]])
    writeMbr(
      disk,
      [
        [0x83, 1024, 4096],
        [5, 6144, 5120],
      ],
      1024 * 512,
    )
    return writeMbr(disk, [[0x83, 1024, 4096]], 7168 * 512)
  },
}

for (const [name, make] of Object.entries(DISKS)) {
  test(`mkfs fills just its partition on a disk with ${name}, and both are found`, async () => {
    const disk = make()
    for (const offset of [MIB, 4 * MIB]) assert.is((await format(disk, { offset })).blocks, 512)
    await failure(() => open(disk), 'not-an-image', /partitioned disk.*Add `offset: 1048576` or `offset: 4194304`\./)
    assertSameBytes(disk.fill(0, MIB, 3 * MIB).fill(0, 4 * MIB, 6 * MIB), make())
  })
}

test('a GPT behind an ordinary MBR counts for nothing', async () => {
  const disk = writeMbr(gptDisk(), [[0x83, 2048, 1024]])
  assert.is((await format(disk, { offset: MIB })).blocks, 128)
})

test('nothing is written past a partition, over a table, or to a gap without a size that fits', async () => {
  const refusals = [
    [mbrDisk(), { offset: 3 * MIB }, 'usage', /give a `size`/],
    [mbrDisk(), { offset: 3 * MIB, size: 2 * MIB }, 'no-space', /gap/],
    [mbrDisk(), { offset: 2 * MIB, size: 2 * MIB }, 'no-space', /its partition/],
    [mbrDisk(), { offset: 100, size: 409600 }, 'not-an-image', /lies in the partition table/],
    [gptDisk(), { offset: 2048, size: 409600 }, 'not-an-image', /lies in the partition table/],
    [gptDisk(), { offset: 7 * MIB, size: MIB }, 'no-space', /gap/],
    [
      gptDisk()
        .fill(0, 512, 1024)
        .fill(0, 8 * MIB - 512),
      { offset: MIB, size: MIB },
      'not-an-image',
      /GPT are damaged/,
    ],
  ]
  for (const [disk, options, code, message] of refusals) {
    const before = Buffer.from(disk)
    await failure(() => format(disk, { ...options, force: true }), code, message)
    assertSameBytes(disk, before)
  }
  assert.is((await format(mbrDisk(), { offset: 3 * MIB, size: MIB })).blocks, 256)
})

test('a disk with an old superblock before its table is a disk, and not an empty filesystem', async () => {
  const disk = writeMbr(await blank(8 * MIB), [[0x83, 2048, 4096]])
  for (const dialect of [undefined, 'stock']) {
    await failure(() => open(disk, { dialect }), 'not-an-image', /partitioned disk/)
  }
  await failure(() => format(disk), 'exists', /partitioned disk/)
})

test('a filesystem that is larger than its partition is called that', async () => {
  const disk = mbrDisk()
  disk.set(await sample('v2', 3 * MIB), MIB)
  await failure(async () => (await open(disk, { offset: MIB })).check(), 'truncated', /larger than its partition/)
})

test('a lost superblock is rebuilt at an offset only where a partition says how far it reaches', async () => {
  const repair = async (disk) => (await open(disk, { offset: MIB, writable: true, lazy: true })).repair()
  const disk = mbrDisk()
  const bare = Buffer.alloc(3 * MIB + 8192)
  for (const each of [disk, bare]) each.set((await sample('v2', 2 * MIB)).fill(0, 0, 4096), MIB)
  await failure(() => repair(bare), 'not-an-image')
  await repair(disk)
  await assertClean(disk, { offset: MIB })
})

test('diff compares a partition with a plain image', async () => {
  const disk = mbrDisk()
  const plain = await sample('v2', 2 * MIB)
  disk.set(plain, MIB)
  assert.is((await diff(disk, plain, { offset: MIB, blocks: true })).same, true)
})

test.run()
