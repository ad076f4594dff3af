/**
 * Buffers content from a pipe in memory or in a temporary file. A pipe has no size and can be read only once, so all of
 * it is read before the image changes.
 */
import { closeSync, openSync, unlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { attempt, hostError, OuichefsError, usage } from '../errors.js'
import { showHostPath } from '../platform.js'
import { formatExactSize } from '../text-format.js'
import { discard, readFully, temporaryBeside, writeFully } from './file-io.js'

/** Content up to this size stays in memory. A stock file is never larger. */
const MAX_IN_MEMORY = 4 * 2 ** 20

/**
 * Opens a temporary file and unlinks it, so that no crash leaves it behind. Returns undefined if none can be created.
 */
function openNameless(): number | undefined {
  const path = temporaryBeside(`${tmpdir()}/spool`)
  let fd: number | undefined
  try {
    fd = openSync(path, 'wx+', 0o600)
    unlinkSync(path)
    return fd
  } catch {
    if (fd === undefined) return undefined
    closeSync(fd)
    discard(path)
    return undefined
  }
}

export class Spool {
  size = 0
  private chunks: Uint8Array[] = []
  private fd: number | undefined

  /**
   * Reads a whole stream. `maxSizeOf` gives the largest file that the image can hold, and is only called for a stream
   * that is longer than a stock file.
   */
  static async of(
    name: string,
    stream: AsyncIterable<Uint8Array>,
    maxSizeOf: () => number | Promise<number>,
  ): Promise<Spool> {
    const spool = new Spool()
    let max: number | undefined
    try {
      for await (const chunk of stream) {
        if (!(chunk instanceof Uint8Array)) throw usage(`${name} must give bytes, not text.`)
        const size = spool.size + chunk.length
        if (size > MAX_IN_MEMORY && size > (max ??= await maxSizeOf())) {
          const problem = `${name} has more than ${formatExactSize(max)}, the most that a file in this image holds.`
          throw new OuichefsError('unsupported', `${problem} Split it up.`)
        }
        attempt(`set ${name} aside in ${showHostPath(tmpdir())}, which TMPDIR chooses`, () => spool.add(chunk))
      }
      spool.chunks = [Buffer.concat(spool.chunks)]
      return spool
    } catch (error) {
      spool.close()
      throw hostError(`read ${name}`, error)
    }
  }

  private add(chunk: Uint8Array): void {
    if (this.size <= MAX_IN_MEMORY && this.size + chunk.length > MAX_IN_MEMORY) {
      this.fd = openNameless()
      if (this.fd !== undefined) writeFully(this.fd, Buffer.concat(this.chunks.splice(0)), 0)
    }
    if (this.fd === undefined) this.chunks.push(Buffer.from(chunk))
    else writeFully(this.fd, chunk, this.size)
    this.size += chunk.length
  }

  read(into: Buffer, position: number): void {
    const { fd } = this
    if (fd === undefined) into.set(this.chunks[0].subarray(position, position + into.length))
    else attempt('read back what came through the pipe', () => readFully(fd, into, position))
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd)
    this.fd = undefined
  }
}
