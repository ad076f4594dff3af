/** Formats numbers, sizes and lists for messages, the same way in every locale. */

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB']

export function formatInt(value: number): string {
  let text = String(value)
  for (let at = text.length - 3; at > Number(value < 0); at -= 3) text = `${text.slice(0, at)},${text.slice(at)}`
  return text
}

/** A count with its noun, such as "1 file" or "2,000 files". */
export function plural(
  count: number,
  one: string,
  many = /[^aeiou]y$/.test(one) ? `${one.slice(0, -1)}ies` : `${one}s`,
): string {
  return `${formatInt(count)} ${count === 1 ? one : many}`
}

export function formatSize(bytes: number): string {
  let unit = 0
  while (bytes >= 1024 ** (unit + 1) && unit < UNITS.length - 1) unit++
  return `${Number((bytes / 1024 ** unit).toFixed(1))} ${UNITS[unit]}`
}

/** A size as `ls -h` shows it: rounded up, with one decimal below 10. */
export function formatShortSize(bytes: number): string {
  let unit = 0
  while (Math.ceil(bytes / 1024 ** unit) >= 1024) unit++
  const tenths = Math.ceil((bytes * 10) / 1024 ** unit)
  return unit === 0 ? `${bytes}` : (tenths < 100 ? (tenths / 10).toFixed(1) : Math.ceil(tenths / 10)) + UNITS[unit][0]
}

/** A size that is never rounded. A limit needs this, or it would look the same as a size just over it. */
export function formatExactSize(bytes: number): string {
  return bytes % 1024 ** 2 === 0 ? formatSize(bytes) : plural(bytes, 'byte')
}

/** A size to type on the command line: at least `bytes`, in the largest unit that is exact. */
export function sizeArgument(bytes: number): string {
  const kibibytes = Math.ceil(bytes / 1024)
  return kibibytes % 1024 === 0 ? `${kibibytes / 1024}M` : `${kibibytes}K`
}

/** Rounded down, so that a share just under a threshold never reads as on it. */
export function formatPercent(part: number, whole: number): string {
  return `${Math.floor((part * 1000) / whole) / 10}%`
}

/**
 * Numbers as ranges, such as "block 7" or "blocks 3-9, 12 (2 times) and 40 more". `total` is the real count, if
 * `numbers` holds only the first ones.
 */
export function formatRanges(noun: string, numbers: readonly number[], total = numbers.length, maxRanges = 6): string {
  const times = new Map<number, number>()
  for (const number of numbers) times.set(number, (times.get(number) ?? 0) + 1)
  const distinct = [...times.keys()]
  const ranges: string[] = []
  let shown = 0
  for (let at = 0; at < distinct.length && ranges.length < maxRanges; at++) {
    const first = distinct[at]
    const repeats = times.get(first)!
    while (distinct[at + 1] === distinct[at] + 1 && times.get(distinct[at + 1]) === repeats) at++
    const last = distinct[at]
    shown += (last - first + 1) * repeats
    ranges.push(`${first}${first === last ? '' : `-${last}`}${repeats > 1 ? ` (${formatInt(repeats)} times)` : ''}`)
  }
  const rest = total > shown ? ` and ${formatInt(total - shown)} more` : ''
  return `${noun}${distinct.length === 1 && !rest ? '' : 's'} ${ranges.join(', ')}${rest}`
}

/** Like {@link formatRanges}, but lists every number. */
export function formatAllRanges(noun: string, numbers: readonly number[]): string {
  return formatRanges(noun, numbers, numbers.length, Infinity)
}

export function bulletList(lines: readonly string[]): string {
  return lines.map((line) => `\n  - ${line}`).join('')
}

/** Turns a key such as "freeBlocks" into "free blocks". */
export function fieldInWords(field: string): string {
  return field.replace(/Ns$/, ' nanoseconds').replace(/[A-Z]/g, ' $&').toLowerCase()
}

/** Joins items as in "a", "a or b" and "a, b or c". */
export function joinList(items: readonly string[], conjunction: 'and' | 'or'): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} ${conjunction} ${items.at(-1)}`
}

export function asSentence([first, ...rest]: string): string {
  return `${first.toUpperCase()}${rest.join('')}.`
}

/** How much of an extent of `count` blocks lies past its file's end. */
export function pastEndInWords(count: number, blocksPastEnd: number): string {
  return blocksPastEnd === count ? 'past the end' : `its last ${plural(blocksPastEnd, 'block')} past the end`
}
