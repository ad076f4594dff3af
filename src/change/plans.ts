/** Plans `mkdir`, `touch`, `chmod`, `rm` and `put`, each as a change. Nothing here writes. */
import { OuichefsError } from '../errors.js'
import { isDirectory, PERMISSION_MASK } from '../format/inode.js'
import { showPath } from '../format/names.js'
import { allTimes, type Times, type Timestamp } from '../format/time.js'
import { command, msg, option, RUN } from '../message.js'
import { lookUp, lookUpIfAny, noteOnPattern, notFound } from '../volume/lookup.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { type TreeNode, walk } from '../volume/walk.js'
import { warn } from '../warnings.js'
import { ChangeBuilder, isDirectoryAt, type TreePosition, positionOf, requireInTree } from './builder.js'
import { type Change, emptyChange } from './change.js'
import { directoryDraft, type Draft, type DraftSettings, fileDraft } from './draft.js'
import type { ModeChange } from './modes.js'

export function planMkdir(volume: Volume, paths: string[], parents: boolean, settings: DraftSettings): Change {
  const builder = new ChangeBuilder(volume)
  const draft = (name: string): Draft => directoryDraft(name, settings)
  for (const path of paths) {
    const found = builder.resolve(path, parents ? draft : undefined)
    if ('name' in found) builder.add(found.directory, draft(found.name))
    else if (!parents || !isDirectoryAt(found)) {
      const advice = isDirectoryAt(found)
        ? msg`With ${option('parents', true)} that is no error.`
        : 'It is a file, so choose another name.'
      throw new OuichefsError('exists', msg`${showPath(found.path)} exists already. ${advice}`)
    }
  }
  return builder.change
}

/** With no time given, all three become now. Otherwise only those that are given change. */
export function planTouch(volume: Volume, paths: string[], given: Partial<Times>, settings: DraftSettings): Change {
  const builder = new ChangeBuilder(volume)
  const times = Object.keys(given).length > 0 ? given : allTimes(settings.now)
  for (const path of paths) {
    const found = builder.resolve(path)
    if ('name' in found) {
      if (found.mustBeDirectory) throw missingDirectory(path)
      builder.add(found.directory, { ...fileDraft(found.name, Buffer.alloc(0), settings), ...times })
    } else if (found.node) builder.change.updates.push({ ...found.node, inode: { ...found.node.inode, ...times } })
  }
  return builder.change
}

export function planChmod(
  volume: Volume,
  paths: string[],
  newMode: ModeChange,
  recursive: boolean,
  now: Timestamp,
): Change {
  const updates = new Map<number, TreeNode>()
  for (const path of paths) {
    const top = lookUp(volume, path)
    requireInTree(top)
    for (const node of recursive ? walk(volume, top) : [top]) {
      const { inode } = node
      const mode = (inode.mode & ~PERMISSION_MASK) | newMode(inode.mode & PERMISSION_MASK, isDirectory(inode))
      if (mode !== inode.mode) updates.set(inode.number, { ...node, inode: { ...inode, mode, ctime: now } })
    }
  }
  return { ...emptyChange(), updates: [...updates.values()] }
}

/** Refuses to remove or move the root, an orphan, or a path that ends in "." or "..". */
export function requireNamed(node: TreeNode, path: string, verb: 'removed' | 'moved'): TreeNode {
  requireInTree(node)
  if (!node.parent) {
    const advice = verb === 'removed' ? msg` To empty it, name its entries, which ${RUN.ls} lists.` : ''
    throw new OuichefsError('unsupported', msg`the root is never ${verb}.${advice}`)
  }
  if (/(^|\/)\.\.?\/*$/.test(path)) {
    throw new OuichefsError(
      'unsupported',
      `${showPath(path)} ends in "." or "..". If ${showPath(node.path)} is to be ${verb}, name it.`,
    )
  }
  return node
}

/** The nodes to remove, parents first. */
export function planRemove(
  volume: Volume,
  paths: string[],
  recursive: boolean,
  force: boolean,
  control: Control,
): TreeNode[] {
  const going = new Map<number, TreeNode>()
  for (const path of paths) {
    const top = force ? lookUpIfAny(volume, path) : lookUp(volume, path)
    if (!top && noteOnPattern(path)) {
      warn(control, 'not-found', `${showPath(path)} does not exist in the image. ${noteOnPattern(path)}`, { path })
    }
    if (!top || going.has(requireNamed(top, path, 'removed').inode.number)) continue
    if (isDirectory(top.inode) && !recursive) {
      throw new OuichefsError(
        'is-a-directory',
        msg`${showPath(top.path)} is a directory. To remove it with all that it holds, add ${option('recursive', true)}.`,
      )
    }
    for (const node of isDirectory(top.inode) ? walk(volume, top) : [top]) going.set(node.inode.number, node)
  }
  return [...going.values()]
}

export function missingDirectory(path: string): OuichefsError {
  return notFound(path, msg`It has to be a directory here, so create it first with ${command('mkdir', [], 'mkdir()')}.`)
}

/** The name of a draft that stands for the content of a directory, as `dir/.` does for cp. */
export const CONTENT_ONLY = '.'
/** The name of a draft that has none of its own, such as standard input. */
export const NAMELESS = ''

/** The fields that a new file inherits from the one that it overwrites. */
export type Inherited = readonly ('mode' | 'uid' | 'gid')[]

/** Places drafts as `cp -r` does: into `destination` if that is a directory, and else, for a single one, under its name. */
export function planPut(volume: Volume, sources: Draft[], destination: string, inherited: Inherited): Change {
  const builder = new ChangeBuilder(volume)
  const found = builder.resolve(destination)
  if ('name' in found) {
    if (found.mustBeDirectory && !isDirectory(sources[0])) throw missingDirectory(destination)
    builder.add(found.directory, { ...sources[0], name: found.name })
    return builder.change
  }
  const pending: [directory: TreePosition, draft: Draft][] = []
  const overwrite = (old: TreePosition, draft: Draft): void => {
    const shown = showPath(old.path)
    if (isDirectoryAt(old)) {
      if (!draft.children) {
        throw new OuichefsError('is-a-directory', `${shown} is a directory. Give the file a path of its own.`)
      }
      for (const child of draft.children) pending.push([old, child])
    } else if (draft.children) {
      throw new OuichefsError(
        'not-a-directory',
        `${shown} is a file, which a directory can't replace. Choose another destination.`,
      )
    } else if (!old.node) {
      throw new OuichefsError('exists', `two sources would both become ${shown}. Copy them one at a time.`)
    } else {
      const successor = { ...draft, name: old.node.name }
      for (const field of inherited) successor[field] = old.node.inode[field]
      builder.add(positionOf(old.node.parent!), successor, old.node)
    }
  }
  for (const draft of sources) {
    if (isDirectoryAt(found) && draft.name !== CONTENT_ONLY && draft.name !== NAMELESS) pending.push([found, draft])
    else overwrite(found, draft)
  }
  for (const [directory, draft] of pending) {
    const old = builder.child(directory, draft.name)
    if (old) overwrite(old, draft)
    else builder.add(directory, draft)
  }
  return builder.change
}
