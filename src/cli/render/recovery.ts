/** What `recover` found, as text. */
import { showName } from '../../format/names.js'
import type { RecoverResult } from '../../library/types.js'
import type { Recovered } from '../../recover/deliver.js'
import type { Certainty, RecoverySource } from '../../recover/find.js'
import { counted, grouped } from '../../words.js'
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

function originOf({ source, inode, block }: Recovered): string {
  const origins: Record<RecoverySource, string> = {
    tree: 'in the tree',
    orphan: `orphan inode ${inode}`,
    deleted: `deleted inode ${inode}`,
    carved: `index block ${block}`,
    leaked: `leaked block ${block}`,
    free: `free block ${block}`,
    longer: `index block ${block}`,
    other: `block ${block}`,
  }
  return inode === undefined && block === undefined ? source : origins[source]
}

export function* recoveryLines(
  image: string,
  destination: string,
  result: RecoverResult,
  inContext: (note: string) => string,
): Generator<string, void> {
  const { recovered, dryRun, unplacedNames } = result
  const files = recovered.filter(({ type }) => type === 'file')
  const sizeWidth = grouped(files.reduce((largest, { size }) => Math.max(largest, size), 0)).length
  const certaintyWidth = files.reduce((widest, { certainty }) => Math.max(widest, certainty.length), 0)
  for (const file of files) {
    const certainty = paint(CERTAINTY_STYLES[file.certainty], file.certainty.replace('-', ' ').padEnd(certaintyWidth))
    const details = [originOf(file), file.isNameGuessed && 'the name is a guess', file.note && inContext(file.note)]
      .filter(Boolean)
      .join('; ')
    yield* wrapped(
      `${certainty}  ${grouped(file.size).padStart(sizeWidth)}  ${showNodePath(file)}  (${details})`,
      '',
      '    ',
    )
  }
  if (unplacedNames.length > 0) {
    yield* wrapped(`Names that survive, but can't be tied to a file: ${unplacedNames.map(showName).join(', ')}`)
  }
  const doubtful = files.filter(({ certainty }) => certainty !== 'whole').length
  const doubts = doubtful > 0 ? `; ${counted(doubtful, 'file')} in doubt` : ''
  const outcome = `${dryRun ? 'would recover' : 'recovered'} ${showTally(result)} to ${destination}${doubts}`
  yield* wrapped(`${image}: ${recovered.length > 0 ? outcome : 'found nothing to recover'}`)
}
