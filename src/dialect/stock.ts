/** The stock dialect, which is upstream's own format. An index block holds 1,024 block numbers, and 0 is a hole. */
import { BLOCK_SIZE, blocksFor, LAYOUTS } from '../format/layout.js'
import { isZero, usedLength } from '../format/zeros.js'
import type { Dialect } from './dialect.js'
import type { StoredFile } from './disk.js'
import type { Span } from './spans.js'

export const POINTERS_PER_FILE = 1024
export const STOCK_FILE_SIZE = POINTERS_PER_FILE * BLOCK_SIZE

function decode(bytes: Buffer, at: number, { size }: StoredFile): Span[] {
  let count = Math.min(blocksFor(size), POINTERS_PER_FILE)
  // A healthy file has no pointer past its end, which one comparison shows.
  if (!isZero(bytes, at + count * 4, at + BLOCK_SIZE)) count = usedLength(bytes, at) / 4
  const spans: Span[] = []
  let last: Span | undefined
  for (let slot = 0; slot < count; slot++) {
    const word = at + slot * 4
    // This is several times faster than readUInt32LE, which matters where text fills the index.
    const block = (bytes[word] | (bytes[word + 1] << 8) | (bytes[word + 2] << 16)) + bytes[word + 3] * 2 ** 24
    if (last && block === (last.block && last.block + last.count)) last.count++
    else spans.push((last = { block, count: 1 }))
  }
  return spans
}

function encode(index: Buffer, spans: readonly Span[]): void {
  let slot = 0
  for (const { block, count } of spans) {
    for (let step = 0; block !== 0 && step < count; step++) index.writeUInt32LE(block + step, (slot + step) * 4)
    slot += count
  }
}

/** The valid range of a file's block count. Drivers count in three ways, and all of them lie in it. */
export function stockBlockCounts({ size }: StoredFile, spans: readonly Span[]): [number, number] {
  let allocated = 0
  for (const { block, count } of spans) if (block !== 0) allocated += count
  return [allocated + 1, Math.floor(size / BLOCK_SIZE) + 2]
}

export const stock: Dialect = {
  name: 'stock',
  family: 'stock',
  layouts: [LAYOUTS.v2, LAYOUTS.v1],
  maxFileSize: STOCK_FILE_SIZE,
  hasHoles: true,
  spanName: 'pointer',
  decode,
  encoder: { encode, maxFileSize: STOCK_FILE_SIZE },
  blockCounts: stockBlockCounts,
}
