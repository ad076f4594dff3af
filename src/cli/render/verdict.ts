/** The probe's verdict, as text. */
import { printable } from '../../format/names.js'
import type { DialectReport } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import { counted, grouped } from '../../words.js'
import { paint } from '../output/print.js'
import { shellWord } from '../shell.js'
import { records, wrapped } from '../output/table.js'

/** The example to start from, by what is odd about the image. */
function nearestExample({ conclusion, nearest }: DialectReport): string {
  if (/link/.test(conclusion)) return 'links'
  if (/root is inode/.test(conclusion)) return 'root-0'
  if (/byte inodes|inodes of/.test(conclusion)) return 'inode-64'
  if (nearest === 'packed') return 'packed-flag'
  return nearest === 'slices' || /superblock|no index block/.test(conclusion) ? 'slices-low' : 'extents-counted'
}

/** `words` name the image on a command line, and `file` is the value of --write. */
export function adviceOnDialect(report: DialectReport, words: string, file: string | undefined): string | undefined {
  const { certainty, module, inferred } = report
  if (module && file !== undefined) return `Wrote ${showHostPath(file)}. Use it with --dialect ${shellWord(file)}.`
  if (inferred) return `\`ouichefs dialect ${words} --write FILE.mjs\` saves a module that reads it.`
  if (file === undefined && certainty !== 'unknown') return undefined
  const problem =
    file === undefined ? 'No one reading explains it.' : 'No module was written, as no one reading explains it.'
  return `${problem} The nearest example is examples/dialects/${nearestExample(report)}.mjs, and docs/dialects.md explains it.`
}

export function verdictLines(
  image: string,
  { candidates, files, conclusion }: DialectReport,
  advice?: string,
): string[] {
  const rows = candidates.map(({ dialect, exact, plausible, senseless, explainedPercent, penalty }) => [
    printable(dialect),
    ...[exact, plausible, senseless].map(grouped),
    exact + plausible + senseless < files ? '-' : `${explainedPercent}%`,
    penalty.toFixed(1),
  ])
  const titles = ['Dialect', 'Exact', 'Plausible', 'Senseless', 'Blocks explained', 'Penalty']
  return [
    paint('bold', rows.length > 0 ? `${image}: ${counted(files, 'file')} with content` : `${image}:`),
    ...(rows.length > 0 ? records(titles, rows, 'lrrrrr').map((line) => `  ${line}`) : []),
    ...(rows.some((row) => row.includes('-'))
      ? wrapped('The answer was certain early, so the other dialects were tried on fewer files.', '  ')
      : []),
    ...wrapped(conclusion, '  '),
    ...(advice ? wrapped(advice, '  ') : []),
  ]
}
