/** Where an image's regions lie, and arithmetic on runs of block or inode numbers. */
import { BITS_PER_BLOCK, BLOCK_SIZE, type Layout, type Superblock } from './layout.js'

/** Consecutive block or inode numbers. */
export interface Run {
  start: number
  count: number
}

export interface Regions {
  superblock: Run
  inodeStore: Run
  inodeBitmap: Run
  blockBitmap: Run
  data: Run
}

export interface Geometry {
  layout: Layout
  blocks: number
  inodes: number
  regions: Regions
  /** The regions that a dialect adds between the block bitmap and the data. */
  ownRegions?: LabelledRun[]
}

export interface LabelledRun extends Run {
  label: string
}

/**
 * The two inode counts that C formatters give an image. The first looks like a mistake for the second, which upstream
 * has used since 2026. We write the first.
 */
export function formatterInodeCounts(blocks: number, inodesPerBlock: number): [number, number] {
  return [blocks + (blocks % inodesPerBlock), Math.ceil(blocks / inodesPerBlock) * inodesPerBlock]
}

export function geometryOf(
  layout: Layout,
  blocks: number,
  inodes = formatterInodeCounts(blocks, layout.inodesPerBlock)[0],
): Geometry {
  const after = (previous: Run, count: number): Run => ({ start: endOf(previous), count })
  const superblock = { start: 0, count: 1 }
  const inodeStore = after(superblock, Math.ceil(inodes / layout.inodesPerBlock))
  const inodeBitmap = after(inodeStore, Math.ceil(inodes / BITS_PER_BLOCK))
  const blockBitmap = after(inodeBitmap, Math.ceil(blocks / BITS_PER_BLOCK))
  const data = after(blockBitmap, blocks - endOf(blockBitmap))
  return { layout, blocks, inodes, regions: { superblock, inodeStore, inodeBitmap, blockBitmap, data } }
}

/** The geometry of a layout that takes the lengths of its regions from the superblock. */
export function storedGeometry(layout: Layout, superblock: Superblock): Geometry {
  const { blocks, inodes, inodeStoreBlocks, inodeBitmapBlocks, blockBitmapBlocks } = superblock
  let next = 0
  const take = (count: number): Run => ({ start: (next += count) - count, count })
  const first = take(1)
  const inodeStore = take(inodeStoreBlocks)
  const inodeBitmap = take(inodeBitmapBlocks)
  const blockBitmap = take(blockBitmapBlocks)
  const ownRegions = (layout.ownRegions?.(superblock) ?? []).map(([label, count]) => ({ ...take(count), label }))
  const regions = { superblock: first, inodeStore, inodeBitmap, blockBitmap, data: take(blocks - next) }
  return { layout, blocks, inodes, regions, ownRegions }
}

export function hasFormatterCounts({ layout, blocks, inodes }: Geometry): boolean {
  return formatterInodeCounts(blocks, layout.inodesPerBlock).includes(inodes)
}

/** The block that holds an inode. */
export function inodeBlock(layout: Layout, number: number): number {
  return 1 + Math.floor(number / layout.inodesPerBlock)
}

/** An inode's byte offset within its block. */
export function inodeOffset(layout: Layout, number: number): number {
  return (number % layout.inodesPerBlock) * layout.inodeSize
}

export function endOf(run: Run): number {
  return run.start + run.count
}

export function bytesOf(run: Run): number {
  return run.count * BLOCK_SIZE
}

/** Joins neighbours into runs, keeping the order. */
export function toRuns(numbers: Iterable<number>): Run[] {
  const runs: Run[] = []
  let last: Run | undefined
  for (const number of numbers) {
    if (last && endOf(last) === number) last.count++
    else runs.push((last = { start: number, count: 1 }))
  }
  return runs
}

export function lengthOf(runs: readonly { count: number }[]): number {
  return runs.reduce((sum, { count }) => sum + count, 0)
}

/** Hands out the numbers of some runs, in order. */
export class RunCursor {
  private readonly runs: Iterator<Run>
  private start = 0
  private left = 0

  constructor(runs: Iterable<Run>) {
    this.runs = runs[Symbol.iterator]()
  }

  /** The next `count` numbers, with neighbours joined. */
  take(count: number): Run[] {
    const taken: Run[] = []
    for (let missing = count; missing > 0;) {
      if (this.left === 0) {
        const next = this.runs.next()
        if (next.done) throw new RangeError(`the plan needs ${missing} more than there are`)
        ;({ start: this.start, count: this.left } = next.value)
      }
      const step = Math.min(missing, this.left)
      const last = taken.at(-1)
      if (last && endOf(last) === this.start) last.count += step
      else taken.push({ start: this.start, count: step })
      this.start += step
      this.left -= step
      missing -= step
    }
    return taken
  }

  takeOne(): number {
    return this.take(1)[0].start
  }
}

export function* numbersIn(runs: Iterable<Run>): Generator<number, void> {
  for (const run of runs) for (let number = run.start; number < endOf(run); number++) yield number
}

/** The first `max` numbers of some runs, which may hold billions. */
export function firstNumbers(runs: Iterable<Run>, max: number): number[] {
  const numbers: number[] = []
  for (const number of numbersIn(runs)) if (numbers.push(number) === max) break
  return numbers
}
