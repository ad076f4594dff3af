/** Chooses the blocks of new files: first an index block for each, then each one's data in turn. */
import { type Dialect, type Encoder, spansFor } from '../dialect/dialect.js'
import type { Span } from '../dialect/spans.js'
import { OuichefsError } from '../errors.js'
import { endOf, type Run, RunCursor } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { showName } from '../format/names.js'
import { command, msg } from '../message.js'
import { plural } from '../text-format.js'
import { dataBlocksOf, type Draft, flatten } from './draft.js'

/** The position of the first run of at least `count` blocks, in a list that is sorted by length. */
function firstOfLength(runs: readonly Run[], count: number): number {
  let low = 0
  let high = runs.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (runs[middle].count < count) low = middle + 1
    else high = middle
  }
  return low
}

/** Takes `count` blocks in as few runs as possible: the longest runs, until one holds all the rest. */
export function takeFewest(byLength: Run[], count: number): Run[] {
  const taken: Run[] = []
  for (let missing = count; missing > 0;) {
    const [run] = byLength.splice(Math.min(firstOfLength(byLength, missing), byLength.length - 1), 1)
    const piece = { start: run.start, count: Math.min(run.count, missing) }
    const rest = { start: endOf(piece), count: run.count - piece.count }
    if (rest.count > 0) byLength.splice(firstOfLength(byLength, rest.count), 0, rest)
    taken.push(piece)
    missing -= piece.count
  }
  return taken.sort((a, b) => a.start - b.start)
}

/** Chooses the blocks for a flat list of drafts. `free` must have room for them. */
export function chooseBlocks(encoder: Encoder, free: Iterable<Run>, drafts: readonly Draft[]): Run[] {
  const total = drafts.reduce((sum, draft) => sum + dataBlocksOf(encoder, draft), drafts.length)
  if (encoder.maxSpans === undefined) return new RunCursor(free).take(total)
  const runs = [...free]
  const roomy = runs.find(({ count }) => count >= total)
  if (roomy) return [{ start: roomy.start, count: total }]

  // The largest files choose first, and index blocks take the short runs that are left.
  runs.sort((a, b) => a.count - b.count)
  const data = new Map<Draft, Run[]>()
  for (const draft of drafts.toSorted((a, b) => b.size - a.size)) {
    data.set(draft, takeFewest(runs, dataBlocksOf(encoder, draft)))
  }
  return [...new RunCursor(runs).take(drafts.length), ...drafts.flatMap((draft) => data.get(draft)!)]
}

/** The spans of each draft in turn, in the blocks that {@link chooseBlocks} gave. */
export function spanCursor(encoder: Encoder, runs: readonly Run[], drafts: number): (draft: Draft) => Span[] {
  const blocks = new RunCursor(runs)
  blocks.take(drafts)
  return (draft) => spansFor(encoder, blocks.take(dataBlocksOf(encoder, draft)), draft.size)
}

/** Lays the drafts out in memory, so that a file which the encoder can't describe is refused before any write. */
export function simulateLayout(dialect: Dialect, encoder: Encoder, free: Iterable<Run>, tops: readonly Draft[]): void {
  const drafts = flatten(tops)
  const spansOf = spanCursor(encoder, chooseBlocks(encoder, free, drafts), drafts.length)
  const index = Buffer.alloc(BLOCK_SIZE)
  for (const draft of drafts) {
    if (draft.children) continue
    const spans = spansOf(draft)
    if (spans.length > (encoder.maxSpans ?? Infinity)) {
      const need = `${showName(draft.name)} would need ${plural(spans.length, dialect.spanName)}, and the most is ${encoder.maxSpans}`
      const advice = msg`Nothing was changed. ${command('mkfs', ['NEW', '--from', 'IMAGE'], 'format(path, { from })')} makes a copy whose free space is in one piece.`
      throw new OuichefsError('no-space', msg`the free space is too fragmented: ${need}. ${advice}`)
    }
    encoder.encode(index.fill(0), spans)
  }
}
