/** Lays text out in columns, tables and wrapped lines. */
import { paint } from './print.js'
import { displayWidth, wrapWords, isTerminal, terminalWidth } from './terminal.js'

/** Aligns plain columns. `alignment` has an `l` or `r` for each. The last column is never padded on its right. */
export function columns(rows: readonly string[][], alignment: string, indent = ''): string[] {
  const widths = [...alignment].map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, displayWidth(row[column] ?? '')), 0),
  )
  return rows.map((row) => {
    const cells = row.map((cell, column) => {
      const padding = ' '.repeat(widths[column] - displayWidth(cell))
      return alignment[column] === 'r' ? padding + cell : column === row.length - 1 ? cell : cell + padding
    })
    return indent + cells.join('  ')
  })
}

export function heading(titles: string[]): string[] {
  return titles.map((title) => paint('bold', title))
}

/** A short table with borders, or without where those would make it too wide. */
export async function boxed(titles: string[], rows: string[][], alignment = ''): Promise<string[]> {
  const { default: Table } = await import('cli-table3')
  const colAligns = titles.map((_, column) => (alignment[column] === 'r' ? 'right' : 'left'))
  const table = new Table({ head: heading(titles), colAligns, style: { head: [], border: [], compact: true } })
  table.push(...rows)
  const lines = table.toString().split('\n')
  return fits(lines) ? lines : columns([heading(titles), ...rows], alignment.padEnd(titles.length, 'l'))
}

/** Whether lines fit the terminal. Through a pipe everything fits, so that scripts get the same text everywhere. */
export function fits(lines: readonly string[]): boolean {
  return !isTerminal('stdout') || lines.every((line) => displayWidth(line) <= terminalWidth())
}

/** Wraps a sentence to the terminal. Through a pipe it stays one line, for grep. */
export function wrapped(text: string, indent = '', laterIndent = indent || '  '): string[] {
  return fits([indent + text]) ? [indent + text] : wrapWords(text, indent, terminalWidth(), laterIndent)
}

/** Lays out labels and their values. A value that is too long wraps beside its label. */
export function labelled(rows: readonly string[][], indent: string): string[] {
  const width = Math.max(...rows.map(([label]) => displayWidth(label))) + 2
  return rows.flatMap(([label, value]) =>
    wrapped(value, indent + label + ' '.repeat(width - displayWidth(label)), indent + ' '.repeat(width)),
  )
}

/** A row for each item under one heading, or in a narrow terminal a list for each. */
export function records(titles: string[], rows: string[][], alignment: string): string[] {
  const table = columns([heading(titles), ...rows], alignment)
  if (fits(table)) return table
  return rows.flatMap(([name, ...cells]) => [
    paint('bold', name),
    ...labelled(
      cells.map((cell, at) => [titles[at + 1], cell]),
      '  ',
    ),
  ])
}
