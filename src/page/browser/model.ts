/** The page's model. It answers questions about the image, and holds the user's selection. */
import type { BlockRunData, Order, PageData, PageProblem, Range, RegionKind } from '../data.js'

export type Kind =
  | RegionKind
  | 'directory'
  | 'index'
  | 'data'
  | 'sliced'
  | 'past-end'
  | 'leaked'
  | 'conflict'
  | 'other'
  | 'used'
  | 'cut-off'
  | 'free'

/** Each kind has its own letter, so that the map reads without colour. */
export const KINDS: Record<Kind, [letter: string, name: string]> = {
  superblock: ['S', 'superblock'],
  'inode-store': ['I', 'inode store'],
  'inode-bitmap': ['N', 'inode bitmap'],
  'block-bitmap': ['B', 'block bitmap'],
  directory: ['D', 'directory'],
  index: ['x', 'file index'],
  data: ['#', 'file data'],
  sliced: ['≡', 'slices of small files'],
  'past-end': ['>', "past a file's end"],
  leaked: ['?', 'leaked'],
  conflict: ['!', 'shared, marked free or written over'],
  other: ['o', "the dialect's own"],
  used: ['u', 'marked used, by an unknown owner'],
  'cut-off': ['×', 'missing, as the image is cut short'],
  free: ['·', 'free'],
}

/** The kinds that keep their colour under an eviction order. */
export const DAMAGE: Kind[] = ['past-end', 'leaked', 'conflict', 'cut-off']

export interface Choice {
  item?: number
  /** The chosen block, or the first of a run of `count`. */
  block?: number
  count?: number
}

/** Under an eviction order: a victim, and the five bands from the first to go to the last. None is a letter or a digit. */
export const VICTIM_MARK = '▼'
export const BAND_MARKS = ['●', '◕', '◑', '◔', '○']

/** Consecutive blocks of one kind. */
export interface BlockRange {
  start: number
  count: number
  kind: Kind
  /** Their owner's index in `items`. */
  item?: number
  /** For data: the number of the first block within its file. */
  slot?: number
  run?: BlockRunData
  /** What the dialect calls blocks of its own. */
  label?: string
}

export function includes(ranges: readonly Range[], number: number): boolean {
  return ranges.some(([start, count]) => number >= start && number < start + count)
}

export class Model {
  /** Every range of used blocks. Where two overlap, the later one gives the kind. */
  readonly blockRanges: BlockRange[] = []
  readonly children = new Map<number, number[]>()
  readonly indexOfInode = new Map<number, number>()
  item: number | undefined
  block: number | undefined
  count = 1
  /** True if the last choice was a step with an arrow key, which isn't worth an entry in the history. */
  isStep = false
  order: Order | undefined
  /** Each file's place in `order`. */
  ranks = new Map<number, number>()
  private readonly problemsByItem = new Map<number, PageProblem[]>()
  private readonly listeners: (() => void)[] = []
  private readonly paths: string[] = []

  constructor(readonly page: PageData) {
    const add = (kind: Kind, ranges: readonly Range[]): void =>
      ranges.forEach(([start, count]) => this.blockRanges.push({ start, count, kind }))
    if (page.readableBlocks < page.blocks) add('used', page.usedBlocks)
    // As in fsck, a block is its first owner's, and a pointer past a file's end gives way to a real one.
    const owned = page.items.flatMap(({ isSecondName }, place) => (isSecondName ? [] : this.rangesOf(place))).reverse()
    for (const isPastEnd of [true, false]) {
      for (const range of owned) if (Boolean(range.run?.[2]) === isPastEnd) this.blockRanges.push(range)
    }
    for (const [kind, range] of page.regions) add(kind, [range])
    for (const [start, count, label] of page.labelled) this.blockRanges.push({ start, count, kind: 'other', label })
    add('leaked', page.leaked)
    if (page.readableBlocks < page.blocks) add('cut-off', [[page.readableBlocks, page.blocks - page.readableBlocks]])
    add('conflict', page.conflicts)
    add(
      'conflict',
      page.diagnoses.flatMap(({ blocks = [] }) => blocks.map((block): Range => [block, 1])),
    )
    for (const [place, { parent, name, inode, type, isSecondName }] of page.items.entries()) {
      if (!isSecondName) this.indexOfInode.set(inode, place)
      this.paths.push(parent < 0 ? name : `${parent === 0 ? '' : this.paths[parent]}/${name}`)
      if (!this.children.has(parent)) this.children.set(parent, [])
      if (type !== 'stray' || parent >= 0) this.children.get(parent)!.push(place)
    }
    for (const problem of this.everyProblem) {
      for (const item of problem.concerns) {
        if (!this.problemsByItem.get(item)?.push(problem)) this.problemsByItem.set(item, [problem])
      }
    }
  }

