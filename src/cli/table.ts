import { stripVTControlCharacters } from 'node:util'
import { paint } from './output.js'

/** Aligns plain columns. `alignment` has an `l` or `r` for each. The last column is never padded on its right. */
export function columns(rows: readonly string[][], alignment: string, indent = ''): string[] {
  const lengthOf = (cell: string): number => (cell.includes('\x1b') ? stripVTControlCharacters(cell) : cell).length
  const widths = [...alignment].map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, lengthOf(row[column] ?? '')), 0),
  )
  return rows.map((row) => {
    const cells = row.map((cell, column) => {
      const padding = ' '.repeat(widths[column] - lengthOf(cell))
      return alignment[column] === 'r' ? padding + cell : column === row.length - 1 ? cell : cell + padding
    })
    return indent + cells.join('  ')
  })
}

export function heading(titles: string[]): string[] {
  return titles.map((title) => paint('bold', title))
}

/** A short table with borders. */
export async function boxed(titles: string[], rows: string[][], alignment = ''): Promise<string> {
  const { default: Table } = await import('cli-table3')
  const colAligns = titles.map((_, column) => (alignment[column] === 'r' ? 'right' : 'left'))
  const table = new Table({ head: heading(titles), colAligns, style: { head: [], border: [], compact: true } })
  table.push(...rows)
  return table.toString()
}

export function terminalWidth(): number {
  return (process.stdout.isTTY && process.stdout.columns) || Number(process.env.COLUMNS) || 80
}

/** Folds a sentence to the terminal. Through a pipe it stays one line, for grep. */
export function wrapped(text: string, indent: string): string[] {
  const width = process.stdout.isTTY ? Math.max(terminalWidth() - indent.length, 20) : Infinity
  const lines: string[] = []
  for (const word of text.split(' ')) {
    const last = lines.at(-1)
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`
    else lines.push(word)
  }
  return lines.map((line) => indent + line)
}
