/** Describes an inferred index layout in words, and generates the source of a module for it. */
import { BLOCK_SIZE, type LayoutName } from '../format/layout.js'
import { formatAllRanges, joinList } from '../text-format.js'
import type { BitField, ExtentsLayout, PackedLayout, IndexLayout } from './index-layouts.js'

/** What differs from a built-in dialect. */
export interface Variant {
  base: string
  layout: LayoutName
  indexLayout?: IndexLayout
  /** The byte offsets of the superblock's unknown fields. */
  fields: number[]
}

const bitsOf = ({ shift, bits }: BitField): string => `bits ${shift}-${shift + bits - 1}`
const isWholeBytes = ({ shift, bits }: BitField): boolean => shift % 8 === 0 && [8, 16, 32].includes(bits)

function describeIndexLayout(indexLayout: IndexLayout): string {
  if (indexLayout.family === 'extents') {
    const { header, size, block, count } = indexLayout
    const place = (field: BitField): string =>
      isWholeBytes(field) ? `a ${field.bits}-bit number at byte ${field.shift / 8}` : bitsOf(field)
    const lead = header > 0 ? `, from byte ${header} on, after a count of them` : ''
    if (!count) return `plain block numbers${lead}`
    return `extents of ${size} bytes${lead}, whose first block is ${place(block)} and whose length is ${place(count)}`
  }
  const { block, length, flag } = indexLayout
  const parts = [
    `pointers with the block in ${bitsOf(block)}`,
    length && `the used length${length.bias ? ' less 1' : ''} in ${bitsOf(length)}`,
    length?.bias === 0 && `a length of 0 for ${length.zero === 'whole' ? 'a full' : 'an empty'} block`,
    flag &&
      `bit ${flag.bit} ${flag.value ? 'set' : 'clear'} for ${flag.means === 'whole' ? 'a full' : 'an empty'} block`,
  ]
  return joinList(
    parts.filter((part) => typeof part === 'string'),
    'and',
  )
}

export function describeVariant({ base, indexLayout, fields }: Variant): string {
  const files = indexLayout ? describeIndexLayout(indexLayout) : `the dialect ${base}`
  return fields.length > 0
    ? `${files}, with more fields in the superblock, at ${formatAllRanges('byte', fields)}`
    : files
}

function expressionFor(word: string, { shift, bits }: BitField): string {
  const shifted = shift === 0 ? word : `${word} >>> ${shift}`
  return shift + bits === 32 ? shifted : `${shift === 0 ? word : `(${shifted})`} & 0x${(2 ** bits - 1).toString(16)}`
}

function extentsDecoder({ header, size, block, count }: ExtentsLayout): string[] {
  const read = (field: BitField): string => {
    if (!isWholeBytes(field)) return expressionFor('index.getUint32(at, true)', field)
    return `index.getUint${field.bits}(at${field.shift > 0 ? ` + ${field.shift / 8}` : ''}${field.bits > 8 ? ', true' : ''})`
  }
  const max = Math.floor((BLOCK_SIZE - header) / size)
  return [
    `const extents = ${header > 0 ? `Math.min(index.getUint${header === 2 ? 16 : 32}(0, true), ${max})` : max}`,
    'for (let n = 0; n < extents; n++) {',
    `  const at = ${header > 0 ? `${header} + ` : ''}n * ${size}`,
    `  const block = ${read(block)} // 0 is a hole.`,
    `  const count = ${count ? read(count) : 1}`,
    ...(header > 0
      ? ['  if (count > 0) spans.push({ block, count })']
      : ['  if (count === 0) break', '  spans.push({ block, count })']),
    '}',
    'return spans',
  ]
}

function packedDecoder({ block, length, flag }: PackedLayout): string[] {
  const stored = length && expressionFor('pointer', length)
  const sizeOf = (meaning: string): string => (meaning === 'whole' ? 'undefined' : '0')
  const bytes = !stored
    ? 'undefined'
    : length.bias
      ? `(${stored}) + 1`
      : length.zero === 'whole'
        ? `(${stored}) || undefined`
        : stored
  const flagged = flag && length && `((pointer >>> ${flag.bit}) & 1) === ${flag.value} ? ${sizeOf(flag.means)} : `
  return [
    'for (let at = 0; at < 4096 && index.getUint32(at, true) !== 0; at += 4) {',
    '  const pointer = index.getUint32(at, true)',
    '  // How many bytes of the block are used. Without a number, all are.',
    `  const bytes = ${flagged ?? ''}${bytes}`,
    `  spans.push({ block: ${expressionFor('pointer', block)}, count: 1, bytes })`,
    '}',
    '// A file with content, but with no used byte, has plain pointers to whole blocks.',
    'const isPlain = file.size > 0 && spans.every(({ bytes }) => bytes === 0)',
    'return isPlain ? spans.map(({ block }) => ({ block, count: 1 })) : spans',
  ]
}

export function sourceOfModule(variant: Variant): string {
  const { base, layout, indexLayout, fields } = variant
  const body =
    indexLayout && (indexLayout.family === 'extents' ? extentsDecoder(indexLayout) : packedDecoder(indexLayout))
  const lines = [
    `// Inferred from one image: ${describeVariant(variant)}.`,
    '// Compare it with your driver, since an image need not show every case. docs/dialects.md explains each key.',
    'export default {',
    `  extends: '${base}',`,
    ...(layout === 'v1' ? ["  layout: 'v1',"] : []),
    ...(fields.length > 0
      ? [
          '  // Give these their real names. The image is read-only until `ownFields` keeps them up to date.',
          `  superblockFields: { ${fields.map((at) => `field${at}: ${at}`).join(', ')} },`,
        ]
      : []),
    ...(indexLayout?.family === 'packed'
      ? [
          '  // Drivers count blocks in many ways. Return [least, most] to hold yours to a rule.',
          '  blockCounts: () => undefined,',
        ]
      : []),
    ...(body
      ? [
          '',
          '  // The image is read-only until you add an `encode` that does the reverse.',
          `  decode(index${indexLayout.family === 'packed' ? ', file' : ''}) {`,
          ...['const spans = []', ...body].map((line) => `    ${line}`),
          '  },',
        ]
      : []),
    '}',
  ]
  return `${lines.join('\n')}\n`
}
