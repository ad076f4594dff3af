/**
 * Spans: the list of block ranges that every dialect decodes a file into. Reading, checking and recovery are written
 * once, over that list.
 */
import type { Run } from '../format/geometry.js'
import { BLOCK_SIZE, blocksFor } from '../format/layout.js'

/** Consecutive blocks of a file. A file's content is its spans in a row, cut at its size. */
export interface Span {
  /** The first block. 0 is a hole, unless the span has `bytes`. */
  block: number
  count: number
  /** How many of its bytes are content, if the format stores that. Undefined means all of them. */
  bytes?: number
  /** Where those bytes start, in a block that holds other files too. */
  offset?: number
}

export interface FileMap {
  /** The index block. Undefined where the inode itself says where the bytes are. */
  index: number | undefined
  spans: readonly Span[]
  /** The spans that follow the file's end. They can't be trusted to be its own. */
  pastEnd: readonly Span[]
  /** How many bytes `spans` cover. Only stored lengths can make that more than the size. */
  covered: number
}

const NONE: readonly Span[] = []

export function isHole({ block, bytes }: Span): boolean {
  return block === 0 && bytes === undefined
}

export function bytesIn({ count, bytes }: Span): number {
  return bytes ?? count * BLOCK_SIZE
}

/** Whether a span's stored length fits in its blocks. */
export function isContained({ count, bytes = 0, offset = 0 }: Span): boolean {
  return offset + bytes <= count * BLOCK_SIZE
}

/** Part of a span of whole blocks. */
export function partOf({ block }: Span, skipped: number, count: number): Span {
  return { block: block && block + skipped, count }
}

/**
 * Splits a list of spans at the end of its file. If stored lengths add up to more than the size, the size is in doubt
 * and nothing is cut.
 */
export function cutAtSize(
  index: number | undefined,
  spans: readonly Span[],
  size: number,
  lastBlock = Infinity,
): FileMap {
  // Most files are one run of blocks that ends where they do.
  if (spans.length === 1 && spans[0].bytes === undefined && spans[0].count === blocksFor(size)) {
    return { index, spans, pastEnd: NONE, covered: size }
  }
  let covered = 0
  for (let position = 0; position < spans.length; position++) {
    const span = spans[position]
    // An empty block may follow the last byte. Old bytes that name no block of the image don't count as one.
    const isEnd = covered === size && (span.bytes !== 0 || span.block > lastBlock)
    const isCut = span.bytes === undefined && covered < size
    const needed = isEnd ? 0 : isCut ? blocksFor(size - covered) : span.count
    covered += isEnd ? 0 : isCut ? Math.min(bytesIn(span), size - covered) : bytesIn(span)
    if (needed >= span.count) continue
    const inside = spans.slice(0, position)
    const pastEnd = spans.slice(position)
    if (needed > 0) {
      inside.push(partOf(span, 0, needed))
      pastEnd[0] = partOf(span, needed, span.count - needed)
    }
    return { index, spans: inside, pastEnd: pastEnd.every(isHole) ? NONE : pastEnd, covered }
  }
  return { index, spans, pastEnd: NONE, covered }
}

/** Adds a span to a list, as part of the last one if it carries on from there. */
export function appendSpan(spans: Span[], span: Span): void {
  const last = spans.at(-1)
  const joins = last && last.bytes === undefined && span.bytes === undefined
  if (joins && span.block === (last.block && last.block + last.count)) last.count += span.count
  else spans.push({ ...span })
}

/** Splits spans into one span for each block. Holes and spans with a stored length stay as they are. */
export function singleBlocks(spans: readonly Span[]): Span[] {
  return spans.flatMap((span) =>
    span.block === 0 || span.bytes !== undefined
      ? span
      : Array.from({ length: span.count }, (_, at) => partOf(span, at, 1)),
  )
}

/** The blocks that spans name, which leaves out the holes. */
export function runsIn(spans: readonly Span[]): Run[] {
  return spans.filter((span) => !isHole(span)).map(({ block, count }) => ({ start: block, count }))
}

/** Whether some of a file's bytes lie in no block. */
export function isSparse({ spans, covered }: FileMap, size: number): boolean {
  return covered < size || spans.some(isHole)
}

/** Splits a span at these block numbers, which must be in rising order. */
export function splitAt(span: Span, edges: readonly number[]): Span[] {
  if (isHole(span) || span.bytes !== undefined) return [span]
  const end = span.block + span.count
  const starts = [span.block, ...edges.filter((edge) => edge > span.block && edge < end)]
  return starts.map((block, position) => ({ block, count: (starts[position + 1] ?? end) - block }))
}

/** Whether two lists give the same bytes. */
export function areSameSpans(a: readonly Span[], b: readonly Span[]): boolean {
  const isAlike = (span: Span, at: number): boolean =>
    span.block === b[at].block &&
    span.count === b[at].count &&
    span.bytes === b[at].bytes &&
    span.offset === b[at].offset
  return (a.length === b.length && a.every(isAlike)) || canonical(a) === canonical(b)
}

/** A string that is equal for any two lists of spans that give the same bytes. */
export function canonical(spans: readonly Span[]): string {
  const joined: Span[] = []
  for (const span of spans) appendSpan(joined, span.bytes === BLOCK_SIZE && !span.offset ? partOf(span, 0, 1) : span)
  while (joined.length > 0 && isHole(joined.at(-1)!)) joined.pop()
  return joined.map(({ block, count, bytes, offset }) => `${block} ${count} ${bytes} ${offset}`).join()
}
