/**
 * The one way that files are created and removed. The format has no journal, so safety comes from order:
 *
 *   (a) new blocks, their used bits and new inode records    (d) the removed inodes
 *   (b) the new inodes' used bits                            (e) zeroing their blocks
 *   (c) the directory blocks that make the change visible    (f) those blocks' free bits, and the counters
 *
 * with a sync after each. A crash anywhere only leaks space. See docs/safety.md.
 */
import { withAdvice } from '../errors.js'
import { BitSet } from '../format/bit-set.js'
import type { Link } from '../format/directory.js'
import { toRuns } from '../format/geometry.js'
import { blankInode, type Inode } from '../format/inode.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { plural } from '../text-format.js'
import {
  type Addition,
  type NewEntry,
  type Change,
  draftsOf,
  inodesOf,
  leavesDirectory,
  type Move,
  type Removal,
  removalOf,
  replacedBy,
} from './change.js'
import { type CreateSettings, writeDrafts } from './create.js'
import { DirectoryEdits, type EditSettings } from './edit-directories.js'

export type CommitSettings = EditSettings & CreateSettings

function* blankInodes(numbers: Iterable<number>): Generator<Inode, void> {
  for (const number of numbers) yield blankInode(number)
}

/** Steps (d) to (f), for nodes that no entry names any more. It ignores the signal: stopping would leave leaks. */
async function release(volume: Volume, removals: readonly Removal[], { onProgress }: Control): Promise<void> {
  const numbers = inodesOf(removals)
  const blocks = new BitSet(volume.geometry.blocks)
  for (const number of numbers) for (const run of volume.blocksOf(volume.inode(number))) blocks.fill(run, true)

  volume.replaceInodes(blankInodes(numbers))
  volume.inodeBitmap.markFree(toRuns(numbers))
  volume.inodeBitmap.save(volume.device)
  await volume.syncInBackground()

  const progress = new ProgressMeter({ onProgress }, 'Zeroing', blocks.count())
  for (const run of blocks.runs()) {
    volume.device.zero(run)
    if (progress.advance(run.count)) await progress.pause()
  }
  await volume.syncInBackground()

  volume.blockBitmap.markFree(blocks.runs())
  volume.blockBitmap.save(volume.device)
  volume.writeSuperblock()
  await volume.syncInBackground()
}

async function remove(volume: Volume, removals: readonly Removal[], settings: CommitSettings): Promise<void> {
  const going = new BitSet(volume.geometry.inodes)
  for (const { inode } of removals) going.add(inode)
  const edits = new DirectoryEdits(volume)
  for (const { directory, inode } of removals) if (!going.has(directory)) edits.remove(directory, inode)
  edits.write(settings)
  await volume.syncInBackground()
  await release(volume, removals, settings.control)
}

async function add(volume: Volume, additions: readonly Addition[], settings: CommitSettings): Promise<void> {
  const links = await writeDrafts(volume, draftsOf(additions), settings)
  await volume.syncInBackground()

  volume.inodeBitmap.save(volume.device)
  await volume.syncInBackground()

  const edits = new DirectoryEdits(volume)
  for (const [position, arrival] of additions.entries()) enter(edits, arrival, links[position])
  edits.write(settings)
  await volume.syncInBackground()

  const replaced = replacedBy(additions)
  if (replaced.length > 0) return release(volume, replaced.map(removalOf), settings.control)
  volume.writeSuperblock()
  await volume.syncInBackground()
}

/**
 * Moves entries. The old entry is removed first: a crash in between leaves an intact orphan, where two entries for one
 * inode would be an error.
 */
async function move(volume: Volume, moves: readonly Move[], settings: CommitSettings): Promise<void> {
  const departures = new DirectoryEdits(volume)
  for (const { node } of moves.filter(leavesDirectory)) departures.remove(node.parent!.inode.number, node.inode.number)
  departures.write(settings)
  await volume.syncInBackground()

  const arrivals = new DirectoryEdits(volume)
  for (const each of moves) {
    const link = { name: each.name, inode: each.node.inode.number }
    if (leavesDirectory(each)) enter(arrivals, each, link)
    else if (!each.replaces) arrivals.rewrite(each.parent.inode.number, link.inode, link)
    else {
      arrivals.remove(each.parent.inode.number, link.inode)
      enter(arrivals, each, link)
    }
  }
  arrivals.write(settings)
  await volume.syncInBackground()

  const replaced = replacedBy(moves)
  if (replaced.length > 0) await release(volume, replaced.map(removalOf), settings.control)
}

function enter(edits: DirectoryEdits, { parent, replaces }: NewEntry, link: Link): void {
  if (replaces) edits.rewrite(parent.inode.number, replaces.inode.number, link)
  else edits.add(parent.inode.number, link)
}

/** Writes a change. The image must have no fsck error, and the change must fit. */
export async function commit(volume: Volume, change: Change, settings: CommitSettings): Promise<void> {
  const { removals, additions, moves, updates } = change
  // Updates go first, since these inodes were read before the steps below changed any directory's link count.
  volume.updateInodes(updates.map(({ inode }) => inode))
  await volume.syncInBackground()
  if (moves.length > 0) await move(volume, moves, settings)
  if (removals.length > 0) await remove(volume, removals, settings)
  try {
    if (additions.length > 0) await add(volume, additions, settings)
  } catch (error) {
    throw removals.length > 0
      ? withAdvice(error, `${plural(removals.length, 'file')} had been evicted by then.`)
      : error
  }
}
