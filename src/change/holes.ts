/** Finds the holes of new files, and puts them among their spans. */
import { CHUNK_BLOCKS, chunksOf } from '../device/device.js'
import { describeDialect, type Dialect, type Encoder } from '../dialect/dialect.js'
import { appendSpan, isHole, type Span } from '../dialect/spans.js'
import { refuse } from '../errors.js'
import { endOf, lengthOf, type Run, RunCursor } from '../format/geometry.js'
import { BLOCK_SIZE, blocksFor } from '../format/layout.js'
import { isZero } from '../format/zeros.js'
import { msg, option } from '../message.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import { type Draft, eachDraft } from './draft.js'

export function requireHoles(dialect: Dialect, encoder: Encoder): void {
  if (dialect.hasHoles && encoder.bytesPerBlock === undefined) return
  throw refuse('unsupported', `${describeDialect(dialect)} has no holes`, msg`Leave ${option('sparse', true)} out.`)
}

/** The ranges of a file's own block numbers that these spans of whole blocks store. Undefined if it has no hole. */
export function storedRangesOf(spans: readonly Span[], size: number): Run[] | undefined {
  const ranges: Run[] = []
  let slot = 0
  for (const span of spans) {
    if (!isHole(span)) ranges.push({ start: slot, count: span.count })
    slot += span.count
  }
  return lengthOf(ranges) < blocksFor(size) ? ranges : undefined
}

/** Reads every file, and makes a hole of each block that is all zeros. */
export async function findHoles(drafts: readonly Draft[], control: Control): Promise<void> {
  const progress = new ProgressMeter(control, 'Finding holes')
  const buffer = Buffer.allocUnsafe(CHUNK_BLOCKS * BLOCK_SIZE)
  for (const draft of eachDraft(drafts)) {
    if (!draft.read) continue
    const stored: Run[] = []
    for (const range of draft.stored ?? [{ start: 0, count: blocksFor(draft.size) }]) {
      for (const { start, count } of chunksOf(range)) {
        const bytes = buffer.subarray(0, Math.min(count * BLOCK_SIZE, draft.size - start * BLOCK_SIZE))
        draft.read(bytes, start * BLOCK_SIZE)
        for (let at = 0; at < count; at++) {
          if (isZero(bytes, at * BLOCK_SIZE, Math.min((at + 1) * BLOCK_SIZE, bytes.length))) continue
          const last = stored.at(-1)
          if (last && endOf(last) === start + at) last.count++
          else stored.push({ start: start + at, count: 1 })
        }
        if (progress.advance(count)) await progress.pause()
      }
    }
    if (lengthOf(stored) < blocksFor(draft.size)) draft.stored = stored
  }
}

/** The spans of a sparse file whose stored ranges go into `runs`. */
export function spansWithHoles(
  stored: readonly Run[],
  runs: readonly Run[],
  size: number,
  maxSpans = Infinity,
): Span[] {
  const blocks = new RunCursor(runs)
  const spans: Span[] = []
  let slot = 0
  for (const range of stored) {
    if (range.start > slot) spans.push({ block: 0, count: range.start - slot })
    for (const { start, count } of blocks.take(range.count)) appendSpan(spans, { block: start, count })
    slot = endOf(range)
  }
  // What a list doesn't cover is a hole anyway. But a driver may count on finding it, so it is listed if there is room.
  const tail = blocksFor(size) - slot
  if (tail > 0 && spans.length > 0 && spans.length < maxSpans) spans.push({ block: 0, count: tail })
  return spans
}
