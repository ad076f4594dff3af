/** Splits a damaged file's spans into parts that each get one kind of repair. */
import { appendSpan, singleBlocks, type Span } from '../../dialect/spans.js'

export interface Part {
  span: Span
  /** `copy` and `zeros` take new blocks. `zeros` is for a dialect that has no holes. */
  action: 'keep' | 'copy' | 'hole' | 'zeros'
}

export function needsNewBlocks({ action }: Part): boolean {
  return action === 'copy' || action === 'zeros'
}

export function blocksWith(parts: readonly Part[], action: Part['action']): number {
  return parts.reduce((sum, part) => sum + (part.action === action ? part.span.count : 0), 0)
}

/** The repaired file's spans, if the parts that need new blocks get these in turn. */
export function spansOf(parts: readonly Part[], newBlocks: readonly number[]): Span[] {
  const spans: Span[] = []
  let next = 0
  for (const part of parts) {
    const { span, action } = part
    if (!needsNewBlocks(part)) appendSpan(spans, action === 'hole' ? { ...span, block: 0 } : span)
    else for (const each of singleBlocks([span])) appendSpan(spans, { ...each, block: newBlocks[next++] })
  }
  return spans
}
