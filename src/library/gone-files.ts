/**
 * Works out which files of one image are gone from a later one. The disk keeps no record of a rename, and a driver gives
 * a victim's inode to the next new file. So the times decide too: a rename leaves atime and mtime alone, a write leaves
 * atime alone, and a new file has new ones of both.
 */
import type { FileChange } from '../diff/trees.js'
import { type Inode, isFile } from '../format/inode.js'
import { toNanoseconds } from '../format/time.js'
import { exactPath } from '../volume/node.js'
import type { Volume } from '../volume/volume.js'
import { rootNode, type TreeNode, walk } from '../volume/walk.js'

/** Whether what `diff` calls a move may be a new file with the old one's content, as test files often have. */
function mayBeNewFile({ change, type, fields = [] }: FileChange): boolean {
  return change === 'moved' && type === 'file' && fields.includes('mtime')
}

/** The old path of a moved entry, and the only path of any other. */
function pathBefore(change: FileChange): string {
  return exactPath(change.from === undefined ? change : { path: change.from, pathHex: change.fromHex })
}

/** Whether an inode is still the same file, and has been written since. An mtime that equals the atime marks a new file. */
function isWrittenSince(old: Inode, now: Inode | undefined): boolean {
  return (
    now?.indexBlock === old.indexBlock &&
    toNanoseconds(now.atime) === toNanoseconds(old.atime) &&
    toNanoseconds(now.mtime) > toNanoseconds(old.mtime) &&
    toNanoseconds(now.mtime) !== toNanoseconds(now.atime)
  )
}

/** The inodes of the files that have a name, by number. */
export function filesByInode(volume: Volume): Map<number, Inode> {
  const files = new Map<number, Inode>()
  for (const { inode } of walk(volume, rootNode(volume), { onFault: () => {} })) {
    if (isFile(inode)) files.set(inode.number, inode)
  }
  return files
}

/**
 * The files of `before` that are gone, given the changes with all their fields. A name that now has another inode and
 * other content was evicted, and then created again.
 */
export function goneFiles(
  before: readonly TreeNode[],
  changes: readonly FileChange[],
  after: ReadonlyMap<number, Inode>,
): TreeNode[] {
  const removals = new Map<string, number>()
  const replacedInodes = new Set<number | undefined>()
  const movedPaths = new Set(changes.filter(({ change }) => change === 'moved').map(pathBefore))
  for (const each of changes) {
    const path = pathBefore(each)
    if (each.change === 'removed' || each.before?.type === 'file' || mayBeNewFile(each)) {
      removals.set(path, (removals.get(path) ?? 0) + 1)
    } else if (each.fields?.includes('content') && !movedPaths.has(path)) replacedInodes.add(each.before?.inode)
  }
  // A directory can have one name twice, so each removal accounts for only one file.
  const takesRemoval = (path: string): boolean => {
    const left = removals.get(path) ?? 0
    removals.set(path, left - 1)
    return left > 0
  }
  return before
    .filter(({ path, inode }) => replacedInodes.has(inode.number) || takesRemoval(path))
    .filter(({ inode }) => !isWrittenSince(inode, after.get(inode.number)))
}
