/** Runs a command that reads one image. */
import { posix } from 'node:path'
import { hasCode, problemOf, refuse } from '../../errors.js'
import type { ContentOptions, Image } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import { isImageFile, takesOneImage } from '../input/host-operands.js'
import { printBytes } from '../output/print.js'
import type { CommandContext } from './context.js'
import { ImageAccess, type ImageFlags } from './image-access.js'

/** In `tree a.img b.img`, the second image is taken for a path in the first. */
export function explainSecondImage(error: unknown, { id, line }: CommandContext): unknown {
  if (!hasCode(error, 'not-found') || error.data.path === undefined) return error
  const missing = `${error.data.path}/`
  const second = line.operands
    .slice(1)
    .find((word) => `${posix.join('/', word)}/`.startsWith(missing) && isImageFile(word))
  if (second === undefined) return error
  const advice = `${showHostPath(second)} is an image too, but was taken for a path in this one. ${takesOneImage(id)}`
  return refuse('not-found', problemOf(error), advice, { cause: error, data: error.data })
}

export async function runReading<T>(
  context: CommandContext,
  path: string,
  flags: ImageFlags,
  read: (image: Image) => T | Promise<T>,
): Promise<T> {
  const access = await ImageAccess.from(context, flags)
  return access.useOnly(path, false, read).catch((error: unknown) => {
    throw explainSecondImage(error, context)
  })
}

/** Writes a file's content to standard output. */
export function printFile(image: Image, path: string, options: ContentOptions): void {
  for (const piece of image.chunks(path, options)) printBytes(piece)
}
