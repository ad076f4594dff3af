/** Creates a new file on the host, with its content, mode and times. */
import { closeSync, fchmodSync, fstatSync, ftruncateSync, futimesSync, openSync } from 'node:fs'
import { discard, whyRefused, writeFully } from '../device/file-io.js'
import { type Inode, PERMISSION_MASK } from '../format/inode.js'
import { hostPath } from '../format/names.js'
import { type Timestamp, withValidNanoseconds } from '../format/time.js'
import { isZero } from '../format/zeros.js'
import { HOLE_PIECE, PIECE_BYTES } from '../volume/content.js'

/** What a copy on the host keeps of an inode, as `node:fs` takes it. */
export interface Attributes {
  mode: number
  atime: number
  mtime: number
}

/** A file's bytes, piece by piece. */
export type Pieces = Iterable<Uint8Array>

/**
 * Converts a time for Node.js, which takes seconds as a double and truncates it to microseconds (Node.js 20) or
 * nanoseconds (24). The result is the first double that isn't below the microsecond.
 */
export function hostTime(time: Timestamp): number {
  const { seconds, nanoseconds } = withValidNanoseconds(time)
  const wanted = nanoseconds - (nanoseconds % 1000)
  const nearest = seconds + wanted / 1e9
  return (nearest - seconds) * 1e9 >= wanted ? nearest : nearest + 2 ** Math.floor(Math.log2(nearest)) * Number.EPSILON
}

/**
 * The attributes for a host copy. Setuid and setgid are dropped, since an image must not be able to create such files.
 */
export function attributesOf({ mode, atime, mtime }: Pick<Inode, 'mode' | 'atime' | 'mtime'>): Attributes {
  return { mode: mode & 0o1777, atime: hostTime(atime), mtime: hostTime(mtime) }
}

/** Writes a file's content. A whole piece of zeros becomes a hole, since a file may be gigabytes of those. */
function writePieces(fd: number, pieces: Pieces): void {
  let position = 0
  let endsInHole = false
  for (const piece of pieces) {
    endsInHole =
      piece === HOLE_PIECE ||
      (piece.length === PIECE_BYTES && isZero(Buffer.from(piece.buffer, piece.byteOffset, piece.length)))
    if (!endsInHole) writeFully(fd, piece, position)
    position += piece.length
  }
  if (endsInHole) ftruncateSync(fd, position)
}

export class FileCreator {
  /** Why the host first refused a mode or a time, if it has. */
  refusal: string | undefined
  /** The last directory and mode for which the umask or default ACL removed no bit, so that chmod can be skipped. */
  private unmasked = ''

  /** Creates a new file, or leaves nothing. O_EXCL follows no link. */
  create(path: string, pieces: Pieces, { mode, atime, mtime }: Attributes): void {
    const fd = openSync(hostPath(path), 'wx', mode)
    try {
      writePieces(fd, pieces)
      const situation = `${mode} ${path.slice(0, path.lastIndexOf('/') + 1)}`
      if (situation === this.unmasked || (fstatSync(fd).mode & PERMISSION_MASK) === mode) this.unmasked = situation
      else this.tryToSet(() => fchmodSync(fd, mode))
      this.tryToSet(() => futimesSync(fd, atime, mtime))
    } catch (error) {
      closeSync(fd)
      discard(path)
      throw error
    }
    closeSync(fd)
  }

  /** Sets a mode or a time, and only notes a refusal. The content matters more. */
  tryToSet(call: () => void): void {
    const refusal = whyRefused(call)
    this.refusal ??= refusal
  }
}
