/** A policy's whole order, with the files that it can't tell apart grouped together. */
import type { Inode } from '../format/inode.js'
import { type TimeField, withValidNanoseconds } from '../format/time.js'
import type { TreeNode } from '../volume/walk.js'
import { compareKeys, type KeyFunction, keyFunctionOf } from './built-in-policies.js'
import type { Candidate, Policy } from './policy.js'
import { candidateOf, rank } from './rank.js'

/** The fields that a user's policy may sort by, and that two files can have in common. */
const SORT_FIELDS = ['size', 'blocks', 'uid', 'gid', 'atimeNs', 'mtimeNs', 'ctimeNs'] as const

function groupWhile<Item>(items: readonly Item[], continuesGroup: (position: number) => boolean): Item[][] {
  const groups: Item[][] = []
  items.forEach((item, position) =>
    position > 0 && continuesGroup(position) ? groups.at(-1)!.push(item) : groups.push([item]),
  )
  return groups
}

/** Whether a built-in policy gives two files the same sort key. */
export function areTied(keyOf: KeyFunction, by: TimeField, a: Inode, b: Inode): boolean {
  return compareKeys(keyOf(a.size, withValidNanoseconds(a[by])), keyOf(b.size, withValidNanoseconds(b[by]))) === 0
}

/**
 * A user's policy gives only an order, so its ties are found by asking again with the files reversed: a stable sort
 * then reverses just the tied ones. A policy that simply goes by directory order would look all tied. So tied files
 * must also agree in some field that the policy has read.
 */
async function tiesOfUserPolicy(
  policy: Policy,
  files: readonly TreeNode[],
  order: TreeNode[],
  by: TimeField,
): Promise<TreeNode[][]> {
  const read = new Set<unknown>()
  const noting: ProxyHandler<Candidate> = {
    get(file, field) {
      read.add(field)
      return file[field as keyof Candidate]
    },
  }
  const watched: Policy = {
    name: policy.name,
    rank: (given, settings) =>
      policy.rank(
        given.map((file) => new Proxy(file, noting)),
        settings,
      ),
  }
  const reversed = new Map((await rank(watched, files.toReversed(), by)).map((file, position) => [file, position]))
  const fields = SORT_FIELDS.filter((field) => read.has(field))
  return groupWhile(order, (position) => {
    const pair = [order[position - 1], order[position]]
    const [a, b] = pair.map(candidateOf)
    return reversed.get(pair[0])! > reversed.get(pair[1])! && fields.some((field) => a[field] === b[field])
  })
}

/** The files that the policy would evict, first victims first, as groups of tied files. */
export async function rankWithTies(policy: Policy, files: readonly TreeNode[], by: TimeField): Promise<TreeNode[][]> {
  const order = await rank(policy, files, by)
  const keyOf = keyFunctionOf(policy)
  if (!keyOf) return tiesOfUserPolicy(policy, files, order, by)
  return groupWhile(order, (position) => areTied(keyOf, by, order[position - 1].inode, order[position].inode))
}
