/** Handles "-", /dev/stdin and /dev/stdout where a file is named. */
import { readSync } from 'node:fs'
import type { ImageSource } from '../../device/open-device.js'
import { readPipe } from '../../device/pipe.js'
import { descriptorAt, statIfAny } from '../../device/stat.js'
import { usage } from '../../errors.js'
import type { Invocation } from '../invocation.js'
import { isTerminal } from '../output/terminal.js'

export async function* standardInput(invocation: Invocation): AsyncGenerator<Buffer, void> {
  invocation.takeInput()
  const stats = statIfAny(0)
  if (stats?.isFIFO() || stats?.isSocket() || isTerminal('stdin')) return yield* process.stdin as AsyncIterable<Buffer>
  // For anything else, process.stdin needs a thread of its own, or is empty whatever the file holds.
  for (;;) {
    const chunk = Buffer.allocUnsafe(64 * 1024)
    const length = readSync(0, chunk)
    if (length === 0) return
    yield chunk.subarray(0, length)
  }
}

/** Whether a path stands for standard input, where that is not a file that can be opened again. */
export function isStandardInput(path: string): boolean {
  if (path === '-') return true
  const stats = /^\/(dev|proc)\//.test(path) && statIfAny(path)
  return !!stats && !stats.isFile() && !stats.isBlockDevice() && !stats.isDirectory() && descriptorAt(path) === 0
}

export function isStandardOutput(path: string): boolean {
  return path === '-' || descriptorAt(path) === 1
}

export function imageSource(invocation: Invocation, path: string, writable = false): ImageSource {
  // The library can read a named pipe itself. We only do it if we have caught Ctrl-C, which has to work while we wait.
  if (!isStandardInput(path)) {
    return !writable && invocation.signal && isPipe(path) ? invocation.interruptible(readPipe(path)) : path
  }
  if (!writable && isTerminal('stdin')) throw usage('standard input is a terminal. Pipe an image in, or name one.')
  return invocation.interruptible(standardInput(invocation))
}

export function isPipe(path: string): boolean {
  return statIfAny(path)?.isFIFO() ?? false
}

export function refuseStandardStream(path: string | undefined, what: string): void {
  if (path === undefined || !isStandardOutput(path)) return
  throw usage(
    `${what} can't go to standard output. Give it a name${path === '-' ? ', or ./- for one called "-"' : ''}.`,
  )
}
