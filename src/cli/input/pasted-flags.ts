/** Detects a flag whose dashes a PDF, a chat or a word processor has changed, so that it would be taken for an operand. */
import { closestMatch } from '../../did-you-mean.js'
import { usage } from '../../errors.js'
import { showPath } from '../../format/names.js'
import type { CommandLine, FlagTable } from './command-line.js'
import { isOnHost } from './host-operands.js'

/** Unicode's dashes, and what PDFs and keyboards put in their place: the soft hyphen, minus signs and lines. */
const DASH = String.raw`\p{Pd}\u00ad\u02d7\u2043\u2212\u2500\u30fc`
/** The dashes at a word's start, with the spaces, invisible characters or quotes that were pasted before them. */
const LEADING_DASHES = new RegExp(String.raw`^[\s\p{Cf}'"‘“]*[${DASH}][${DASH}\s\p{Cf}]*`, 'u')

const withoutDashes = (word: string): string => word.replace(LEADING_DASHES, '').replace(/['"’”\s]+$/, '')

function flagMeantBy(word: string, flags: FlagTable): string {
  const [, name, value = ''] = /^([^=]*)(=.*)?$/s.exec(withoutDashes(word))!
  const isLetters = [...name].every((letter) => Object.values(flags).some(({ char }) => char === letter))
  if (name !== '' && isLetters && !(name in flags)) return `-${name}${value}`
  return `--${closestMatch(name, Object.keys(flags)) ?? name}${value}`
}

/**
 * Refuses an operand that starts with a long dash, unless it names a file on the host or in the image. A flag's value is
 * refused too if the rest of it is the name of a flag, as in `--undo-dir $UNSET –dry-run`.
 */
export async function refusePastedFlags(
  { operands, operandsBeforeDashes, flagWords }: CommandLine,
  flags: FlagTable,
  isInImage: (path: string) => Promise<boolean>,
): Promise<void> {
  const values = flagWords.filter((word) => Object.hasOwn(flags, withoutDashes(word)))
  for (const word of [...operands.slice(0, operandsBeforeDashes), ...values]) {
    if (word.startsWith('-') || !LEADING_DASHES.test(word) || isOnHost(word) || (await isInImage(word))) continue
    throw usage(
      `"${showPath(word)}" starts with a pasted dash, so it is not a flag. Type it again as ${showPath(flagMeantBy(word, flags))}. ` +
        'If it is the name of a new file, put -- before it. Nothing was changed.',
    )
  }
}
