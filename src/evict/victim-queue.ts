/**
 * The ranking of a built-in policy, as arrays of numbers. It outlives the changes of its handle, so that a loop of small
 * evictions doesn't rank the whole image for each.
 */
import { isDeepStrictEqual } from 'node:util'
import { type Change, draftsOf, replacedBy } from '../change/change.js'
import { flatten } from '../change/draft.js'
import { BitSet } from '../format/bit-set.js'
import { isFile } from '../format/inode.js'
import type { Layout } from '../format/layout.js'
import { type Times, withValidNanoseconds } from '../format/time.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { compareKeys, keyFunctionOf, type SortKey } from './built-in-policies.js'
import { candidatesIn, type Ranking } from './candidates.js'
import type { Policy } from './policy.js'

export class VictimQueue {
  private readonly inodes: Uint32Array
  private readonly keys: Uint32Array
  private readonly order: Uint32Array
  /** The inodes that were removed or changed since the ranking was made. */
  private readonly stale: BitSet
  private firstFresh = 0
  /**
   * The lowest key among the files that were added or changed since the ranking was made. Below it, the order still
   * holds.
   */
  private validBelow: SortKey | undefined

  static supports(policy: Policy): boolean {
    return keyFunctionOf(policy) !== undefined
  }

  constructor(
    volume: Volume,
    private readonly ranking: Ranking,
    control: Control,
  ) {
    const used = volume.geometry.inodes - volume.inodeBitmap.count()
    const keys = (this.keys = new Uint32Array(2 * used))
    this.inodes = new Uint32Array(used)
    this.stale = new BitSet(volume.geometry.inodes)
    let count = 0
    for (const { inode } of candidatesIn(volume, ranking, control)) {
      ;[keys[2 * count], keys[2 * count + 1]] = this.keyOf(inode)
      this.inodes[count++] = inode.number
    }
    // Ties stay in directory order.
    const compare = (a: number, b: number): number =>
      keys[2 * a] - keys[2 * b] || keys[2 * a + 1] - keys[2 * b + 1] || a - b
    this.order = new Uint32Array(count).map((_, position) => position).sort(compare)
  }

  private keyOf(file: Times & { size: number }): SortKey {
    const { policy, by } = this.ranking
    return keyFunctionOf(policy)!(file.size, withValidNanoseconds(file[by]))
  }

  /** Compares whole rankings, so that a new field can't be forgotten here. */
  isFor(ranking: Ranking): boolean {
    return isDeepStrictEqual(ranking, this.ranking)
  }

  /** Whether {@link victims} may stop short of all that could go. */
  get isPartial(): boolean {
    return this.validBelow !== undefined
  }

  /** Inode numbers, first victim first, as far as the order is sure. */
  *victims(): Generator<number, void> {
    const { order, keys, inodes, validBelow } = this
    while (this.firstFresh < order.length && this.stale.has(inodes[order[this.firstFresh]])) this.firstFresh++
    for (const position of order.subarray(this.firstFresh)) {
      if (validBelow && (keys[2 * position] - validBelow[0] || keys[2 * position + 1] - validBelow[1]) >= 0) return
      if (!this.stale.has(inodes[position])) yield inodes[position]
    }
  }

  /** Updates the queue after a committed change that moved nothing. */
  afterCommit({ removals, additions, updates }: Change, { hasNanoseconds }: Layout): void {
    for (const { inode } of removals) this.stale.add(inode)
    for (const { inode } of [...replacedBy(additions), ...updates]) this.stale.add(inode.number)
    for (const file of [...flatten(draftsOf(additions)), ...updates.map(({ inode }) => inode)].filter(isFile)) {
      const [major, minor] = this.keyOf(file)
      const key: SortKey = [major, hasNanoseconds ? minor : 0]
      if (!this.validBelow || compareKeys(key, this.validBelow) < 0) this.validBelow = key
    }
  }
}
