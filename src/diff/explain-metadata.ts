/** Explains what differs in the superblock, the inode store and the bitmaps. */
import { tryOrUndefined } from '../errors.js'
import { rawMode } from '../format/inode.js'
import { BITS_PER_BLOCK } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { isoTime } from '../format/time.js'
import { isZero } from '../format/zeros.js'
import { nameOf } from '../fsck/check/check-state.js'
import { nodeOf } from '../volume/parents.js'
import { formatAllRanges } from '../text-format.js'
import {
  type BlockNote,
  type BlockPair,
  differingPart,
  effectOn,
  notesOnFields,
  notesOnRest,
  showBytes,
} from './block-pair.js'

export function explainSuperblock(pair: BlockPair): BlockNote[] {
  const notes = notesOnFields(pair, pair.after.volume.layout.superblockFields, 0, 'superblock')
  return [...notes, ...notesOnRest(pair, notes, 'superblock padding')]
}

function nameOfInode({ before, after }: BlockPair, number: number): string | undefined {
  const paths = [before, after].flatMap(({ volume }) => tryOrUndefined(() => nodeOf(volume, number))?.path ?? [])
  return [...new Set(paths)].map(showPath).join(' → ') || undefined
}

function showField(field: string, value: bigint): string {
  if (field === 'mode') return value === 0n ? '0' : rawMode({ mode: Number(value) })
  return field.endsWith('time') && value !== 0n
    ? `${isoTime({ seconds: Number(value), nanoseconds: 0 }).slice(0, 19)}Z`
    : `${value}`
}

export function explainInodes(pair: BlockPair): BlockNote[] {
  const { inodeSize, inodesPerBlock, inodeFields, hasOwnRecords } = pair.after.volume.layout
  const notes: BlockNote[] = []
  for (let slot = 0; slot < inodesPerBlock; slot++) {
    const start = slot * inodeSize
    const end = (slot + 1) * inodeSize
    if (!differingPart(pair, start, end)) continue
    const number = (pair.block - 1) * inodesPerBlock + slot
    const name = number < pair.after.volume.geometry.inodes ? nameOfInode(pair, number) : 'past the last'
    const subject = `inode ${number}${name ? ` (${name})` : ''}`
    const fields = notesOnFields(pair, hasOwnRecords ? {} : inodeFields, start, subject, showField)
    const padding = notesOnRest(pair, fields, subject, start, end).map((note) => ({
      ...note,
      message: `${hasOwnRecords ? '' : 'padding at '}its ${showBytes({ ...note, offset: note.offset - start })} ${effectOn(pair, note.offset, note.offset + note.length)}`,
    }))
    const isWiped = isZero(pair.after.bytes, start, end)
    notes.push(
      ...(isWiped
        ? [{ offset: start, length: inodeSize, subject, message: 'every field zeroed' }]
        : [...fields, ...padding]),
    )
  }
  return [...notes, ...notesOnRest(pair, [], 'padding after the last inode of the block', inodesPerBlock * inodeSize)]
}

/** The places of the bits that differ in two blocks. */
export function* flippedBits(before: Buffer, after: Buffer): Generator<number, void> {
  for (let at = 0; at < before.length; at++) {
    for (let flips = before[at] ^ after[at], bit = 0; flips !== 0; flips >>= 1, bit++) if (flips & 1) yield at * 8 + bit
  }
}

function ownerOfBlock({ before, after }: BlockPair, block: number, isFreed: boolean): string | undefined {
  if (block < after.volume.firstDataBlock) return "the filesystem's own metadata"
  const [claim] = (isFreed ? [before, after] : [after, before]).flatMap(({ claimsOn }) => claimsOn(block))
  return claim && nameOf(claim.node)
}

export function explainBitmap(pair: BlockPair, noun: 'inode' | 'block'): BlockNote[] {
  const { regions, inodes, blocks } = pair.after.volume.geometry
  const first = (pair.block - (noun === 'inode' ? regions.inodeBitmap : regions.blockBitmap).start) * BITS_PER_BLOCK
  const groups = new Map<string, number[]>()
  for (const bit of flippedBits(pair.before.bytes, pair.after.bytes)) {
    const number = first + bit
    const isFreed = (pair.after.bytes[bit >> 3] >> (bit & 7)) & 1
    const isReal = number < (noun === 'inode' ? inodes : blocks)
    const owner = isReal && (noun === 'inode' ? nameOfInode(pair, number) : ownerOfBlock(pair, number, isFreed === 1))
    const words = `marked ${isFreed ? 'free' : 'used'} (${isReal ? (owner ?? "no file's") : `past the last ${noun}`})`
    if (!groups.has(words)) groups.set(words, [])
    groups.get(words)!.push(number)
  }
  return [...groups].map(([words, numbers]) => {
    const [offset, last] = [numbers[0], numbers.at(-1)!].map((number) => (number - first) >> 3)
    return {
      offset,
      length: last - offset + 1,
      subject: `${noun} bitmap`,
      message: `${formatAllRanges(noun, numbers)} ${words}`,
    }
  })
}
