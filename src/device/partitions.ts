/** Reads a disk's partition table, MBR or GPT. */
import { BLOCK_SIZE } from '../format/layout.js'
import { hasMagic } from '../format/superblock.js'
import type { Device } from './device.js'

const SECTOR = 512
const MAX_PARTITIONS = 128
const EXTENDED_TYPES = [0x05, 0x0f, 0x85]
/** Where partitions usually start, for a disk whose table is gone. */
const USUAL_STARTS = [63 * SECTOR, 2 ** 20]

/** In bytes. */
interface Partition {
  start: number
  size: number
}

/** Past the end of the disk, it reads zeros. */
function readAt(device: Device, position: number, length: number): Buffer {
  if (position + length > device.size) return Buffer.alloc(length)
  const lead = position % BLOCK_SIZE
  const bytes = Buffer.alloc(lead + length)
  device.read((position - lead) / BLOCK_SIZE, bytes)
  return bytes.subarray(lead)
}

function gptPartitions(device: Device, sector: number): Partition[] {
  const header = readAt(device, sector, 92)
  if (header.toString('latin1', 0, 8) !== 'EFI PART') return []
  const table = Number(header.readBigUInt64LE(72)) * sector
  return Array.from({ length: Math.min(header.readUInt32LE(80), MAX_PARTITIONS) }, (_, number) => {
    const entry = readAt(device, table + number * header.readUInt32LE(84), 48)
    const [first, last] = [32, 40].map((at) => Number(entry.readBigUInt64LE(at)))
    return { start: first * sector, size: (last + 1 - first) * sector }
  })
}

function mbrPartitions(device: Device): Partition[] {
  const partitions: Partition[] = []
  const tables = [0]
  for (const table of tables) {
    const record = readAt(device, table, SECTOR)
    if (record.readUInt16LE(510) !== 0xaa55 || tables.length > MAX_PARTITIONS) break
    for (let at = 446; at < 510; at += 16) {
      const [start, size] = [8, 12].map((field) => record.readUInt32LE(at + field) * SECTOR)
      // The links between logical partitions count from the start of the extended one.
      if (EXTENDED_TYPES.includes(record[at + 4])) tables.push((tables[1] ?? 0) + start)
      else partitions.push({ start: table + start, size })
    }
  }
  return partitions
}

export function partitionsOf(device: Device): Partition[] {
  const all = [...gptPartitions(device, SECTOR), ...gptPartitions(device, BLOCK_SIZE), ...mbrPartitions(device)]
  return all.filter(({ start, size }) => start > 0 && size > 0)
}

/** The offsets at which a disk has a ouichefs superblock. */
export function findFilesystems(device: Device): number[] {
  const starts = new Set([...partitionsOf(device).map(({ start }) => start), ...USUAL_STARTS])
  return [...starts].filter((start) => hasMagic(readAt(device, start, 4))).sort((a, b) => a - b)
}
