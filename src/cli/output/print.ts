/** Standard output and standard error. Writes are synchronous, so a slow reader slows us down instead of filling memory. */
import { writeSync } from 'node:fs'
import { errnoOf, hostError } from '../../errors.js'
import { consoleNeedsStream } from '../../platform.js'
import { clearProgress } from './spinner.js'
import { displayWidth, isTerminal, type StreamName, terminalWidth, wrapWords } from './terminal.js'

const STDOUT = 1
const STDERR = 2
const FLUSH_AT = 64 * 1024

/** Thrown when standard output's reader has gone, as `head` does when it has seen enough. */
export class ClosedPipe extends Error {}

function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds)
}

function writeAll(fd: number, data: Uint8Array): void {
  clearProgress()
  const stream = fd === STDOUT ? 'stdout' : 'stderr'
  if (consoleNeedsStream && isTerminal(stream)) return void process[stream].write(Buffer.from(data))
  for (let done = 0, waits = 0; done < data.length;) {
    try {
      done += writeSync(fd, data, done)
      waits = 0
    } catch (error) {
      // Node.js makes a pipe non-blocking, so a full one has to be waited for: briefly at first, longer for a pager.
      if (errnoOf(error) === 'EAGAIN') sleep(Math.min(0.05 * 2 ** waits++, 50))
      else if (fd === STDERR) return
      else if (errnoOf(error) === 'EPIPE' || errnoOf(error) === 'ECONNRESET') throw new ClosedPipe()
      else throw hostError('write to standard output', error)
    }
  }
}

const waiting = Buffer.allocUnsafeSlow(FLUSH_AT)
let used = 0

export function flush(): void {
  const bytes = waiting.subarray(0, used)
  used = 0
  if (bytes.length > 0) writeAll(STDOUT, bytes)
}

let filter: ((text: string) => string) | undefined

/** Passes all text from now on through a function, or through none. */
export function filterText(change: typeof filter): void {
  filter = change
}

export function printUnfiltered(stream: 'stdout' | 'stderr', text: string): void {
  flush()
  writeAll(stream === 'stdout' ? STDOUT : STDERR, Buffer.from(text))
}

export function print(given: string): void {
  const text = filter?.(given) ?? given
  // A UTF-16 unit takes at most three bytes.
  if (used + text.length * 3 > FLUSH_AT) flush()
  if (text.length * 3 > FLUSH_AT) writeAll(STDOUT, Buffer.from(text))
  else used += waiting.write(text, used)
}

export function printLines(lines: Iterable<string>): void {
  for (const line of lines) print(`${line}\n`)
}

export function printBytes(bytes: Uint8Array): void {
  flush()
  writeAll(STDOUT, bytes)
}

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 }
export type Style = keyof typeof STYLES

export function showsColour(stream: StreamName): boolean {
  return isTerminal(stream) && !process.env.NO_COLOR && process.env.TERM !== 'dumb'
}

export function paint(style: Style, text: string, stream: StreamName = 'stdout'): string {
  return showsColour(stream) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text
}

/** Prints a message, wrapped to a terminal. Through a pipe it stays one line, for grep. */
function printToStderr(label: string, style: Style, message: string): void {
  let lines = `${paint(style, label, 'stderr')} ${message}`.split('\n')
  if (isTerminal('stderr')) {
    const width = terminalWidth('stderr')
    lines = lines.flatMap((line) => (displayWidth(line) > width ? wrapWords(line, '', width, '  ') : line))
  }
  const text = `${lines.join('\n')}\n`
  writeAll(STDERR, Buffer.from(filter?.(text) ?? text))
}

/** Prints a message that is neither a result nor a problem. */
export function printNote(message: string): void {
  printToStderr('ouichefs:', 'dim', message)
}

export function printError(message: string): void {
  printToStderr('ouichefs:', 'red', message)
}

export function printWarning(message: string): void {
  printToStderr('ouichefs: warning:', 'yellow', message)
}
