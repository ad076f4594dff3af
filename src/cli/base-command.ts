import { Command } from '@oclif/core/command'
import * as Flags from '@oclif/core/flags'
import * as Parser from '@oclif/core/parser'
import { type ErrorCode, usage } from '../errors.js'
import { showPath, toUnicode } from '../format/names.js'
import { OpenImage } from '../library/image.js'
import type { ChangeOptions } from '../library/types.js'
import { checkpoint, type Control } from '../volume/progress.js'
import { describeFailure, type Failure } from './failure.js'
import { catchInterrupts, exitCodeFor } from './interrupt.js'
import { ClosedPipe, flush, print, printError, printLines, printWarning, toJson } from './output.js'
import { showProgress } from './spinner.js'
import { sourceDateEpoch } from './values.js'

export const EXIT = { failed: 1, usage: 2, outOfReach: 3 }

/** The arguments that may be flags: all before a "--". */
export function flagsIn(argv: string[]): string[] {
  return argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv
}

export type ImageReport<T> = { image: string } & (T | { error: Failure })

/** `run()` parses, calls the library and shows the result. What it returns is the `--json` output. */
export abstract class BaseCommand extends Command {
  static override enableJsonFlag = true

  /** The image that is being worked on, for messages to name. */
  protected image: string | undefined
  protected exitCode = 0
  private signal: AbortSignal | undefined

  /** Runs the command to its end, whatever happens, and returns the exit code. */
  async execute(): Promise<number> {
    try {
      this.finish(await this.run())
      if (this.signal?.aborted && this.exitCode === 0) {
        printWarning('interrupted too late to stop, so the work was finished.')
      }
    } catch (error) {
      if (error instanceof ClosedPipe) return this.exitCode
      const failure = this.fail(error)
      try {
        this.finish({ error: failure })
      } catch {
        // Standard output is failing too, and standard error has the message.
      }
    }
    return this.exitCode
  }

  override jsonEnabled(): boolean {
    return this.ctor.enableJsonFlag && flagsIn(this.argv).includes('--json')
  }

  /** oclif's parser, without the hooks that need its configuration loaded. */
  protected override parse: Command['parse'] = (command) => {
    const flags = { ...command?.flags, ...(this.ctor.enableJsonFlag && { json: Flags.boolean() }) }
    return Parser.parse(this.argv, { ...command, flags } as NonNullable<typeof command>)
  }

  private finish(result: unknown): void {
    if (result && this.jsonEnabled()) print(`${toJson(result, 2)}\n`)
    flush()
  }

  /** Adds an outcome to the exit code. A failure outranks a goal that is out of reach. */
  protected raiseExitCode(code: number): void {
    if (this.exitCode !== EXIT.failed) this.exitCode = code
  }

  protected exitCodeOf(code: ErrorCode): number {
    return code === 'usage' ? EXIT.usage : code === 'interrupted' ? exitCodeFor() : EXIT.failed
  }

  /** Prints text for people, unless JSON was asked for. */
  protected show(lines: () => Iterable<string>): void {
    if (!this.jsonEnabled()) printLines(lines())
  }

  /** For long work. From here on, Ctrl-C stops it at a safe point. */
  protected control(): Control {
    const onWarning = (message: string): void => printWarning(`${showPath(this.image ?? '')}: ${message}`)
    return { signal: (this.signal = catchInterrupts()), onProgress: showProgress, onWarning }
  }

  protected changeOptions(flags: { 'dry-run': boolean; undo?: string }, images = 1): ChangeOptions {
    if (flags.undo !== undefined && images > 1) {
      throw usage('--undo takes one image at a time. Run the command for each.')
    }
    if (flags.undo === '') throw usage('--undo needs the name of a new file.')
    return { ...this.control(), dryRun: flags['dry-run'], undo: flags.undo, now: sourceDateEpoch() }
  }

  protected async withImage<T>(path: string, writable: boolean, use: (image: OpenImage) => T | Promise<T>): Promise<T> {
    this.image = path
    const image = await OpenImage.open(path, writable)
    try {
      return await use(image)
    } finally {
      await image.close()
    }
  }

  /** Handles each image on its own: one that fails doesn't stop the rest. */
  protected async eachImage<T>(
    paths: string[],
    writable: boolean,
    use: (image: OpenImage, name: string) => T | Promise<T>,
  ): Promise<ImageReport<T>[]> {
    const reports: ImageReport<T>[] = []
    for (const path of paths) {
      const image = toUnicode((this.image = path))
      try {
        await checkpoint({ signal: this.signal })
        reports.push({ image, ...(await this.withImage(path, writable, (opened) => use(opened, showPath(path)))) })
        flush()
      } catch (error) {
        if (error instanceof ClosedPipe) {
          // Images were left undone, so this must not look like success.
          if (path !== paths.at(-1)) this.exitCode ||= exitCodeFor('SIGPIPE')
          throw error
        }
        const failure = this.fail(error)
        reports.push({ image, error: failure })
        if (failure.code === 'interrupted') break
      }
    }
    return reports
  }

  /** Says what went wrong, and counts it in the exit code. */
  protected fail(error: unknown): Failure {
    const failure = describeFailure(error, this.image, this.id)
    this.raiseExitCode(this.exitCodeOf(failure.code))
    printError(failure.message)
    return failure
  }
}
