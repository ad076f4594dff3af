/** Renders what a change or an eviction did. */
import { BLOCK_SIZE } from '../../format/layout.js'
import { showPath } from '../../format/names.js'
import type { TimeField } from '../../format/time.js'
import type { ChangeResult, EvictResult } from '../../library/types.js'
import { formatInt, formatPercent, formatSize, joinList, plural } from '../../text-format.js'
import type { Node } from '../../volume/node.js'
import { type Tally, tallyOfNodes } from '../../volume/tally.js'
import { paint } from '../output/print.js'
import { boxed, fits, wrapped } from '../output/table.js'
import { shortTime, showNodePath } from './nodes.js'

/** A tally as text, such as "2 files (3 KiB) and 1 directory". */
export function showTally({ files, directories, bytes }: Tally): string {
  const parts = [
    files > 0 && `${plural(files, 'file')} (${formatSize(bytes)})`,
    directories > 0 && plural(directories, 'directory'),
  ]
  return parts.filter(Boolean).join(' and ') || 'nothing'
}

const showNodes = (nodes: readonly Node[]): string => showTally(tallyOfNodes(nodes))

/** Yields the headings, and then a line for each victim, one at a time, since there may be a million. */
function* victimLines(victims: readonly Node[], by: TimeField): Generator<string, void> {
  const largest = victims.reduce((max, { size }) => Math.max(max, size), 0)
  const width = Math.max(formatInt(largest).length, 'Bytes'.length)
  yield paint('bold', `  ${'Bytes'.padStart(width)}  ${`${by} (UTC)`.padEnd(19)}  Path`)
  for (const node of victims) {
    yield `  ${formatInt(node.size).padStart(width)}  ${paint('dim', shortTime(node[by]))}  ${showNodePath(node)}`
  }
}

export interface ChangeView {
  by: TimeField
  /** What `touched` nodes had changed. */
  touches: 'times' | 'mode'
  namesEach: boolean
}

/** What was done, as phrases. The list is empty if the image is as it was. */
export function changesInWords(
  { dryRun, created, overwritten, removed, touched, moved }: ChangeResult,
  view: ChangeView,
): string[] {
  const say = (past: string, present: string, what: string): string => `${dryRun ? `would ${present}` : past} ${what}`
  return [
    created.files + created.directories > 0 && say('added', 'add', showTally(created)),
    moved.length > 0 && say('moved', 'move', showNodes(moved)),
    overwritten.length > 0 &&
      `overwriting ${plural(overwritten.length, overwritten.every(({ type }) => type === 'file') ? 'file' : 'entry')}`,
    touched.length > 0 && say('set', 'set', `the ${view.touches} of ${plural(touched.length, 'entry')}`),
    removed.length > 0 && say('removed', 'remove', showNodes(removed)),
  ].filter((words) => words !== false)
}

function* namedLines({ removed, moved, touched }: ChangeResult, view: ChangeView): Generator<string, void> {
  for (const node of removed) yield `  ${showNodePath(node)}${node.type === 'directory' ? '/' : ''}`
  for (const node of moved) {
    yield `  ${showNodePath({ path: node.from, pathHex: node.fromHex })} → ${showNodePath(node)}`
  }
  for (const node of touched) yield `  ${view.touches === 'mode' ? `${node.mode}  ` : ''}${showNodePath(node)}`
}

export function* changeLines(image: string, result: ChangeResult, view: ChangeView): Generator<string, void> {
  const { dryRun, evicted, freeBlocksAfter, dirLinksNote } = result
  if (evicted.length > 0) {
    yield* wrapped(`${image}: ${dryRun ? 'would evict' : 'evicted'} ${showNodes(evicted)} to make room`)
    yield* victimLines(evicted, view.by)
  }
  yield* wrapped(
    `${image}: ${changesInWords(result, view).join(', ') || 'nothing to do'}; ${formatSize(freeBlocksAfter * BLOCK_SIZE)} free`,
  )
  if (view.namesEach) yield* namedLines(result, view)
  if (dirLinksNote) yield* wrapped(dirLinksNote, '  ')
}

function freeShare({ blocks }: EvictResult, freeBlocks: number): string {
  return `${formatPercent(freeBlocks, blocks)} (${formatSize(freeBlocks * BLOCK_SIZE)})`
}

export function policyLabel(policy: string, by?: TimeField): string {
  return showPath(policy === 'lru' ? `lru by ${by}` : policy)
}

function orderInWords(policy: string, by: TimeField): string {
  return policy === 'lru'
    ? `oldest ${by} first`
    : policy === 'size'
      ? 'largest first'
      : `as the policy ${showPath(policy)} chose`
}

const FROM_A_TIE = 'chosen from a tie, by directory order. A correct driver may take another file.'

export function* evictionLines(image: string, result: EvictResult, by: TimeField): Generator<string, void> {
  const { dryRun, evicted, goal, reached, freeBlocksBefore, freeBlocksAfter } = result
  const before = freeShare(result, freeBlocksBefore)
  if (evicted.length === 0) {
    return yield* wrapped(
      `${image}: nothing ${reached ? 'to evict' : 'evicted'}; ${before} is free, and the goal is ${goal}`,
    )
  }
  yield* wrapped(
    `${image}: ${dryRun ? 'would evict' : 'evicted'} ${showNodes(evicted)}, ${orderInWords(result.policy, by)}`,
  )
  yield* victimLines(evicted, by)
  if (dryRun && result.isTie) yield* wrapped(`The last victim was ${FROM_A_TIE}`, '  ')
  yield* wrapped(
    `free space: ${before} → ${freeShare(result, freeBlocksAfter)}; the goal ${reached ? 'was' : 'is still'} ${goal}`,
    '  ',
  )
}

const MAX_COMPARED_ROWS = 40

export async function comparisonLines(image: string, results: (EvictResult & { by: TimeField })[]): Promise<string[]> {
  const longest = Math.max(...results.map(({ evicted }) => evicted.length))
  const row = (cell: (result: EvictResult) => string): string[] => results.map(cell)
  const rows = Array.from({ length: Math.min(longest, MAX_COMPARED_ROWS) }, (_, index) =>
    row(({ evicted }) => (index < evicted.length ? showNodePath(evicted[index]) : '')),
  )
  if (longest > MAX_COMPARED_ROWS) {
    rows.push(
      row(({ evicted }) =>
        evicted.length > MAX_COMPARED_ROWS ? `… ${formatInt(evicted.length - MAX_COMPARED_ROWS)} more` : '',
      ),
    )
  }
  rows.push(
    row(({ evicted, reached }) =>
      paint('bold', reached || evicted.length > 0 ? plural(evicted.length, 'file') : 'out of reach'),
    ),
    row(({ freeBlocksAfter, blocks }) => paint('bold', `${formatPercent(freeBlocksAfter, blocks)} free`)),
  )
  const [first] = results
  const title = `${image}: ${freeShare(first, first.freeBlocksBefore)} is free. The goal is ${first.goal}. Each policy would evict:`
  const labels = results.map(({ policy, by }) => policyLabel(policy, by))
  const table = await boxed(labels, rows)
  const oneByOne = labels.flatMap((label, column) => [
    paint('bold', label),
    ...rows.flatMap((cells) => (cells[column] ? `  ${cells[column]}` : [])),
  ])
  const tied = labels.filter((_, column) => results[column].isTie)
  const note = tied.length > 0 ? wrapped(`Under ${joinList(tied, 'and')}, the last victim was ${FROM_A_TIE}`) : []
  return [...wrapped(title), ...(fits(table) ? table : oneByOne), ...note]
}
