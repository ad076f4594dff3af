/**
 * Finds removed files that can still be read. Some drivers only clear a removed file's bits, and leave its inode and
 * blocks as they were.
 */
import { readBlocks } from '../device/device.js'
import { isHole, runsIn } from '../dialect/spans.js'
import type { BitSet } from '../format/bit-set.js'
import { endOf } from '../format/geometry.js'
import { type Inode, isFile } from '../format/inode.js'
import { msg, RUN } from '../message.js'
import { contentOf } from './content.js'
import { findInode, inodeReference, notFound } from './lookup.js'
import type { Volume } from './volume.js'
import type { TreeNode } from './walk.js'

/** What can be wrong with a removed file, each with its clause for messages. */
export const DELETED_FILE_DAMAGE = {
  'bad-index': 'its index block does not fit it',
  'wiped-index': 'its index block has been wiped',
  'blocks-reused': 'some of its blocks are in use again',
  'blocks-marked-used': 'some of its blocks are marked used',
  'cut-off': 'it is cut off',
}

/**
 * Why a free inode's blocks may no longer hold its content. `owned` has the blocks of the files that are there.
 * A block that is only marked used may have gone to something with no name, or may merely have leaked.
 */
export function whyNotIntact(
  volume: Volume,
  inode: Inode,
  owned?: BitSet,
): keyof typeof DELETED_FILE_DAMAGE | undefined {
  const map = volume.map(inode)
  if (!contentOf(volume, { inode, path: '' }, () => {}).isWhole || map.pastEnd.length > 0) {
    return 'bad-index'
  }
  const own = map.spans.filter(({ offset }) => offset === undefined)
  if (inode.size > 0 && map.spans.every(isHole)) return 'wiped-index'
  const runs = [...runsIn(own), ...(map.index === undefined ? [] : [{ start: map.index, count: 1 }])]
  const isReused =
    runs.some((run) => owned?.hasAny(run.start, endOf(run))) ||
    map.spans.some(
      (span) =>
        span.offset !== undefined &&
        volume.dialect.confirms?.(readBlocks(volume.device, span.block), span, volume.dialect),
    )
  if (isReused) return 'blocks-reused'
  const isMarked = runs.some((run) => volume.blockBitmap.next(run.start, false, endOf(run)) < endOf(run))
  return isMarked ? 'blocks-marked-used' : undefined
}

/** The removed file that a path such as `<8>` stands for, if it is still all there. */
export function findDeleted(volume: Volume, path: string): TreeNode | undefined {
  const number = inodeReference(path)
  if (number === undefined || number >= volume.geometry.inodes || !volume.inodeBitmap.has(number)) return undefined
  const node = findInode(volume, number)
  if (node.parent || !isFile(node.inode) || volume.whyUnusable(node.inode)) return undefined
  const damage =
    node.inode.indexBlock >= volume.readableBlocks && !volume.locate(node.inode)
      ? 'cut-off'
      : whyNotIntact(volume, node.inode)
  if (damage) {
    throw notFound(
      path,
      msg`That inode is free, and ${DELETED_FILE_DAMAGE[damage]}. ${RUN.recover} copies out what is left.`,
    )
  }
  return node
}
