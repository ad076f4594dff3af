import { closeSync, fchmodSync, fstatSync, futimesSync, openSync } from 'node:fs'
import { discard, writeFully } from '../device/file-io.js'
import { type Inode, PERMISSION_MASK } from '../format/inode.js'
import { hostPath } from '../format/names.js'
import { type Timestamp, withValidNanoseconds } from '../format/time.js'

/** What a copy on the host keeps of an inode, as `node:fs` takes it. */
export interface Attributes {
  mode: number
  atime: number
  mtime: number
}

/** Node.js takes seconds as a double and keeps whole microseconds. Aiming at the middle of one survives the rounding. */
function hostTime(time: Timestamp): number {
  const { seconds, nanoseconds } = withValidNanoseconds(time)
  const microseconds = Math.floor(nanoseconds / 1000)
  return microseconds === 0 ? seconds : seconds + (microseconds + 0.5) / 1e6
}

/** An image must not hand out setuid or setgid files. */
export function attributesOf({ mode, atime, mtime }: Inode): Attributes {
  return { mode: mode & 0o1777, atime: hostTime(atime), mtime: hostTime(mtime) }
}

export class FileCreator {
  /** A directory and a mode for which the umask or default ACL took nothing away, so that chmod can be spared. */
  private unmasked = ''

  /** Creates a new file, or leaves nothing. O_EXCL follows no link. */
  create(path: string, content: Uint8Array, { mode, atime, mtime }: Attributes): void {
    const fd = openSync(hostPath(path), 'wx', mode)
    try {
      writeFully(fd, content, 0)
      const situation = `${mode} ${path.slice(0, path.lastIndexOf('/') + 1)}`
      if (situation === this.unmasked || (fstatSync(fd).mode & PERMISSION_MASK) === mode) this.unmasked = situation
      else fchmodSync(fd, mode)
      futimesSync(fd, atime, mtime)
    } catch (error) {
      discard(path)
      throw error
    } finally {
      closeSync(fd)
    }
  }
}
