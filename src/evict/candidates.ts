import { isFile } from '../format/inode.js'
import { type TimeField, toNanoseconds } from '../format/time.js'
import { walkAndNote } from '../volume/parents.js'
import { Patterns } from '../volume/patterns.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import type { Policy } from './policy.js'

/** What decides the order in which files go. */
export interface Ranking {
  policy: Policy
  by: TimeField
  keep: readonly string[]
  /** Only files whose `by` time is this or earlier, in nanoseconds. */
  cutoff?: bigint
}

/** Every regular file that is old enough and that no pattern protects, in depth-first directory order. */
export function* candidatesIn(
  volume: Volume,
  { keep, by, cutoff }: Ranking,
  control: Control,
): Generator<TreeNode, void> {
  const patterns = new Patterns(keep).resolvedIn(volume)
  const keptDirectories = new Set<TreeNode | undefined>()
  for (const node of walkAndNote(volume)) {
    const isKept = patterns.matchesNode(node) || keptDirectories.has(node.parent)
    if (!isFile(node.inode)) {
      if (isKept) keptDirectories.add(node)
    } else if (!isKept && (cutoff === undefined || toNanoseconds(node.inode[by]) <= cutoff)) yield node
  }
  patterns.warnOfIdle('--keep', control)
}

/** Whether a directory has entries, but none that could ever be evicted. */
export function holdsOnlyDirectories(volume: Volume, directory: TreeNode): boolean {
  const entries = volume.entries(directory.inode)
  return entries.length > 0 && !entries.some(({ inode }) => isFile(volume.inode(inode)))
}
