/** Reads a host file that was scanned earlier, and fails if its size has changed since. */
import { closeSync, constants, openSync, readSync, readvSync } from 'node:fs'
import { readFully } from '../device/file-io.js'
import { hostError, OuichefsError } from '../errors.js'
import { hostPath } from '../format/names.js'
import { showHostPath } from '../platform.js'

/** A host file, whose path is `folder` followed by `leaf`. With no `folder`, the user named it, and so a link is followed. */
export interface HostFile {
  folder: string
  leaf: string
  size: number
}

/** Opening must not block, since a regular file may have become a pipe since the scan. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK
const oneMore = Buffer.alloc(1)

/** Opens the file for `read`, which returns how many bytes it got. */
function readExactly({ folder, leaf }: HostFile, expected: number, read: (fd: number) => number): void {
  const path = folder + leaf
  let fd: number | undefined
  try {
    fd = openSync(hostPath(path), folder === '' ? READ_FLAGS : READ_FLAGS | constants.O_NOFOLLOW)
    if (read(fd) === expected) return
  } catch (error) {
    throw hostError(`read ${showHostPath(path)}`, error)
  } finally {
    if (fd !== undefined) closeSync(fd)
  }
  throw new OuichefsError(
    'source-changed',
    `${showHostPath(path)} changed size while it was copied. Try again when it is at rest.`,
  )
}

/** Fills `into` from `position` on. Where that is the last piece, the file has to end there. */
export function readPiece(file: HostFile, into: Buffer, position: number): void {
  const isLast = position + into.length === file.size
  readExactly(file, into.length, (fd) => {
    let count = readvSync(fd, isLast ? [into, oneMore] : [into], position)
    if (count < into.length) {
      count += readFully(fd, into.subarray(count), position + count)
      if (isLast) count += readFully(fd, oneMore, file.size)
    }
    return count
  })
}

/**
 * Reads a whole file into a buffer that is larger than it, and returns the part that was filled. The spare byte shows
 * that the file ends there, at less cost than the second buffer of {@link readPiece}.
 */
export function readWhole(file: HostFile, buffer: Buffer): Buffer {
  const { size } = file
  readExactly(file, size, (fd) => {
    const count = readSync(fd, buffer, 0, size + 1, 0)
    return count < size ? count + readFully(fd, buffer.subarray(count, size + 1), count) : count
  })
  return buffer.subarray(0, size)
}
