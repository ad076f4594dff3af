/**
 * Compares two trees name by name, and then pairs removed with added entries to find moves. Only the differences are
 * kept.
 */
import { blocksFor } from '../format/layout.js'
import { compareNames } from '../format/names.js'
import { toNanoseconds } from '../format/time.js'
import { describePath, type Node } from '../volume/node.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import { Comparer, type Difference } from './compare.js'
import type { DiffEntry, Side } from './side.js'

export interface FileChange extends Partial<Difference>, Pick<Node, 'path' | 'pathHex'> {
  change: 'added' | 'removed' | 'changed' | 'moved'
  /** `other` is a link or a special file of the host's. */
  type: 'file' | 'directory' | 'other'
  /** The old path of a moved entry. */
  from?: string
  fromHex?: string
}

/** Two entries of one path. */
interface Pair {
  before: DiffEntry
  after: DiffEntry
  difference: Difference | undefined
}

function hasSameTime(a: DiffEntry, b: DiffEntry): boolean {
  return toNanoseconds(a.fields.mtime!) === toNanoseconds(b.fields.mtime!)
}

export class TreeDiff {
  private readonly comparer: Comparer
  private readonly progress: ProgressMeter
  /** True between two images, since only inode numbers can show a rename. */
  private readonly findsMoves: boolean
  private readonly changes: [path: string, change: FileChange][] = []
  /** The entries that are only in the first tree, with all below them. */
  private readonly removed = new Set<DiffEntry>()
  private readonly removedByInode = new Map<number | undefined, DiffEntry>()
  /**
   * The entries that are only in the second tree, or that replace another file. Directories are listed when their turn
   * comes.
   */
  private readonly added: { item: DiffEntry; replaced?: DiffEntry; difference?: Difference }[] = []
  /**
   * Caches listings, since an image's directory can be listed only once, and a removed one may turn out to have moved.
   */
  private readonly listed = new Map<DiffEntry, DiffEntry[] | undefined>()
  private readonly paired = new Set<DiffEntry>()

  constructor(
    private readonly first: Side,
    private readonly second: Side,
    isLong: boolean,
    control: Control,
  ) {
    this.comparer = new Comparer(isLong, Math.max(first.precision, second.precision))
    this.progress = new ProgressMeter(control, 'Comparing')
    this.findsMoves = first.isImage && second.isImage
  }

  async run(): Promise<FileChange[]> {
    await this.compare(this.first.root, this.second.root)
    for (const { item } of this.added) if (item.type === 'directory') await this.placeDirectory(item)
    const files = this.added.filter(({ item }) => item.type !== 'directory')
    const unmoved = files.filter(({ item }) => !this.moveByInode(item))
    const findOriginal = this.renameFinder(unmoved.map(({ item }) => item))
    for (const { item, replaced, difference } of unmoved) {
      const original = replaced ? undefined : findOriginal(item)
      if (original) this.move(original, item)
      else this.report(replaced ? 'changed' : 'added', item, difference)
    }
    for (const item of this.removed) this.report('removed', item)
    return this.changes.sort(([a], [b]) => compareNames(a, b)).map(([, change]) => change)
  }

  private report(change: FileChange['change'], { path, type }: DiffEntry, more?: Partial<FileChange>): void {
    if (type !== 'unreadable') this.changes.push([path, { ...describePath(path), change, type, ...more }])
  }

  private entriesOf(directory: DiffEntry): DiffEntry[] | undefined {
    if (directory.type !== 'directory') return []
    if (!this.listed.has(directory)) this.listed.set(directory, directory.list())
    return this.listed.get(directory)
  }

  private noteRemoved(tops: readonly DiffEntry[]): void {
    const pending = [...tops]
    for (const item of pending) {
      if (this.paired.has(item) || this.removed.has(item)) continue
      this.removed.add(item)
      if (this.findsMoves) this.removedByInode.set(item.fields.number, item)
      for (const entry of this.entriesOf(item) ?? []) pending.push(entry)
    }
  }

  private noteAdded(items: readonly DiffEntry[]): void {
    for (const item of items) this.added.push({ item })
  }

