/** A change, staged in memory: a dry run is one that isn't committed, and a failure is one that is dropped. */
import type { TreeNode } from '../volume/walk.js'
import type { Draft } from './draft.js'

/** Where a new entry goes. */
export interface Arrival {
  parent: TreeNode
  /** The node whose entry it takes over. That one is freed only once the new one is in place. */
  replaces?: TreeNode
}

export interface Addition extends Arrival {
  draft: Draft
}

export interface Move extends Arrival {
  node: TreeNode
  name: string
}

/** Only numbers, since an eviction may have a million. */
export interface Removal {
  inode: number
  directory: number
}

/** Removals happen first, so additions can use their space. */
export interface Change {
  /** With every node below a directory that goes, and none twice. */
  removals: Removal[]
  additions: Addition[]
  moves: Move[]
  /** Existing inodes with new fields. */
  updates: TreeNode[]
}

export function emptyChange(): Change {
  return { removals: [], additions: [], moves: [], updates: [] }
}

export function isEmpty({ removals, additions, moves, updates }: Change): boolean {
  return removals.length + additions.length + moves.length + updates.length === 0
}

export function leavesDirectory({ node, parent }: Move): boolean {
  return node.parent!.inode.number !== parent.inode.number
}

export function removalOf({ inode, parent }: TreeNode): Removal {
  return { inode: inode.number, directory: parent!.inode.number }
}

/** In the order of the inode store, which is the quickest to read. */
export function inodesOf(removals: readonly Removal[]): Uint32Array {
  return Uint32Array.from(removals, ({ inode }) => inode).sort()
}

export function draftsOf(additions: readonly Addition[]): Draft[] {
  return additions.map(({ draft }) => draft)
}

export function replacedBy(arrivals: readonly Arrival[]): TreeNode[] {
  return arrivals.flatMap(({ replaces }) => replaces ?? [])
}
