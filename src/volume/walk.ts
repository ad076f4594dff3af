/** Walks the directory tree. The walk is iterative, visits no inode twice and survives any damage. */
import { OuichefsError, refuse } from '../errors.js'
import { BitSet } from '../format/bit-set.js'
import type { Entry, Link } from '../format/directory.js'
import { type Inode, isDirectory, rawMode } from '../format/inode.js'
import { MAX_DEPTH } from '../format/layout.js'
import { compareNames, showName, showPath } from '../format/names.js'
import { type Message, msg, originalOf, renderMessage, RUN, withOriginal } from '../message.js'
import { formatInt } from '../text-format.js'
import type { Volume } from './volume.js'

/** An inode, and how it was reached. The top of a tree is the root, or an inode that no entry names, such as `<12>`. */
export interface TreeNode {
  inode: Inode
  name: string
  path: string
  parent: TreeNode | undefined
  depth: number
  /** True if no entry of its directory follows it in the walk's order. */
  isLast: boolean
  /** True if the walk has already visited this file under another name. Only some dialects allow that. */
  isRepeat?: boolean
}

/** Something that can't be read. */
export interface Fault {
  path: string
  message: string
}

export type OnFault = (fault: Fault) => void

/** A fault whose message has hints. */
export function faultAt(path: string, problem: Message): Fault {
  return withOriginal({ path, message: renderMessage(problem) }, problem)
}

export interface WalkSettings {
  onFault: OnFault
  /** Visit entries by name, instead of in directory order. */
  sort?: boolean
  /** How many levels to go down. */
  depth?: number
  /** Also follow the entries after the end of a list, instead of reporting them. */
  withHidden?: boolean
  /** Sees each directory's entries, and returns those to follow. */
  select?: (directory: TreeNode, entries: Entry[]) => Entry[]
  /**
   * Called at the first entry that leads nowhere, which may be a sign of the wrong dialect. The walk goes on with the
   * volume that it returns.
   */
  reconsider?: () => Volume
  /** Takes the place of `onFault` for entries that lead nowhere. */
  onBadEntry?: (directory: TreeNode, entry: Entry, message: string) => void
}

export function topNode(inode: Inode, path: string): TreeNode {
  return { inode, name: path, path, parent: undefined, depth: 0, isLast: true }
}

export function rootNode(volume: Volume): TreeNode {
  return topNode(volume.root(), '/')
}

export function joinPath(directory: string, name: string): string {
  return directory === '/' ? `/${name}` : `${directory}/${name}`
}

/** The path of an entry as messages show it, with any slash in the name escaped. */
export function showEntry(directory: TreeNode, name: string): string {
  return joinPath(showPath(directory.path), showName(name))
}

export function notRegular({ path, inode }: TreeNode): string {
  return `${showPath(path)} is neither a file nor a directory (mode ${rawMode(inode)})`
}

export function tooDeep(): OuichefsError {
  return new OuichefsError('limit', `directories nest more than ${formatInt(MAX_DEPTH)} deep, which is the limit.`)
}

/** Follows one entry. Returns a message instead of a node if the entry leads nowhere. */
export function childOf(volume: Volume, parent: TreeNode, { inode: number, name }: Link): TreeNode | string {
  const { inodes } = volume.geometry
  const inode = number < inodes ? volume.inode(number) : undefined
  const reason = inode && volume.whyUnusable(inode)
  if (!inode || reason) {
    return `${showEntry(parent, name)} names inode ${number}, ${inode ? `which ${reason}` : `but the last inode is ${inodes - 1}`}`
  }
  return { inode, name, path: joinPath(parent.path, name), parent, depth: parent.depth + 1, isLast: false }
}

interface Frame {
  directory: TreeNode
  entries: Entry[]
  next: number
}

export class Walk {
  /** The inodes visited so far. */
  seen: BitSet
  private readonly stack: Frame[] = []
  private reconsider: WalkSettings['reconsider']
  /**
   * The directories that were entered. Their entries are copied to `names` only when an inode turns out to have two
   * names.
   */
  private readonly entered: TreeNode[] = []
  private readonly names = new Map<number, { directory: TreeNode; entry: Entry }[]>()

  constructor(
    private volume: Volume,
    private readonly settings: WalkSettings,
  ) {
    this.seen = new BitSet(volume.geometry.inodes)
    this.reconsider = settings.reconsider
  }

  /** Yields `start`, and then all below it, depth first. */
  *from(start: TreeNode): Generator<TreeNode, void> {
    const lowest = start.depth + (this.settings.depth ?? Infinity)
    for (let node: TreeNode | undefined = start; node; node = node.parent) this.seen.add(node.inode.number)
    for (let node: TreeNode | undefined = start; node; node = this.nextNode()) {
      if (isDirectory(node.inode) && node.depth < lowest) this.enter(node)
      yield node
    }
  }

  /** Skips all below the directory that was just visited. */
  prune(directory: TreeNode): void {
    if (this.stack.at(-1)?.directory === directory) this.stack.pop()
  }

