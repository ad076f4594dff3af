/** Unpacks a gzipped image into memory. */
import { Readable, type Transform } from 'node:stream'
import { constants, createGunzip, createInflateRaw, gunzipSync } from 'node:zlib'
import { errnoOf, messageOf, OuichefsError, refuse } from '../errors.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { isGzip } from '../format/other-formats.js'
import { ZEROS } from '../format/zeros.js'
import { msg, RUN } from '../message.js'
import { type Device, MAX_UNPACKED, readHead, tooLargeToUnpack } from './device.js'
import { MemoryDevice } from './memory-device.js'
import { readIntoMemory } from './stream-to-memory.js'
import { hasThreadsToSpare } from './threads.js'

const TRAILER_BYTES = 8

function* piecesOf(device: Device, start: number, end: number): Generator<Buffer, void> {
  for (let at = start - (start % BLOCK_SIZE); at < end; at += ZEROS.length) {
    const piece = Buffer.allocUnsafe(Math.min(ZEROS.length, end - at))
    device.read(at / BLOCK_SIZE, piece)
    yield piece.subarray(Math.max(start - at, 0))
  }
}

function feed<T extends Transform>(stream: T, device: Device, start: number, end: number): T {
  return Readable.from(piecesOf(device, start, end), { objectMode: false })
    .on('error', (error) => stream.destroy(error))
    .pipe(stream)
}

/** The length of the gzip member's header that these bytes start with, or undefined if they don't start one. */
function headerLength(bytes: Buffer): number | undefined {
  if (bytes.length < 12 || !isGzip(bytes)) return undefined
  const [hasChecksum, hasExtra, hasName, hasComment] = [2, 4, 8, 16].map((flag) => (bytes[3] & flag) !== 0)
  let length = 10 + (hasExtra ? 2 + bytes.readUInt16LE(10) : 0)
  for (const isThere of [hasName, hasComment]) if (isThere) length = bytes.indexOf(0, length) + 1
  return length + (hasChecksum ? 2 : 0)
}

/**
 * Finds where the last gzip member ends. gzip ignores trailing garbage, but Node.js fails on it without saying where it
 * starts.
 */
async function endOfMembers(compressed: Device): Promise<number> {
  let unpacked = 0
  for (let end = 0; ;) {
    const [start = ZEROS] = piecesOf(compressed, end, compressed.size)
    const header = headerLength(start)
    if (header === undefined) return end
    const inflater = feed(createInflateRaw(), compressed, end + header, compressed.size)
    for await (const chunk of inflater as AsyncIterable<Buffer>) {
      if ((unpacked += chunk.length) > MAX_UNPACKED) throw tooLargeToUnpack()
    }
    end += header + inflater.bytesWritten + TRAILER_BYTES
  }
}

/** zlib's streams work on other threads. Without those, the file is unpacked in one piece, which takes more memory. */
async function unpack(compressed: Device, end: number, finishFlush = constants.Z_FINISH): Promise<MemoryDevice> {
  if (hasThreadsToSpare()) {
    return readIntoMemory(feed(createGunzip({ chunkSize: 256 * 1024, finishFlush }), compressed, 0, end))
  }
  try {
    return new MemoryDevice(gunzipSync(readHead(compressed, end), { finishFlush, maxOutputLength: MAX_UNPACKED }), true)
  } catch (error) {
    throw errnoOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLargeToUnpack() : error
  }
}

/** Unpacks a gzip file. With `onTruncation`, a truncated file is no error, and gives the part that unpacks. */
export async function gunzip(compressed: Device, onTruncation?: (error: OuichefsError) => void): Promise<MemoryDevice> {
  try {
    return await unpack(compressed, compressed.size).catch(async (error: unknown) => {
      const end = error instanceof OuichefsError || !hasThreadsToSpare() ? 0 : await endOfMembers(compressed)
      if (end === 0 || end >= compressed.size) throw error
      return unpack(compressed, end)
    })
  } catch (error) {
    if (error instanceof OuichefsError) throw error
    if (errnoOf(error) === 'Z_BUF_ERROR') {
      const advice = msg`Copy it again. If this is all there is, ${RUN.recover} copies out what is left.`
      const truncation = refuse('truncated', 'the gzip file is cut short', advice)
      if (!onTruncation) throw truncation
      onTruncation(truncation)
      return unpack(compressed, compressed.size, constants.Z_SYNC_FLUSH)
    }
    throw new OuichefsError('not-an-image', `the gzip file is damaged (${messageOf(error)}). Copy it again.`)
  }
}
