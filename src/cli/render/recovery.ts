/** Renders what `recover` found. */
import { showName } from '../../format/names.js'
import type { RecoverResult } from '../../library/types.js'
import type { Recovered } from '../../recover/copy-out.js'
import type { Certainty, RecoverySource } from '../../recover/found-file.js'
import { plural, formatInt } from '../../text-format.js'
import { paint, type Style } from '../output/print.js'
import { wrapped } from '../output/table.js'
import { showNodePath } from './nodes.js'
import { showTally } from './outcomes.js'

const CERTAINTY_STYLES: Record<Certainty, Style> = {
  whole: 'green',
  partial: 'red',
  'perhaps-overwritten': 'yellow',
  'guessed-size': 'yellow',
  doubtful: 'yellow',
}

const ORIGINS: Record<RecoverySource, (file: Recovered) => string> = {
  tree: () => 'in the tree',
  orphan: ({ inode }) => `orphan inode ${inode}`,
  deleted: ({ inode }) => `deleted inode ${inode}`,
  carved: ({ block }) => `index block ${block}`,
  leaked: ({ block }) => `leaked block ${block}`,
  free: ({ block }) => `free block ${block}`,
  longer: ({ block }) => `index block ${block}`,
  other: ({ block }) => `block ${block}`,
}

function detailsOf(file: Recovered): string {
  const origin = file.inode === undefined && file.block === undefined ? file.source : ORIGINS[file.source](file)
  return origin + (file.isNameGuessed ? '; the name is a guess' : '') + (file.note ? `; ${file.note}` : '')
}

export function* recoveryLines(image: string, destination: string, result: RecoverResult): Generator<string, void> {
  const { recovered, dryRun, unplacedNames } = result
  const files = recovered.filter(({ type }) => type === 'file')
  const sizeWidth = formatInt(files.reduce((largest, { size }) => Math.max(largest, size), 0)).length
  const certaintyWidth = files.reduce((widest, { certainty }) => Math.max(widest, certainty.length), 0)
  const labels = Object.fromEntries(
    Object.entries(CERTAINTY_STYLES).map(([id, style]) => [
      id,
      paint(style, id.replace('-', ' ').padEnd(certaintyWidth)),
    ]),
  )
  for (const file of files) {
    const size = formatInt(file.size).padStart(sizeWidth)
    yield* wrapped(`${labels[file.certainty]}  ${size}  ${showNodePath(file)}  (${detailsOf(file)})`, '', '    ')
  }
  if (unplacedNames.length > 0) {
    yield* wrapped(`Names that survive, but can't be tied to a file: ${unplacedNames.map(showName).join(', ')}`)
  }
  const doubtful = files.filter(({ certainty }) => certainty !== 'whole').length
  const doubts = doubtful > 0 ? `; ${plural(doubtful, 'file')} in doubt` : ''
  const outcome = `${dryRun ? 'would recover' : 'recovered'} ${showTally(result)} to ${destination}${doubts}`
  yield* wrapped(`${image}: ${recovered.length > 0 ? outcome : 'found nothing to recover'}`)
}
