/** Shuffles the files of `fill` differently for size, atime, mtime and ctime, so that a driver which reads the wrong field is caught. */

/** With this many files, four first victims fit between the first entry and the last. */
export const MIN_FILES_TO_TELL_APART = 6

const greatestCommonDivisor = (a: number, b: number): number => (b === 0 ? a : greatestCommonDivisor(b, a % b))

/**
 * For each of the four orders, a function from a file's position to its rank in that order. The first victims are
 * spread over `siblings`, which are files of one directory, and avoid its ends.
 */
export function fourOrders(
  files: number,
  siblings: { start: number; count: number },
): ((position: number) => number)[] {
  return [0, 1, 2, 3].map((order) => {
    const inner = siblings.count - 2
    const first = inner >= 4 ? siblings.start + 1 + Math.floor((inner * order) / 4) : (order + 1) % files
    // A stride that has no factor in common with the count visits every rank once.
    let stride = Math.ceil((files * (order + 2)) / 7)
    while (greatestCommonDivisor(stride, files) !== 1) stride++
    return (position) => ((position - first + files) * stride) % files
  })
}
