/** Notices a pattern that the shell has expanded. Its second match would pass for an image, a source or a size. */
import { closeSync, openSync, readSync } from 'node:fs'
import { extname } from 'node:path'
import { lstatIfAny, statIfAny } from '../device/stat.js'
import { usage } from '../errors.js'
import { hostPath } from '../format/names.js'
import { hasMagic } from '../format/superblock.js'
import { type ArgumentTable, type CommandLine, requiredCount } from './command-line.js'
import { shellWord } from './shell-word.js'

function isOnHost(path: string): boolean {
  try {
    return lstatIfAny(path) !== undefined
  } catch {
    return false
  }
}

function mayBeImage(path: string, offset: number): boolean {
  const stats = statIfAny(path)
  if (!stats?.isFile()) return path === '-' || (stats !== undefined && !stats.isDirectory())
  try {
    const [fd, head] = [openSync(hostPath(path), 'r'), Buffer.alloc(4)]
    readSync(fd, head, 0, head.length, offset)
    closeSync(fd)
    return hasMagic(head) || path.endsWith('.img.gz')
  } catch {
    return false
  }
}

export function refuseExpansion({ operands, followers }: CommandLine, args: ArgumentTable, offset = 0): void {
  const required = requiredCount(args)
  if (operands.length <= required) return
  for (const { flag, value, position } of followers.filter(({ flag }) => flag === 'keep' || flag === 'exclude')) {
    const next = operands[position]
    const [isMatch, isSurplus, isImage] = [isOnHost(value), position >= required, mayBeImage(next, offset)]
    const isSibling = extname(value) !== '' && extname(value) === extname(next)
    const isSecondMatch = isMatch && isOnHost(next) && (isSibling || (isSurplus && !isImage))
    const isStrayImage =
      args.image?.multiple && !isImage && (isMatch || (isSurplus && extname(next) !== extname(operands[0])))
    if (!isSecondMatch && !isStrayImage) continue
    throw usage(
      `--${flag} takes one pattern, but ${shellWord(value)} is followed by ${shellWord(next)}. If the shell expanded a ` +
        `pattern, quote it: --${flag} '*${extname(value).replace(/[^\w.]/g, '')}'. For several, repeat the flag. ` +
        `If this is what you meant, write --${flag}=${shellWord(value)}.`,
    )
  }
}
