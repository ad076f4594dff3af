/** Reads a disk's partition table, MBR or GPT, by the rules of libblkid and the UEFI specification. */
import { OuichefsError } from '../errors.js'
import { crc32 } from '../format/crc32.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { otherFormatOf, HEAD_BYTES } from '../format/other-formats.js'
import { hasMagic } from '../format/superblock.js'
import { isZero } from '../format/zeros.js'
import { formatInt } from '../text-format.js'
import type { Device, OffsetKind } from './device.js'

const SECTOR = 512
const SECTOR_SIZES = [SECTOR, 4096]
const EXTENDED_TYPES = [0x05, 0x0f, 0x85]
const PROTECTIVE_TYPE = 0xee
/** Bounds on what a table may claim. No partitioning tool comes near them. */
const MAX_LOGICAL_PARTITIONS = 1000
const MAX_GPT_BYTES = 4 * 2 ** 20
/** Where partitions usually start, for a disk whose table is gone. */
const USUAL_STARTS = [63 * SECTOR, 2 ** 20]

/** A range of bytes, from `start` up to but not including `end`. */
export interface ByteRange {
  start: number
  end: number
}

export interface PartitionTable {
  kind: 'MBR' | 'GPT'
  partitions: ByteRange[]
  /** Where the table itself lies. */
  records: ByteRange[]
  /** True if the MBR says that there is a GPT, but neither copy of it is intact. */
  isDamaged?: boolean
}

/** Reads bytes at any position. A range outside the disk reads as zeros. */
export function readAt(device: Device, position: number, length: number): Buffer {
  if (position < 0 || position + length > device.size) return Buffer.alloc(length)
  const lead = position % BLOCK_SIZE
  const bytes = Buffer.alloc(lead + length)
  device.read((position - lead) / BLOCK_SIZE, bytes)
  return bytes.subarray(lead)
}

/** The GPT whose header is in this sector, if both of its checksums are right. */
function gptAt(device: Device, sector: number, place: number): PartitionTable | undefined {
  const header = readAt(device, place * sector, sector)
  const sectorAt = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at))
  const [length, checksum, count, entryBytes] = [12, 16, 80, 84].map((at) => header.readUInt32LE(at))
  if (header.toString('latin1', 0, 8) !== 'EFI PART' || length < 92 || length > sector) return undefined
  if (crc32(header.fill(0, 16, 20).subarray(0, length)) !== checksum || sectorAt(header, 24) !== place) return undefined
  if (entryBytes < 128 || count * entryBytes > MAX_GPT_BYTES) return undefined
  const entries = readAt(device, sectorAt(header, 72) * sector, count * entryBytes)
  if (crc32(entries) !== header.readUInt32LE(88)) return undefined

  const partitions: ByteRange[] = []
  for (let at = 0; at < entries.length; at += entryBytes) {
    const start = sectorAt(entries, at + 32) * sector
    const end = (sectorAt(entries, at + 40) + 1) * sector
    if (!isZero(entries, at, at + 16) && end > start) partitions.push({ start, end })
  }
  const [other, firstUsable, lastUsable, table] = [32, 40, 48, 72].map((at) => sectorAt(header, at))
  // A backup doesn't say where the first copy's entries are, only that they lie before the usable sectors.
  const firstEnd = place === 1 ? table * sector + entries.length : firstUsable * sector
  const backup = { start: (lastUsable + 1) * sector, end: (Math.max(place, other) + 1) * sector }
  return { kind: 'GPT', partitions, records: [{ start: 0, end: firstEnd }, backup] }
}

function gptOf(device: Device, protective: MbrEntry): PartitionTable {
  // On a disk that has grown, the backup is still where the protective entry ends.
  const placesFor = (sector: number): number[] => [1, Math.floor(device.size / sector) - 1, protective.count]
  for (const sector of SECTOR_SIZES) {
    for (const place of placesFor(sector)) {
      const table = gptAt(device, sector, place)
      if (table) return table
    }
  }
  return { kind: 'GPT', partitions: [], records: [{ start: 0, end: 34 * SECTOR }], isDamaged: true }
}

/** An MBR entry. `first` and `count` are in sectors. */
interface MbrEntry {
  type: number
  first: number
  count: number
}

/**
 * The entries of an MBR, or undefined if the sector is not one. A filesystem's boot sector has the same signature, but
 * invalid flags.
 */
