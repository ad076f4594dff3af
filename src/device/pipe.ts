import { constants, openSync } from 'node:fs'
import { hostError, OuichefsError } from '../errors.js'
import { hostPath } from '../format/names.js'
import { exactSize } from '../words.js'

/** A named pipe's bytes. No thread waits for its writer, so that a signal can end the wait. */
export async function* readPipe(path: string, signal?: AbortSignal): AsyncGenerator<Buffer, void> {
  const { Socket } = await import('node:net')
  const fd = openSync(hostPath(path), constants.O_RDONLY | constants.O_NONBLOCK)
  try {
    yield* new Socket({ fd, readable: true, writable: false, signal }) as AsyncIterable<Buffer>
  } catch (error) {
    throw signal?.aborted ? new OuichefsError('interrupted', 'interrupted.') : error
  }
}

/** All of a stream that is to become one file. `mostOf` is asked only once the stream is longer than a stock file. */
export async function readContent(
  name: string,
  stream: AsyncIterable<Buffer>,
  mostOf: () => number | Promise<number>,
): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  let most: number | undefined
  try {
    for await (const chunk of stream) {
      chunks.push(chunk)
      if ((size += chunk.length) <= 4 * 2 ** 20 || size <= (most ??= await mostOf())) continue
      throw new OuichefsError(
        'unsupported',
        `${name} has more than ${exactSize(most)}, the most that a file in this image holds. Split it up.`,
      )
    }
  } catch (error) {
    throw hostError(`read ${name}`, error)
  }
  return Buffer.concat(chunks)
}
