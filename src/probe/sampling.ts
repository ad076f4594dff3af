/**
 * Chooses the files that the probe looks at: a sample, or all of them. They come from both the inode store and the
 * tree, so either may be damaged.
 */
import { tryOrUndefined } from '../errors.js'
import type { Entry } from '../format/directory.js'
import { type Inode, isDirectory, isFile } from '../format/inode.js'
import { blocksFor } from '../format/layout.js'
import type { Volume } from '../volume/volume.js'
import { rootNode, type TreeNode, Walk } from '../volume/walk.js'

export interface FileSample {
  /** The inode numbers of the files. */
  files: number[]
  /** The blocks of directories and the index blocks, which can be no file's content in any dialect. */
  indexBlocks: number[]
  /** The inodes of the entries that the walk didn't follow, once for each such entry. */
  skipped: Inode[]
  /** The largest file whose block count agrees with its size. */
  largest?: Inode
  /** True if this has every file of the image, and false for a sample. */
  isComplete: boolean
}

function add(volume: Volume, fileSample: FileSample, inode: Inode): void {
  const isCutOff = volume.isDataBlock(inode.indexBlock) && inode.indexBlock >= volume.readableBlocks
  if (isCutOff || (!isFile(inode) && !isDirectory(inode))) return
  if (isFile(inode)) {
    const { number, size, blockCount } = inode
    fileSample.files.push(number)
    // Some drivers count a few blocks of their own, or one for every hundred.
    const isConfirmed = blockCount > blocksFor(size) && blockCount <= blocksFor(size) * 1.01 + 3
    if (size > (fileSample.largest?.size ?? 0) && isConfirmed) fileSample.largest = inode
  }
  if (volume.isDataBlock(inode.indexBlock)) fileSample.indexBlocks.push(inode.indexBlock)
}

/** Samples about `count` of the inodes that are marked used, spread evenly. */
export function sampleOf(volume: Volume, count: number): FileSample {
  const fileSample: FileSample = { files: [], indexBlocks: [], skipped: [], isComplete: false }
  const { inodeBitmap, layout } = volume
  const stride = Math.ceil((inodeBitmap.size - inodeBitmap.count()) / count)
  let next = 0
  for (const { start, count: length } of inodeBitmap.runs(false, layout.rootInode + 1)) {
    for (; next < length; next += stride) add(volume, fileSample, volume.inode(start + next))
    next -= length
  }
  return fileSample
}

/** The first file with content, if it is among the inodes of the store's first block. */
export function firstFileOf(volume: Volume): Inode | undefined {
  const { layout, inodeBitmap } = volume
  for (let number = layout.rootInode + 1; number < Math.min(layout.inodesPerBlock, inodeBitmap.size); number++) {
    const inode = inodeBitmap.has(number) ? undefined : volume.inode(number)
    if (inode && isFile(inode) && inode.size > 0) return inode
  }
  return undefined
}

/** Every file that the tree names or that is marked used, since a repair would bring the unnamed ones back. */
export function allFilesOf(volume: Volume): FileSample {
  const fileSample: FileSample = { files: [], indexBlocks: [], skipped: [], isComplete: true }
  const onBadEntry = (_: TreeNode, { inode: number }: Entry): void => {
    if (number >= volume.geometry.inodes) return
    const inode = volume.inode(number)
    fileSample.skipped.push(inode)
    if (!walk.seen.has(number)) add(volume, fileSample, inode)
    walk.seen.add(number)
  }
  const walk: Walk = new Walk(volume, { onFault: () => {}, onBadEntry })
  tryOrUndefined(() => {
    for (const { inode } of walk.from(rootNode(volume))) add(volume, fileSample, inode)
  })
  const unnamed = volume.inodeBitmap.neither(walk.seen).runs(true, volume.layout.rootInode)
  for (const inode of volume.writtenInodes(unnamed)) add(volume, fileSample, inode)
  return fileSample
}
