/** One open image: the door through which every read of it and every change to it goes. */
import type { Change } from '../change/change.js'
import { CachedDevice } from '../device/cached-device.js'
import type { Device } from '../device/device.js'
import type { OpenDevice } from '../device/open-device.js'
import type { FileStats } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { hasCode, OuichefsError, usage, withAdvice } from '../errors.js'
import type { EvictionContext } from '../evict/victims.js'
import type { BitSet } from '../format/bit-set.js'
import { type Checked, type CheckedState, requireNoError } from '../fsck/check/check.js'
import type { CheckOptions } from '../fsck/check/survey.js'
import type { Effort } from '../in-use/lock.js'
import { showHostPath } from '../platform.js'
import type { Probed } from '../probe/probe.js'
import { requireReadable, warningOn } from '../probe/verdict.js'
import type { UndoDevice } from '../undo/undo-device.js'
import { rehearseUndo, type UndoNeed, type UndoTarget, undoTargetFor } from '../undo/undo-target.js'
import { checkpoint, type Control, throwIfAborted } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { AccessQueue } from './access-queue.js'
import type { WriteRequest } from './arguments.js'
import { whyDialectForbids } from './dialect-guard.js'
import type { History } from './history.js'
import { Knowledge } from './knowledge.js'

export interface HandleSettings {
  isWritable: boolean
  /** No other process can change the image. */
  isLocked?: boolean
  /** The one that was asked for, if any. */
  dialect?: Dialect
  /** The view to read, instead of the live tree. */
  viewName?: string
  /** Change the image in that dialect even where its files contradict it. */
  trustsDialect?: boolean
  /** Hears of doubts about the dialect, and of other users of the image. */
  onWarning?: (message: string) => void
  /** Of an image in a file. */
  path?: string
  queue?: AccessQueue
  /** How something else is using the image, as a clause. A handle that can write has made sure that nothing is. */
  otherUse?: (effort: Effort) => string | undefined
}

/** What a change is about to do. */
export interface PendingWrite extends UndoNeed {
  write: (device: Device) => void | Promise<void>
  /** Without it, the image may be left in any state. */
  change?: Change
  /** The blocks that an undo file is to vouch for. */
  blocksInUse?: () => BitSet
}

export class Handle {
  readonly file: FileStats | undefined
  readonly queue: AccessQueue
  readonly history: History
  readonly knowledge: Knowledge
  private openDevice: CachedDevice | undefined
  private readonly cut: OuichefsError | undefined
  private readonly warnings = new Set<string>()
  private hasLooked = false

  constructor(
    { device, file, cut }: OpenDevice,
    readonly settings: HandleSettings,
  ) {
    this.openDevice = new CachedDevice(device)
    this.file = file
    this.cut = cut
    this.queue = settings.queue ?? new AccessQueue()
    this.history = this.queue.history
    this.knowledge = new Knowledge(this.openDevice, settings.dialect, this.history, settings.isLocked ?? false)
  }

  requireOpen(): void {
    if (!this.openDevice) throw usage('the image has been closed.')
  }

  /** Each call of the library starts with this, or with a method that does. */
  device(): CachedDevice {
    if (this.cut) throw this.cut
    return this.deviceToSalvage()
  }

  /** The device, even if it is only the start of a gzip file. */
  deviceToSalvage(): CachedDevice {
    this.requireOpen()
    if (this.cut) this.warn('the gzip file is cut short, so only the part that unpacks is searched.')
    this.knowledge.refresh()
    return this.openDevice!
  }

  /** Says each thing once, however often the image is read. */
  warn(message: string | undefined): void {
    if (message === undefined || this.warnings.has(message)) return
    this.warnings.add(message)
    this.settings.onWarning?.(message)
  }

  /** A brief look comes with the opening. Damage is worth a longer one, since a live driver would explain it. */
  warnOfUse(effort: Effort): void {
    if (!this.settings.onWarning || this.hasLooked) return
    const use = this.settings.otherUse?.(effort)
    this.hasLooked = use !== undefined || effort !== 'brief'
    this.warn(
      use && `the image is in use: ${use}. What its driver has not yet saved is missing, and may look like damage.`,
    )
  }

  volume(): Volume {
    this.device()
    return this.toRead(this.knowledge.probed())
  }

  /** The volume to read what lies at a path from, down to `depth`. */
  volumeFor(path: string, depth = Infinity): Volume {
    this.device()
    return this.toRead(this.knowledge.probedFor(path, depth))
  }

