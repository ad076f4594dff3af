/**
 * The one way that files are created and removed. The format has no journal, so safety comes from order:
 *
 *   (a) new blocks, their used bits and new inode records    (d) the removed inodes
 *   (b) the new inodes' used bits                            (e) zeroing their blocks
 *   (c) the directory blocks that make the change visible    (f) those blocks' free bits, and the counters
 *
 * with a sync after each. A cut anywhere only leaks space. See docs/safety.md.
 */
import { withAdvice } from '../errors.js'
import { BitSet } from '../format/bit-set.js'
import { blankInode } from '../format/inode.js'
import { counted } from '../words.js'
import { type Change, replacedBy } from './change.js'
import { writeDrafts } from './create.js'
import { DirectoryEdits, type EditSettings } from './edit-directories.js'
import { type Control, Pacer } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'

export interface CommitSettings extends EditSettings, Control {}

/** Steps (d) to (f), for nodes that no entry names any more. It ignores the signal: stopping would leave leaks. */
async function release(volume: Volume, nodes: readonly TreeNode[], { onProgress }: Control): Promise<void> {
  const inodes = nodes.map(({ inode }) => inode).sort((a, b) => a.indexBlock - b.indexBlock)
  const blocks = new BitSet(volume.geometry.blocks)
  for (const inode of inodes) for (const block of volume.blocksOf(inode)) blocks.add(block)

  volume.writeInodes(inodes.map(({ number }) => blankInode(number)))
  volume.inodeBitmap.markFree(inodes.map(({ number }) => ({ start: number, count: 1 })))
  volume.inodeBitmap.save(volume.device)
  volume.sync()

  const pacer = new Pacer({ onProgress }, 'Zeroing', blocks.count())
  for (const run of blocks.runs()) {
    volume.device.zero(run)
    if (pacer.advance(run.count)) await pacer.pause()
  }
  volume.sync()

  volume.blockBitmap.markFree(blocks.runs())
  volume.blockBitmap.save(volume.device)
  volume.writeSuperblock()
  volume.sync()
}

async function remove(volume: Volume, removals: readonly TreeNode[], settings: CommitSettings): Promise<void> {
  const going = new Set(removals.map(({ inode }) => inode.number))
  const edits = new DirectoryEdits(volume)
  for (const { parent, inode } of removals) {
    if (parent && !going.has(parent.inode.number)) edits.remove(parent.inode, inode.number)
  }
  edits.write(settings)
  volume.sync()
  await release(volume, removals, settings)
}

async function add(volume: Volume, change: Change, settings: CommitSettings): Promise<void> {
  const drafts = change.additions.map(({ draft }) => draft)
  const inodes = await writeDrafts(volume, drafts, settings.dirLinks, settings)
  volume.sync()

  volume.inodeBitmap.save(volume.device)
  volume.sync()

  const edits = new DirectoryEdits(volume)
  for (const { parent, draft, replaces } of change.additions) {
    const inode = inodes.get(draft)!.number
    if (replaces) edits.redirect(parent.inode, replaces.inode.number, inode)
    else edits.add(parent.inode, { name: draft.name, inode })
  }
  edits.write(settings)
  volume.sync()

  const replaced = replacedBy(change)
  if (replaced.length > 0) return release(volume, replaced, settings)
  volume.writeSuperblock()
  volume.sync()
}

/** The image must have no fsck error, and the change must fit. */
export async function commit(volume: Volume, change: Change, settings: CommitSettings): Promise<void> {
  const { removals, additions, updates } = change
  // First, since these records were read before the steps below changed any directory's link count.
  volume.writeInodes(updates.map(({ inode }) => inode))
  volume.sync()
  if (removals.length > 0) await remove(volume, removals, settings)
  try {
    if (additions.length > 0) await add(volume, change, settings)
  } catch (error) {
    throw removals.length > 0
      ? withAdvice(error, `${counted(removals.length, 'file')} had been evicted by then.`)
      : error
  }
}
