/** What the standard streams are connected to, and how wide text is there. */
import { createRequire } from 'node:module'
import { stripVTControlCharacters } from 'node:util'
import { statIfAny } from '../../device/stat.js'
import { consoleNeedsStream } from '../../platform.js'

const STREAMS = ['stdin', 'stdout', 'stderr'] as const
export type StreamName = (typeof STREAMS)[number]

const terminals: Partial<Record<StreamName, boolean>> = {}

export function isTerminal(stream: StreamName): boolean {
  // Setting up process.stdout takes milliseconds, which a file or a pipe can be spared.
  return (terminals[stream] ??= Boolean(
    (consoleNeedsStream || statIfAny(STREAMS.indexOf(stream))?.isCharacterDevice()) && process[stream].isTTY,
  ))
}

export function terminalWidth(stream: 'stdout' | 'stderr' = 'stdout'): number {
  return (isTerminal(stream) && process[stream].columns) || Number(process.env.COLUMNS) || 80
}

let stringWidth: ((text: string) => number) | undefined

/** How many cells text takes: two for a Chinese character, none for an accent or a colour. */
export function displayWidth(text: string): number {
  const plain = text.includes('\x1b') ? stripVTControlCharacters(text) : text
  if (!/[^ -~→]/.test(plain)) return plain.length
  stringWidth ??= createRequire(import.meta.url)('string-width') as (text: string) => number
  // The library knows only the Latin marks.
  return stringWidth(plain.replace(/(?!\ufe0f)\p{Mn}/gu, ''))
}

/** Wraps text at spaces, but never inside a `command`, so that it can be pasted. */
export function wrapWords(text: string, indent: string, width: number, laterIndent = indent): string[] {
  const lines: string[] = []
  for (const word of text.split(/ (?=(?:[^`]*`[^`]*`)*[^`]*$)/)) {
    const last = lines.at(-1)
    if (last !== undefined && displayWidth(last) + 1 + displayWidth(word) <= width) {
      lines[lines.length - 1] = `${last} ${word}`
    } else lines.push((last === undefined ? indent : laterIndent) + word)
  }
  return lines
}
