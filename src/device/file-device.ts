/** A `Device` for an image file or a block device. */
import { closeSync, constants, fdatasync, fdatasyncSync, ftruncateSync, openSync, write } from 'node:fs'
import { promisify } from 'node:util'
import { attempt, errnoOf, hostError, inUse, OuichefsError } from '../errors.js'
import { bytesOf, type Run } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { hostPath } from '../format/names.js'
import { isZero, ZEROS } from '../format/zeros.js'
import { CHUNK_BLOCKS, type Device, pastTheEnd, type DiskWindow } from './device.js'
import { readFully, writeFully } from './file-io.js'
import { punchHole } from './native.js'
import type { ByteRange } from './partitions.js'
import { type FileStats, statOf } from './stat.js'
import { hasThreadsToSpare } from './threads.js'

/** stat gives no size for a block device, so find the last sector that can be read. */
function blockDeviceSize(fd: number): number {
  const sector = Buffer.alloc(512)
  let size = 0
  for (let step = 2 ** 50; step >= sector.length; step /= 2) {
    if (readFully(fd, sector, size + step - sector.length) > 0) size += step
  }
  return size
}

function openImageFile(path: string, writable: boolean, known?: FileStats): number {
  // Opening a pipe would wait for ever, so the file's type is checked first.
  const stats = known ?? attempt('open the image', () => statOf(path))
  if (stats.isDirectory()) {
    throw new OuichefsError('is-a-directory', 'this is a directory, not an image. Name an image file.')
  }
  if (!stats.isFile() && !stats.isBlockDevice()) {
    const message = `this is ${stats.isFIFO() ? 'a pipe, which can only be read' : 'a socket or character device'}.`
    throw new OuichefsError('not-an-image', `${message} Save it to a file first.`)
  }
  // The kernel grants an exclusive open only to a block device that isn't mounted.
  const forWriting = constants.O_RDWR | (stats.isBlockDevice() ? constants.O_EXCL : 0)
  try {
    return openSync(hostPath(path), writable ? forWriting : constants.O_RDONLY)
  } catch (error) {
    if (errnoOf(error) === 'EBUSY') throw inUse('the device is mounted or held by another process. Unmount it first')
    throw hostError(writable ? 'open the image for writing' : 'open the image', error)
  }
}

const writeLater = promisify(write)
const syncLater = promisify(fdatasync)

function failedWrite(error: unknown): never {
  throw hostError('write to the image', error)
}

/** An image in a file or on a block device. */
export class FileDevice implements Device {
  readonly stats: FileStats
  size: number
  window?: DiskWindow
  /** Where block 0 lies in the file. */
  private base = 0
  private unsynced = false
  private descriptors: number[]

  private constructor(readonly fd: number) {
    this.descriptors = [fd]
    this.stats = statOf(fd)
    this.size = this.stats.isBlockDevice() ? blockDeviceSize(fd) : Number(this.stats.size)
  }

  /** `stats` saves a system call if the caller already has those of the path. */
  static open(path: string, isWritable: boolean, stats?: FileStats): FileDevice {
    return FileDevice.adopt(openImageFile(path, isWritable, stats), 'open the image')
  }

  /** Creates a sparse file. */
  static create(path: string, size: number): FileDevice {
    const fd = attempt('create the image', () => openSync(hostPath(path), 'wx+'))
    return FileDevice.adopt(fd, 'create the image', () => ftruncateSync(fd, size))
  }

  private static adopt(fd: number, action: string, prepare?: () => void): FileDevice {
    try {
      prepare?.()
      return new FileDevice(fd)
    } catch (error) {
      closeSync(fd)
      throw hostError(action, error)
    }
  }

  narrow(offset: number, size: number): void {
    this.base += offset
    this.size = size
  }

  /** The byte range of the file that holds the device's first `size` bytes. */
  byteRangeOf(size = this.size): ByteRange {
    return { start: this.base, end: this.base + Math.min(size, this.size) }
  }

  private positionOf(block: number): number {
    return this.base + block * BLOCK_SIZE
  }

  get background(): Device['background'] {
    return hasThreadsToSpare() ? this.onOtherThread : undefined
  }

  private readonly onOtherThread = {
    write: async (block: number, data: Buffer): Promise<void> => {
      this.unsynced = true
      for (let done = 0; done < data.length;) {
        const writing = writeLater(this.fd, data, done, data.length - done, this.positionOf(block) + done)
        done += (await writing.catch(failedWrite)).bytesWritten
      }
    },
    sync: async (): Promise<void> => {
      if (!this.unsynced) return
      this.unsynced = false
      await syncLater(this.fd).catch(failedWrite)
    },
  }

  read(block: number, into: Buffer): void {
    if (block * BLOCK_SIZE + into.length > this.size) {
      throw pastTheEnd(Math.max(block, Math.floor(this.size / BLOCK_SIZE)))
    }
    const count = attempt('read the image', () => readFully(this.fd, into, this.positionOf(block)))
    if (count < into.length) throw pastTheEnd(block + Math.floor(count / BLOCK_SIZE))
  }

  write(block: number, data: Buffer): void {
    this.unsynced = true
    attempt('write to the image', () => writeFully(this.fd, data, this.positionOf(block)))
  }

  zero(run: Run): void {
    const length = Math.min(bytesOf(run), this.size - run.start * BLOCK_SIZE)
    // Punching a hole is only worth its cost for a long run.
    if (run.count < CHUNK_BLOCKS) return this.write(run.start, ZEROS.subarray(0, length))
    this.unsynced = true
    if (punchHole(this.fd, this.positionOf(run.start), length)) return
    const buffer = Buffer.allocUnsafe(ZEROS.length)
    for (let done = 0; done < length; done += buffer.length) {
      const old = buffer.subarray(0, length - done)
      const block = run.start + done / BLOCK_SIZE
      // Reading first keeps a sparse file sparse.
      this.read(block, old)
      if (!isZero(old)) this.write(block, old.fill(0))
    }
  }

  sync(): void {
    if (this.unsynced) attempt('write to the image', () => fdatasyncSync(this.fd))
    this.unsynced = false
  }

  /** Takes ownership of descriptors that have to stay open as long as the device does. */
  closeWith(descriptors: readonly number[]): void {
    this.descriptors.push(...descriptors)
  }

  close(): void {
    for (const fd of this.descriptors.splice(0)) closeSync(fd)
  }
}
