import type { Stats } from 'node:fs'
import type { Device } from '../device/device.js'
import type { OpenDevice } from '../device/open-device.js'
import { lstatIfAny } from '../device/stat.js'
import { attempt, OuichefsError, usage, withAdvice } from '../errors.js'
import type { DirLinks } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { checkBeforeWriting } from '../fsck/check.js'
import { checkpoint } from '../volume/progress.js'
import { Volume } from '../volume/volume.js'
import type { ChangeOptions } from './types.js'

/** One open device, and the door through which every change to it goes. */
export class Handle {
  readonly file: Stats | undefined
  private device: Device | undefined
  private queue: Promise<unknown> = Promise.resolve()
  /** Set while the image is known to have no error. We hold its lock, and our own changes keep it sound. */
  private soundWith?: DirLinks

  constructor(
    { device, file }: OpenDevice,
    private readonly writable: boolean,
  ) {
    this.device = device
    this.file = file
  }

  /** A fresh view of the image. */
  volume(): Volume {
    if (!this.device) throw usage('the image has been closed.')
    return Volume.open(this.device)
  }

  /** A view of an image that is safe to change, and the link convention to change it with. */
  checkedVolume(): { volume: Volume; dirLinks: DirLinks } {
    const volume = this.volume()
    if (this.soundWith) return { volume, dirLinks: this.soundWith }
    const survey = checkBeforeWriting(volume)
    const dirLinks = survey.dirLinks()
    // An orphan's blocks may need protecting again next time.
    if (this.writable && survey.orphans.length === 0) this.soundWith = dirLinks
    return { volume, dirLinks }
  }

  /** Runs a change once those before it have ended. */
  inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.queue.then(work)
    this.queue = result.catch(() => {})
    return result
  }

  /** Does the writing of a planned change, unless this is a dry run, through an undo file if one is asked for. */
  async write(options: ChangeOptions, write: (device: Device) => void | Promise<void>): Promise<void> {
    const { dryRun, undo } = options
    if (undo !== undefined && attempt(`create the undo file ${showPath(undo)}`, () => lstatIfAny(undo))) {
      throw new OuichefsError(
        'exists',
        `the undo file ${showPath(undo)} exists already, and is never overwritten. Name a new one.`,
      )
    }
    if (dryRun) return
    if (!this.writable) {
      throw new OuichefsError('read-only', 'the image is open only for reading. Open it with { writable: true }.')
    }
    const image = this.device!
    let logged: Device | undefined
    try {
      await checkpoint(options)
      if (undo !== undefined) {
        logged = await (await import('../undo/undo-device.js')).UndoDevice.create(image, undo, options)
      }
    } catch (error) {
      throw withAdvice(error, 'Nothing was changed.')
    }
    try {
      await write(logged ?? image)
    } catch (error) {
      this.forget()
      const wayBack = undo === undefined ? '' : ', or `ouichefs undo` takes the change back'
      const isDiskFailure = error instanceof OuichefsError && error.code === 'io'
      throw isDiskFailure
        ? withAdvice(
            error,
            `Every file is whole or absent. Once that is mended, \`ouichefs fsck -y\` tidies up${wayBack}.`,
          )
        : error
    } finally {
      logged?.close()
    }
  }

  /** For changes that may leave the image in any state. */
  forget(): void {
    this.soundWith = undefined
  }

  close(): Promise<void> {
    return this.inTurn(() => {
      this.device?.close()
      this.device = undefined
    })
  }
}
