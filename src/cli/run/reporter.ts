/** Everything that a command tells its user: text, warnings, errors, and in the end its exit code. */
import type { ErrorCode } from '../../errors.js'
import { printable } from '../../format/names.js'
import { type Message, originalOf, renderMessage, type HintFormatter } from '../../message.js'
import { showHostPath } from '../../platform.js'
import type { Control } from '../../volume/progress.js'
import type { OnWarning, Warning } from '../../warnings.js'
import type { Invocation } from '../invocation.js'
import { describeFailure, type Failure, stackTraceOf } from '../output/failure.js'
import { flush, printError, printLines, printNote, printWarning } from '../output/print.js'
import { showProgress } from '../output/spinner.js'
import { commandLineHints } from '../output/format-hints.js'
import type { ExitCodes } from './exit-codes.js'

export class Reporter {
  exitCode = 0
  /** The image that messages are about, for a command that has only one. */
  image: string | undefined
  /** Replaced once the flags are parsed, so that suggested commands can repeat them. */
  formatHint: HintFormatter = commandLineHints()

  constructor(
    private readonly command: string,
    readonly isJson: boolean,
    private readonly exitCodes: ExitCodes,
    private readonly invocation: Invocation,
  ) {}

  /** Prints text for people, unless JSON was asked for. */
  show(lines: () => Iterable<string>): void {
    if (!this.isJson) printLines(lines())
  }

  format(message: Message): string {
    return renderMessage(message, this.formatHint)
  }

  warn(warning: Warning, image: string | undefined): void {
    printWarning((image === undefined ? '' : `${showHostPath(image)}: `) + this.format(originalOf(warning)))
  }

  readonly onWarning: OnWarning = (_, warning) => this.warn(warning, this.image)

  /** Progress and warnings for long work. From this call on, Ctrl-C stops the work at a safe point. */
  control(): Control {
    return { signal: this.invocation.catchInterrupts(), onProgress: showProgress, onWarning: this.onWarning }
  }

  addExitCode(code: number): void {
    this.exitCode = this.exitCodes.combine(this.exitCode, code)
  }

  /** Counts a failure in the exit code, without a message. */
  addFailure(code: ErrorCode): void {
    this.addExitCode(this.exitCodes.forError(code, this.invocation.received))
  }

  describe(error: unknown, image = this.image): Failure {
    return describeFailure(error, this.formatHint, image, this.command)
  }

  /** Says what went wrong, and counts it in the exit code. */
  fail(error: unknown, image = this.image): Failure {
    const failure = this.describe(error, image)
    this.addFailure(failure.code)
    printError(failure.message)
    const trace = stackTraceOf(error)
    if (trace) printNote(trace)
    return failure
  }

  /** Names the dialect beside a listing and not in it, since listings get compared with each other. */
  noteDialect(dialect: string, path: string): void {
    if (dialect === 'stock' || this.isJson) return
    flush()
    printNote(`${showHostPath(path)}: read in the ${printable(dialect)} dialect`)
  }
}
