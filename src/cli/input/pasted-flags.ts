/** Detects a flag whose dashes a PDF, a chat or a word processor has changed, so that it would be taken for an operand. */
import { closestMatch } from '../../did-you-mean.js'
import { usage } from '../../errors.js'
import { showPath } from '../../format/names.js'
import type { CommandLine, FlagTable } from './command-line.js'
import { isOnHost } from './host-operands.js'

/** Any kind of dash or minus sign, perhaps after spaces or invisible characters that came with it. */
const LEADING_DASHES = /^[\s\p{Cf}]*[\p{Pd}\u2212][\p{Pd}\u2212\s\p{Cf}]*/u

function flagMeantBy(word: string, flags: FlagTable): string {
  const [, name, value = ''] = /^([^=]*)(=.*)?$/s.exec(word.replace(LEADING_DASHES, ''))!
  const isLetters = [...name].every((letter) => Object.values(flags).some(({ char }) => char === letter))
  if (name !== '' && isLetters && !(name in flags)) return `-${name}${value}`
  return `--${closestMatch(name, Object.keys(flags)) ?? name}${value}`
}

/** Refuses an operand that starts with a long dash, unless it names a file on the host or in the image. */
export async function refusePastedFlags(
  { operands, operandsBeforeDashes }: CommandLine,
  flags: FlagTable,
  isInImage: (path: string) => Promise<boolean>,
): Promise<void> {
  for (const word of operands.slice(0, operandsBeforeDashes)) {
    if (word.startsWith('-') || !LEADING_DASHES.test(word) || isOnHost(word) || (await isInImage(word))) continue
    throw usage(
      `"${showPath(word)}" starts with a pasted dash, so it is not a flag. Type it again as ${showPath(flagMeantBy(word, flags))}. ` +
        'If it is the name of a new file, put -- before it. Nothing was changed.',
    )
  }
}
