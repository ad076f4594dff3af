/**
 * The index layouts that the probe tries when no dialect fits. Most students' formats are either packed pointers or
 * extents, and differ only in where the fields lie.
 */
import { BLOCK_SIZE } from '../format/layout.js'
import { isZero } from '../format/zeros.js'
import type { Span } from './spans.js'

/** A range of bits in a pointer or an extent. */
export interface BitField {
  shift: number
  bits: number
}

export interface PackedLayout {
  family: 'packed'
  block: BitField
  /** Absent where every block is whole. The stored number is `bias` less than the length. */
  length?: BitField & { bias: number; zero: 'whole' | 'empty' }
  /** One bit that, when it has this value, overrides the length. */
  flag?: { bit: number; value: number; means: 'whole' | 'empty' }
}

export interface ExtentsLayout {
  family: 'extents'
  /** The bytes before the first extent. If there are any, they start with the number of extents. */
  header: number
  /** The bytes of one extent. */
  size: number
  block: BitField
  /** Absent where each extent is one block. */
  count?: BitField
}

export type IndexLayout = PackedLayout | ExtentsLayout

const upTo = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, step) => from + step)

/** The widest ranges that are left for the block number, below and above the fields that are taken. */
function blockFieldsBeside(taken: readonly BitField[]): BitField[] {
  const edges = [0, ...taken.map(({ shift, bits }) => shift + bits)]
  const ends = [32, ...taken.map(({ shift }) => shift)]
  return edges
    .map((shift) => ({ shift, bits: Math.min(...ends.filter((end) => end >= shift)) - shift }))
    .filter(({ bits }) => bits >= 8)
}

function* packedLayouts(): Generator<PackedLayout, void> {
  const lengths = [12, 13].flatMap((bits) => upTo(0, 32 - bits).map((shift) => ({ shift, bits })))
  for (const hasFlag of [false, true]) {
    for (const field of [...lengths, undefined]) {
      const beside = field ? [field.shift - 1, field.shift + field.bits] : []
      const isClear = (bit: number): boolean =>
        bit >= 0 && bit < 32 && (!field || bit < field.shift || bit >= field.shift + field.bits)
      const meanings = field ? (['empty', 'whole'] as const) : (['whole'] as const)
      const flags = [...new Set([31, 0, ...beside])]
        .filter(isClear)
        .flatMap((bit) => meanings.flatMap((means) => [0, 1].map((value) => ({ bit, value, means }))))
        // A flag that is set to say "full" or "used" is likelier than one that is cleared to say so.
        .sort(
          (a, b) => Number(a.value !== Number(a.means === 'whole')) - Number(b.value !== Number(b.means === 'whole')),
        )
      for (const flag of hasFlag ? flags : [undefined]) {
        const taken = [...(field ? [field] : []), ...(flag ? [{ shift: flag.bit, bits: 1 }] : [])]
        for (const block of blockFieldsBeside(taken)) {
          if (!field) yield { family: 'packed', block, flag }
          for (const [bias, zero] of field
            ? ([
                [0, 'whole'],
                [0, 'empty'],
                [1, 'empty'],
              ] as const)
            : []) {
            yield { family: 'packed', block, length: { ...field!, bias, zero }, flag }
          }
        }
      }
    }
  }
}

function* extentsLayouts(): Generator<ExtentsLayout, void> {
  const whole = [32, 16, 8, 64].flatMap((first) => [32, 16, 8, 64].map((second) => [first, second]))
  const split = upTo(4, 28).map((first) => [first, 32 - first])
  for (const header of [0, 4, 2, 8]) {
    for (const [first, second] of [...whole, ...split]) {
      // Only the low half of a 64-bit number can be in use.
      const fields = [
        { shift: 0, bits: Math.min(first, 32) },
        { shift: first, bits: Math.min(second, 32) },
      ]
      const size = (first + second) / 8
      for (const [block, count] of [fields, fields.toReversed()]) {
        yield { family: 'extents', header, size, block, count }
      }
    }
    // A compiler pads a narrow field to the width of a wide one.
    for (const [size, narrow] of [
      [8, 16],
      [8, 8],
      [16, 32],
    ]) {
      const wide = 32
      const at = size * 4
      yield { family: 'extents', header, size, block: { shift: 0, bits: wide }, count: { shift: at, bits: narrow } }
      yield { family: 'extents', header, size, block: { shift: at, bits: wide }, count: { shift: 0, bits: narrow } }
    }
    if (header > 0) yield { family: 'extents', header, size: 4, block: { shift: 0, bits: 32 } }
  }
}

