/**
 * Detects a flag's pattern that the shell has expanded. Its second match would be taken for an image, a source or a
 * size.
 */
import { dirname, extname } from 'node:path'
import { usage } from '../../errors.js'
import { shellWord } from '../shell.js'
import { type ArgumentTable, type CommandLine, type OperandAfterValue, requiredCount } from './command-line.js'
import { isOnHost, mayBeImage } from './host-operands.js'

const FLAGS_WITH_PATHS = ['keep', 'only', 'exclude', 'dir', 'plugin']

/** Whether one pattern could have matched both, and the second makes a poor operand. */
function isSecondMatch(
  { flag, value }: OperandAfterValue,
  next: string,
  isSurplus: boolean,
  isImage: boolean,
): boolean {
  if (!isOnHost(value) || !isOnHost(next)) return false
  if (extname(value) !== '' && extname(value) === extname(next)) return true
  if (isImage || dirname(value) !== dirname(next)) return false
  // A name to exclude is often on the host, and before a source. One to keep or to evict is there only by chance.
  return isSurplus || flag === 'keep' || flag === 'only' || (value < next && value.slice(0, -1) === next.slice(0, -1))
}

export function refuseExpansion({ operands, followers }: CommandLine, args: ArgumentTable, offset = 0): void {
  const required = requiredCount(args)
  if (operands.length <= required) return
  for (const follower of followers.filter(({ flag }) => FLAGS_WITH_PATHS.includes(flag))) {
    const { flag, value, position } = follower
    const next = operands[position]
    const isSurplus = position >= required
    const isImage = mayBeImage(next, offset)
    // A batch goes on past an image that is missing, so it has to stop here for a word that was never meant as one.
    const isStray =
      (args.image ?? args.after)?.multiple && !isImage && isSurplus && extname(next) !== extname(operands[0])
    if (!isStray && !isSecondMatch(follower, next, isSurplus, isImage)) continue
    throw usage(
      `--${flag} takes one value, but ${shellWord(value)} is followed by ${shellWord(next)}. If the shell expanded a ` +
        `pattern, quote it. For several, repeat the flag. ` +
        `If this is what you meant, write --${flag}=${shellWord(value)}.`,
    )
  }
}
