/** Renders the differences between two trees or two images. */
import type { BlockNote } from '../../diff/block-pair.js'
import type { BlockDiff } from '../../diff/blocks.js'
import type { FieldValues } from '../../diff/compare.js'
import type { FileChange } from '../../diff/trees.js'
import { endOf, type Run } from '../../format/geometry.js'
import type { ImageDiff } from '../../library/types.js'
import { formatAllRanges, plural, formatInt } from '../../text-format.js'
import { paint, type Style } from '../output/print.js'
import { wrapped } from '../output/table.js'
import { showRun } from './image.js'
import { showNodePath } from './nodes.js'

const STYLE_OF_CHANGE: Record<FileChange['change'], Style> = {
  added: 'green',
  removed: 'red',
  changed: 'yellow',
  moved: 'cyan',
}

function showFields({ fields = [], before = {}, after = {} }: FileChange): string {
  const show = (field: keyof FieldValues): string =>
    `${field} ${before[field]} → ${after[field]}`.replaceAll('.000000000', '')
  const showContent = before.size === undefined ? 'content' : `content, ${show('size')}`
  return fields.map((field) => (field === 'content' ? showContent : show(field))).join(', ')
}

function showChange(each: FileChange): string {
  const { type, from, fromHex, fields } = each
  const slash = type === 'directory' && each.path !== '/' ? '/' : ''
  const origin = from === undefined ? '' : `${showNodePath({ path: from, pathHex: fromHex })}${slash} → `
  return `${origin}${showNodePath(each)}${slash}${fields ? `: ${showFields(each)}` : ''}`
}

export type ChangeLabels = Partial<Record<FileChange['change'], string>>

/** Against an expected tree, nothing was "added" or "removed". */
export const EXPECTED_LABELS: ChangeLabels = { added: 'unexpected', removed: 'missing' }

export function* fileChangeLines(changes: readonly FileChange[], labels: ChangeLabels = {}): Generator<string, void> {
  for (const each of changes) {
    yield `${paint(STYLE_OF_CHANGE[each.change], (labels[each.change] ?? each.change).padEnd(7))}  ${showChange(each)}`
  }
}

const FIRST_FEW = 3

/** One image of a batch, in one line. */
export function comparisonLine(image: string, { changes, error }: ImageDiff): string {
  if (changes.length === 0) {
    return `${image}: ${error ? paint('red', 'could not be compared') : paint('green', 'the same')}`
  }
  const first = changes
    .slice(0, FIRST_FEW)
    .map(
      (each) =>
        `${paint(STYLE_OF_CHANGE[each.change], EXPECTED_LABELS[each.change] ?? each.change)} ${showChange(each)}`,
    )
  const more = changes.length > FIRST_FEW ? `; and ${formatInt(changes.length - FIRST_FEW)} more` : ''
  return `${image}: ${plural(changes.length, 'difference')}: ${first.join('; ')}${more}`
}

/** All that is said of one subject. Each message has the bytes of the file that it is about, if it is about any. */
interface SubjectNotes {
  blocks: number[]
  messages: Map<string, Run[]>
}

function addNote({ blocks, messages }: SubjectNotes, block: number, { message, position, length }: BlockNote): void {
  if (blocks.at(-1) !== block) blocks.push(block)
  const ranges = messages.get(message) ?? []
  messages.set(message, ranges)
  if (position !== undefined) ranges.push({ start: position, count: length })
}

/** Ranges join across the few bytes at a block's edge that happen to be the same. */
const SAME_BY_CHANCE = 8

function showRanges(ranges: readonly Run[]): string {
  const joined: Run[] = []
  for (const range of ranges.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1)
    if (last && range.start <= endOf(last) + SAME_BY_CHANCE) {
      last.count = Math.max(last.count, endOf(range) - last.start)
    } else joined.push({ ...range })
  }
  return `${joined.length === 1 && joined[0].count === 1 ? 'byte' : 'bytes'} ${joined.map(showRun).join(', ')}`
}

const isUnowned = ({ kind }: BlockDiff): boolean => kind === 'free' || kind === 'leaked'

/** One line for each subject, however many blocks it takes. */
export function* blockDiffLines(blocks: readonly BlockDiff[]): Generator<string, void> {
  const topics = new Map<string, SubjectNotes>()
  const hasManyUnowned = blocks.filter(isUnowned).length > 1
  for (const each of blocks) {
    for (const note of each.notes) {
      // Without their offsets, the notes on a run of unowned blocks are equal, and fold into one.
      const message = (hasManyUnowned && isUnowned(each) && note.effect) || note.message
      if (!topics.has(note.subject)) topics.set(note.subject, { blocks: [], messages: new Map() })
      addNote(topics.get(note.subject)!, each.block, { ...note, message })
    }
  }
  yield paint('bold', `${plural(blocks.length, 'block')} ${blocks.length === 1 ? 'differs' : 'differ'}:`)
  for (const [subject, topic] of topics) {
    const messages = [...topic.messages].map(([text, ranges]) =>
      ranges.length > 0 ? `${showRanges(ranges)} ${text}` : text,
    )
    yield* wrapped(
      `${paint('dim', `${formatAllRanges('block', topic.blocks)},`)} ${subject}: ${messages.join('; ')}`,
      '  ',
      '    ',
    )
  }
}
