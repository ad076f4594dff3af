import { usage } from '../../errors.js'
import { writeRequestOf } from '../../library/arguments.js'
import { openOn } from '../../library/image.js'
import type { ChangeOptions, DialectChoice, Image, OpenOptions } from '../../library/types.js'
import { caseOfError } from '../ci/cases.js'
import { CiReport } from '../ci/report.js'
import type { CommandLine } from '../input/command-line.js'
import { locatingFlags } from '../input/flags.js'
import { chosenDialect } from '../input/modules.js'
import { imageSource, refuseStandardStream } from '../input/standard-streams.js'
import { sourceDateEpoch } from '../input/times.js'
import { withContext } from '../output/advice.js'
import type { Failure } from '../output/failure.js'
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

  /** Set if the run has to report to CI. */
  protected ci: CiReport | undefined

  /** The report starts before anything else can fail, so that no failure leaves the last run's in its place. */
  protected override onWords({ flagWords, operands }: CommandLine): void {
    const valueOf = (flag: string): string | undefined =>
      flagWords.includes(flag) ? flagWords[flagWords.lastIndexOf(flag) + 1] : undefined
    const [junit, github] = [valueOf('--junit'), flagWords.includes('--github')]
    if (!('junit' in (this.ctor.flags ?? {})) || (junit === undefined && !github)) return
    this.ci = new CiReport(this.id!, {
      junit: junit?.startsWith('--') ? undefined : junit,
      github,
      isJson: this.jsonEnabled(),
    })
    this.ci.claimPlace(
      operands,
      Object.fromEntries(['--undo', '--undo-dir', '--expect'].map((flag) => [flag, valueOf(flag)])),
    )
  }

  protected override onFailure(failure: Failure): void {
    this.ci?.add(caseOfError(this.id!, failure))
  }

  protected override async finally(error: Error | undefined): Promise<void> {
    this.image = undefined
    try {
      this.ci?.finish()
    } catch (cause) {
      if (!(cause instanceof ClosedPipe)) this.fail(cause)
    }
    return super.finally(error)
  }

  /** Advice has to work as it is typed, so each command in it gets the flags that say where and how to read the image. */
  protected override inContext(message: string): string {
    const accepts = (command: string, flag: string): boolean => flag in (this.config.findCommand(command)?.flags ?? {})
    return withContext(message, this.common, accepts)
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
    return wrapped(
      this.inContext(`To take this back, run \`ouichefs undo ${shellWord(path)} ${shellWord(undo)}\`.`),
      '  ',
    )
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
