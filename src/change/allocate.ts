/** Chooses the blocks of new files: first an index block for each, then each one's data in turn. */
import { type Dialect, type Encoder, spansFor } from '../dialect/dialect.js'
import type { Span } from '../dialect/spans.js'
import { OuichefsError, refuse } from '../errors.js'
import { endOf, lengthOf, type Run, RunCursor } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { showName } from '../format/names.js'
import { command, msg, option } from '../message.js'
import { plural } from '../text-format.js'
import { dataBlocksOf, type Draft, flatten } from './draft.js'
import { spansWithHoles } from './holes.js'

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

/** Skips a free block before every `maxRun` blocks of a file. The skipped blocks stay free, unless there are no others. */
function scatter(encoder: Encoder, maxRun: number, free: readonly Run[], drafts: readonly Draft[]): Run[] {
  const cursor = new RunCursor(free)
  const runs = cursor.take(drafts.length)
  const skipped: Run[] = []
  let left = lengthOf(free) - drafts.length
  let reused = 0
  for (const draft of drafts) {
    for (let missing = dataBlocksOf(encoder, draft); missing > 0;) {
      if (left > 0) skipped.push(...cursor.take(1))
      const count = Math.min(missing, maxRun, Math.max(left - 1, 0))
      runs.push(...(count > 0 ? cursor.take(count) : [skipped[reused++]]))
      left = Math.max(left - 1 - count, 0)
      missing -= count || 1
    }
  }
  return runs
}

/** Chooses the blocks for a flat list of drafts. `free` must have room for them. */
export function chooseBlocks(encoder: Encoder, free: Iterable<Run>, drafts: readonly Draft[]): Run[] {
  if (encoder.maxRun) return scatter(encoder, encoder.maxRun, [...free], drafts)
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
  return (draft) => {
    const own = blocks.take(dataBlocksOf(encoder, draft))
    return draft.stored
      ? spansWithHoles(draft.stored, own, draft.size, encoder.maxSpans)
      : spansFor(encoder, own, draft.size)
  }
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
      if (encoder.maxRun ?? draft.stored) {
        const remedy = encoder.maxRun
          ? msg`Give ${option('fragment')} a larger number.`
          : msg`Leave ${option('sparse', true)} out.`
        throw refuse('unsupported', need, msg`Nothing was changed. ${remedy}`)
      }
      const advice = msg`Nothing was changed. ${command('mkfs', ['NEW', '--from', 'IMAGE'], 'format(path, { from })')} makes a copy whose free space is in one piece.`
      throw new OuichefsError('no-space', msg`the free space is too fragmented: ${need}. ${advice}`)
    }
    encoder.encode(index.fill(0), spans)
  }
}
