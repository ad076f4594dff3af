/** Decodes and encodes directory blocks: 128 entries, each an inode number and a name. */
import { BLOCK_SIZE, ENTRIES_PER_DIRECTORY } from './layout.js'
import { decodeName, encodeName } from './names.js'

export const ENTRY_SIZE = 32
const NAME_OFFSET = 4

export interface Link {
  inode: number
  name: string
}

export interface Entry extends Link {
  slot: number
  /** True if the entry comes after the inode 0 that ends the list, so that the kernel doesn't see it. */
  hidden: boolean
}

function nameAt(bytes: Buffer, start: number, limit: number): string {
  let end = start
  let allBits = 0
  while (end < limit && bytes[end] !== 0) allBits |= bytes[end++]
  return allBits < 0x80 ? bytes.toString('latin1', start, end) : decodeName(bytes.subarray(start, end))
}

/** Every slot in use of the directory block at byte `at`. */
export function decodeDirectory(bytes: Buffer, at = 0): Entry[] {
  const entries: Entry[] = []
  for (let slot = 0; slot < ENTRIES_PER_DIRECTORY; slot++) {
    const start = at + slot * ENTRY_SIZE
    const inode = bytes.readUInt32LE(start)
    if (inode === 0) continue
    const name = nameAt(bytes, start + NAME_OFFSET, start + ENTRY_SIZE)
    entries.push({ inode, name, slot, hidden: slot > entries.length })
  }
  return entries
}

/**
 * Leaves no gaps, and zeroes the rest of each name and the unused slots, since the drivers' rename compares all 128
 * names.
 */
export function encodeDirectory(links: readonly Link[]): Buffer {
  if (links.length > ENTRIES_PER_DIRECTORY) throw new RangeError(`${links.length} entries don't fit in a directory`)
  const block = Buffer.alloc(BLOCK_SIZE)
  links.forEach(({ inode, name }, slot) => {
    block.writeUInt32LE(inode, slot * ENTRY_SIZE)
    encodeName(name).copy(block, slot * ENTRY_SIZE + NAME_OFFSET, 0, ENTRY_SIZE - NAME_OFFSET)
  })
  return block
}
