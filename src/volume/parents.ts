/**
 * Finds the path of an inode. The disk has no link from an inode to its name, so one walk records each inode's
 * directory.
 */
import type { Entry } from '../format/directory.js'
import { isDirectory } from '../format/inode.js'
import { MAX_DEPTH } from '../format/layout.js'
import { describeNode, type Node } from './node.js'
import type { Volume } from './volume.js'
import { childOf, failOnFault, type OnFault, rootNode, type TreeNode, walk } from './walk.js'

/** Walks the whole tree, and records each inode's directory on the way. */
export function* walkAndNote(volume: Volume, onFault: OnFault = failOnFault): Generator<TreeNode, void> {
  // A change in progress may be using the array, so it is updated in place.
  volume.parents ??= new Uint32Array(volume.geometry.inodes)
  for (const node of walk(volume, rootNode(volume), { onFault })) {
    if (node.parent) volume.noteParent(node.inode.number, node.parent.inode.number)
    yield node
  }
  volume.areParentsFresh = true
}

export function parentOf({ parents }: Volume, inode: number): number | undefined {
  return parents?.[inode] ? parents[inode] - 1 : undefined
}

function entryFor(volume: Volume, directory: TreeNode, entries: readonly Entry[], inode: number): TreeNode | undefined {
  const entry = entries.find((each) => each.inode === inode && !each.hidden)
  const child = entry && childOf(volume, directory, entry)
  return typeof child === 'string' ? undefined : child
}

/**
 * Finds a node from the recorded parents. They may be out of date, so each step is checked against the directory
 * itself.
 */
function byNotes(volume: Volume, inode: number): TreeNode | undefined {
  const chain: number[] = []
  for (let number: number | undefined = inode; number !== volume.layout.rootInode; number = parentOf(volume, number)) {
    if (number === undefined || chain.push(number) > MAX_DEPTH + 1) return undefined
  }
  let node: TreeNode | undefined = rootNode(volume)
  for (const number of chain.reverse()) {
    node = node && isDirectory(node.inode) ? entryFor(volume, node, volume.entries(node.inode), number) : undefined
  }
  return node
}

/** An inode's node, if the tree has one for it. */
export function nodeOf(volume: Volume, inode: number): TreeNode | undefined {
  const noted = byNotes(volume, inode)
  if (noted || volume.areParentsFresh) return noted
  let found: TreeNode | undefined
  for (const node of walkAndNote(volume, () => {})) if (node.inode.number === inode) found = node
  return found
}

/** Describes many inodes of a valid tree, and reads each of their directories only once. */
export function describeAll(volume: Volume, items: readonly { inode: number; directory: number }[]): Node[] {
  const nodes = new Array<Node>(items.length)
  const order = Uint32Array.from(items.keys()).sort((a, b) => items[a].directory - items[b].directory)
  let parent: TreeNode | undefined
  let entries: Entry[] = []
  for (const position of order) {
    const { inode, directory } = items[position]
    if (parent?.inode.number !== directory) {
      parent = nodeOf(volume, directory)!
      entries = volume.entries(parent.inode)
    }
    nodes[position] = describeNode(entryFor(volume, parent, entries, inode)!)
  }
  return nodes
}
