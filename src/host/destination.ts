/** Creates files and directories on the host, without ever writing through a link that is already there. */
import * as fs from 'node:fs'
import { dirname } from 'node:path'
import { discard, temporaryBeside } from '../device/file-io.js'
import { isSameFile, lstatIfAny } from '../device/stat.js'
import { errnoOf, OuichefsError } from '../errors.js'
import type { Inode } from '../format/inode.js'
import { hostPath, showPath } from '../format/names.js'
import { attributesOf, FileCreator } from './create-file.js'

const OWNER_ONLY = 0o700

export class Destination {
  private readonly creator = new FileCreator()

  constructor(
    private readonly force: boolean,
    private readonly image: fs.Stats | undefined,
  ) {}

  writeFile(path: string, content: Buffer, inode: Inode): void {
    try {
      return this.creator.create(path, content, attributesOf(inode))
    } catch (error) {
      if (errnoOf(error) !== 'EEXIST') throw error
    }
    this.requireReplaceable(path)
    // A rename replaces the name alone: neither a link's target nor another hard link changes.
    const temporary = temporaryBeside(path)
    this.creator.create(temporary, content, attributesOf(inode))
    try {
      fs.renameSync(hostPath(temporary), hostPath(path))
    } catch (error) {
      discard(temporary)
      throw error
    }
  }

  /** Makes the top directory ready to be filled, and returns what to call at the end. One that was there keeps its mode. */
  openTop(path: string, inode: Inode): () => void {
    const existing = lstatIfAny(path)
    if (existing && !existing.isDirectory()) {
      throw new OuichefsError('exists', `${showPath(path)} exists and is not a directory. Name another destination.`)
    }
    fs.mkdirSync(hostPath(dirname(path)), { recursive: true })
    this.openDirectory(path)
    if (!existing) return () => this.finishDirectory(path, inode)
    return () => {
      if (lstatIfAny(path)?.mode !== existing.mode) fs.chmodSync(hostPath(path), existing.mode)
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
    const { mode, atime, mtime } = attributesOf(inode)
    fs.utimesSync(hostPath(path), atime, mtime)
    fs.chmodSync(hostPath(path), mode)
  }

  private requireReplaceable(path: string): void {
    const existing = fs.lstatSync(hostPath(path))
    const refusal = (reason: string): OuichefsError => new OuichefsError('exists', `${showPath(path)} ${reason}.`)
    if (existing.isDirectory()) throw refusal('is a directory')
    if (this.image && isSameFile(existing, this.image)) throw refusal('is the image itself')
    if (!existing.isFile() && !existing.isSymbolicLink()) throw refusal('is a device, pipe or socket')
    if (!this.force) {
      throw refusal(`${existing.isFile() ? 'exists already' : 'is a symbolic link'}; --force replaces it`)
    }
  }
}
