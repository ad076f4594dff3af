/** Writes drafts to free space, where nothing can see them yet. */
import { withAdvice } from '../errors.js'
import { encodeDirectory } from '../format/directory.js'
import { numbersIn } from '../format/geometry.js'
import { type Inode, isDirectory } from '../format/inode.js'
import { BLOCK_SIZE, blocksFor, directoryLinks, type DirLinks } from '../format/layout.js'
import { encodePointers } from '../format/pointers.js'
import { BlockStream } from './block-stream.js'
import { blocksOfDraft, type Draft, flatten } from './draft.js'
import { type Control, Pacer } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'

function newInode(draft: Draft, number: number, indexBlock: number, dirLinks: DirLinks): Inode {
  const { mode, uid, gid, atime, mtime, ctime, children } = draft
  const size = children ? BLOCK_SIZE : draft.size
  const links = children ? directoryLinks(dirLinks, children.filter(isDirectory).length, false) : 1
  return { number, mode, uid, gid, size, atime, mtime, ctime, blockCount: blocksOfDraft(draft), links, indexBlock }
}

/** The drivers don't zero what they allocate, so a copy that is given up must not leave content in free blocks. */
function takeBack(volume: Volume, stream: BlockStream): void {
  try {
    for (const run of stream.written) volume.device.zero(run)
    volume.sync()
  } catch {
    // The disk itself is failing. The error that led here is the one to report.
  }
}

/**
 * Step (a) of a commit: new blocks, their used bits and the new inode records. The inodes' used bits change only in
 * memory. Returns each draft's inode.
 */
export async function writeDrafts(
  volume: Volume,
  tops: Draft[],
  dirLinks: DirLinks,
  control: Control,
): Promise<Map<Draft, Inode>> {
  const drafts = flatten(tops)
  const totalBlocks = drafts.reduce((sum, draft) => sum + blocksOfDraft(draft), 0)
  const runs = volume.blockBitmap.allocate(totalBlocks)
  const blocks = numbersIn(runs)
  const numbers = numbersIn(volume.inodeBitmap.allocate(drafts.length))
  // All index blocks come first, side by side, so that a check reads them in long runs.
  const inodes = new Map<Draft, Inode>()
  for (const draft of drafts) inodes.set(draft, newInode(draft, numbers.next().value!, blocks.next().value!, dirLinks))

  const stream = new BlockStream(volume.device, runs)
  const pacer = new Pacer(control, 'Copying', totalBlocks)
  try {
    for (const { children, size } of drafts) {
      if (!stream.hasRoom(1)) await stream.drain()
      const index = stream.next(1)
      if (children) {
        index.set(encodeDirectory(children.map((child) => ({ name: child.name, inode: inodes.get(child)!.number }))))
      } else {
        encodePointers(
          Array.from({ length: blocksFor(size) }, () => blocks.next().value!),
          index,
        )
      }
      if (pacer.advance(1)) await pacer.pause()
    }
    for (const { read, size } of drafts) {
      if (!read) continue
      const count = blocksFor(size)
      if (!stream.hasRoom(count)) await stream.drain()
      read(stream.next(count, size).subarray(0, size))
      if (pacer.advance(count)) await pacer.pause()
    }
    await stream.end()
  } catch (error) {
    await stream.settle()
    takeBack(volume, stream)
    throw withAdvice(error, 'Nothing was added.')
  }
  volume.blockBitmap.save(volume.device)
  volume.writeInodes([...inodes.values()])
  return inodes
}
