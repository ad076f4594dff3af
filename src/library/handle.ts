/** One open device: its volume, and the door through which every change to it goes. */
import { basename } from 'node:path'
import type { Change } from '../change/change.js'
import { type Device, readHead } from '../device/device.js'
import { FileDevice } from '../device/file-device.js'
import { requireCreatable } from '../device/file-io.js'
import { describeUse, type Effort, lockImage, type Locking } from '../in-use/lock.js'
import { type DeviceSettings, type ImageSource, openDevice, type OpenDevice } from '../device/open-device.js'
import { type FileStats, lstatIfAny } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { attempt, hasCode, OuichefsError, unlessRefused, usage, withAdvice } from '../errors.js'
import type { VictimQueue } from '../evict/queue.js'
import type { EvictionContext } from '../evict/victims.js'
import type { BitSet } from '../format/bit-set.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { type Checked, type CheckedState, checkProbed, requireNoError } from '../fsck/check/check.js'
import type { CheckOptions } from '../fsck/check/survey.js'
import { HostState } from '../in-use/host-state.js'
import { showHostPath } from '../platform.js'
import { openVolume } from '../probe/open-volume.js'
import { bearsOut, type Probed, SAMPLE } from '../probe/probe.js'
import { refusalOn, requireReadable, warningOn } from '../probe/verdict.js'
import type { UndoDevice, UndoTarget } from '../undo/undo-device.js'
import { checkpoint, type Control, throwIfAborted } from '../volume/progress.js'
import { whyUnchangeable } from '../volume/read-only.js'
import type { Volume } from '../volume/volume.js'
import { AccessQueue } from './access-queue.js'
import type { WriteRequest } from './arguments.js'
import type { History } from './history.js'

export interface HandleSettings {
  isWritable: boolean
  /** The one that was asked for, if any. */
  dialect?: Dialect
  /** The view to read, instead of the live tree. */
  viewName?: string
  /** Change the image in that dialect even where its files contradict it. */
  trustsDialect?: boolean
  /** Hears of doubts about the dialect. */
  onWarning?: (message: string) => void
  /** Of an image in a file. */
  path?: string
  queue?: AccessQueue
  host?: HostState
}

/** With `locking`, the image is opened for writing. */
type OpenSettings = Omit<DeviceSettings & HandleSettings, 'isWritable'> & { locking?: Pick<Locking, 'lock'> }

/** What a change is about to do. */
export interface PendingWrite {
  write: (device: Device) => void | Promise<void>
  /** Without it, the image may be left in any state. */
  change?: Change
  /** The blocks that an undo file is to vouch for. */
  blocksInUse?: () => BitSet
  /** There is nothing to write, so only an undo file that was named is made. */
  isIdle?: boolean
  /** Keep an undo file beside the image, unless another is asked for. */
  needsUndo?: boolean
}

export class Handle {
  readonly file: FileStats | undefined
  readonly isWritable: boolean
  readonly dialect: Dialect | undefined
  readonly queue: AccessQueue
  readonly history: History
  /** What is known of the image beyond its records. Our own changes keep it true, and any other drops it. */
  memory: { checked?: CheckedState; queue?: VictimQueue } = {}
  private readonly path: string | undefined
  private openDevice: Device | undefined
  readonly viewName: string | undefined
  private readonly trustsDialect: boolean
  private readonly onWarning: HandleSettings['onWarning']
  private readonly warnings = new Set<string>()
  /** `isVetted` is false while only the small sample that comes before a check speaks for the dialect. */
  private opened: (Probed & { isVetted: boolean }) | undefined
  /** The version and the superblock that `opened` goes with. The superblock shows what another process has done. */
  private seen: { version: number; superblock: Buffer } | undefined
  private hasLooked = false
  private isChanging = false
  private readonly bytes: OpenDevice['bytes']
  private readonly host: HostState | undefined
  private readonly cut: OuichefsError | undefined

  constructor({ device, file, bytes, cut }: OpenDevice, settings: HandleSettings) {
    this.cut = cut
    this.bytes = bytes
    this.host = settings.host
    const { isWritable, dialect, path, queue = new AccessQueue() } = settings
    this.trustsDialect = settings.trustsDialect ?? false
    this.viewName = settings.viewName
    this.onWarning = settings.onWarning
    this.openDevice = device
    this.file = file
    this.isWritable = isWritable
    this.dialect = dialect
    this.path = path
    this.queue = queue
    this.history = queue.history
  }

  requireOpen(): void {
    if (!this.openDevice) throw usage('the image has been closed.')
  }

  get device(): Device {
    if (this.cut) throw this.cut
    return this.deviceToSalvage()
  }

