/** Creates files and directories on the host, without ever writing through a link that is already there. */
import * as fs from 'node:fs'
import { discard, temporaryBeside, writeFully } from '../device/file-io.js'
import { isSameFile } from '../device/lock.js'
import { errnoOf, OuichefsError } from '../errors.js'
import type { Inode } from '../format/inode.js'
import { hostPath, showPath } from '../format/names.js'
import { NANOSECONDS_PER_SECOND, type Timestamp } from '../format/time.js'

/** Permissions and the sticky bit. An image must not hand out setuid or setgid files. */
const MODE_MASK = 0o1777
const OWNER_ONLY = 0o700

/** Node.js takes seconds as a double and keeps whole microseconds. Aiming at the middle of one survives the rounding. */
function hostTime({ seconds, nanoseconds }: Timestamp): number {
  const microseconds = nanoseconds < NANOSECONDS_PER_SECOND ? Math.floor(nanoseconds / 1000) : 0
  return microseconds === 0 ? seconds : seconds + (microseconds + 0.5) / 1e6
}

export function lstatIfAny(path: string): fs.Stats | undefined {
  return fs.lstatSync(hostPath(path), { throwIfNoEntry: false })
}

/** O_EXCL follows no link. A file that can't be finished is taken away again. */
function createFile(path: string, content: Buffer, inode: Inode): void {
  const fd = fs.openSync(hostPath(path), 'wx', 0o600)
  try {
    writeFully(fd, content, 0)
    fs.fchmodSync(fd, inode.mode & MODE_MASK)
    fs.futimesSync(fd, hostTime(inode.atime), hostTime(inode.mtime))
  } catch (error) {
    discard(path)
    throw error
  } finally {
    fs.closeSync(fd)
  }
}

export class Destination {
  constructor(
    private readonly force: boolean,
    private readonly image: fs.Stats | undefined,
  ) {}

  writeFile(path: string, content: Buffer, inode: Inode): void {
    try {
      return createFile(path, content, inode)
    } catch (error) {
      if (errnoOf(error) !== 'EEXIST') throw error
    }
    this.requireReplaceable(path)
    // A rename replaces the name alone: neither a link's target nor another hard link changes.
    const temporary = temporaryBeside(path)
    createFile(temporary, content, inode)
    try {
      fs.renameSync(hostPath(temporary), hostPath(path))
    } catch (error) {
      discard(temporary)
      throw error
    }
  }

  /** Makes a directory ready to be filled. True if it is ours to {@link finishDirectory}. */
  openDirectory(path: string): boolean {
    const existing = lstatIfAny(path)
    if (existing?.isDirectory()) {
      const isClosed = (existing.mode & OWNER_ONLY) !== OWNER_ONLY
      if (this.force && isClosed) fs.chmodSync(hostPath(path), existing.mode | OWNER_ONLY)
      return this.force
    }
    if (existing) {
      this.requireReplaceable(path)
      fs.unlinkSync(hostPath(path))
    }
    fs.mkdirSync(hostPath(path), OWNER_ONLY)
    return true
  }

  /** Last of all, so that a read-only directory can be filled, and keeps its times. */
  finishDirectory(path: string, inode: Inode): void {
    fs.utimesSync(hostPath(path), hostTime(inode.atime), hostTime(inode.mtime))
    fs.chmodSync(hostPath(path), inode.mode & MODE_MASK)
  }

  private requireReplaceable(path: string): void {
    const existing = fs.lstatSync(hostPath(path))
    const refusal = (reason: string): OuichefsError => new OuichefsError('exists', `${showPath(path)} ${reason}.`)
    if (existing.isDirectory()) throw refusal('is a directory')
    if (this.image && isSameFile(existing, this.image)) throw refusal('is the image itself')
    if (!existing.isFile() && !existing.isSymbolicLink()) throw refusal('is a device, pipe or socket')
    if (!this.force)
      throw refusal(`${existing.isFile() ? 'exists already' : 'is a symbolic link'}; --force replaces it`)
  }
}