  /** Carries on after the image has changed: with the names that were still to come, as far as they are still there. */
  resume(volume: Volume): void {
    this.volume = volume
    this.seen = new BitSet(volume.geometry.inodes)
    while (this.stack.length > 0 && !isStillThere(volume, this.stack.at(-1)!.directory)) this.stack.pop()
    for (const frame of this.stack) {
      const present = currentEntries(volume, frame.directory)
      frame.entries = frame.entries.slice(frame.next).flatMap(({ name, inode }) => {
        const namesakes = present.filter((entry) => entry.name === name && !entry.hidden)
        return namesakes.find((entry) => entry.inode === inode) ?? namesakes.slice(0, 1)
      })
      frame.next = 0
      this.seen.add(frame.directory.inode.number)
    }
  }

  /** The node that an entry leads to, if it is usable and new. Otherwise the entry is reported. */
  follow(directory: TreeNode, entry: Entry): TreeNode | undefined {
    let child = childOf(this.volume, directory, entry)
    if (typeof child === 'string' && this.reconsider) {
      this.volume = this.reconsider()
      this.reconsider = undefined
      child = childOf(this.volume, directory, entry)
    }
    if (typeof child !== 'string' && !this.seen.has(entry.inode)) {
      this.seen.add(entry.inode)
      return child
    }
    if (typeof child !== 'string' && !isDirectory(child.inode) && this.volume.dialect.shares?.includes('names')) {
      return { ...child, isRepeat: true }
    }
    const message = typeof child === 'string' ? child : this.describeRepeat(directory, entry)
    if (this.settings.onBadEntry) this.settings.onBadEntry(directory, entry, message)
    else this.settings.onFault({ path: joinPath(directory.path, entry.name), message })
    return undefined
  }

  private nextNode(): TreeNode | undefined {
    while (this.stack.length > 0) {
      const frame = this.stack[this.stack.length - 1]
      if (frame.next === frame.entries.length) {
        this.stack.pop()
        continue
      }
      const node = this.follow(frame.directory, frame.entries[frame.next++])
      if (!node) continue
      node.isLast = frame.next === frame.entries.length
      return node
    }
    return undefined
  }

  private enter(directory: TreeNode): void {
    if (directory.depth > MAX_DEPTH) throw tooDeep()
    const { select, sort, onFault, withHidden } = this.settings
    const all = withHidden ? this.volume.entries(directory.inode) : visibleEntries(this.volume, directory, onFault)
    const entries = select ? select(directory, all) : all
    if (sort) entries.sort((a, b) => compareNames(a.name, b.name))
    this.stack.push({ directory, entries, next: 0 })
    this.entered.push(directory)
  }

  private describeRepeat(directory: TreeNode, { inode, name, slot }: Entry): string {
    const path = showEntry(directory, name)
    let ancestor: TreeNode | undefined = directory
    while (ancestor && ancestor.inode.number !== inode) ancestor = ancestor.parent
    if (ancestor) return `${path} leads back to ${showPath(ancestor.path)}, so the directories form a cycle`
    for (const each of this.entered.splice(0)) {
      for (const entry of this.volume.entries(each.inode)) {
        const known = this.names.get(entry.inode) ?? []
        if (known.length < 2) this.names.set(entry.inode, [...known, { directory: each, entry }])
      }
    }
    const other = this.names.get(inode)?.find((each) => each.directory !== directory || each.entry.slot !== slot)
    const first = other ? showEntry(other.directory, other.entry.name) : `<${inode}>`
    if (first === path) return `${path} (inode ${inode}) is in its directory twice`
    return `${path} is a second name for ${first} (inode ${inode}), and ouichefs has no hard links`
  }
}

function currentEntries(volume: Volume, { path, inode }: TreeNode): Entry[] {
  return volume.entries(path === '/' ? volume.root() : volume.inode(inode.number))
}

/** Whether a directory's entry, and those of all above it, still lead to it. */
function isStillThere(volume: Volume, directory: TreeNode): boolean {
  const { inode, name, parent, path } = directory
  if (path === '/') return true
  const stored = volume.inode(inode.number)
  if (!isDirectory(stored) || volume.whyUnusable(stored)) return false
  if (!parent) return true
  if (!isStillThere(volume, parent)) return false
  return currentEntries(volume, parent).some((entry) => entry.inode === inode.number && entry.name === name)
}

/** The entries that the kernel shows. Any others are reported. */
export function visibleEntries(volume: Volume, directory: TreeNode, onFault: OnFault): Entry[] {
  const { path } = directory
  try {
    const entries = volume.entries(directory.inode)
    for (const { name } of entries.filter(({ hidden }) => hidden)) {
      onFault({
        path: joinPath(path, name),
        message: `${showEntry(directory, name)} lies after the end of its directory's list`,
      })
    }
    return entries.filter(({ hidden }) => !hidden)
  } catch (error) {
    if (!(error instanceof OuichefsError) || error.code !== 'truncated') throw error
    onFault({ path, message: `the entries of ${showPath(path)} lie past the end of the image` })
    return []
  }
}

export function failOnFault(fault: Fault): never {
  throw refuse('damaged', originalOf(fault), msg`Run ${RUN.check} on the image.`)
}

export function walk(volume: Volume, start: TreeNode, settings: Partial<WalkSettings> = {}): Generator<TreeNode, void> {
  return new Walk(volume, { ...settings, onFault: settings.onFault ?? failOnFault }).from(start)
}
