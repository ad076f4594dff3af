/**
 * All that a handle remembers of its image between calls: the volume, the verdict on its dialect, the last check and the
 * eviction queue. The last two refer to that very volume, so no part is ever replaced alone. When anything may be out of
 * date, {@link ImageState.next} gives a whole new state.
 */
import { type Change, draftsOf } from '../change/change.js'
import { eachDraft } from '../change/draft.js'
import type { CachedDevice } from '../device/cached-device.js'
import type { Dialect } from '../dialect/dialect.js'
import { RankingCache } from '../evict/ranking-cache.js'
import { BLOCK_SIZE, type DirLinks } from '../format/layout.js'
import type { WritePreconditions } from '../fsck/check/check.js'
import { Detector } from '../probe/detector.js'
import type { InodeGenerations } from './inode-generations.js'

/**
 * Who else may change the image between two calls, apart from other handles of this process.
 * - `locked`: nobody.
 * - `in-memory`: only the program itself, which has promised to leave the bytes alone.
 * - `shared`: any process.
 */
export type Access = 'locked' | 'in-memory' | 'shared'

export interface StateSettings {
  device: CachedDevice
  /** The dialect that the user named, if any. */
  dialect: Dialect | undefined
  /** Shows what other handles of this process have written. */
  generations: InodeGenerations
  access: Access
}

/** What a call is about to do. A repair counts as `check`. */
export type Purpose = 'read' | 'change' | 'check'

export class ImageState {
  readonly rankings = new RankingCache()
  private checked?: WritePreconditions
  private isValid = true
  /** The version of `generations`, and the superblock's bytes, when this state was last known to be true. */
  private version: number
  private superblock?: string

  constructor(
    private readonly settings: StateSettings,
    readonly detector = new Detector(settings.device, { dialect: settings.dialect }),
  ) {
    this.version = settings.generations.version
  }

  /** The state for the next call: this one, if nothing but the handle's own changes can have happened since the last. */
  next(purpose: Purpose): ImageState {
    const { device, dialect, generations, access } = this.settings
    const isWrittenByOtherHandle = this.version !== generations.version
    if (access === 'locked' && !isWrittenByOtherHandle && this.isValid) return this
    device.clear()
    const superblock = this.readSuperblock()
    if (isWrittenByOtherHandle || superblock !== this.superblock) {
      return this.replacedWith(new Detector(device, { dialect }), superblock)
    }
    if (this.isValid && access === 'in-memory' && purpose !== 'check') return this
    // A rename or an overwrite leaves the superblock as it was. Only the verdict survives that, and only for reading.
    if (this.isValid && purpose === 'read') return this.replacedWith(this.detector.withFreshBitmaps(), superblock)
    return this.replacedWith(new Detector(device, { dialect, previous: this.detector.dialectToKeep }), superblock)
  }

  private replacedWith(detector: Detector, superblock: string | undefined): ImageState {
    const state = new ImageState(this.settings, detector)
    state.superblock = superblock
    return state
  }

  /** What a change needs to know of the image. `check` runs only the first time, since our own changes keep its result true. */
  preconditions(check: () => WritePreconditions): WritePreconditions {
    return (this.checked ??= check())
  }

  /** Records the image as it is now as the handle's own work, whether or not the write succeeded. */
  afterWrite(): void {
    this.version = this.settings.generations.version
    this.superblock = this.readSuperblock()
  }

  afterCommit(change: Change, dirLinks: DirLinks): void {
    this.rankings.afterCommit(change, this.detector.confirm().volume.layout)
    if (!addsDirectory(change)) return
    // No change is committed without a check.
    const checked = this.checked!
    // The first directories show the convention. Ones of another convention may change which is the most common.
    if (!checked.isDirLinksShown) this.checked = { ...checked, dirLinks, isDirLinksShown: true }
    else if (dirLinks !== checked.dirLinks) this.invalidate()
  }

  /**
   * Marks the state as stale, after a write that may have left the image in any state. It takes effect with the next
   * call.
   */
  invalidate(): void {
    this.isValid = false
  }

  /**
   * The superblock's bytes, for a handle without a lock. If they change, the geometry or the dialect may have changed
   * too.
   */
  private readSuperblock(): string | undefined {
    return this.settings.access === 'locked' ? undefined : this.settings.device.head().toString('latin1', 0, BLOCK_SIZE)
  }
}

function addsDirectory({ additions }: Change): boolean {
  for (const draft of eachDraft(draftsOf(additions))) if (draft.children) return true
  return false
}