function mbrEntries(record: Buffer): MbrEntry[] | undefined {
  const places = [446, 462, 478, 494]
  if (record.readUInt16LE(510) !== 0xaa55 || places.some((at) => (record[at] & 0x7f) !== 0)) return undefined
  return places
    .map((at) => ({ type: record[at + 4], first: record.readUInt32LE(at + 8), count: record.readUInt32LE(at + 12) }))
    .filter(({ count }) => count > 0)
}

/**
 * Whether sector 0 is a partition table. A disk that was formatted whole and partitioned later has one behind the old
 * superblock.
 */
export function startsWithTable(head: Buffer): boolean {
  return head.length >= SECTOR && mbrEntries(head) !== undefined
}

function mbrOf(device: Device, sector: number): PartitionTable {
  const table: PartitionTable = { kind: 'MBR', partitions: [], records: [] }
  const places = [0]
  for (const place of places) {
    const entries = mbrEntries(readAt(device, place * sector, SECTOR))
    if (!entries || places.length > MAX_LOGICAL_PARTITIONS) break
    table.records.push({ start: place * sector, end: (place + 1) * sector })
    for (const { type, first, count } of entries) {
      // The links between logical partitions count from the start of the extended one.
      const next = (place === 0 ? 0 : places[1]) + first
      if (!EXTENDED_TYPES.includes(type)) {
        table.partitions.push({ start: (place + first) * sector, end: (place + first + count) * sector })
      } else if (!places.includes(next)) places.push(next)
    }
  }
  return table
}

/**
 * Scores a sector size by how much is found where the table then says it should be, since an MBR doesn't store that
 * size.
 */
function supportFor(device: Device, { partitions, records }: PartitionTable, offset: number): number {
  const holdsFilesystem = ({ start, end }: ByteRange): boolean => {
    const head = readAt(device, start, Math.min(HEAD_BYTES, Math.max(device.size - start, 8)))
    return hasMagic(head) ? head.readUInt32LE(4) * BLOCK_SIZE <= end - start : otherFormatOf(head) !== undefined
  }
  const isUsual =
    partitions.every(({ start }) => start % 2 ** 20 === 0) && partitions.some(({ start }) => start === offset)
  return records.length + partitions.filter(holdsFilesystem).length + (isUsual ? 0.5 : 0)
}

/** The disk's partition table, if it has one. `offset` is where the user says that a partition starts. */
export function tableOf(device: Device, offset = 0): PartitionTable | undefined {
  const entries = mbrEntries(readAt(device, 0, SECTOR))
  if (!entries) return undefined
  const protective = entries.find(({ type }) => type === PROTECTIVE_TYPE)
  if (protective) return gptOf(device, protective)
  const [small, large] = SECTOR_SIZES.map((sector) => mbrOf(device, sector))
  if (large.partitions.some(({ end }) => end > device.size)) return small
  // If the partitions are aligned with small sectors, the user's offset is no evidence for large ones: it may lie in
  // free space.
  const isAligned = small.partitions.every(({ start }) => start % 2 ** 20 === 0 || start === USUAL_STARTS[0])
  return supportFor(device, large, isAligned ? 0 : offset) > supportFor(device, small, 0) ? large : small
}

/** Where an offset lies on a disk, and how far a filesystem may reach from there. */
export function locateOffset(device: Device, offset: number): { place: OffsetKind; end: number } {
  const table = tableOf(device, offset)
  if (!table) return { place: 'no-table', end: device.size }
  if (table.records.some(({ start, end }) => offset >= start && offset < end)) {
    const advice = 'An offset counts bytes, not sectors: a partition from sector 2048 starts at byte 1048576, or 1M.'
    throw new OuichefsError('not-an-image', `the offset ${formatInt(offset)} lies in the partition table. ${advice}`)
  }
  const own = table.partitions.find(({ start, end }) => offset >= start && offset < end)
  // A partition also ends where the next one starts, since tables with overlapping entries do occur.
  const later = [...table.partitions, ...table.records].filter(({ start }) => start > offset)
  const end = later.reduce((min, { start }) => Math.min(min, start), own?.end ?? Infinity)
  if (table.isDamaged) return { place: 'damaged-table', end: device.size }
  return { place: !own ? 'gap' : own.start === offset ? 'partition' : 'inside-partition', end }
}

/** The offsets at which a disk has a ouichefs superblock. */
export function findFilesystems(device: Device): number[] {
  const table = tableOf(device)
  const starts = table && !table.isDamaged ? table.partitions.map(({ start }) => start) : USUAL_STARTS
  return [...new Set(starts)].filter((start) => start > 0 && hasMagic(readAt(device, start, 4))).sort((a, b) => a - b)
}
