import { Command, Errors, Flags, loadHelpClass, Parser } from '@oclif/core'
import type { ErrorCode } from '../../errors.js'
import { showHostPath } from '../../platform.js'
import type { Control } from '../../volume/progress.js'
import {
  type ArgumentTable,
  assignOperands,
  type CommandLine,
  flagsIn,
  type FlagTable,
  splitWords,
} from '../input/command-line.js'
import { refuseExpansion } from '../input/expansion.js'
import { exitCodeFor, Invocation } from '../invocation.js'
import { describeFailure, type Failure } from '../output/failure.js'
import { printJson } from '../output/json.js'
import { ClosedPipe, filterText, flush, printError, printLines, printWarning } from '../output/print.js'
import { clearProgress, showProgress } from '../output/spinner.js'

export const EXIT = { failed: 1, usage: 2, outOfReach: 3 }

/** `run()` parses, calls the library and shows the result. What it returns is the `--json` output. */
export abstract class BaseCommand extends Command {
  static override enableJsonFlag = true
  /** The operands that may start with a dash. */
  static dashedOperand = /^-\d+(\.\d+)?$/

  /** The arguments that name existing files on the host. */
  static hostArguments = ['image']

  /** The image that is being worked on, for messages to name. */
  protected image: string | undefined
  protected exitCode = 0
  protected readonly invocation = new Invocation()
  protected parsedFlags: Record<string, unknown> = {}
  private wantsJson = false

  /** An exit code other than 0 is thrown, as oclif's own commands do. So no later command of the same CLI can erase it. */
  protected override async _run<T>(): Promise<T> {
    const result = await super._run<T>()
    if (this.exitCode === 0) return result
    // Another CLI has its own copy of oclif, which would not know this class, and would print the error.
    throw Object.assign(new Errors.ExitError(this.exitCode), { skipOclifErrorHandling: true, result })
  }

  override async init(): Promise<void> {
    await super.init()
    filterText(undefined)
    // oclif works this out anew at each call, from all the arguments.
    this.wantsJson = super.jsonEnabled()
    this.parsed = true
    if (!this.asksForHelp()) return
    const Help = await loadHelpClass(this.config)
    await new Help(this.config, this.config.pjson.oclif.helpOptions).showHelp([this.id!])
    this.exit(0)
  }

  override jsonEnabled(): boolean {
    return this.wantsJson
  }

  /** Any failure ends as one clean line, and as an exit code of this command's own. */
  protected override async catch(error: unknown): Promise<void> {
    if (error instanceof ClosedPipe || error instanceof Errors.ExitError) return
    const failure = this.fail(error)
    this.onFailure?.(failure)
    try {
      if (this.wantsJson) printJson({ error: failure })
      flush()
    } catch {
      // Standard output is failing too, and standard error has the message.
    }
  }

  protected override async finally(error: Error | undefined): Promise<void> {
    if (!error) this.endOutput(() => {})
    if (!error && this.invocation.signal?.aborted && this.exitCode === 0) {
      printWarning('interrupted too late to stop, so the work was finished.')
    }
    clearProgress()
    this.invocation.end()
  }

  /** oclif's own holds the whole text in memory, and lets a name's control characters through. */
  protected override logJson(result: unknown): void {
    this.endOutput(() => printJson(result))
  }

  private endOutput(printRest: () => void): void {
    try {
      printRest()
      flush()
    } catch (error) {
      if (!(error instanceof ClosedPipe)) this.fail(error)
    }
  }

  private get flagTable(): FlagTable {
    const { flags, baseFlags, enableJsonFlag } = this.ctor
    return { ...flags, ...baseFlags, ...(enableJsonFlag && { json: Flags.boolean() }) } as FlagTable
  }

  private words(): CommandLine {
    return splitWords(this.argv, this.flagTable, (this.constructor as typeof BaseCommand).dashedOperand)
  }

  /** oclif sees to --help. Where -h has another meaning, it has that only beside an image. */
  private asksForHelp(): boolean {
    if (!flagsIn(this.argv).includes('-h')) return false
    return !Object.values(this.flagTable).some(({ char }) => char === 'h') || this.words().operands.length === 0
  }

  /** oclif's parser gets the flags, and not the operands: see command-line.ts for why. */
  protected override parse = (async () => {
    const line = this.words()
    this.onWords?.(line)
    const { flags } = await Parser.parse(line.flagWords, { flags: this.flagTable })
    const args = this.argumentsWith?.(flags) ?? (this.ctor.args as ArgumentTable)
    refuseExpansion(line, args, flags.offset as number | undefined)
    this.parsedFlags = flags
    const { hostArguments } = this.constructor as typeof BaseCommand
    return { flags, args: assignOperands(line.operands, args, hostArguments, `See \`ouichefs ${this.id} --help\`.`) }
  }) as Command['parse']

  /** The arguments that the command takes beside these flags, where they are not its usual ones. */
  protected argumentsWith?(flags: Record<string, unknown>): ArgumentTable | undefined

  /** Hears of the command line before its values are read. */
  protected onWords?(line: CommandLine): void

  /** Hears of a failure that ends the run. */
  protected onFailure?(failure: Failure): void

  /** A message as this run has to say it. */
  protected inContext(message: string): string {
    return message
  }

  /** Adds an outcome to the exit code. A failure outranks a goal that is out of reach. */
  protected raiseExitCode(code: number): void {
    if (this.exitCode !== EXIT.failed) this.exitCode = code
  }

  protected exitCodeOf(code: ErrorCode): number {
    if (code === 'leaked-space') return EXIT.outOfReach
    return code === 'usage' ? EXIT.usage : code === 'interrupted' ? exitCodeFor(this.invocation.received) : EXIT.failed
  }

  /** Prints text for people, unless JSON was asked for. */
  protected show(lines: () => Iterable<string>): void {
    if (!this.wantsJson) printLines(lines())
  }

  protected readonly onWarning = (message: string): void =>
    printWarning(this.inContext(this.image === undefined ? message : `${showHostPath(this.image)}: ${message}`))

  /** For long work. From here on, Ctrl-C stops it at a safe point. */
  protected control(): Control {
    return { signal: this.invocation.catchInterrupts(), onProgress: showProgress, onWarning: this.onWarning }
  }

  /** Says what went wrong, and counts it in the exit code. */
  protected fail(error: unknown): Failure {
    const { code, message } = describeFailure(error, this.image, this.id)
    const failure = { code, message: this.inContext(message) }
    this.raiseExitCode(this.exitCodeOf(failure.code))
    printError(failure.message)
    return failure
  }
}
