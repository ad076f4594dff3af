/** What a handle knows of its image, and the one rule for when that may have gone stale. */
import type { CachedDevice } from '../device/cached-device.js'
import type { Dialect } from '../dialect/dialect.js'
import type { VictimQueue } from '../evict/queue.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { type Checked, type CheckedState, checkProbed } from '../fsck/check/check.js'
import type { CheckOptions } from '../fsck/check/survey.js'
import { openVolume } from '../probe/open-volume.js'
import { bearsOut, type Probed, SAMPLE } from '../probe/probe.js'
import type { History } from './history.js'

export class Knowledge {
  /** What a check and a ranking found. Our own changes keep it true, and any other drops it. */
  memory: { checked?: CheckedState; queue?: VictimQueue } = {}
  private known: Probed | undefined
  /** The version and the superblock that it goes with. The superblock shows what another process has done. */
  private version = 0
  private superblock: string | undefined

  constructor(
    private readonly device: CachedDevice,
    private readonly dialect: Dialect | undefined,
    private readonly history: History,
    private readonly isLocked: boolean,
  ) {}

  /** At the start of each call. A handle that holds no lock drops the cache, and so does one whose image another handle has changed. */
  refresh(): void {
    const isChangedHere = this.version !== this.history.version
    if (this.isLocked && !isChangedHere) return
    this.device.clear()
    const before = this.superblock
    this.catchUp()
    if (isChangedHere || before !== this.superblock) this.forget()
    else if (this.known) this.known = { ...this.known, volume: this.known.volume.afresh() }
  }

  /** Takes the image's present state for the one that is known, as after a write of our own. */
  catchUp(): void {
    this.version = this.history.version
    if (this.isLocked) return
    this.superblock = this.device.head().toString('latin1', 0, BLOCK_SIZE)
  }

  /** For changes that may leave the image in any state. */
  forget(): void {
    this.known = undefined
    this.memory = {}
  }

  /** The filesystem and the verdict on its dialect. */
  probed(): Probed {
    return (this.known ??= openVolume(this.device, this.dialect, SAMPLE.beforeReading))
  }

  /** The same for reading what lies at a path, down to `depth`. */
  probedFor(path: string, depth: number): Probed {
    const { volume, verdict, isComplete } = this.probed()
    return isComplete || verdict.isNamed || bearsOut(volume, path, depth) ? this.probed() : this.probedWhole()
  }

  /** Replaces a sample's verdict with that of all the files. */
  probedWhole(): Probed {
    return this.known?.isComplete ? this.known : (this.known = openVolume(this.device, this.dialect, SAMPLE.none))
  }

  /** Checks the whole image. `use` says what for, which decides the advice in a refusal. */
  check(use: 'read' | 'change', options?: CheckOptions): Checked {
    const checked = checkProbed(this.known ?? openVolume(this.device, this.dialect, SAMPLE.beforeCheck), use, options)
    this.known = { volume: checked.volume, verdict: checked.verdict, isComplete: checked.isComplete }
    return checked
  }
}
