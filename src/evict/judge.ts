/** Judges whether some victims are the first ones of a policy's order, with ties in any order. */
import type { TreeNode } from '../volume/walk.js'

export class VictimOrder {
  /** The rank of each inode that the policy would evict. Tied files share that of the first among them. */
  private readonly ranks = new Map<number, number>()
  private readonly files: TreeNode[]

  /** `groups` are the tied files, first victims first. */
  constructor(groups: readonly TreeNode[][]) {
    this.files = groups.flat()
    for (const tied of groups) {
      const rank = this.ranks.size + 1
      for (const { inode } of tied) this.ranks.set(inode.number, rank)
    }
  }

  rankOf(inode: number): number | undefined {
    return this.ranks.get(inode)
  }

  /** The files that are among the first `count` and are no victims. Within a tie, the victims count as first. */
  missed(victims: ReadonlySet<number>, count: number): TreeNode[] {
    const isSpared = ({ inode }: TreeNode): boolean => !victims.has(inode.number)
    const rankOf = ({ inode }: TreeNode): number => this.ranks.get(inode.number)!
    return this.files
      .filter((file) => rankOf(file) <= count)
      .sort((a, b) => rankOf(a) - rankOf(b) || Number(isSpared(a)) - Number(isSpared(b)))
      .slice(0, count)
      .filter(isSpared)
  }

  startsWith(victims: ReadonlySet<number>): boolean {
    return victims.size <= this.files.length && this.missed(victims, victims.size).length === 0
  }
}
