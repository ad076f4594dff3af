/**
 * The glue between oclif and a command. It splits the command line once, and turns the outcome into output and an exit code.
 * All else is in helpers that a command uses as it needs them: see run/.
 */
import { Command, Errors, Flags, loadHelpClass, Parser } from '@oclif/core'
import { type ArgumentTable, assignOperands, type FlagTable, splitWords } from './input/command-line.js'
import { refusePastedFlags } from './input/pasted-flags.js'
import { refuseExpansion } from './input/shell-expansion.js'
import { Invocation } from './invocation.js'
import { type Accepts, type CarriedFlags, commandLineHints } from './output/format-hints.js'
import { printJson } from './output/json.js'
import { ClosedPipe, filterText, flush, printWarning } from './output/print.js'
import { clearProgress } from './output/spinner.js'
import type { CommandContext } from './run/context.js'
import { USUAL_EXIT_CODES } from './run/exit-codes.js'
import type { ImageFlags } from './run/image-access.js'
import { isInFirstImage } from './run/misplaced-operands.js'
import { Reporter } from './run/reporter.js'

/** `run()` parses, calls the library and shows the result. What it returns is the `--json` output. */
export abstract class BaseCommand extends Command {
  static override enableJsonFlag = true
  static exitCodes = USUAL_EXIT_CODES
  /** The operands that may start with a dash. */
  static dashedOperand = /^-\d+(\.\d+)?$/
  /** The arguments that name existing files on the host. */
  static hostArguments = ['image']

  private readonly definition = this.constructor as typeof BaseCommand
  private readonly flagTable = flagTableOf(this.definition)
  protected readonly line = splitWords(this.argv, this.flagTable, this.definition.dashedOperand)
  protected readonly invocation = new Invocation()
  protected readonly reporter = new Reporter(this.id!, this.wantsJson(), this.definition.exitCodes, this.invocation)
  protected readonly context: CommandContext = {
    id: this.id!,
    line: this.line,
    invocation: this.invocation,
    reporter: this.reporter,
  }

  /** An exit code other than 0 is thrown, as oclif's own commands do. So no later command of the same CLI can erase it. */
  protected override async _run<T>(): Promise<T> {
    const result = await super._run<T>()
    const { exitCode } = this.reporter
    if (exitCode === 0) return result
    // Another CLI has its own copy of oclif, which would not know this class, and would print the error.
    throw Object.assign(new Errors.ExitError(exitCode), { skipOclifErrorHandling: true, result })
  }

  override async init(): Promise<void> {
    await super.init()
    filterText(undefined)
    this.parsed = true
    if (!this.line.asksForHelp) return
    const Help = await loadHelpClass(this.config)
    await new Help(this.config, this.config.pjson.oclif.helpOptions).showHelp([this.id!])
    this.exit(0)
  }

  override jsonEnabled(): boolean {
    return this.reporter.isJson
  }

  /** Any failure ends as one clean line, and as an exit code of this command's own. */
  protected override async catch(error: unknown): Promise<void> {
    if (error instanceof ClosedPipe || error instanceof Errors.ExitError) return
    const failure = this.reporter.fail(error)
    try {
      if (this.jsonEnabled()) printJson({ error: failure })
      flush()
    } catch {
      // Standard output is failing too, and standard error has the message.
    }
  }

  protected override async finally(error: Error | undefined): Promise<void> {
    if (!error) this.endOutput(() => {})
    if (!error && this.invocation.signal?.aborted && this.reporter.exitCode === 0) {
      printWarning('the interrupt came too late to stop the work, which was finished.')
    }
    clearProgress()
    this.invocation.end()
  }

  /** oclif's own method holds the whole text in memory, and lets a name's control characters through. */
  protected override logJson(result: unknown): void {
    this.endOutput(() => printJson(result))
  }

  /** oclif's parser gets the flags, and not the operands: command-line.ts says why. Only `args` is taken from the parameter. */
  protected override parse = (async ({ args }: { args: ArgumentTable }) => {
    const { line, reporter } = this
    if (line.error) throw line.error
    const { flags } = await Parser.parse(line.flagWords, { flags: this.flagTable })
    if ('no-lock' in this.flagTable) {
      // Only the commands that change an image have that flag.
      await refusePastedFlags(line, this.flagTable, (path) => isInFirstImage(this.context, flags as ImageFlags, path))
    }
    refuseExpansion(line, args, flags.offset as number | undefined)
    const accepts: Accepts = (command, flag) => flag in (this.config.findCommand(command)?.flags ?? {})
    reporter.formatHint = commandLineHints(flags as CarriedFlags, accepts)
    return { flags, args: assignOperands(line.operands, args, this.definition.hostArguments, this.id!) }
  }) as Command['parse']

  private wantsJson(): boolean {
    const isAskedFor =
      this.line.flagWords.includes('--json') || this.config.scopedEnvVar('CONTENT_TYPE')?.toLowerCase() === 'json'
    return this.definition.enableJsonFlag && isAskedFor
  }

  private endOutput(printRest: () => void): void {
    this.reporter.image = undefined
    try {
      printRest()
      flush()
    } catch (error) {
      if (!(error instanceof ClosedPipe)) this.reporter.fail(error)
    }
  }
}

function flagTableOf({ flags, baseFlags, enableJsonFlag }: typeof BaseCommand): FlagTable {
  return { ...flags, ...baseFlags, ...(enableJsonFlag && { json: Flags.boolean() }) } as FlagTable
}
