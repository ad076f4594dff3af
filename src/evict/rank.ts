/** Asks a policy for its ranking, and validates the answer. */
import { messageOf, OuichefsError } from '../errors.js'
import { printable, showPath, toUnicode } from '../format/names.js'
import { type TimeField, toNanoseconds } from '../format/time.js'
import type { TreeNode } from '../volume/walk.js'
import type { Candidate, Policy } from './policy.js'

export function candidateOf({ inode, path, name }: TreeNode): Candidate {
  return {
    path: toUnicode(path),
    name: toUnicode(name),
    inode: inode.number,
    size: inode.size,
    blocks: inode.blockCount,
    uid: inode.uid,
    gid: inode.gid,
    atimeNs: toNanoseconds(inode.atime),
    mtimeNs: toNanoseconds(inode.mtime),
    ctimeNs: toNanoseconds(inode.ctime),
  }
}

export async function rank(policy: Policy, files: readonly TreeNode[], by: TimeField): Promise<TreeNode[]> {
  const failure = (problem: string, cause?: unknown): OuichefsError =>
    new OuichefsError('bad-policy', `the policy "${printable(policy.name)}" ${problem}. Nothing was changed.`, {
      cause,
    })
  let answer: unknown
  try {
    answer = await policy.rank(files.map(candidateOf), { by })
  } catch (error) {
    throw failure(`failed: ${printable(messageOf(error))}`, error)
  }
  if (!Array.isArray(answer)) throw failure('did not return an array of files')

  const byInode = new Map<unknown, TreeNode>()
  for (const file of files) byInode.set(file.inode.number, file)
  const ranked = new Set<TreeNode>()
  for (const item of answer as (Partial<Candidate> | null | undefined)[]) {
    // A copy of a candidate will do, but its inode and its path have to mean the same file.
    const file = byInode.get(item?.inode)
    if (!file || item?.path !== toUnicode(file.path)) {
      throw failure(
        `returned ${typeof item?.path === 'string' ? showPath(item.path) : 'something'} that it wasn't given`,
      )
    }
    if (ranked.size === ranked.add(file).size) throw failure(`returned ${showPath(file.path)} twice`)
  }
  return [...ranked]
}