  /** The device, even if it is only the start of a gzip file. */
  deviceToSalvage(): Device {
    this.requireOpen()
    if (this.cut) this.warn('the gzip file is cut short, so only the part that unpacks is searched.')
    return this.openDevice!
  }

  /** The volume and its verdict, unless the image has changed since they were made. */
  private stillOpened(): Handle['opened'] {
    const { device } = this
    // A change that is under way relies on the bitmaps as it has marked them.
    if (this.isChanging && this.opened) {
      this.opened.volume.forgetRecords()
      return this.opened
    }
    const superblock = readHead(device, BLOCK_SIZE)
    const isSame = this.seen?.version === this.history.version && superblock.equals(this.seen.superblock)
    if (this.history.isWriting || !isSame) this.forget()
    this.opened?.volume.forgetAll()
    this.seen = { version: this.history.version, superblock }
    return this.opened
  }

  /** How something else is using the image, as a clause. A handle that can write has made sure that nothing is. */
  otherUse(effort: Effort): string | undefined {
    const { file, path, bytes, host } = this
    if (!file || !bytes || !host || path === undefined || this.isWritable) return undefined
    // Another handle of this process may be the one that has the lock.
    return describeUse(
      host,
      { path, file, bytes },
      effort === 'every-lock' && this.queue.isShared ? 'every-process' : effort,
    )
  }

  /** A brief look comes with the opening. Damage is worth a longer one, since a live driver would explain it. */
  warnOfUse(effort: Effort): void {
    if (!this.onWarning || this.hasLooked) return
    const use = this.otherUse(effort)
    this.hasLooked = use !== undefined || effort !== 'brief'
    this.warn(
      use && `the image is in use: ${use}. What its driver has not yet saved is missing, and may look like damage.`,
    )
  }

  /** Says each thing once, however often the image is read. */
  warn(message: string | undefined): void {
    if (message === undefined || this.warnings.has(message)) return
    this.warnings.add(message)
    this.onWarning?.(message)
  }

  /** The filesystem and the verdict on its dialect, for reading. */
  probed(): Probed {
    const opened = this.stillOpened()
    const probed = opened?.isVetted ? opened : openVolume(this.device, this.dialect, SAMPLE.beforeReading)
    this.opened = { ...probed, isVetted: true }
    requireReadable(probed.verdict)
    this.warn(warningOn(probed.verdict))
    return probed
  }

  volume(): Volume {
    return this.probed().volume.inView(this.viewName)
  }

  /** The volume to read what lies at a path from, down to `depth`. Where that doesn't fit a sample's verdict, all files decide. */
  volumeFor(path: string, depth = Infinity): Volume {
    const { volume, verdict, isComplete } = this.probed()
    if (!isComplete && !verdict.isNamed && !bearsOut(volume, path, depth)) this.probeAllFiles()
    return this.volume()
  }

  /** Replaces a sample's verdict with that of all the files. */
  probeAllFiles(): void {
    if (!this.opened?.isComplete)
      this.opened = { ...openVolume(this.device, this.dialect, SAMPLE.none), isVetted: true }
  }

  /** Checks the whole image. `use` says what for, which decides the advice in a refusal. */
  check(use: 'read' | 'change', options?: CheckOptions): Checked {
    const probed = this.stillOpened() ?? openVolume(this.device, this.dialect, SAMPLE.beforeCheck)
    const { survey, ...checked } = checkProbed(probed, use, options)
    this.opened = { ...checked, isVetted: true }
    // A check covers every view, but a name that is wrong is still a mistake.
    checked.volume.inView(this.viewName)
    if (survey.findings.list().length > 0) this.warnOfUse('every-process')
    return { ...checked, survey }
  }

  /** Why the dialect allows no change: it isn't sure enough, or has no encoder. */
  refusalOf({ volume, verdict }: Probed, isRepair = false): OuichefsError | undefined {
    return (this.trustsDialect ? undefined : refusalOn(verdict, isRepair)) ?? whyUnchangeable(volume)
  }

  private checkBeforeWriting(): CheckedState {
    const checked = this.check('change')
    const refusal = this.refusalOf(checked)
    if (refusal) throw refusal
    if (this.viewName !== undefined) throw new OuichefsError('read-only', 'a view can only be read.')
    return requireNoError(checked.survey)
  }

  /** After a change that may have taken away the last file that showed a built-in dialect. */
  warnIfDialectIsLost(dialect: Dialect, { onWarning }: Control): void {
    if (dialect === stock || dialect.origin !== undefined) return
    const isShown = (sampleSize: number): boolean => {
      const verdict = unlessRefused(() => openVolume(this.device, undefined, sampleSize).verdict)
      return verdict?.dialect === dialect.name && verdict.certainty === 'sure'
    }
    if (isShown(SAMPLE.beforeCheck) || isShown(SAMPLE.none)) return
    const { name } = dialect
    onWarning?.(`no file is left that shows the dialect ${name}. Give --dialect ${name} until the image has one again.`)
  }

