/**
 * One open image. Every read and every change goes through here. A change takes these steps:
 *
 * 1. `enqueue` waits for the changes before it, brings the {@link ImageState} up to date, and then pins it.
 * 2. `change` checks the image, which makes the verdict on its dialect final, and refuses if writing could do harm.
 * 3. The caller plans. A policy or the program may read meanwhile, and sees the same state.
 * 4. `write` saves the undo file and writes.
 * 5. The state is unpinned. If the write failed or may have changed anything, the next call replaces it.
 */
import { resolve } from 'node:path'
import type { Change } from '../change/change.js'
import { CachedDevice } from '../device/cached-device.js'
import type { Device } from '../device/device.js'
import type { OpenDevice } from '../device/open-device.js'
import type { FileStats } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { hasCode, OuichefsError, usage, withAdvice } from '../errors.js'
import type { EvictionContext } from '../evict/victims.js'
import type { BitSet } from '../format/bit-set.js'
import type { DirLinks } from '../format/layout.js'
import { toUnicode } from '../format/names.js'
import { isoTime } from '../format/time.js'
import type { CheckOptions } from '../fsck/check/check-state.js'
import { checkDetected, type CheckedVolume, requireNoError, type WritePreconditions } from '../fsck/check/check.js'
import type { ScanDepth } from '../in-use/lock.js'
import { msg, originalOf, renderMessage, RUN } from '../message.js'
import { showHostPath } from '../platform.js'
import type { DetectedVolume } from '../probe/probe.js'
import { requireReadable, warningOn } from '../probe/verdict.js'
import { manifestOf } from '../undo/manifest.js'
import type { UndoDevice } from '../undo/undo-device.js'
import { simulateUndo, type UndoNeed, type UndoTarget, undoTargetFor } from '../undo/undo-target.js'
import { checkpoint, type Control, throwIfAborted } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { createWarning, type OnWarning, type Warning } from '../warnings.js'
import type { WriteRequest } from './arguments.js'
import { ImageMutex } from './image-mutex.js'
import { type Access, ImageState, type Purpose } from './image-state.js'
import type { InodeGenerations } from './inode-generations.js'
import { whyDialectForbids } from './write-permission.js'

export interface HandleSettings {
  isWritable: boolean
  /** The default is `shared`. */
  access?: Access
  /** The dialect that was asked for, if any. */
  dialect?: Dialect
  /** The view to read, instead of the live tree. */
  viewName?: string
  /** Change the image in that dialect even where its files contradict it. */
  trustsDialect?: boolean
  /** Called with doubts about the dialect, and with other users of the image. */
  onWarning?: OnWarning
  /** The image's path, if it is in a file. */
  path?: string
  mutex?: ImageMutex
  /** Says how another program is using the image, as a clause. A writable handle has made sure that none is. */
  otherUse?: (scanDepth: ScanDepth) => string | undefined
}

/** What a change is about to do. */
export interface PendingWrite extends UndoNeed {
  write: (device: Device) => void | Promise<void>
  /** The change to files. Without it, as for a repair, any part of the image may change. */
  files?: { volume: Volume; change: Change }
  /** The blocks that an undo file's fingerprint is to cover. Only `undo`, which never saves an undo file, leaves it out. */
  blocksInUse?: () => BitSet
}

export class Handle {
  readonly file: FileStats | undefined
  readonly mutex: ImageMutex
  readonly generations: InodeGenerations
  private state: ImageState
  /** While this is set, `state` is not replaced. */
  private isChanging = false
  private openDevice: CachedDevice | undefined
  private readonly truncation: OuichefsError | undefined
  private readonly warnings = new Set<string>()
  private hasScanned = false

  constructor(
    { device, file, truncation }: OpenDevice,
    readonly settings: HandleSettings,
  ) {
    this.openDevice = new CachedDevice(device)
    this.file = file
    this.truncation = truncation
    this.mutex = settings.mutex ?? new ImageMutex()
    this.generations = this.mutex.generations
    const { dialect, access = 'shared' } = settings
    this.state = new ImageState({ device: this.openDevice, dialect, generations: this.generations, access })
  }

  requireOpen(): void {
    if (!this.openDevice) throw usage('the image has been closed.')
  }

  /** The up-to-date state. Each call of the library starts with this, or with a method that does. */
  private currentState(purpose: Purpose): ImageState {
    this.requireOpen()
    if (this.truncation) throw this.truncation
    return this.refresh(purpose)
  }

  private refresh(purpose: Purpose): ImageState {
    if (!this.isChanging) this.state = this.state.next(purpose)
    return this.state
  }

  device(): CachedDevice {
    this.currentState('read')
    return this.openDevice!
  }

  /** The device, even if it is only the start of a gzip file. */
  deviceToSalvage(): CachedDevice {
    this.requireOpen()
    if (this.truncation) {
      this.warn(createWarning('truncated', 'the gzip file is cut short, so only the part that unpacks is searched.'))
    }
    this.refresh('read')
    return this.openDevice!
  }

  /** Gives each warning once, however often the image is read. */
  warn(warning: Warning | undefined): void {
    if (!warning) return
    const message = renderMessage(originalOf(warning))
    if (this.warnings.has(message)) return
    this.warnings.add(message)
    this.settings.onWarning?.(message, warning)
  }

  /**
   * Warns if another process has the image open. A quick scan runs on open, and a full one once damage is found, since
   * a live driver would explain it.
   */
  warnOfUse(scanDepth: ScanDepth): void {
    if (!this.settings.onWarning || this.hasScanned) return
    const use = this.settings.otherUse?.(scanDepth)
    this.hasScanned = use !== undefined || scanDepth !== 'brief'
    const effect = 'What its driver has not yet saved is missing, and may look like damage.'
    if (use) this.warn(createWarning('in-use', `the image is in use: ${use}. ${effect}`))
  }

