/** Decides how many files `fill` creates, how large each is, and which go into subdirectories. */

/** Enough for several evictions, and few enough to read at a glance. */
const USUAL_FILES = 16
/** A subdirectory stays short of full, so that writing to it doesn't evict. */
const ENTRIES_PER_SUBDIRECTORY = 100

/**
 * Fits items into `slots` entries. If there are too many, the last entry is a subdirectory for the rest, and has as many
 * levels below it as they need.
 */
export function nest<Item>(items: Item[], slots: number, directoryOf: (children: Item[]) => Item): Item[] {
  if (items.length <= slots) return items
  let rest = items.slice(slots - 1)
  while (rest.length > ENTRIES_PER_SUBDIRECTORY) {
    const level = rest
    rest = Array.from({ length: Math.ceil(level.length / ENTRIES_PER_SUBDIRECTORY) }, (_, at) =>
      directoryOf(level.slice(at * ENTRIES_PER_SUBDIRECTORY, (at + 1) * ENTRIES_PER_SUBDIRECTORY)),
    )
  }
  return [...items.slice(0, slots - 1), directoryOf(rest)]
}

export function subdirectoriesFor(files: number, slots: number): number {
  let count = 0
  nest(new Array<number>(files).fill(0), slots, () => count++)
  return count
}

/** The positions of the first `min` or more files that share a directory. If no directory has so many, of all the files. */
export function firstSiblings(files: number, slots: number, min: number): { start: number; count: number } {
  if (files <= slots) return { start: 0, count: files }
  if (slots - 1 >= min) return { start: 0, count: slots - 1 }
  const count = Math.min(files - slots + 1, ENTRIES_PER_SUBDIRECTORY)
  return count >= min ? { start: slots - 1, count } : { start: 0, count: files }
}

/** How many files to spread `blocks` over. With `fillsSlots`, every slot gets an entry. */
export function fileCountFor(blocks: number, slots: number, fillsSlots: boolean, maxDataBlocks: number): number {
  const usual = fillsSlots ? slots : Math.min(Math.max(Math.floor(blocks / 2), 1), USUAL_FILES, slots)
  // Files that average three quarters of the limit leave room for their sizes to differ.
  const roomy = Math.ceil(blocks / (1 + (maxDataBlocks * 3) / 4))
  return blocks <= slots * (1 + maxDataBlocks) ? Math.min(Math.max(usual, roomy), slots) : Math.max(roomy, slots + 1)
}

/** Shares `total` data blocks among the files, on a slope from the largest to the smallest. */
export function shareBlocks(total: number, files: number, maxDataBlocks: number): number[] {
  const average = total / files
  const spread = Math.max(Math.min(average - 1, maxDataBlocks - average), 0) * 0.9
  // Rounding the running sum keeps the total exact.
  const sumOfFirst = (count: number): number => Math.round(count * average + (spread * count * (files - count)) / files)
  return Array.from({ length: files }, (_, at) => sumOfFirst(at + 1) - sumOfFirst(at)).sort((a, b) => b - a)
}

/** A size for each number of data blocks, which come largest first. Each is unlike all others and those in `taken`, if it can be. */
export function distinctSizes(
  dataBlocks: readonly number[],
  bytesPerBlock: number,
  taken: ReadonlySet<number>,
): number[] {
  let size = Infinity
  return dataBlocks.map((count) => {
    const smallest = Math.max((count - 1) * bytesPerBlock + 1, 0)
    size = Math.min(size - 1, count * bytesPerBlock)
    while (size > smallest && taken.has(size)) size--
    return (size = Math.max(size, smallest))
  })
}