  /** For changes that may leave the image in any state. */
  forget(): void {
    this.opened?.volume.forgetRecords()
    this.opened = undefined
    this.memory = {}
  }

  /** Runs a change to files once those before it have ended, on an image that is safe to change. */
  change<T>(control: Control, work: (context: EvictionContext, checked: CheckedState) => Promise<T>): Promise<T> {
    return this.enqueue(control, async () => {
      const checked = (this.stillOpened() && this.memory.checked) ?? this.checkBeforeWriting()
      const { volume } = this.opened!
      // Without the lock, another process may damage it at any time.
      if (this.isWritable) this.memory.checked = checked
      else this.memory.queue = undefined
      volume.blockBitmap.markUsed(checked.protectedBlocks)
      volume.inodeBitmap.markUsed(checked.protectedInodes)
      this.isChanging = true
      try {
        return await work(
          { ...checked, volume, control, memory: this.memory, ask: (rank) => this.queue.host(rank) },
          checked,
        )
      } finally {
        this.isChanging = false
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
    const { control, dryRun, undo } = request
    if (undo !== undefined && attempt(`create the undo file ${showHostPath(undo)}`, () => lstatIfAny(undo))) {
      throw new OuichefsError(
        'exists',
        `the undo file ${showHostPath(undo)} exists already, and is never overwritten. Name a new one.`,
      )
    }
    throwIfAborted(control.signal)
    if (dryRun) return void this.rehearseUndo(request, pending)
    if (!this.isWritable) {
      throw new OuichefsError('read-only', 'the image is open only for reading. Open it with { writable: true }.')
    }
    const logged = await this.startUndo(request, pending)
    this.history.startWriting(pending.change)
    try {
      await pending.write(logged ?? this.device)
      return logged?.path
    } catch (error) {
      this.forget()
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
      logged?.close()
      this.history.endWriting()
      if (this.opened) this.seen = { version: this.history.version, superblock: readHead(this.device, BLOCK_SIZE) }
    }
  }

  private undoTarget(
    { undo, undoDir, control }: WriteRequest,
    { isIdle, needsUndo }: PendingWrite,
  ): UndoTarget | undefined {
    if (undo !== undefined) return { path: undo }
    if (isIdle) return undefined
    const name = `${basename(this.path ?? 'image')}.undo`
    if (undoDir !== undefined) return { path: `${undoDir.replace(/\/+$/, '')}/${name}`, isNumbered: true }
    if (!needsUndo || this.path === undefined) return undefined
    const onFailure = ({ message }: OuichefsError): void =>
      control.onWarning?.(`${message} The repair goes on, and can't be taken back.`)
    return { path: this.file?.isBlockDevice() ? name : `${this.path}.undo`, isNumbered: true, onFailure }
  }

  /** Fails where the real run would fail to create its undo file. */
  private rehearseUndo(request: WriteRequest, pending: PendingWrite): void {
    const target = this.undoTarget(request, pending)
    if (!target || target.onFailure) return
    attempt(`create the undo file ${showHostPath(target.path)}`, () => requireCreatable(target.path, target.isNumbered))
  }

  private async startUndo(request: WriteRequest, pending: PendingWrite): Promise<UndoDevice | undefined> {
    const target = this.undoTarget(request, pending)
    try {
      await checkpoint(request.control)
      if (!target || !pending.blocksInUse) return undefined
      const undoing = await import('../undo/undo-device.js')
      return await undoing.UndoDevice.create(this.device, target, [...pending.blocksInUse().runs()], request.control)
    } catch (error) {
      throw withAdvice(error, 'Nothing was changed.')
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
    this.forget()
    this.queue.leave()
    device.close()
  }
}

export async function openHandle(source: ImageSource, settings: OpenSettings): Promise<Handle> {
  const { locking, host = new HostState(), onWarning } = settings
  const [isWritable, path] = [locking !== undefined, typeof source === 'string' ? source : undefined]
  const opened = await openDevice(source, { ...settings, isWritable })
  try {
    if (locking && opened.device instanceof FileDevice) {
      lockImage(opened.device, path!, opened.bytes!, { ...locking, host, onWarning })
    }
  } catch (error) {
    opened.device.close()
    throw error
  }
  const queue = AccessQueue.join(source, opened.file, settings.offset)
  const handle = new Handle(opened, { ...settings, host, isWritable, path, queue })
  handle.warnOfUse('brief')
  return handle
}
