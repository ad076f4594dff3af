/** The page's model. It answers questions about the image, and holds the user's selection. */
import type { BlockRunData, Order, PageData, Range, RegionKind } from '../data.js'

export type Kind =
  RegionKind | 'directory' | 'index' | 'data' | 'sliced' | 'past-end' | 'leaked' | 'conflict' | 'other' | 'free'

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
  free: ['·', 'free'],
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
  order: Order | undefined
  /** Each file's place in `order`. */
  ranks = new Map<number, number>()
  private readonly listeners: (() => void)[] = []
  private readonly paths: string[] = []

  constructor(readonly page: PageData) {
    const add = (kind: Kind, ranges: readonly Range[]): void =>
      ranges.forEach(([start, count]) => this.blockRanges.push({ start, count, kind }))
    // A pointer past a file's end gives way to a block's real owner.
    const owned = page.items.flatMap((_, place) => this.rangesOf(place))
    this.blockRanges = [...owned.filter(({ run }) => run?.[2]), ...owned.filter(({ run }) => !run?.[2])]
    for (const [kind, range] of page.regions) add(kind, [range])
    for (const [start, count, label] of page.labelled) this.blockRanges.push({ start, count, kind: 'other', label })
    add('leaked', page.leaked)
    add('conflict', page.conflicts)
    add(
      'conflict',
      page.diagnoses.flatMap(({ blocks = [] }) => blocks.map((block): Range => [block, 1])),
    )
    for (const [place, { parent, name, inode, type }] of page.items.entries()) {
      this.indexOfInode.set(inode, place)
      this.paths.push(parent < 0 ? name : `${parent === 0 ? '' : this.paths[parent]}/${name}`)
      if (!this.children.has(parent)) this.children.set(parent, [])
      if (type !== 'stray') this.children.get(parent)!.push(place)
    }
  }

  /** An item's index block, then its data in order, as far as those lie in the image. */
  rangesOf(item: number): BlockRange[] {
    const { type, index, runs = [] } = this.page.items[item]
    const all: BlockRange[] =
      type === 'stray' ? [] : [{ start: index, count: 1, kind: type === 'directory' ? type : 'index', item }]
    let slot = 0
    for (const run of runs) {
      const [start, count, pastEnd, , offset] = run
      all.push({
        start,
        count: Math.min(count, this.page.blocks - start),
        kind: pastEnd ? 'past-end' : offset === undefined ? 'data' : 'sliced',
        item,
        slot,
        run,
      })
      slot += count
    }
    return all.filter(({ start }) => start > 0 && start < this.page.blocks)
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

  /** The first block of the data region, where the map opens. */
  get firstDataBlock(): number {
    return this.page.items[0].index
  }

  isVictim(item: number): boolean {
    return (this.ranks.get(item) ?? Infinity) < (this.order?.victims ?? 0)
  }

  /** A file's band in the eviction order, from 0 for the first to go to 4 for the last. */
  bandOf(item: number): number | undefined {
    const rank = this.ranks.get(item)
    return rank === undefined ? undefined : Math.floor((rank * 5) / this.ranks.size)
  }

  choose(choice: { item?: number; block?: number }): void {
    this.item = choice.item
    this.block = choice.block
    for (const listener of this.listeners) listener()
  }

  colourBy(order: Order | undefined): void {
    this.order = order
    this.ranks = new Map(order?.files.map((item, rank) => [item, rank]))
    this.choose(this)
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener)
  }
}
