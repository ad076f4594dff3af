/** Builds a change that adds several paths, where later paths may lie below earlier ones. */
import { OuichefsError } from '../errors.js'
import { isDirectory } from '../format/inode.js'
import { ENTRIES_PER_DIRECTORY, MAX_DEPTH } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { command, msg, RUN } from '../message.js'
import { notADirectory, notFound, parsePath, step } from '../volume/lookup.js'
import type { Volume } from '../volume/volume.js'
import { joinPath, tooDeep, type TreeNode } from '../volume/walk.js'
import { type Change, emptyChange } from './change.js'
import type { Draft } from './draft.js'
import { whyNotAName } from './format-limits.js'

/** A position in the tree as it will be: a node that exists, or a draft that is staged. */
export type TreePosition = { path: string; depth: number; parent?: TreePosition } & (
  { node: TreeNode; draft?: undefined } | { node?: undefined; draft: Draft }
)

/** Where the missing last name of a path would go. A path that ends in "/" or "/." asks for a directory. */
export interface MissingName {
  directory: TreePosition
  name: string
  mustBeDirectory: boolean
}

export function isDirectoryAt(place: TreePosition): boolean {
  return isDirectory(place.draft ?? place.node.inode)
}

export function positionOf(node: TreeNode): TreePosition {
  return { path: node.path, depth: node.depth, node }
}

function positionBelow(parent: TreePosition, draft: Draft): TreePosition {
  return { path: joinPath(parent.path, draft.name), depth: parent.depth + 1, parent, draft }
}

/** How many levels of directories a draft has, itself included. */
function heightOf(top: Draft): number {
  let height = 0
  for (let level = [top]; level.some(isDirectory); level = level.flatMap(({ children }) => children ?? [])) height++
  return height
}

/** Builds a change in which each path sees what the earlier ones staged, as in `mkdir a a/b`. */
export class ChangeBuilder {
  readonly change: Change = emptyChange()
  /** The drafts staged in each existing directory, by its inode. */
  private readonly staged = new Map<number, Draft[]>()

  constructor(private readonly volume: Volume) {}

  child(directory: TreePosition, name: string): TreePosition | undefined {
    if (!isDirectoryAt(directory)) throw notADirectory(directory.path)
    const draft = this.draftsIn(directory).find((each) => each.name === name)
    if (draft) return positionBelow(directory, draft)
    if (!directory.node) return name === '.' ? directory : name === '..' ? directory.parent : undefined
    const node = step(this.volume, directory.node, name)
    return node && positionOf(node)
  }

  /**
   * Follows a path. If only its last name is missing, returns where that would go. A missing directory before that is
   * an error, unless `makeParent` provides it.
   */
  resolve(path: string, makeParent?: (name: string) => Draft): TreePosition | MissingName {
    const { start, names } = parsePath(this.volume, path)
    requireInTree(start)
    const last = names.findLastIndex((name) => name !== '.')
    let place = positionOf(start)
    for (const [position, name] of names.entries()) {
      const next = this.child(place, name)
      if (next) place = next
      else if (position === last) return { directory: place, name, mustBeDirectory: position < names.length - 1 }
      else if (makeParent) place = this.add(place, makeParent(name))
      else {
        throw notFound(
          joinPath(place.path, name),
          msg`Create it first with ${command('mkdir', ['-p'], 'mkdir(path, { parents: true })')}.`,
        )
      }
    }
    return place
  }

  add(directory: TreePosition, draft: Draft, replaces?: TreeNode): TreePosition {
    const place = positionBelow(directory, draft)
    const reason = !replaces && whyNotAName(draft.name)
    if (reason) throw new OuichefsError('unsupported', `${showPath(place.path)} ${reason}. Choose another name.`)
    if (directory.depth + heightOf(draft) > MAX_DEPTH) throw tooDeep()
    const siblings = this.draftsIn(directory)
    if (directory.node) this.change.additions.push({ parent: directory.node, draft, replaces })
    else if (siblings.length === ENTRIES_PER_DIRECTORY) {
      const problem = `${showPath(directory.path)} would get more than the ${ENTRIES_PER_DIRECTORY} entries that a directory holds.`
      throw new OuichefsError('directory-full', `${problem} Spread them over more directories.`)
    }
    siblings.push(draft)
    return place
  }

  private draftsIn(directory: TreePosition): Draft[] {
    if (!directory.node) return directory.draft.children ?? []
    const { number } = directory.node.inode
    if (!this.staged.has(number)) this.staged.set(number, [])
    return this.staged.get(number)!
  }
}

/** Refuses to change anything inside an orphan, since that hasn't been checked well enough to be written to. */
export function requireInTree({ path }: TreeNode): void {
  if (path.startsWith('/')) return
  const advice = msg`${RUN.repair} links it into /lost+found.`
  throw new OuichefsError(
    'damaged',
    msg`${showPath(path)} is not in the tree, so it can be read but not changed. ${advice}`,
  )
}
