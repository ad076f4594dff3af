/** Some drivers leave a removed file as it was, but for its bits. */
import { readBlocks } from '../device/device.js'
import { isHole, runsIn } from '../dialect/spans.js'
import type { BitSet } from '../format/bit-set.js'
import { endOf } from '../format/geometry.js'
import { type Inode, isFile } from '../format/inode.js'
import { contentOf } from './content.js'
import { findInode, inodeReference, notFound } from './lookup.js'
import type { Volume } from './volume.js'
import type { TreeNode } from './walk.js'

export const BLOCKS_REUSED = 'some of its blocks are in use again'

/**
 * Why a free inode's blocks may no longer hold its content, as a clause. `owned` has the blocks of the files that are there.
 * Without it, only the bitmap is asked, and a block may merely have leaked.
 */
export function whyNotIntact(volume: Volume, inode: Inode, owned?: BitSet): string | undefined {
  const map = volume.map(inode)
  if (!contentOf(volume, { inode, path: '' }, () => {}).isWhole || map.pastEnd.length > 0) {
    return 'its index block does not fit it'
  }
  const own = map.spans.filter(({ offset }) => offset === undefined)
  if (inode.size > 0 && map.spans.every(isHole)) return 'its index block has been wiped'
  const runs = [...runsIn(own), ...(map.index === undefined ? [] : [{ start: map.index, count: 1 }])]
  const isReused =
    runs.some((run) => owned?.hasAny(run.start, endOf(run))) ||
    map.spans.some(
      (span) =>
        span.offset !== undefined &&
        volume.dialect.confirms?.(readBlocks(volume.device, span.block), span, volume.dialect),
    )
  if (isReused) return BLOCKS_REUSED
  const isMarked = !owned && runs.some((run) => volume.blockBitmap.next(run.start, false, endOf(run)) < endOf(run))
  return isMarked ? 'some of its blocks are marked used' : undefined
}

/** The removed file that a path such as `<8>` stands for, if it is still all there. */
export function findDeleted(volume: Volume, path: string): TreeNode | undefined {
  const number = inodeReference(path)
  if (number === undefined || number >= volume.geometry.inodes || !volume.inodeBitmap.has(number)) return undefined
  const node = findInode(volume, number)
  if (node.parent || !isFile(node.inode) || volume.whyUnusable(node.inode)) return undefined
  const reason =
    node.inode.indexBlock >= volume.readableBlocks && !volume.locate(node.inode)
      ? 'it is cut off'
      : whyNotIntact(volume, node.inode)
  if (reason) throw notFound(path, `That inode is free, and ${reason}. \`ouichefs recover\` copies out what is left.`)
  return node
}
