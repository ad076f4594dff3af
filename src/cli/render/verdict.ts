/** Renders the probe's verdict, for the `dialect` command. */
import type { Mismatch } from '../../errors.js'
import { printable } from '../../format/names.js'
import type { DialectReport } from '../../library/types.js'
import { command, type Message, msg } from '../../message.js'
import { showHostPath } from '../../platform.js'
import { plural, formatInt } from '../../text-format.js'
import { paint } from '../output/print.js'
import { records, wrapped } from '../output/table.js'
import { shellWord } from '../shell.js'

const EXAMPLE_FOR: Partial<Record<Mismatch, string>> = {
  links: 'links',
  'root-inode': 'root-0',
  'inode-size': 'inode-64',
  geometry: 'inode-64',
  'superblock-fields': 'slices-low',
  'no-index-block': 'slices-low',
}

/** The example module to start from, by how the image differs. */
function nearestExample({ mismatch, nearest }: DialectReport): string {
  const byDialect = nearest === 'packed' ? 'packed-flag' : nearest === 'slices' ? 'slices-low' : 'extents-counted'
  return (mismatch && EXAMPLE_FOR[mismatch]) ?? byDialect
}

/** `image` is the image as a shell word, and `file` is the value of --write. */
export function adviceOnDialect(report: DialectReport, image: string, file: string | undefined): Message | undefined {
  const { certainty, module, inferred } = report
  if (module && file !== undefined) return `Wrote ${showHostPath(file)}. Use it with --dialect ${shellWord(file)}.`
  if (inferred) return msg`${command('dialect', [image, '--write', 'FILE.mjs'])} saves a module that reads it.`
  if (file === undefined && certainty !== 'unknown') return undefined
  const problem =
    file === undefined ? 'No single layout explains it.' : 'No module was written, as no single layout explains it.'
  return `${problem} The nearest example is examples/dialects/${nearestExample(report)}.mjs, and docs/dialects.md explains it.`
}

export function verdictLines(
  image: string,
  { candidates, files, conclusion }: DialectReport,
  advice?: string,
): string[] {
  const rows = candidates.map(({ dialect, exact, plausible, senseless, explainedPercent, penalty }) => [
    printable(dialect),
    ...[exact, plausible, senseless].map(formatInt),
    `${explainedPercent}%`,
    penalty.toFixed(1),
  ])
  const titles = ['Dialect', 'Exact', 'Plausible', 'Unreadable', 'Blocks explained', 'Penalty']
  return [
    paint('bold', rows.length > 0 ? `${image}: ${plural(files, 'file')} with content` : `${image}:`),
    ...(rows.length > 0 ? records(titles, rows, 'lrrrrr').map((line) => `  ${line}`) : []),
    ...wrapped(conclusion, '  '),
    ...(advice ? wrapped(advice, '  ') : []),
  ]
}
