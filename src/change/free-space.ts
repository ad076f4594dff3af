/** Checks whether a change fits in the image's free space and in its directories. */
import type { Encoder } from '../dialect/dialect.js'
import { OuichefsError } from '../errors.js'
import { lengthOf } from '../format/geometry.js'
import { BLOCK_SIZE, ENTRIES_PER_DIRECTORY } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { command, type Message, msg, option } from '../message.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { formatSize, plural, formatInt, sizeArgument } from '../text-format.js'
import { simulateLayout } from './allocate.js'
import { type Change, draftsOf, inodesOf, leavesDirectory, type Removal, replacedBy } from './change.js'
import { type Space, spaceFor } from './draft.js'
import { smallestImage } from './sizing.js'

export function spaceOf(volume: Volume, removals: readonly Removal[]): Space {
  let blocks = 0
  for (const number of inodesOf(removals)) blocks += lengthOf(volume.blocksOf(volume.inode(number)))
  return { blocks, inodes: removals.length }
}

export function spaceNeeded(encoder: Encoder, { additions }: Change): Space {
  return spaceFor(encoder, draftsOf(additions))
}

/** What is left at the tightest moment, when new files are written and those they replace are still there. */
export function spaceLeft(volume: Volume, encoder: Encoder, change: Change): Space {
  const freed = spaceOf(volume, change.removals)
  const needed = spaceNeeded(encoder, change)
  return {
    blocks: volume.blockBitmap.countUsable() + freed.blocks - needed.blocks,
    inodes: volume.inodeBitmap.count() + freed.inodes - needed.inodes,
  }
}

/** The directories that would get more entries than fit, and by how many. */
export function overfullDirectories(volume: Volume, change: Change): { directory: TreeNode; excess: number }[] {
  const tally = new Map<number, { directory: TreeNode; excess: number }>()
  for (const { parent, replaces } of [...change.additions, ...change.moves.filter(leavesDirectory)]) {
    const { number } = parent.inode
    const row = tally.get(number) ?? {
      directory: parent,
      excess: volume.entries(parent.inode).length - ENTRIES_PER_DIRECTORY,
    }
    tally.set(number, row)
    if (!replaces) row.excess++
  }
  for (const { directory } of change.removals) {
    const row = tally.get(directory)
    if (row) row.excess--
  }
  return [...tally.values()].filter(({ excess }) => excess > 0)
}

export function directoryFull(directory: TreeNode, excess: number, advice: Message): OuichefsError {
  const problem = `${showPath(directory.path)} is full: a directory holds ${ENTRIES_PER_DIRECTORY} entries`
  return new OuichefsError('directory-full', msg`${problem}, and this needs ${formatInt(excess)} more. ${advice}`)
}

export function noSpace(volume: Volume, encoder: Encoder, change: Change, advice: Message): OuichefsError {
  const { blocks, inodes, regions } = volume.geometry
  const { freeBlocks, freeInodes } = volume.countFree()
  const usable = volume.blockBitmap.countUsable()
  const needed = spaceNeeded(encoder, change)
  const lack =
    needed.blocks > usable
      ? `${plural(needed.blocks, 'block')} (${formatSize(needed.blocks * BLOCK_SIZE)}), and the image has ${formatInt(usable)} free`
      : `${plural(needed.inodes, 'inode')}, and the image has ${formatInt(freeInodes)} free`
  const overwrites = replacedBy(change.additions).length > 0
  const why = overwrites ? ' Overwriting needs room for both versions, so that a crash loses neither.' : ''
  const enough = smallestImage(volume.layout, {
    blocks: regions.data.count - freeBlocks - 1 + needed.blocks,
    inodes: inodes - freeInodes + needed.inodes,
  })
  const size = sizeArgument(Math.max(enough, blocks) * BLOCK_SIZE)
  const { lastBlock = Infinity } = encoder
  const resize =
    enough > lastBlock
      ? `A larger image is no help, as this dialect uses no block past ${formatInt(lastBlock)}.`
      : msg`An image of ${size} would do: ${command('mkfs', ['NEW', size, '--from', 'IMAGE'], 'format(path, { size, from })')} makes one.`
  const { largerFileSize } = volume
  const unused = largerFileSize
    ? ` The file has ${formatSize(largerFileSize)}, but its filesystem takes only ${formatSize(blocks * BLOCK_SIZE)}, and doesn't grow with it.`
    : ''
  return new OuichefsError('no-space', msg`not enough space: this needs ${lack}.${why}${unused} ${advice} ${resize}`)
}

/** Refuses a change that doesn't fit. With `mayEvict`, the error suggests automatic eviction. */
export function requireRoom(volume: Volume, encoder: Encoder, change: Change, mayEvict: boolean): void {
  const advice = mayEvict
    ? msg`Remove something first, or let a policy choose with ${option('evict', true)}.`
    : 'Remove something first.'
  for (const { directory, excess } of overfullDirectories(volume, change)) {
    throw directoryFull(directory, excess, advice)
  }
  if (change.additions.length === 0) return
  const left = spaceLeft(volume, encoder, change)
  if (left.blocks < 0 || left.inodes < 0) {
    const couldFit = spaceNeeded(encoder, change).blocks < volume.geometry.regions.data.count
    throw noSpace(volume, encoder, change, couldFit ? advice : 'It would not fit even if the image were empty.')
  }

  const { mayRefuse, lastBlock } = encoder
  if (!mayRefuse && lastBlock === undefined) return
  const free = volume.blockBitmap.copy()
  for (const { inode } of change.removals) free.markFree(volume.blocksOf(volume.inode(inode)))
  // What a victim frees may lie past the last block that can be used.
  if (free.countUsable() < spaceNeeded(encoder, change).blocks) throw noSpace(volume, encoder, change, advice)
  simulateLayout(volume.dialect, encoder, free.usableRuns(), draftsOf(change.additions))
}
