/** Creates files and directories on the host, without ever writing through a link that is already there. */
import * as fs from 'node:fs'
import { dirname } from 'node:path'
import { discard, requireCreatable, temporaryBeside } from '../device/file-io.js'
import { descriptorAt, type FileStats, lstatIfAny, statIfAny } from '../device/stat.js'
import { attempt, errnoOf, OuichefsError, refuse, usage } from '../errors.js'
import { hostPath } from '../format/names.js'
import { sharesStorage } from '../in-use/loop.js'
import { command, type Message, msg, option } from '../message.js'
import { showHostPath } from '../platform.js'
import type { Control } from '../volume/progress.js'
import { warn } from '../warnings.js'
import { type Attributes, FileCreator, type Pieces } from './create-file.js'
import { TwinNames } from './twin-names.js'

const OWNER_ONLY = 0o700

/**
 * The error for a name that the destination doesn't tell from another. No flag helps, but a different name does. The
 * item is skipped or renamed, so the message is a clause for the report of that.
 */
export class ConfusedName extends OuichefsError {
  constructor(problem: string) {
    super('exists', problem)
  }
}

export class Destination {
  readonly creator = new FileCreator()
  readonly twins = new TwinNames()

  constructor(
    private readonly force: boolean,
    private readonly image: FileStats | undefined,
  ) {}

  /**
   * Creates or replaces a file. `pieces` may be called twice. Damaged content never replaces a file, which may be the
   * good copy.
   */
  writeFile(path: string, pieces: () => Pieces, attributes: Attributes, isWhole = true): void {
    this.createOrReplace(path, pieces, attributes, isWhole)
    this.twins.noteWritten(path)
  }

  private createOrReplace(path: string, pieces: () => Pieces, attributes: Attributes, isWhole: boolean): void {
    try {
      return this.creator.create(path, pieces(), attributes)
    } catch (error) {
      if (errnoOf(error) !== 'EEXIST') throw error
    }
    this.refuseTwin(path)
    if (!isWhole) {
      throw refuse('exists', `${showHostPath(path)} is left as it is, since the image's copy is damaged`)
    }
    this.requireReplaceable(path)
    // A rename replaces the name alone: neither a link's target nor another hard link changes.
    const temporary = temporaryBeside(path)
    this.creator.create(temporary, pieces(), attributes)
    try {
      fs.renameSync(hostPath(temporary), hostPath(path))
    } catch (error) {
      discard(temporary)
      throw error
    }
  }

  /** Makes the top directory ready to be filled, and returns what to call at the end. One that was there keeps its mode. */
  openTop(path: string, attributes?: Attributes): () => void {
    requireDirectoryDestination(path)
    const existing = lstatIfAny(path)
    fs.mkdirSync(hostPath(dirname(path)), { recursive: true })
    this.openDirectory(path)
    if (!existing) return () => this.finishDirectory(path, attributes)
    return () => {
      if (lstatIfAny(path)?.mode !== existing.mode) this.chmod(path, Number(existing.mode))
    }
  }

  /**
   * Makes a directory ready to be filled. Returns true if the caller should later call {@link finishDirectory} on it.
   */
  openDirectory(path: string): boolean {
    const existing = lstatIfAny(path)
    if (existing) this.refuseTwin(path)
    if (existing?.isDirectory()) {
      this.twins.noteWritten(path)
      const mode = Number(existing.mode)
      if (this.force && (mode & OWNER_ONLY) !== OWNER_ONLY) this.chmod(path, mode | OWNER_ONLY)
      return this.force
    }
    if (existing) {
      this.requireReplaceable(path)
      fs.unlinkSync(hostPath(path))
    }
    fs.mkdirSync(hostPath(path), OWNER_ONLY)
    this.twins.noteWritten(path)
    return true
  }

  /**
   * Sets a directory's mode and times. This comes last, so that a read-only directory can be filled and keeps its
   * times.
   */
  finishDirectory(path: string, attributes: Attributes | undefined): void {
    if (attributes) this.creator.tryToSet(() => fs.utimesSync(hostPath(path), attributes.atime, attributes.mtime))
    this.chmod(path, attributes?.mode ?? 0o755)
  }

  warnOfRefusal(control: Control): void {
    const { refusal } = this.creator
    if (refusal) {
      warn(
        control,
        'attributes-not-kept',
        `the destination refuses modes or times (${refusal}), so some are not kept. The content is.`,
      )
    }
  }

  private chmod(path: string, mode: number): void {
    this.creator.tryToSet(() => fs.chmodSync(hostPath(path), mode))
  }

  private refuseTwin(path: string): void {
    const other = this.twins.confusedWith(path)
    if (other) throw new ConfusedName(`the destination takes ${showHostPath(path)} for ${other}`)
  }

  private requireReplaceable(path: string): void {
    const existing = fs.lstatSync(hostPath(path), { bigint: true })
    const refusal = (reason: Message): OuichefsError => refuse('exists', msg`${showHostPath(path)} ${reason}`)
    if (existing.isDirectory()) throw refusal('is a directory')
    if (this.image && sharesStorage(existing, this.image)) throw refusal('is the file that is being read')
    const behind = statIfAny(path)
    if (descriptorAt(path) !== undefined || (behind && !behind.isFile() && !behind.isDirectory())) {
      throw refusal(
        msg`is a device, pipe or socket, or a link to one. To stream a file, use ${command('cat', [], 'chunks()')}`,
      )
    }
    if (!this.force) {
      throw refusal(
        msg`${existing.isFile() ? 'exists already' : 'is a symbolic link'}; ${option('force', true)} replaces it`,
      )
    }
  }
}

/** Refuses an empty destination, and a symbolic link to a directory unless a trailing slash says to follow it. */
export function requireDestination(destination: string): void {
  if (destination === '') throw usage('the destination is empty. The current directory is ".".')
  if (!statIfAny(destination)?.isDirectory() || !lstatIfAny(destination)?.isSymbolicLink()) return
  const shown = showHostPath(destination)
  throw new OuichefsError(
    'exists',
    `${shown} is a symbolic link, and nothing is written through one. To follow it, write ${shown}/.`,
  )
}

/** Fails, without creating anything, where a tree could not be copied to this path. */
export function requireDirectoryDestination(path: string): void {
  requireDestination(path)
  const existing = attempt(`create ${showHostPath(path)}`, () => lstatIfAny(path))
  if (existing && !existing.isDirectory()) {
    throw new OuichefsError('exists', `${showHostPath(path)} exists and is not a directory. Name another destination.`)
  }
  if (!existing) attempt(`create ${showHostPath(path)}`, () => requireCreatable(path, true))
}
