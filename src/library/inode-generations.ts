/** Tracks which inodes this process has freed, so that a node is never mistaken for the file that reused its inode. */
import { type Change, replacedBy } from '../change/change.js'
import type { Node } from '../volume/node.js'

/** The parts of a node that say which file it was. */
export type NodeTraits = Partial<Pick<Node, 'type' | 'size' | 'mtime' | 'ctime'>>

/** The image and the version at which a node was given to the caller. */
export interface NodeOrigin {
  generations: InodeGenerations
  version: number
}

export class InodeGenerations {
  /** Goes up when a change starts to write, and again when it ends. */
  version = 0
  private readonly freedAt = new Map<number, number>()
  private readonly touched = new Set<number>()
  /** The version of the last repair, undo or format, after which any inode may be any file. */
  private rewrittenAt = 0

  /** True while a change is being written. */
  get isWriting(): boolean {
    return this.version % 2 === 1
  }

  /** Records the start of a write. Without `change`, any inode may be affected. */
  startWriting(change?: Change): void {
    this.version++
    if (!change) {
      this.rewrittenAt = this.version
      this.freedAt.clear()
      return
    }
    for (const { inode } of change.removals) this.freedAt.set(inode, this.version)
    for (const { inode } of replacedBy([...change.additions, ...change.moves])) {
      this.freedAt.set(inode.number, this.version)
    }
    for (const { inode } of change.updates) this.touched.add(inode.number)
  }

  endWriting(): void {
    this.version++
  }

  /** Whether an inode is sure to be the file that it was at some version. */
  isSameSince(inode: number, version: number): boolean {
    return Math.max(this.rewrittenAt, this.freedAt.get(inode) ?? 0) <= version
  }

  /**
   * Whether a node stands for the file that has its path and inode now. A node of unknown origin, such as a copy, is
   * compared with that file's fields: always before a change, and before reading only if the inode is known to be
   * reused.
   */
  isCurrent(traits: NodeTraits, origin: NodeOrigin | undefined, present: Node, isForChange: boolean): boolean {
    const { inode } = present
    if (origin?.generations === this && origin.version >= this.rewrittenAt) {
      return this.isSameSince(inode, origin.version)
    }
    const wasFreed = this.freedAt.has(inode)
    const agrees = (key: keyof NodeTraits): boolean => traits[key] === undefined || traits[key] === present[key]
    if (!wasFreed && (!isForChange || present.type === 'directory' || this.touched.has(inode))) return agrees('type')
    return (['type', 'size', 'mtime', 'ctime'] as const).every(agrees)
  }
}
