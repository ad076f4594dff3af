/**
 * Lists the blocks that a dialect module accounts for beyond the live files, so that the probe doesn't count them as
 * unexplained.
 */
import { runsIn } from '../dialect/spans.js'
import type { Run } from '../format/geometry.js'
import { hasCode } from '../errors.js'
import { isDirectory, isFile } from '../format/inode.js'
import type { Volume } from '../volume/volume.js'
import { rootNode, walk } from '../volume/walk.js'
import type { FileSample } from './sampling.js'

/**
 * Returns no blocks if the module fails, as it may on an image that isn't its own. The check that follows reports the
 * failure.
 */
function unlessModuleFails(find: () => Run[]): Run[] {
  try {
    return find()
  } catch (error) {
    if (hasCode(error, 'bad-dialect', 'truncated', 'limit')) return []
    throw error
  }
}

const inData = (volume: Volume, runs: Run[]): Run[] =>
  runs.filter(({ start, count }) => volume.isDataBlock(start) && volume.isDataBlock(start + count - 1))

/**
 * The blocks that the module's `owns` returns. That function has to see every file, so it isn't called for a sample.
 */
export function blocksOwnedByModule(volume: Volume, { files, isComplete }: FileSample): Run[] {
  if (!volume.dialect.owns || !isComplete) return []
  return unlessModuleFails(() => {
    const owned = volume.dialect.owns!(volume.disk, volume.filesForModule(files.map((each) => volume.inode(each))))
    return inData(
      volume,
      owned.flatMap((each) => ('block' in each ? { start: each.block, count: each.count ?? 1 } : [])),
    )
  })
}

/** The blocks of the module's views, and of the nodes that are neither files nor directories. */
export function blocksOfViewsAndOtherNodes(volume: Volume): Run[] {
  if (!volume.dialect.views && !volume.dialect.otherNode) return []
  return unlessModuleFails(() => {
    const views = volume.views()
    return [undefined, ...views].flatMap((name) => {
      const tree = volume.inView(name, views)
      return [...walk(tree, rootNode(tree), { onFault: () => {} })].flatMap(({ inode }) =>
        inData(volume, isFile(inode) || isDirectory(inode) ? tree.blocksOf(inode) : runsIn(tree.map(inode).spans)),
      )
    })
  })
}
