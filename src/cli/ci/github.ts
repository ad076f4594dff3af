/** Annotations and a step summary for GitHub Actions. */
import { toUnicode } from '../../format/names.js'
import { plural } from '../../text-format.js'
import type { TestCase } from './test-case.js'

const MAX_SUMMARY_BYTES = 2 ** 20

const escapeData = (text: string): string => text.replace(/[%\r\n]/g, encodeURIComponent)
const escapeProperty = (text: string): string => escapeData(text).replace(/[:,]/g, encodeURIComponent)

/**
 * The annotations' lines. GitHub shows only ten errors and ten warnings for a step, so the diagnoses of all images come
 * first.
 */
export function annotations(cases: readonly TestCase[]): string[] {
  const all = cases.flatMap(({ file, notes }) => notes.map((note) => ({ file, ...note })))
  return [...all.filter((note) => note.isDiagnosis), ...all.filter((note) => !note.isDiagnosis)].map(
    ({ level, file, title, message }) =>
      `::${level} ${file === undefined ? '' : `file=${escapeProperty(toUnicode(file))},`}title=${escapeProperty(title)}::${escapeData(message)}`,
  )
}

/** Escapes what GitHub's runner would take for a command: "::" at the start of a line, and "##[" anywhere. */
export function withoutCommands(text: string, isJson: boolean): string {
  const [colon, bracket] = isJson ? ['\\u003a', '\\u005b'] : ['\\x3a', '\\x5b']
  return text.replace(/^([^\S\n]*):(?=:)/gm, `$1${colon}`).replaceAll('##[', `##${bracket}`)
}

/** Escapes a table cell, so that no character of a name becomes Markdown, HTML, a mention or a link. */
function asCell(text: string): string {
  return text.replace(
    /[\\`*[\]<>|&~$@#\n]|(?<![a-z\d])_|_(?![a-z\d])|(?<=www)\.|:(?=\S)/gi,
    (char) => `&#${char.charCodeAt(0)};`,
  )
}

const SIGNS: Record<TestCase['outcome'], string> = { passed: '✅', failure: '❌', error: '⚠️' }

/**
 * The table for the step's summary, of which `used` bytes are taken already. If not all rows fit, passing ones are
 * dropped first.
 */
export function summaryTable(command: string, cases: readonly TestCase[], used: number): string {
  const head = `\n### ouichefs ${command}\n\n| | Image | Result | Likely cause |\n| --- | --- | --- | --- |\n`
  const rowOf = ({ outcome, name, summary, notes }: TestCase): string => {
    const causes = notes.filter((note) => note.isDiagnosis).map(({ message }) => asCell(message))
    return `| ${SIGNS[outcome]} | ${asCell(name)} | ${asCell(summary)} | ${causes.join('<br>')} |\n`
  }
  let room = MAX_SUMMARY_BYTES - used - Buffer.byteLength(head) - 100
  if (room < 0) return ''
  const byNeed = cases.toSorted((a, b) => Number(a.outcome === 'passed') - Number(b.outcome === 'passed'))
  const fitting = new Set(byNeed.filter((each) => (room -= Buffer.byteLength(rowOf(each))) >= 0))
  const rest =
    cases.length > fitting.size ? `\nThere is no room for ${plural(cases.length - fitting.size, 'more image')}.\n` : ''
  return `${head}${cases
    .filter((each) => fitting.has(each))
    .map(rowOf)
    .join('')}${rest}`
}
