/**
 * Pass 2 looks at the inodes that are marked used but that pass 1 didn't reach. A valid one is an orphan, and is
 * checked with all below it. Any other is a leak. It runs second so that reachable files have the first claim to every
 * block.
 */
import { isHole } from '../../dialect/spans.js'
import { BitSet } from '../../format/bit-set.js'
import { type Inode, isDirectory, isFile } from '../../format/inode.js'
import type { Volume } from '../../volume/volume.js'
import { topNode } from '../../volume/walk.js'
import { plural } from '../../text-format.js'
import type { CheckState } from './check-state.js'
import type { TreePass } from './tree-pass.js'

/** Whether a driver had removed this file and wiped its index block, but not yet written the inode. */
export function isErased(volume: Volume, inode: Inode): boolean {
  if (!isFile(inode) || inode.size === 0 || inode.blockCount <= 1 || inode.indexBlock >= volume.readableBlocks) {
    return false
  }
  const { spans, pastEnd } = volume.map(inode)
  return spans.every(isHole) && pastEnd.length === 0
}

/** The inodes that are marked used, but that no walk has come to so far. */
function unreachedInodes({ volume }: CheckState, tree: TreePass): BitSet {
  const unreached = volume.inodeBitmap.neither(tree.visited)
  unreached.fill({ start: 0, count: volume.layout.rootInode }, false)
  return unreached
}

export function checkOrphans(checkState: CheckState, tree: TreePass): void {
  const { volume } = checkState
  const directories: number[] = []
  const files: number[] = []
  const namedByOrphan = new BitSet(volume.geometry.inodes)
  for (const inode of volume.writtenInodes(unreachedInodes(checkState, tree).runs())) {
    if ((isFile(inode) || isDirectory(inode)) && volume.whyUnusable(inode)) {
      checkState.throwIfBlockCountSuspect(inode.indexBlock)
    }
    if (volume.whyUnusable(inode) || isErased(volume, inode) || volume.dialect.isRemoved?.(inode, volume)) {
      continue
    }
    if (!isDirectory(inode)) files.push(inode.number)
    else {
      directories.push(inode.number)
      for (const entry of volume.entries(inode)) if (entry.inode < namedByOrphan.size) namedByOrphan.add(entry.inode)
    }
  }

  // The tops of subtrees go first. A directory that is still left after those is part of a cycle.
  for (const number of [...directories.filter((each) => !namedByOrphan.has(each)), ...directories, ...files]) {
    if (!tree.visited.has(number)) checkOrphan(checkState, tree, volume.inode(number))
  }
  for (const run of unreachedInodes(checkState, tree).runs()) checkState.leakedInodes.fill(run, true)
  for (const number of checkState.unusableNamedInodes) checkState.leakedInodes.delete(number)
}

function checkOrphan(checkState: CheckState, tree: TreePass, inode: Inode): void {
  const node = topNode(inode, `<${inode.number}>`)
  const { nodes, height } = tree.checkTree(node)
  checkState.orphans.push({ node, height })
  const what = isDirectory(inode)
    ? `a directory with ${plural(nodes - 1, 'entry')} below it`
    : `a file of ${plural(inode.size, 'byte')}`
  const message = `inode ${inode.number} is ${what} and is marked used, but no directory names it`
  checkState.findings.add({ code: 'orphan', message, inode: inode.number })
}