let layouts: IndexLayout[] | undefined

/** Every layout that is tried, the simpler ones first. */
export function allIndexLayouts(): readonly IndexLayout[] {
  return (layouts ??= [...packedLayouts(), ...extentsLayouts()])
}

function fieldAt(index: Buffer, at: number, { shift, bits }: BitField): number {
  // A field that starts inside a byte always ends within that 32-bit word.
  const lead = shift % 8
  const word = index.readUIntLE(at + (shift >> 3), (lead + bits + 7) >> 3)
  return (word << (32 - lead - bits)) >>> (32 - bits)
}

/** Decodes an index in a given layout. With `isBlock`, the list ends before the first span that can't be the file's. */
export function spansBy(
  indexLayout: IndexLayout,
  index: Buffer,
  size: number,
  isBlock?: (block: number) => boolean,
): Span[] {
  const spans: Span[] = []
  if (indexLayout.family === 'extents') {
    const { header, size: step, block, count } = indexLayout
    const max = Math.floor((BLOCK_SIZE - header) / step)
    const listed = header === 0 ? max : Math.min(index.readUIntLE(0, Math.min(header, 4)), max)
    for (let at = header; at < header + listed * step; at += step) {
      const span = { block: fieldAt(index, at, block), count: count ? fieldAt(index, at, count) : 1 }
      if (span.count === 0 && header === 0) break
      if (isBlock && (span.count === 0 || (span.block !== 0 && !isBlock(span.block)))) break
      if (span.count > 0) spans.push(span)
    }
    return spans
  }
  const { length, flag } = indexLayout
  for (let at = 0; at < BLOCK_SIZE && index.readUInt32LE(at) !== 0; at += 4) {
    const block = fieldAt(index, at, indexLayout.block)
    if (isBlock?.(block) === false) break
    const stored = length ? fieldAt(index, at, length) + length.bias : 0
    const isFlagged = flag && ((index.readUInt32LE(at) >>> flag.bit) & 1) === flag.value
    const meaning = isFlagged ? flag.means : stored === 0 ? (length?.zero ?? 'whole') : undefined
    spans.push(meaning === 'whole' ? { block, count: 1 } : { block, count: 1, bytes: meaning ? 0 : stored })
  }
  // Many of these drivers have a mode that writes plain pointers.
  return size > 0 && spans.every(({ bytes }) => bytes === 0) ? spans.map(({ block }) => ({ block, count: 1 })) : spans
}

/** Whether these spans are all of the list. Only a list of extents that is counted may have stale ones after it. */
export function isWholeList(indexLayout: IndexLayout, index: Buffer, spans: readonly Span[]): boolean {
  if (indexLayout.family === 'packed') {
    return spans.length * 4 === BLOCK_SIZE || index.readUInt32LE(spans.length * 4) === 0
  }
  const { header, size, count } = indexLayout
  if (header > 0 && index.readUIntLE(0, Math.min(header, 4)) !== spans.length) return false
  return (header > 0 && count !== undefined) || isZero(index, header + spans.length * size)
}

/**
 * Whether the layout gives a meaning to every set bit in the list. A layout that ignores some bits could fit anything.
 */
export function leavesNothingOut(indexLayout: IndexLayout, index: Buffer, spans: readonly Span[]): boolean {
  if (indexLayout.family === 'extents') {
    const { header, size, block, count = block } = indexLayout
    const isInField = (byte: number): boolean =>
      [block, count].some(({ shift, bits }) => byte >= shift >> 3 && byte * 8 < shift + bits)
    const list = index.subarray(header, header + spans.length * size)
    return list.every((value, at) => value === 0 || isInField(at % size))
  }
  const { block, length, flag } = indexLayout
  const maskOf = ({ shift, bits }: BitField): number => (2 ** bits - 1) * 2 ** shift
  const known = maskOf(block) | (length ? maskOf(length) : 0) | (flag ? 2 ** flag.bit : 0)
  return spans.every(({ bytes }, slot) => {
    const pointer = index.readUInt32LE(slot * 4)
    const isFull = flag?.means === 'whole' && ((pointer >>> flag.bit) & 1) === flag.value
    const ofFullBlock = isFull ? [0, BLOCK_SIZE - 1, BLOCK_SIZE] : [0]
    const hidesLength = bytes === undefined && length && !ofFullBlock.includes(fieldAt(index, slot * 4, length))
    return (pointer & ~known) === 0 && !hidesLength
  })
}
