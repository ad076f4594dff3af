/**
 * The slices dialect. A small file lies in 128-byte slices of a block that it shares with others. Any other file is
 * stored as in stock.
 */
import { viewOf } from '../format/inode.js'
import { LAYOUTS } from '../format/layout.js'
import type { Dialect } from './dialect.js'
import type { StoredFile } from './disk.js'
import { checkSlices, isFreeSlice, SLICE_BYTES, slicesOf } from './slice-check.js'
import type { Span } from './spans.js'
import { stock } from './stock.js'

const BLOCK_BITS = 27
const { v2 } = LAYOUTS

function locate({ indexBlock, size }: StoredFile): Span[] | undefined {
  if (indexBlock === 0 && size === 0) return []
  const slice = indexBlock >>> BLOCK_BITS
  if (slice === 0) return undefined
  return [{ block: indexBlock % 2 ** BLOCK_BITS, count: 1, offset: slice * SLICE_BYTES, bytes: size }]
}

export const slices: Dialect = {
  ...stock,
  name: 'slices',
  family: 'slices',
  layouts: [{ ...v2, superblockFields: { ...v2.superblockFields, sliceList: 32 } }],
  locate,
  isPlain: (spans) => spans.length > 0 && spans.every(({ offset }) => offset === undefined),
  encoder: undefined,
  blockCounts: (_, spans) => (spans.some(({ offset }) => offset !== undefined) ? [0, 0] : undefined),
  headerFields: { 'slice bitmap': 0, 'next block on the list': 4 },
  confirms: (block, span, { sliceStart }) =>
    [0, ...slicesOf(span, sliceStart)].every((slice) => !isFreeSlice(viewOf(block), slice)),
  check: checkSlices,
}

/** Describes where some bytes of a shared block lie: as slices, or by their offset if they don't start on a slice. */
export function slicesInWords(offset: number, bytes: number): string {
  if (offset % SLICE_BYTES !== 0) return `bytes ${offset}-${offset + bytes - 1}`
  const [first, last] = [offset, offset + Math.max(bytes, 1) - 1].map((at) => Math.floor(at / SLICE_BYTES))
  return `${first === last ? `slice ${first}` : `slices ${first}-${last}`} (from byte ${offset})`
}
