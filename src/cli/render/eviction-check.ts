/** Renders the verdict of `check-eviction`. */
import type { TimeField } from '../../format/time.js'
import type { EvictionCheck, RankedNode } from '../../library/types.js'
import { formatInt, joinList, plural } from '../../text-format.js'
import { paint } from '../output/print.js'
import { columns, heading, wrapped } from '../output/table.js'
import { shortTime, showNodePath } from './nodes.js'
import { policyLabel } from './outcomes.js'

/** A wrong driver may have removed thousands of files. The JSON has them all. */
const MAX_ROWS = 20

export function evictionVerdict({ correct, policy, by, victims }: EvictionCheck, count: number | undefined): string {
  const gone =
    victims.length === 0
      ? 'no file is gone'
      : `${plural(victims.length, 'file')} ${victims.length === 1 ? 'is' : 'are'} gone`
  const order = policyLabel(policy, by)
  if (correct) {
    return `${paint('green', 'right')}: ${gone}${victims.length > 0 ? `, the first in the order of ${order}` : ''}`
  }
  const isMiscounted = count !== undefined && count !== victims.length
  const why = isMiscounted
    ? `, and not ${formatInt(count)}`
    : victims.length > 0
      ? `, but not the first in the order of ${order}`
      : ''
  return `${paint('red', 'wrong')}: ${gone}${why}`
}

function rankTable(title: string, files: readonly RankedNode[], by: TimeField): string[] {
  if (files.length === 0) return []
  const rows = files
    .slice(0, MAX_ROWS)
    .map((file) => [
      file.rank === undefined ? 'never' : formatInt(file.rank),
      formatInt(file.size),
      shortTime(file[by]),
      showNodePath(file),
    ])
  const more = files.length > MAX_ROWS ? [`    and ${formatInt(files.length - MAX_ROWS)} more`] : []
  return [
    `  ${title}`,
    ...columns([heading(['Rank', 'Bytes', `${by} (UTC)`, 'Path']), ...rows], 'rrll', '    '),
    ...more,
  ]
}

function fitsInWords({ fits, policy, by }: EvictionCheck): string[] {
  if (fits.length === 0) return []
  const own = policy === 'lru' && fits.every((each) => each.policy === 'lru') ? `by ${by}` : policyLabel(policy, by)
  return wrapped(
    `These fit ${joinList(
      fits.map((each) => policyLabel(each.policy, each.by)),
      'and',
    )}, not ${own}.`,
    '  ',
  )
}

export function evictionCheckLines(image: string, check: EvictionCheck, count: number | undefined): string[] {
  const head = wrapped(`${image}: ${evictionVerdict(check, count)}`)
  if (check.correct) return head
  return [
    ...head,
    ...rankTable('Gone:', check.victims, check.by),
    ...rankTable('Should have gone:', check.missed, check.by),
    ...fitsInWords(check),
  ]
}
