/**
 * `Change` describes what to add, move, update and remove, before anything is written. A dry run is a change that is
 * never committed.
 */
import type { TreeNode } from '../volume/walk.js'
import type { Draft } from './draft.js'

/** Where a new entry goes. */
export interface NewEntry {
  parent: TreeNode
  /** The node whose entry it replaces. That node is freed only once the new one is in place. */
  replaces?: TreeNode
}

export interface Addition extends NewEntry {
  draft: Draft
}

export interface Move extends NewEntry {
  node: TreeNode
  name: string
}

/** A node to remove. It holds only numbers, since an eviction may have a million. */
export interface Removal {
  inode: number
  directory: number
}

/** Removals happen first, so additions can use their space. */
export interface Change {
  /** Every node to remove, each once, including all that lie below a removed directory. */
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

/** The removed inodes' numbers in the order of the inode store, which is the quickest to read. */
export function inodesOf(removals: readonly Removal[]): Uint32Array {
  return Uint32Array.from(removals, ({ inode }) => inode).sort()
}

export function draftsOf(additions: readonly Addition[]): Draft[] {
  return additions.map(({ draft }) => draft)
}

export function replacedBy(arrivals: readonly NewEntry[]): TreeNode[] {
  return arrivals.flatMap(({ replaces }) => replaces ?? [])
}
