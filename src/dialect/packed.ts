/**
 * The packed dialect. Each pointer has a block number in its low 20 bits, and that block's used length in the other 12.
 */
import { lengthOf } from '../format/geometry.js'
import { BLOCK_SIZE, LAYOUTS } from '../format/layout.js'
import type { Dialect } from './dialect.js'
import type { StoredFile } from './disk.js'
import { singleBlocks, type Span } from './spans.js'
import { POINTERS_PER_FILE, STOCK_FILE_SIZE, stockBlockCounts } from './stock.js'

const BLOCK_BITS = 20
const LAST_BLOCK = 2 ** BLOCK_BITS - 1
const BYTES_PER_BLOCK = 4095

function decode(bytes: Buffer, at: number): Span[] {
  const spans: Span[] = []
  while (spans.length < POINTERS_PER_FILE) {
    const pointer = bytes.readUInt32LE(at + spans.length * 4)
    if (pointer === 0) break
    const block = pointer & LAST_BLOCK
    const used = pointer >>> BLOCK_BITS
    // These drivers also have a mode that writes stock pointers, which have no length.
    spans.push(used === 0 ? { block, count: 1 } : { block, count: 1, bytes: used })
  }
  return spans
}

function encode(index: Buffer, spans: readonly Span[]): void {
  singleBlocks(spans).forEach(({ block, bytes = 0 }, slot) =>
    index.writeUInt32LE((bytes % BLOCK_SIZE) * 2 ** BLOCK_BITS + block, slot * 4),
  )
}

const isPlain = (spans: readonly Span[]): boolean => spans.every(({ bytes }) => bytes === undefined)

/**
 * Whether a file shows no packed driver. One damaged pointer of a stock file reads as a lone length before whole blocks,
 * but a packed driver that splits a block leaves two lengths, and one that fills its blocks leaves a length in the last.
 */
function mayBeStock(spans: readonly Span[]): boolean {
  return isPlain(spans.slice(-1)) && spans.filter(({ bytes }) => bytes !== undefined).length <= 1
}

function blockCounts(file: StoredFile, spans: readonly Span[]): [number, number] {
  if (isPlain(spans)) return stockBlockCounts(file, spans)
  return [lengthOf(spans) + 1, lengthOf(spans) + 1]
}

/**
 * Whether these files come from a driver that fills its blocks. Most drivers put at most 4,095 bytes in a block, but
 * one fills every block except a file's last, and each kind misreads the other's files. Only a file of several blocks
 * that has a length shows which kind wrote it.
 */
function fillsBlocks(files: readonly (readonly Span[])[]): boolean {
  const telling = files.filter((spans) => spans.length > 1 && !isPlain(spans))
  return telling.length > 0 && telling.every((spans) => isPlain(spans.slice(0, -1)))
}

export const packed: Dialect = {
  name: 'packed',
  family: 'packed',
  layouts: [{ ...LAYOUTS.v2, defaultDirLinks: '2+n' }],
  maxFileSize: STOCK_FILE_SIZE,
  hasHoles: false,
  spanName: 'pointer',
  decode,
  isPlain: mayBeStock,
  fillsBlocks,
  encoder: {
    encode,
    bytesPerBlock: BYTES_PER_BLOCK,
    lastBlock: LAST_BLOCK,
    maxFileSize: POINTERS_PER_FILE * BYTES_PER_BLOCK,
  },
  blockCounts,
}
