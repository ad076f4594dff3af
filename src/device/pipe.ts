/** Reads a named pipe as a stream. */
import { constants, openSync } from 'node:fs'
import { OuichefsError } from '../errors.js'
import { hostPath } from '../format/names.js'

/** Yields a named pipe's bytes. No thread blocks on its writer, so a signal can end the wait. */
export async function* readPipe(path: string, signal?: AbortSignal): AsyncGenerator<Buffer, void> {
  const { Socket } = await import('node:net')
  const fd = openSync(hostPath(path), constants.O_RDONLY | constants.O_NONBLOCK)
  try {
    yield* new Socket({ fd, readable: true, writable: false, signal }) as AsyncIterable<Buffer>
  } catch (error) {
    throw signal?.aborted ? new OuichefsError('interrupted', 'interrupted.') : error
  }
}
