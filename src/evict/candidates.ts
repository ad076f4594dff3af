/** Finds the files that an eviction may remove. */
import { isFile } from '../format/inode.js'
import { type TimeField, toNanoseconds } from '../format/time.js'
import { walkAndNote } from '../volume/parents.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import type { Policy } from './policy.js'
import { KeepFilter, OnlyFilter } from './keep-and-only.js'

/** The policy and the filters that together decide which files may go, and in which order. */
export interface Ranking {
  policy: Policy
  by: TimeField
  keep: readonly string[]
  /** Undefined if any file may go. */
  only?: readonly string[]
  /** Only files whose `by` time is this or earlier, in nanoseconds. */
  cutoff?: bigint
}

/** Every regular file that is old enough and that the patterns let go, in depth-first directory order. */
export function* candidatesIn(
  volume: Volume,
  { keep, only, by, cutoff }: Ranking,
  control: Control,
): Generator<TreeNode, void> {
  const kept = new KeepFilter(volume, keep)
  const chosen = only && new OnlyFilter(volume, only)
  for (const node of walkAndNote(volume)) {
    const isKept = kept.has(node)
    const isChosen = chosen?.has(node) ?? true
    if (!isFile(node.inode) || isKept || !isChosen) continue
    if (cutoff === undefined || toNanoseconds(node.inode[by]) <= cutoff) yield node
  }
  kept.finish(control)
  chosen?.finish(control)
}

/** Whether a directory has entries, but none that could ever be evicted. */
export function holdsOnlyDirectories(volume: Volume, directory: TreeNode): boolean {
  const entries = volume.entries(directory.inode)
  return entries.length > 0 && !entries.some(({ inode }) => isFile(volume.inode(inode)))
}