  /** Compares two nodes of one path, and all below them. */
  private async compare(a: DiffEntry, b: DiffEntry): Promise<void> {
    const pending: Pair[] = [{ before: a, after: b, difference: this.differenceOf(a, b) }]
    for (let pair = pending.pop(); pair; pair = pending.pop()) {
      const { before, after, difference } = pair
      if (this.removed.delete(before)) this.paired.add(before)
      if (before.type === 'unreadable' || after.type === 'unreadable') continue

      const isOtherFile =
        after.type === 'file' && difference?.fields.includes('content') && before.fields.number !== after.fields.number
      if (isOtherFile) this.added.push({ item: after, replaced: before, difference })
      else if (difference) this.report('changed', after, difference)
      // The entries are read in the order of their names, which is usually that of their blocks.
      for (const [first, second] of this.pairEntries(before, after)) {
        pending.push({ before: first, after: second, difference: this.differenceOf(first, second) })
        if (this.progress.advance(1 + blocksFor((this.first.isImage ? first : second).fields.size))) {
          await this.progress.pause()
        }
      }
    }
  }

  private differenceOf(a: DiffEntry, b: DiffEntry): Difference | undefined {
    return a.type === 'unreadable' || b.type === 'unreadable' ? undefined : this.comparer.differenceOf(a, b)
  }

  private pairEntries(a: DiffEntry, b: DiffEntry): DiffEntry[][] {
    const list = (item: DiffEntry): DiffEntry[] | undefined =>
      this.listed.has(item) || item.type !== 'directory' ? this.entriesOf(item) : item.list()
    const before = list(a)?.filter((item) => !this.paired.has(item))
    const after = list(b)
    const pairs: DiffEntry[][] = []
    for (let [left, right] = [0, 0]; before && after && (left < before.length || right < after.length);) {
      const order =
        left === before.length ? 1 : right === after.length ? -1 : compareNames(before[left].name, after[right].name)
      if (order < 0) this.noteRemoved([before[left++]])
      else if (order > 0) this.noteAdded([after[right++]])
      else pairs.push([before[left++], after[right++]])
    }
    return pairs
  }

  private removedWithInodeOf(item: DiffEntry): DiffEntry | undefined {
    const old = this.removedByInode.get(item.fields.number)
    return old && this.removed.has(old) && old.type === item.type ? old : undefined
  }

  /**
   * Reports a new directory as moved or as added. A driver reuses a freed inode for the next new directory, so the
   * number alone proves nothing.
   */
  private async placeDirectory(directory: DiffEntry): Promise<void> {
    const entries = this.entriesOf(directory) ?? []
    const old = this.removedWithInodeOf(directory)
    const isKept = (entry: DiffEntry): boolean =>
      this.entriesOf(old!)!.some(({ name, fields }) => name === entry.name && fields.number === entry.fields.number)
    if (
      old &&
      this.entriesOf(old) &&
      (entries.some(isKept) || (entries.length + this.entriesOf(old)!.length === 0 && hasSameTime(old, directory)))
    ) {
      this.move(old, directory)
      for (const [before, after] of this.pairEntries(old, directory)) await this.compare(before, after)
    } else {
      this.report('added', directory)
      this.noteAdded(entries)
    }
  }

  private moveByInode(file: DiffEntry): boolean {
    const old = this.removedWithInodeOf(file)
    const isMoved =
      !!old && (file.fields.size > 0 || hasSameTime(old, file)) && this.comparer.isSameContent(old, file) === true
    if (isMoved) this.move(old, file)
    return isMoved
  }

  /** Finds renames by content and mtime, for images that were built separately and so have different inode numbers. */
  private renameFinder(added: readonly DiffEntry[]): (file: DiffEntry) => DiffEntry | undefined {
    const markOf = ({ fields }: DiffEntry): string => `${fields.size} ${toNanoseconds(fields.mtime!)}`
    const isFit = (item: DiffEntry): boolean => this.findsMoves && item.type === 'file' && item.fields.size > 0
    const wanted = new Set(added.filter(isFit).map(markOf))
    const offered = new Set<string>()
    const originals = new Map<string, DiffEntry[]>()
    for (const old of this.removed) {
      const hash = isFit(old) && wanted.has(markOf(old)) && this.comparer.hashOf(old)
      if (!hash) continue
      offered.add(markOf(old))
      const key = `${markOf(old)} ${hash}`
      if (!originals.has(key)) originals.set(key, [])
      originals.get(key)!.push(old)
    }
    return (file) =>
      isFit(file) && offered.has(markOf(file))
        ? originals.get(`${markOf(file)} ${this.comparer.hashOf(file)}`)?.pop()
        : undefined
  }

  private move(old: DiffEntry, item: DiffEntry): void {
    this.removed.delete(old)
    this.paired.add(old)
    const { path: from, pathHex: fromHex } = describePath(old.path)
    this.report('moved', item, { from, ...(fromHex && { fromHex }), ...this.comparer.differenceOf(old, item) })
  }
}
