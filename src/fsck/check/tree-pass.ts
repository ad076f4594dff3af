/**
 * Pass 1 checks every node that an entry names, and the entries themselves. It records which blocks have an owner.
 *
 * If two entries name one inode, the first to be followed wins. So doubtful entries wait until all others are done:
 * garbage that is read as a directory must not take a healthy file away from its real name.
 */
import type { BitSet } from '../../format/bit-set.js'
import type { Entry } from '../../format/directory.js'
import { isDirectory, isFile } from '../../format/inode.js'
import { BLOCK_SIZE } from '../../format/layout.js'
import { isValidName, showName } from '../../format/names.js'
import { failOnFault, joinPath, rootNode, showEntry, type TreeNode, Walk } from '../../volume/walk.js'
import { plural } from '../../text-format.js'
import { checkNode } from './check-node.js'
import { nameOf, type CheckState } from './check-state.js'

export class TreePass {
  private readonly walk: Walk
  private postponed: [directory: TreeNode, entry: Entry][] = []
  private readonly oddlyNamed: TreeNode[] = []

  constructor(private readonly checkState: CheckState) {
    this.walk = new Walk(checkState.volume, {
      onFault: failOnFault,
      withHidden: true,
      select: (directory, entries) => this.select(directory, entries),
      onBadEntry: (directory, entry, message) => this.reportBadEntry(directory, entry, message),
    })
  }

  get visited(): BitSet {
    return this.walk.seen
  }

  checkRoot(): void {
    const { volume } = this.checkState
    const root = rootNode(volume)
    const damage = volume.rootDamage()
    if (damage) this.checkState.report(root, { code: 'bad-root', message: `${damage}, so the image can't be mounted` })
    this.checkTree(root)
  }

  /** Checks `top` and all below it. Returns how many nodes that is, and how deep its directories go. */
  checkTree(top: TreeNode): { nodes: number; height: number } {
    let nodes = 0
    let height = 0
    const visit = (start: TreeNode): void => {
      for (const node of this.walk.from(start)) {
        checkNode(this.checkState, node)
        nodes++
        if (node.depth > height && isDirectory(node.inode)) height = node.depth
      }
    }
    visit(top)
    for (const [directory, entry] of this.postponed) {
      const node = this.walk.follow(directory, entry)
      if (node) visit(node)
    }
    this.postponed = []
    for (const directory of this.oddlyNamed.splice(0)) this.checkNames(directory)
    return { nodes, height }
  }

  private select(directory: TreeNode, entries: Entry[]): Entry[] {
    const { inode } = directory
    const hidden = entries.filter((entry) => entry.hidden)
    if (hidden.length > 0) {
      const which = `${plural(hidden.length, 'entry')} (first: ${showName(hidden[0].name)})`
      const message = `${nameOf(directory)} has ${which} after the empty slot that ends its list, where the kernel doesn't look`
      this.checkState.report(directory, { code: 'entry-after-gap', message })
    }
    const names = new Set<string>()
    const isSuspect =
      directory.parent !== undefined && (inode.size !== BLOCK_SIZE || this.checkState.watched?.has(inode.indexBlock))
    const trusted = entries.filter((entry) => {
      const isValid = isValidName(entry.name)
      if (isValid) names.add(entry.name)
      if (isValid && !entry.hidden && !isSuspect) return true
      this.postponed.push([directory, entry])
      return false
    })
    if (names.size < entries.length) this.oddlyNamed.push(directory)
    return trusted
  }

  private reportBadEntry(directory: TreeNode, entry: Entry, message: string): void {
    const { checkState } = this
    const details = { path: joinPath(directory.path, entry.name), inode: entry.inode }
    checkState.report(directory, { code: 'bad-entry', message, ...details }).badSlots.push(entry.slot)
    if (entry.inode >= checkState.volume.geometry.inodes) return checkState.throwIfInodeCountSuspect(entry.inode)
    if (this.visited.has(entry.inode)) return
    checkState.unusableNamedInodes.add(entry.inode)
    const inode = checkState.volume.inode(entry.inode)
    if (!isFile(inode) && !isDirectory(inode)) return
    checkState.throwIfBlockCountSuspect(inode.indexBlock)
    const problem = `${showEntry(directory, entry.name)} has lost its index block: ${inode.indexBlock} is outside the data region`
    checkState.note(directory, { code: 'block-out-of-range', message: problem, blocks: [inode.indexBlock], ...details })
  }

  /** Runs once the directory's bad entries are known: an entry that will be dropped needs no better name. */
  private checkNames(directory: TreeNode): void {
    const { checkState } = this
    const badSlots = checkState.flaws.get(directory.inode.number)?.badSlots ?? []
    const firstOfName = new Map<string, number>()
    for (const { name, inode, slot } of checkState.volume.entries(directory.inode)) {
      if (badSlots.includes(slot)) continue
      const details = { path: joinPath(directory.path, name), inode }
      const first = firstOfName.get(name)
      if (!isValidName(name)) {
        const message = `${nameOf(directory)} calls inode ${inode} ${showName(name)}, a name that no path can lead to`
        checkState.report(directory, { code: 'bad-name', message, ...details })
      } else if (first !== undefined) {
        const message = `${showEntry(directory, name)} names both inode ${first} and inode ${inode}, and only the first can be opened`
        checkState.report(directory, { code: 'duplicate-name', message, ...details })
      } else firstOfName.set(name, inode)
    }
  }
}
