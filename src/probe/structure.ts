/**
 * Finds signs that an image differs from a dialect in more than its indexes: in inode size, entry size, links or file
 * size.
 */
import { readBlocks } from '../device/device.js'
import type { Mismatch } from '../errors.js'
import { inodeBlock, inodeOffset, numbersIn } from '../format/geometry.js'
import { type Inode, isDirectory, isFile } from '../format/inode.js'
import { BLOCK_SIZE, LAYOUTS } from '../format/layout.js'
import { isZero } from '../format/zeros.js'
import { Volume } from '../volume/volume.js'
import { formatSize } from '../text-format.js'
import type { FileSample } from './sampling.js'

/** Something that speaks against a dialect. */
export interface Objection {
  mismatch: Mismatch
  /** The reason, as a clause for a message. */
  reason: string
}

/** Pairs a reason, if there is one, with its kind. */
export function objection(mismatch: Mismatch, reason: string | undefined): Objection | undefined {
  return reason === undefined ? undefined : { mismatch, reason }
}

function fileWithoutIndex(volume: Volume, { skipped }: FileSample): string | undefined {
  const indexless = skipped.find(
    (inode) =>
      isFile(inode) &&
      inode.links === 1 &&
      inode.blockCount === 0 &&
      inode.size > 0 &&
      inode.indexBlock !== 0 &&
      volume.whyUnusable(inode),
  )
  return (
    indexless && `inode ${indexless.number} is a valid file with content, but it counts no block and has no index block`
  )
}

function oversizedFile(volume: Volume, { largest }: FileSample): string | undefined {
  if (!largest || largest.size <= volume.dialect.maxFileSize) return undefined
  if (largest.blockCount > volume.geometry.blocks - volume.blockBitmap.count()) return undefined
  const size = formatSize(largest.size)
  return `inode ${largest.number} is a file of ${size} with the blocks to match, which ${volume.dialect.name} can't hold`
}

const SAMPLED_INODES = 200

function otherInodeSize(volume: Volume): string | undefined {
  const { layout, geometry, device } = volume
  if (layout.hasOwnRecords) return undefined
  const named = volume
    .entries(volume.root())
    .filter(({ inode, hidden }) => !hidden && inode < geometry.inodes)
    .map(({ inode }) => inode)
  const valid = named.filter((number) => !volume.whyUnusable(volume.inode(number)))
  if (named.length === 0 || valid.length * 2 > named.length) return undefined
  const used = [
    ...numbersIn(volume.inodeBitmap.runs(false, layout.rootInode, Math.min(SAMPLED_INODES, geometry.inodes))),
  ]
  for (let size = LAYOUTS.v1.inodeSize; size <= 512; size += 4) {
    const other = { ...layout, inodeSize: size, inodesPerBlock: Math.floor(BLOCK_SIZE / size) }
    const isValid = (number: number): boolean => {
      if (inodeBlock(other, number) >= volume.firstDataBlock) return false
      const mode = readBlocks(device, inodeBlock(other, number)).readUInt32LE(inodeOffset(other, number))
      return mode <= 0xffff && (isFile({ mode }) || isDirectory({ mode }))
    }
    if (size === layout.inodeSize || !named.every(isValid) || used.filter(isValid).length < used.length * 0.8) continue
    return `its entries are valid only with inodes of ${size} bytes, not of ${layout.inodeSize}`
  }
  return undefined
}

function otherEntrySize(volume: Volume): string | undefined {
  const block = readBlocks(volume.device, volume.root().indexBlock)
  const leadingEntries = (size: number): number => {
    const seen = new Set<number>()
    for (let at = 0; at + size <= BLOCK_SIZE; at += size) {
      const number = block.readUInt32LE(at)
      if (number === 0 && isZero(block, at)) break
      const isLive = number !== 0 && number < volume.geometry.inodes && !volume.whyUnusable(volume.inode(number))
      if (!isLive || block[at + 4] === 0 || !isZero(block, block.indexOf(0, at + 4), at + size) || seen.has(number)) {
        return 0
      }
      seen.add(number)
    }
    return seen.size
  }
  if (leadingEntries(32) > 0) return undefined
  for (let size = 16; size <= 260; size += 4) {
    // Two entries at a multiple of 32 are just as well a gap in a stock directory.
    if (leadingEntries(size) >= (size % 32 === 0 ? 3 : 2)) {
      return `its root is valid only with entries of ${size} bytes, not of 32`
    }
  }
  return undefined
}

const SYMBOLIC_LINK = 0o120777

function holdsPath(volume: Volume, { indexBlock, size }: Inode): boolean {
  const isPathAt = (block: number): boolean =>
    volume.isDataBlock(block) &&
    block < volume.readableBlocks &&
    /^[ -~]+$/.test(readBlocks(volume.device, block).toString('latin1', 0, size))
  if (size === 0 || size >= BLOCK_SIZE || !volume.isDataBlock(indexBlock) || indexBlock >= volume.readableBlocks) {
    return false
  }
  return isPathAt(indexBlock) || isPathAt(readBlocks(volume.device, indexBlock).readUInt32LE(0))
}

function links(volume: Volume, { skipped }: FileSample): string | undefined {
  const symbolic = skipped.find((inode) => inode.mode === SYMBOLIC_LINK && holdsPath(volume, inode))
  if (symbolic) return `inode ${symbolic.number} is a symbolic link, and ${volume.dialect.name} has none`
  const moreNames = new Map<number, number>()
  for (const { number } of skipped) moreNames.set(number, (moreNames.get(number) ?? 0) + 1)
  const hard = skipped.find(
    (inode) => isFile(inode) && !volume.whyUnusable(inode) && inode.links === moreNames.get(inode.number)! + 1,
  )
  return (
    hard &&
    `inode ${hard.number} has ${hard.links} names and a link count to match, and ${volume.dialect.name} has no hard links`
  )
}

export function objectToStructure(volume: Volume, fileSample: FileSample): Objection | undefined {
  return (
    objection('inode-size', otherInodeSize(volume)) ??
    objection('no-index-block', fileWithoutIndex(volume, fileSample)) ??
    objection('file-too-large', oversizedFile(volume, fileSample)) ??
    objection('entry-size', otherEntrySize(volume)) ??
    objection('links', links(volume, fileSample))
  )
}