  toRead({ volume, verdict }: Probed): Volume {
    requireReadable(verdict)
    this.warn(warningOn(verdict))
    return volume.inView(this.settings.viewName)
  }

  check(use: 'read' | 'change', options?: CheckOptions): Checked {
    this.device()
    const checked = this.knowledge.check(use, options)
    // A check covers every view, but a name that is wrong is still a mistake.
    checked.volume.inView(this.settings.viewName)
    if (!checked.survey.findings.isEmpty) this.warnOfUse('every-process')
    return checked
  }

  private checkBeforeWriting(): CheckedState {
    const checked = this.check('change')
    const refusal = whyDialectForbids(checked, this.settings.trustsDialect)
    if (refusal) throw refusal
    if (this.settings.viewName !== undefined) throw new OuichefsError('read-only', 'a view can only be read.')
    return requireNoError(checked.survey)
  }

  /** Runs a change to files once those before it have ended, on an image that is safe to change. */
  change<T>(control: Control, work: (context: EvictionContext, checked: CheckedState) => Promise<T>): Promise<T> {
    return this.enqueue(control, async () => {
      const { knowledge } = this
      this.device()
      const checked = knowledge.memory.checked ?? this.checkBeforeWriting()
      const [{ volume }, { memory }] = [knowledge.probed(), knowledge]
      // Another process may damage an image that is only read at any time.
      if (this.settings.isWritable) memory.checked = checked
      else memory.queue = undefined
      volume.blockBitmap.markUsed(checked.protectedBlocks)
      volume.inodeBitmap.markUsed(checked.protectedInodes)
      try {
        return await work({ ...checked, volume, control, memory, ask: (rank) => this.queue.host(rank) }, checked)
      } finally {
        if (volume.blockBitmap.hasUnsavedMarks || volume.inodeBitmap.hasUnsavedMarks) knowledge.forget()
      }
    })
  }

  enqueue<T>({ signal }: Control, work: () => T | Promise<T>): Promise<T> {
    return this.queue.take(() => {
      throwIfAborted(signal)
      return work()
    })
  }

  /** Does the writing of a planned change, unless this is a dry run. Returns the path of its undo file, if it has one. */
  async write(request: WriteRequest, pending: PendingWrite): Promise<string | undefined> {
    const { control, dryRun } = request
    const target = undoTargetFor({ path: this.settings.path, file: this.file }, request, pending)
    throwIfAborted(control.signal)
    if (dryRun) return void (target && rehearseUndo(target))
    if (!this.settings.isWritable) {
      throw new OuichefsError('read-only', 'the image is open only for reading. Open it with { writable: true }.')
    }
    const cache = this.openDevice!
    const plain = cache.below
    const logged = await startUndo(plain, target, pending, control)
    cache.below = logged ?? plain
    this.history.startWriting(pending.change)
    this.knowledge.catchUp()
    try {
      await pending.write(cache)
      if (!pending.change) this.knowledge.forget()
      return logged?.path
    } catch (error) {
      cache.clear()
      this.knowledge.forget()
      if (!hasCode(error, 'io')) throw error
      const wayBack =
        logged?.path === undefined
          ? ''
          : `, or \`ouichefs undo\` with ${showHostPath(logged.path)} takes the change back`
      throw withAdvice(
        error,
        `Every file is whole or absent. Once that is mended, \`ouichefs fsck -y\` tidies up${wayBack}.`,
      )
    } finally {
      cache.below = plain
      logged?.close()
      this.history.endWriting()
      this.knowledge.catchUp()
    }
  }

  close(): Promise<void> {
    return this.queue.take(() => this.release())
  }

  /** Closes at once. Nothing of this handle's may be under way. */
  release(): void {
    const device = this.openDevice
    if (!device) return
    this.openDevice = undefined
    this.knowledge.forget()
    this.queue.leave()
    device.close()
  }
}

async function startUndo(
  device: Device,
  target: UndoTarget | undefined,
  { blocksInUse }: PendingWrite,
  control: Control,
): Promise<UndoDevice | undefined> {
  try {
    await checkpoint(control)
    if (!target || !blocksInUse) return undefined
    const undoing = await import('../undo/undo-device.js')
    return await undoing.UndoDevice.create(device, target, [...blocksInUse().runs()], control)
  } catch (error) {
    throw withAdvice(error, 'Nothing was changed.')
  }
}
