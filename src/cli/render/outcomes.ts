/** What a change did, as text. */
import { BLOCK_SIZE } from '../../format/layout.js'
import { showPath } from '../../format/names.js'
import type { TimeField } from '../../format/time.js'
import type { ChangeResult, EvictResult } from '../../library/types.js'
import type { Node } from '../../volume/node.js'
import type { Tally } from '../../volume/tally.js'
import { byteSize, counted, grouped, percentage } from '../../words.js'
import { paint } from '../output.js'
import { boxed, columns } from '../table.js'
import { shortTime, showNodePath } from './nodes.js'

/** "2 files (3 KiB) and 1 directory". */
export function showTally({ files, directories, bytes }: Tally): string {
  const parts = [
    files > 0 && `${counted(files, 'file')} (${byteSize(bytes)})`,
    directories > 0 && counted(directories, 'directory'),
  ]
  return parts.filter(Boolean).join(' and ') || 'nothing'
}

function showNodes(nodes: readonly Node[]): string {
  const files = nodes.filter(({ type }) => type === 'file')
  const bytes = files.reduce((sum, { size }) => sum + size, 0)
  return showTally({ files: files.length, directories: nodes.length - files.length, bytes })
}

function victimLines(victims: readonly Node[], by: TimeField): string[] {
  return columns(
    victims.map((node) => [grouped(node.size), paint('dim', shortTime(node[by])), showNodePath(node)]),
    'rll',
    '  ',
  )
}

export function changeLines(image: string, result: ChangeResult, by: TimeField = 'ctime'): string[] {
  const { dryRun, created, overwritten, removed, touched, evicted, freeBlocksAfter } = result
  const say = (past: string, present: string, what: string): string => `${dryRun ? `would ${present}` : past} ${what}`
  const deeds = [
    created.files + created.directories > 0 && say('added', 'add', showTally(created)),
    overwritten.length > 0 && `overwriting ${counted(overwritten.length, 'file')}`,
    touched.length > 0 && say('set', 'set', `the times of ${counted(touched.length, 'entry')}`),
    removed.length > 0 && say('removed', 'remove', showNodes(removed)),
  ]
  const summary = `${image}: ${deeds.filter(Boolean).join(', ') || 'nothing to do'}; ${byteSize(freeBlocksAfter * BLOCK_SIZE)} free`
  if (evicted.length === 0) return [summary]
  return [`${image}: ${say('evicted', 'evict', showNodes(evicted))} to make room`, ...victimLines(evicted, by), summary]
}

function freeShare({ blocks }: EvictResult, freeBlocks: number): string {
  return `${percentage(freeBlocks, blocks)} (${byteSize(freeBlocks * BLOCK_SIZE)})`
}

function policyLabel(policy: string, by: TimeField): string {
  return showPath(policy === 'lru' ? `lru by ${by}` : policy)
}

export function evictionLines(image: string, result: EvictResult, by: TimeField): string[] {
  const { dryRun, evicted, goal, reached, freeBlocksBefore, freeBlocksAfter } = result
  const before = freeShare(result, freeBlocksBefore)
  if (evicted.length === 0) {
    return [`${image}: nothing ${reached ? 'to evict' : 'evicted'}; ${before} is free, and the goal is ${goal}`]
  }
  const deed = `${dryRun ? 'would evict' : 'evicted'} ${showNodes(evicted)} with ${policyLabel(result.policy, by)}`
  const outcome = `  free space: ${before} → ${freeShare(result, freeBlocksAfter)}; the goal ${reached ? 'was' : 'is still'} ${goal}`
  return [`${image}: ${deed}`, ...victimLines(evicted, by), outcome]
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
        evicted.length > MAX_COMPARED_ROWS ? `… ${grouped(evicted.length - MAX_COMPARED_ROWS)} more` : '',
      ),
    )
  }
  rows.push(
    row(({ evicted, reached }) =>
      paint('bold', reached || evicted.length > 0 ? counted(evicted.length, 'file') : 'out of reach'),
    ),
    row(({ freeBlocksAfter, blocks }) => paint('bold', `${percentage(freeBlocksAfter, blocks)} free`)),
  )
  const [first] = results
  const title = `${image}: ${freeShare(first, first.freeBlocksBefore)} is free. What each policy would evict, for the goal of ${first.goal}:`
  return [
    title,
    await boxed(
      results.map(({ policy, by }) => policyLabel(policy, by)),
      rows,
    ),
  ]
}
