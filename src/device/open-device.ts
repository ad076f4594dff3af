/** Opens any kind of image source as a `Device`: a file, a partition, a gzipped file, a pipe or bytes. */
import { hostError, OuichefsError } from '../errors.js'
import { formatterInodeCounts } from '../format/geometry.js'
import { BLOCK_SIZE, LAYOUTS } from '../format/layout.js'
import { isGzip } from '../format/other-formats.js'
import { decodeSuperblock, hasMagic, SUPERBLOCK_BYTES } from '../format/superblock.js'
import { plural, formatInt } from '../text-format.js'
import { type Device, readHead } from './device.js'
import { FileDevice } from './file-device.js'
import { MemoryDevice } from './memory-device.js'
import { locateOffset, readAt, type ByteRange, tableOf } from './partitions.js'
import { readPipe } from './pipe.js'
import { type FileStats, statIfAny } from './stat.js'
import { readIntoMemory } from './stream-to-memory.js'

/** The path of an image file, block device or pipe, an image's bytes, or a stream of them. */
export type ImageSource = string | Uint8Array | AsyncIterable<Uint8Array>

export interface DeviceSettings {
  isWritable?: boolean
  /** Where the filesystem starts, in bytes. */
  offset?: number
  /** Ignore the offset if the source is a plain image that has no filesystem there. */
  isOffsetOptional?: boolean
  /** Open a truncated gzip file, as far as it unpacks. */
  allowsTruncation?: boolean
}

export interface OpenDevice {
  device: Device
  /** The image's own file, which no copy may read or replace. */
  file?: FileStats
  /** The byte range of that file which the filesystem takes. */
  bytes: () => ByteRange
  /** The error to report, if the device holds only the start of a truncated gzip file. */
  truncation?: OuichefsError
}

/** Restricts a device to the bytes from `offset` to the end of the partition or gap that it lies in. */
export function narrowTo(device: FileDevice | MemoryDevice, offset: number): void {
  if (offset >= device.size) {
    throw new OuichefsError(
      'not-an-image',
      `the offset ${formatInt(offset)} is past its end: it has ${plural(device.size, 'byte')}.`,
    )
  }
  const { place, end } = locateOffset(device, offset)
  device.window = { place, endsByTable: end <= device.size && place !== 'no-table' && place !== 'damaged-table' }
  device.narrow(offset, Math.min(device.size, end) - offset)
}

function isPlainImage(device: Device, offset: number): boolean {
  return hasMagic(readAt(device, 0, 4)) && !tableOf(device) && !hasMagic(readAt(device, offset, 4))
}

const WHOLE_FILE: ByteRange = { start: 0, end: Infinity }

/**
 * The filesystem's size by its superblock. Only counts that a formatter writes are trusted, since a repair may find a
 * damaged filesystem to be larger.
 */
function sizeOfFilesystem(device: Device): number | undefined {
  const head = readAt(device, 0, SUPERBLOCK_BYTES)
  const { blocks, inodes } = decodeSuperblock(LAYOUTS.v2, head)
  const isValid = Object.values(LAYOUTS).some((each) =>
    formatterInodeCounts(blocks, each.inodesPerBlock).includes(inodes),
  )
  return hasMagic(head) && isValid ? blocks * BLOCK_SIZE : undefined
}

async function openPlain(source: ImageSource, isWritable: boolean): Promise<FileDevice | MemoryDevice> {
  if (source instanceof Uint8Array) return new MemoryDevice(source)
  const stats = typeof source === 'string' ? statIfAny(source) : undefined
  if (typeof source === 'string' && !stats?.isFIFO()) return FileDevice.open(source, isWritable, stats)
  if (isWritable) {
    throw new OuichefsError(
      'read-only',
      'an image that comes through a pipe can be read, but not changed. Save it to a file first.',
    )
  }
  try {
    return await readIntoMemory(typeof source === 'string' ? readPipe(source) : source)
  } catch (error) {
    throw hostError('read the image', error)
  }
}

export async function openDevice(
  source: ImageSource,
  { isWritable = false, offset, isOffsetOptional, allowsTruncation }: DeviceSettings = {},
): Promise<OpenDevice> {
  let truncation: OuichefsError | undefined
  let device = await openPlain(source, isWritable)
  const file = device instanceof FileDevice ? device.stats : undefined
  try {
    if (isGzip(readHead(device, 2))) {
      if (isWritable) {
        throw new OuichefsError(
          'read-only',
          'a gzipped image can be read, but not changed. Unpack it first with `gunzip -k`.',
        )
      }
      const unpacked = await (
        await import('./gzip.js')
      ).gunzip(device, allowsTruncation ? (error) => (truncation = error) : undefined)
      device.close()
      device = unpacked
    }
    if (offset && !(isOffsetOptional && isPlainImage(device, offset))) narrowTo(device, offset)
    const bytes = (): ByteRange =>
      device instanceof FileDevice ? device.byteRangeOf(sizeOfFilesystem(device)) : WHOLE_FILE
    return { device, file, bytes, truncation }
  } catch (error) {
    device.close()
    throw error
  }
}
