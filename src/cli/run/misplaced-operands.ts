/** Looks inside images for an operand that names no image on the host, since the user may have meant a path in them. */
import { existsSync } from 'node:fs'
import { extname } from 'node:path'
import { OuichefsError, tryOrUndefined, usage } from '../../errors.js'
import { spellingsOf } from '../../evict/typing-slips.js'
import type { Image } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import { noteOnPattern } from '../../volume/lookup.js'
import { Patterns } from '../../volume/patterns.js'
import { mayBeImage } from '../input/host-operands.js'
import { isPipe, isStandardInput } from '../input/standard-streams.js'
import { expandHome } from '../shell.js'
import type { CommandContext } from './context.js'
import { ImageAccess, type ImageFlags } from './image-access.js'

/** Asks a question of an image. One that can't be opened, or can be read only once, has no answer. */
async function ask<T>(access: ImageAccess, path: string, question: (image: Image) => T): Promise<T | undefined> {
  if (isStandardInput(path) || isPipe(path)) return undefined
  try {
    return await access.use(path, {}, question)
  } catch (error) {
    if (error instanceof OuichefsError) return undefined
    throw error
  }
}

export async function isInFirstImage(context: CommandContext, flags: ImageFlags, path: string): Promise<boolean> {
  const access = await ImageAccess.from(context, flags)
  return (await ask(access, expandHome(context.line.operands[0]), (image) => image.stat(path))) !== undefined
}

/** Whether a word is a path in the image, or a glob that the shell left alone and that matches there. */
function isMeantFor(image: Image, word: string): boolean {
  if (tryOrUndefined(() => image.stat(word))) return true
  if (!noteOnPattern(word)) return false
  const patterns = new Patterns([word])
  for (const { path, type } of image.walk('/', { sort: 'none', onFault: () => {} })) {
    if (patterns.matches(path, type === 'directory')) return true
  }
  return false
}

/** What a word may stand for in an image: itself, itself without a slip, or the path in `IMAGE:/PATH` or `IMAGE/PATH`. */
function pathsMeantBy(word: string, image: string): string[] {
  const afterImage = word.startsWith(image) ? /^(?::|(?=\/))(.+)$/s.exec(word.slice(image.length))?.[1] : undefined
  return [word, ...spellingsOf(word).keys(), afterImage ?? ''].filter((path) => path !== '')
}

/**
 * Refuses a batch in which some operand is no image, but is a path in one of the others. `advice` says how to name such
 * a path. An image that is simply missing is left for the batch to report.
 */
export async function refusePathsAsImages(
  access: ImageAccess,
  operands: readonly string[],
  advice: (path: string, isDirectory: boolean) => string,
): Promise<void> {
  if (operands.length < 2) return
  // Reading the start of every image would slow a large batch, so files that are named like the first are trusted.
  const ending = extname(operands[0])
  const isTrusted = (word: string): boolean => ending !== '' && extname(word) === ending && existsSync(word)
  const suspects = new Set(operands.filter((word) => !isTrusted(word) && !mayBeImage(word, access.location.offset)))
  if (suspects.size === 0) return
  for (const path of operands.filter((word) => !suspects.has(word))) {
    const guesses = [...suspects].flatMap((word) => pathsMeantBy(word, path).map((meant) => ({ word, meant })))
    const problem = await ask(access, path, (image) => {
      const found = guesses.find(({ meant }) => isMeantFor(image, meant))
      if (!found) return undefined
      const isDirectory = tryOrUndefined(() => image.stat(found.meant))?.type === 'directory'
      return `${showHostPath(found.word)} is not an image, but a path in ${showHostPath(path)}. ${advice(found.meant, isDirectory)}`
    })
    if (problem) throw usage(`${problem} Nothing was changed.`)
  }
}