  get everyProblem(): PageProblem[] {
    return this.page.unfolded ?? this.page.problems
  }

  /** The findings about an item, or about its blocks. */
  problemsOf(item: number): PageProblem[] {
    return this.problemsByItem.get(item) ?? []
  }

  /** An item's index block, then its data in order, as far as those lie in the data region. */
  rangesOf(item: number): BlockRange[] {
    const { type, index, runs = [] } = this.page.items[item]
    const { firstDataBlock, blocks } = this.page
    const all: BlockRange[] =
      type === 'stray' ? [] : [{ start: index, count: 1, kind: type === 'directory' ? type : 'index', item }]
    let slot = 0
    for (const run of runs) {
      const [first, count, pastEnd, , offset] = run
      const start = Math.max(first, firstDataBlock)
      const kind = pastEnd ? 'past-end' : offset === undefined ? 'data' : 'sliced'
      if (first > 0) {
        all.push({ start, count: Math.min(first + count, blocks) - start, kind, item, slot: slot + start - first, run })
      }
      slot += count
    }
    return all.filter(({ start, count }) => start >= firstDataBlock && start < blocks && count > 0)
  }

  /** What a block is, apart from any conflict, and its owners with the first one first. */
  describe(block: number): { what: BlockRange | undefined; owners: BlockRange[] } {
    const here = this.within(block, block + 1).reverse()
    return { what: here.find(({ kind }) => kind !== 'conflict'), owners: here.filter(({ item }) => item !== undefined) }
  }

  /** The ranges that touch the blocks from `start` up to `end`. */
  within(start: number, end: number): BlockRange[] {
    return this.blockRanges.filter((each) => each.start < end && each.start + each.count > start)
  }

  pathOf(item: number): string {
    return this.paths[item]
  }

  inodeBlock(inode: number): number {
    return 1 + Math.floor(inode / this.page.inodesPerBlock)
  }

  /** The block that holds the record which a finding with no blocks is about: its inode, or else the superblock. */
  recordBlockOf({ inode }: PageProblem): number | undefined {
    return inode === undefined ? 0 : inode < this.page.inodes ? this.inodeBlock(inode) : undefined
  }

  isVictim(item: number): boolean {
    return (this.ranks.get(item) ?? Infinity) < (this.order?.victims ?? 0)
  }

  /** A file's band in the eviction order, from 0 for the first to go to 4 for the last. */
  bandOf(item: number): number | undefined {
    const rank = this.ranks.get(item)
    return rank === undefined ? undefined : Math.floor((rank * 5) / this.ranks.size)
  }

  choose({ item, block, count = 1 }: Choice, isStep = false): void {
    Object.assign(this, { item, block, count, isStep })
    for (const listener of this.listeners) listener()
  }

  colourBy(order: Order | undefined, choice: Choice = this): void {
    this.order = order
    this.ranks = new Map(order?.files.map((item, rank) => [item, rank]))
    this.choose(choice)
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener)
  }
}
