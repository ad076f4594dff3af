/**
 * Detects a word of an `evict` command that was meant for a flag, such as the `12h` of `--older-than 1d 12h`. It would
 * be taken for a missing image, and the other images would be evicted from with the wrong settings.
 */
import { tryOrUndefined, usage } from '../../errors.js'
import { showHostPath } from '../../platform.js'
import { shellWord } from '../shell.js'
import type { CommandLine } from './command-line.js'
import { isOnHost } from './host-operands.js'
import { parseAge, parseTime } from './times.js'
import { parseSpace } from './values.js'

/** The flags whose value may have a space in it, each with the parsers of its kinds of value. */
const PARSERS: Record<string, ((text: string) => unknown)[]> = {
  'older-than': [parseAge, parseTime],
  free: [parseSpace],
}

function isValueOf(flag: string, text: string): boolean {
  return PARSERS[flag]?.some((parse) => tryOrUndefined(() => parse(text)) !== undefined) ?? false
}

/** How a word should have been typed, if it is a flag's name, a flag's value, or the rest of a value. */
function spellingMeantBy(position: number, { operands, followers }: CommandLine, flags: string[]): string | undefined {
  const word = operands[position]
  const before = followers.find((follower) => follower.position === position)
  const joined = `${before?.value} ${word}`
  if (before && isValueOf(before.flag, joined)) return `--${before.flag} ${shellWord(joined)}`
  if (flags.includes(word)) return `--${word}`
  // Images are often numbered or named by their date, so a value counts only if it ends in a unit.
  const flag = /[a-z%]$/i.test(word) ? Object.keys(PARSERS).find((name) => isValueOf(name, word)) : undefined
  return flag && `--${flag} ${shellWord(word)}`
}

export function refuseStrayWords(line: CommandLine, flags: string[]): void {
  for (const [position, word] of line.operands.slice(0, line.operandsBeforeDashes).entries()) {
    const meant = line.operands.length > 1 && spellingMeantBy(position, line, flags)
    if (meant && !isOnHost(word)) {
      throw usage(
        `${showHostPath(word)} was taken for an image, and there is none. Did you mean ${meant}? Nothing was changed.`,
      )
    }
  }
}
