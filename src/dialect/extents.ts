/**
 * The extents dialect. An index block holds 512 pairs of a first block and a count. A count of 0 ends the list, and old
 * bytes may follow.
 */
import { LAYOUTS } from '../format/layout.js'
import type { Dialect } from './dialect.js'
import type { Span } from './spans.js'

const MAX_EXTENTS = 512
const MAX_SIZE = 2 ** 32 - 1

function decode(bytes: Buffer, at: number): Span[] {
  const spans: Span[] = []
  for (let pair = at; spans.length < MAX_EXTENTS; pair += 8) {
    const count = bytes.readUInt32LE(pair + 4)
    if (count === 0) break
    spans.push({ block: bytes.readUInt32LE(pair), count })
  }
  return spans
}

function encode(index: Buffer, spans: readonly Span[]): void {
  spans.forEach(({ block, count }, position) => {
    index.writeUInt32LE(block, position * 8)
    index.writeUInt32LE(count, position * 8 + 4)
  })
}

export const extents: Dialect = {
  name: 'extents',
  family: 'extents',
  layouts: [LAYOUTS.v2],
  maxFileSize: MAX_SIZE,
  hasHoles: true,
  spanName: 'extent',
  decode,
  encoder: { encode, maxSpans: MAX_EXTENTS, maxFileSize: MAX_SIZE, mayRefuse: true },
}
