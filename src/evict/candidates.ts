import { isFile } from '../format/inode.js'
import type { TimeField } from '../format/time.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { rootNode, type TreeNode, walk } from '../volume/walk.js'
import type { Policy } from './policy.js'

/** What decides the order in which files go. */
export interface Ranking {
  policy: Policy
  by: TimeField
}

/** Every regular file that no pattern protects, in depth-first directory order. */
export async function unprotectedFiles(
  volume: Volume,
  keep: readonly string[],
  { onWarning }: Control,
): Promise<TreeNode[]> {
  const nodes = [...walk(volume, rootNode(volume))]
  const kept = keep.length > 0 ? (await import('./keep.js')).keptNodes(nodes, keep, onWarning) : undefined
  return nodes.filter((node) => isFile(node.inode) && !kept?.has(node))
}

export function filesIn(directory: TreeNode, files: readonly TreeNode[]): TreeNode[] {
  return files.filter(({ parent }) => parent?.inode.number === directory.inode.number)
}

/** Whether a directory has entries, but none that could ever be evicted. */
export function holdsOnlyDirectories(volume: Volume, directory: TreeNode): boolean {
  const entries = volume.entries(directory.inode)
  return entries.length > 0 && !entries.some(({ inode }) => isFile(volume.inode(inode)))
}
