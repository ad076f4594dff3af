import { usage } from '../../errors.js'
import { writeRequestOf } from '../../library/arguments.js'
import { openOn } from '../../library/image.js'
import type { ChangeOptions, DialectChoice, Image, OpenOptions } from '../../library/types.js'
import { CiReport } from '../ci/report.js'
import { locatingFlags } from '../input/flags.js'
import { chosenDialect } from '../input/modules.js'
import { imageSource, refuseStandardStream } from '../input/standard-streams.js'
import { sourceDateEpoch } from '../input/times.js'
import { ClosedPipe } from '../output/print.js'
import { shellWord } from '../shell.js'
import { wrapped } from '../output/table.js'
import { BaseCommand } from './base-command.js'

interface CommonFlags {
  dialect?: string
  'trust-dialect'?: boolean
  offset?: number
  view?: string
  'no-lock'?: boolean
  'dry-run'?: boolean
  undo?: string
  'undo-dir'?: string
  quiet?: boolean
  junit?: string
  github?: boolean
}

/** A command that works on images. */
export abstract class ImageCommand extends BaseCommand {
  static override baseFlags = locatingFlags

  private dialect: Promise<DialectChoice | undefined> | undefined

  /** Set while a run has to report to CI. */
  protected ci: CiReport | undefined

  /** Runs work, and then writes the reports for CI, however the work ends. */
  protected async reportingToCi<T>(images: readonly string[], work: () => Promise<T>): Promise<T> {
    const { junit, github } = this.common
    if (junit === undefined && !github) return work()
    this.ci = new CiReport(this.id!, { junit, github, isJson: this.jsonEnabled() }, images)
    try {
      return await work()
    } finally {
      this.image = undefined
      try {
        this.ci.finish()
      } catch (error) {
        if (!(error instanceof ClosedPipe)) this.fail(error)
      }
    }
  }

  protected get common(): CommonFlags {
    return this.parsedFlags
  }

  /** Where the filesystem lies in an image, and how to read it. */
  protected async location(): Promise<Pick<OpenOptions, 'dialect' | 'offset' | 'view' | 'lock' | 'trustDialect'>> {
    const { offset, 'no-lock': noLock, 'trust-dialect': trustDialect } = this.common
    const dialect = await (this.dialect ??= chosenDialect(this.invocation, this.common.dialect))
    if (trustDialect && dialect === undefined) throw usage('--trust-dialect goes with --dialect.')
    return { dialect, offset, view: this.common.view, lock: !noLock, trustDialect }
  }

  /** An image as another command would have to be given it. */
  protected wordsFor(path: string): string {
    const { dialect, offset } = this.common
    const flags = [dialect !== undefined && `--dialect ${shellWord(dialect)}`, offset && `--offset ${offset}`]
    return [shellWord(path), ...flags.filter(Boolean)].join(' ')
  }

  protected changeOptions(images = 1): ChangeOptions {
    const { 'dry-run': dryRun, undo, 'undo-dir': undoDir } = this.common
    if (undo !== undefined && images > 1) throw usage('--undo takes one image. For several, use --undo-dir DIR.')
    for (const path of [undo, undoDir]) refuseStandardStream(path, 'an undo file')
    const options = { ...this.control(), dryRun, undo, undoDir, now: sourceDateEpoch() }
    // Wrong usage is no failure of the first image.
    writeRequestOf(options)
    return options
  }

  /** The line that says how to take a change back, where the user didn't name the file. */
  protected undoLines(path: string, undo: string | undefined): string[] {
    if (undo === undefined || this.common.undo !== undefined) return []
    return wrapped(`To take this back, run \`ouichefs undo ${this.wordsFor(path)} ${shellWord(undo)}\`.`, '  ')
  }

  protected async withImage<T>(path: string, writable: boolean, use: (image: Image) => T | Promise<T>): Promise<T> {
    const location = await this.location()
    this.image = path
    return this.usingImage(path, { ...location, writable, onWarning: this.onWarning }, use)
  }

  protected async usingImage<T>(path: string, options: OpenOptions, use: (image: Image) => T | Promise<T>): Promise<T> {
    const { invocation } = this
    const image = await openOn(invocation.host, imageSource(invocation, path, options.writable), {
      ...options,
      lazy: true,
    })
    try {
      return await use(image)
    } finally {
      await image.close()
    }
  }
}