  /** The volume to read directories and inodes from. */
  volume(): Volume {
    return this.toRead(this.currentState('read').detector.quick())
  }

  /** The volume to read the files at a path from, down to `depth`. */
  volumeFor(path: string, depth = Infinity): Volume {
    return this.toRead(this.currentState('read').detector.forPath(path, depth))
  }

  /** The volume and the final verdict, for a reader that has met a file which looks wrong. */
  confirmed(): DetectedVolume {
    const detected = this.currentState('read').detector.confirm()
    return { ...detected, volume: this.toRead(detected) }
  }

  private toRead({ volume, verdict }: DetectedVolume): Volume {
    requireReadable(verdict)
    this.warn(warningOn(verdict))
    return volume.inView(this.settings.viewName)
  }

  /** Checks the whole image. `use` picks the advice in a refusal. */
  check(use: 'read' | 'change', options?: CheckOptions): CheckedVolume {
    const { detector } = this.currentState('check')
    // The bitmaps of a change in progress hold marks that are not on the disk yet.
    const isBesideChange = this.isChanging && use === 'read'
    const checked = checkDetected(isBesideChange ? detector.withFreshBitmaps() : detector, use, options)
    // A check covers every view, but a name that is wrong is still a mistake.
    checked.volume.inView(this.settings.viewName)
    if (!checked.checkState.findings.isEmpty) this.warnOfUse('every-process')
    return checked
  }

  private checkBeforeWriting(): WritePreconditions {
    const checked = this.check('change')
    const refusal = whyDialectForbids(checked, this.settings.trustsDialect)
    if (refusal) throw refusal

    return requireNoError(checked.checkState)
  }

  /** Runs a change to files once those before it have ended, on an image that is safe to change. */
  change<T>(control: Control, work: (context: EvictionContext, checked: WritePreconditions) => Promise<T>): Promise<T> {
    return this.enqueue(control, 'change', async () => {
      const { state } = this
      const checked = state.preconditions(() => this.checkBeforeWriting())
      const { volume } = state.detector.confirm()
      const { blockBitmap, inodeBitmap } = volume
      blockBitmap.markUsed(checked.protectedBlocks)
      inodeBitmap.markUsed(checked.protectedInodes)
      const runPolicy: EvictionContext['runPolicy'] = (rank) => this.mutex.runPolicy(rank)
      try {
        return await work({ ...checked, volume, control, rankings: state.rankings, runPolicy }, checked)
      } finally {
        if (blockBitmap.hasUnsavedMarks || inodeBitmap.hasUnsavedMarks) state.invalidate()
      }
    })
  }

  /** Runs work that may write, once the changes before it have ended. */
  enqueue<T>({ signal }: Control, purpose: Purpose, work: () => Promise<T>): Promise<T> {
    return this.mutex.runExclusive(async () => {
      throwIfAborted(signal)
      this.currentState(purpose)
      this.isChanging = true
      try {
        return await work()
      } finally {
        this.isChanging = false
      }
    })
  }

  /** Does the writing of a planned change, unless this is a dry run. Returns the path of its undo file, if it has one. */
  async write(request: WriteRequest, pending: PendingWrite): Promise<string | undefined> {
    const { control, dryRun } = request
    const target = undoTargetFor({ path: this.settings.path, file: this.file }, request, pending)
    throwIfAborted(control.signal)
    if (dryRun) return void (target && simulateUndo(target))
    if (!this.settings.isWritable) {
      throw new OuichefsError('read-only', 'the image is open only for reading. Open it with { writable: true }.')
    }
    const cache = this.openDevice!
    const plain = cache.below
    const logged = await startUndo(plain, target, pending, request, this.settings.path)
    cache.below = logged ?? plain
    this.generations.startWriting(pending.files?.change)
    try {
      await pending.write(cache)
      if (!pending.files) this.state.invalidate()
      return logged?.path
    } catch (error) {
      cache.clear()
      this.state.invalidate()
      if (!hasCode(error, 'io')) throw error
      const orUndo =
        logged?.path === undefined ? '' : msg`, or ${RUN.undo} with ${showHostPath(logged.path)} undoes the change`
      throw withAdvice(
        error,
        msg`Every file is whole or absent. Once the cause is fixed, ${RUN.repair} tidies up${orUndo}.`,
      )
    } finally {
      cache.below = plain
      logged?.close()
      this.generations.endWriting()
      this.state.afterWrite()
    }
  }

  /** Keeps what the handle remembers true after a change to files has been written. */
  afterCommit(change: Change, dirLinks: DirLinks): void {
    this.state.afterCommit(change, dirLinks)
  }

  close(): Promise<void> {
    return this.mutex.runExclusive(() => this.release())
  }

  /** Closes at once. The caller has to know that no work of this handle is under way. */
  release(): void {
    const device = this.openDevice
    if (!device) return
    this.openDevice = undefined
    this.mutex.leave()
    device.close()
  }
}

async function startUndo(
  device: Device,
  target: UndoTarget | undefined,
  { blocksInUse, files }: PendingWrite,
  { control, command, now }: WriteRequest,
  path: string | undefined,
): Promise<UndoDevice | undefined> {
  try {
    await checkpoint(control)
    if (!target) return undefined
    const undoing = await import('../undo/undo-device.js')
    const manifest = manifestOf({ time: isoTime(now()), command, image: path && toUnicode(resolve(path)) }, files)
    return await undoing.UndoDevice.create(device, target, [...blocksInUse!().runs()], manifest, control)
  } catch (error) {
    throw withAdvice(error, 'Nothing was changed.')
  }
}
