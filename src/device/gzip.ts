import { Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { errnoOf, messageOf, OuichefsError } from '../errors.js'
import { BLOCK_SIZE, LAYOUTS } from '../format/layout.js'
import { HEAD_BYTES } from '../format/other-formats.js'
import { decodeSuperblock, hasMagic, SUPERBLOCK_BYTES } from '../format/superblock.js'
import { isZero, ZEROS } from '../format/zeros.js'
import type { Device } from './device.js'
import { MemoryDevice } from './memory-device.js'

const MAX_UNPACKED = 2 ** 30

function tooLarge(): OuichefsError {
  const message = 'it unpacks to more than 1 GiB, the limit for a gzipped image. Unpack it first with `gunzip -k`.'
  return new OuichefsError('limit', message)
}

function* piecesOf(device: Device): Generator<Buffer, void> {
  for (let offset = 0; offset < device.size; offset += ZEROS.length) {
    const piece = Buffer.allocUnsafe(Math.min(ZEROS.length, device.size - offset))
    device.read(offset / BLOCK_SIZE, piece)
    yield piece
  }
}

/** How much is worth keeping: the filesystem, or else enough to tell what the file is. */
function usefulSize(first: Buffer): number {
  if (first.length < SUPERBLOCK_BYTES) return MAX_UNPACKED
  const size = hasMagic(first) ? decodeSuperblock(LAYOUTS.v2, first).blocks * BLOCK_SIZE : 0
  if (size > MAX_UNPACKED) throw tooLarge()
  return Math.max(size, HEAD_BYTES)
}

/** Unpacks a gzipped image into memory. Stretches of zeros are never written, so they take none. */
export async function gunzip(packed: Device): Promise<MemoryDevice> {
  const stream = createGunzip({ chunkSize: 256 * 1024 })
  Readable.from(piecesOf(packed), { objectMode: false })
    .on('error', (error) => stream.destroy(error))
    .pipe(stream)
  let image: Buffer | undefined
  let size = 0
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      image ??= Buffer.alloc(usefulSize(chunk))
      if (size < image.length && !isZero(chunk)) chunk.copy(image, size)
      size += chunk.length
      if (size > MAX_UNPACKED) throw tooLarge()
    }
  } catch (error) {
    if (error instanceof OuichefsError) throw error
    if (errnoOf(error) === 'Z_BUF_ERROR') {
      throw new OuichefsError('truncated', 'the gzip file is cut short. Copy it again.')
    }
    throw new OuichefsError('not-an-image', `the gzip file is damaged (${messageOf(error)}). Copy it again.`)
  }
  return new MemoryDevice((image ?? ZEROS).subarray(0, size))
}
