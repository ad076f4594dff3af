/** Reads a stream into a device in memory. Runs of zeros are never written, so they use no memory. */
import { usage } from '../errors.js'
import { isZero, ZEROS } from '../format/zeros.js'
import { MAX_UNPACKED, tooLargeToUnpack } from './device.js'
import { MemoryDevice } from './memory-device.js'

function copyData(from: Buffer, to: Buffer, position: number): void {
  for (let at = 0; at < from.length; at += ZEROS.length) {
    const piece = from.subarray(at, at + ZEROS.length)
    if (!isZero(piece)) piece.copy(to, position + at)
  }
}

export async function readIntoMemory(stream: AsyncIterable<Uint8Array>): Promise<MemoryDevice> {
  let image = Buffer.alloc(0)
  let size = 0
  for await (const chunk of stream) {
    if (!(chunk instanceof Uint8Array)) throw usage("an image's stream must give bytes, not text.")
    if (size + chunk.length > MAX_UNPACKED) throw tooLargeToUnpack()
    if (size + chunk.length > image.length) {
      const larger = Buffer.alloc(Math.min((size + chunk.length) * 8, MAX_UNPACKED))
      copyData(image.subarray(0, size), larger, 0)
      image = larger
    }
    copyData(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length), image, size)
    size += chunk.length
  }
  return new MemoryDevice(image.subarray(0, size), true)
}
