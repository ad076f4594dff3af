/** Plans `mv` as a change. Nothing here writes. */
import { OuichefsError } from '../errors.js'
import { isDirectory } from '../format/inode.js'
import { MAX_DEPTH } from '../format/layout.js'
import { showPath } from '../format/names.js'
import type { Timestamp } from '../format/time.js'
import { lookUp, lookUpDirectory, step } from '../volume/lookup.js'
import type { Volume } from '../volume/volume.js'
import { showEntry, tooDeep, type TreeNode, walk } from '../volume/walk.js'
import { ChangeBuilder } from './builder.js'
import { type Change, emptyChange } from './change.js'
import { whyNotAName } from './format-limits.js'
import { missingDirectory, requireNamed } from './plans.js'

function requireReplaceable(volume: Volume, old: TreeNode, node: TreeNode): void {
  const shown = showPath(old.path)
  if (!isDirectory(old.inode)) {
    if (isDirectory(node.inode)) {
      throw new OuichefsError('not-a-directory', `${shown} is a file, which a directory can't replace.`)
    }
  } else if (!isDirectory(node.inode)) {
    throw new OuichefsError('is-a-directory', `${shown} is a directory, which a file can't replace.`)
  } else if (volume.entries(old.inode).length > 0) {
    throw new OuichefsError('exists', `${shown} is a directory that isn't empty, so it is not replaced.`)
  }
}

function requireRoomBelow(volume: Volume, node: TreeNode, parent: TreeNode): void {
  if (!isDirectory(node.inode)) return
  for (let above: TreeNode | undefined = parent; above; above = above.parent) {
    if (above.inode.number === node.inode.number) {
      throw new OuichefsError('unsupported', `${showPath(node.path)} can't be moved into itself.`)
    }
  }
  const drop = parent.depth + 1 - node.depth
  for (const { inode, depth } of drop > 0 ? walk(volume, node) : []) {
    if (isDirectory(inode) && depth + drop > MAX_DEPTH) throw tooDeep()
  }
}

/** The directory that the sources go into, and the name that a single one gets if it doesn't keep its own. */
function destinationOf(
  volume: Volume,
  path: string,
  sources: readonly TreeNode[],
): { parent: TreeNode; name?: string } {
  if (sources.length > 1) lookUpDirectory(volume, path)
  const found = new ChangeBuilder(volume).resolve(path)
  if ('name' in found) {
    if (found.mustBeDirectory && !isDirectory(sources[0].inode)) throw missingDirectory(path)
    return { parent: found.directory.node!, name: found.name }
  }
  const node = found.node!
  return isDirectory(node.inode) ? { parent: node } : { parent: node.parent!, name: node.name }
}

export function planMove(
  volume: Volume,
  paths: string[],
  destination: string,
  keepsExisting: boolean,
  now: Timestamp,
): Change {
  const sources = paths.map((path) => requireNamed(lookUp(volume, path), path, 'moved'))
  const change = emptyChange()
  if (sources.length === 0) return change
  const { parent, name: newName } = destinationOf(volume, destination, sources)
  const arrivals = new Map<string, number>()
  for (const node of sources) {
    const name = newName ?? node.name
    const shown = showEntry(parent, name)
    const replaces = step(volume, parent, name)
    if ((arrivals.get(name) ?? node.inode.number) !== node.inode.number) {
      throw new OuichefsError('exists', `two sources would both become ${shown}. Move them one at a time.`)
    }
    const isRepeat = arrivals.has(name)
    arrivals.set(name, node.inode.number)
    if (isRepeat || replaces?.inode.number === node.inode.number || (replaces && keepsExisting)) continue
    requireRoomBelow(volume, node, parent)
    if (replaces) requireReplaceable(volume, replaces, node)
    const reason = !replaces && whyNotAName(name)
    if (reason) throw new OuichefsError('unsupported', `${shown} ${reason}. Choose another name.`)
    change.moves.push({ node, parent, name, replaces })
    change.updates.push({ ...node, inode: { ...node.inode, ctime: now } })
  }
  return change
}
