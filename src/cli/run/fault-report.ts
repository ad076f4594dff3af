/** For a command that shows all that it can read of a damaged image, lists what it can't, and then fails. */
import { refuse } from '../../errors.js'
import { toUnicode } from '../../format/names.js'
import { type Message, msg, originalOf, RUN } from '../../message.js'
import { showHostPath } from '../../platform.js'
import type { Fault, OnFault } from '../../volume/walk.js'
import { plural } from '../../text-format.js'
import type { Failure } from '../output/failure.js'
import { ClosedPipe, flush, printError } from '../output/print.js'
import type { CommandContext } from './context.js'
import { explainSecondImage } from './run-reading.js'

const MAX_FAULTS = 1000

export class FaultReport {
  private readonly faults: Fault[] = []
  private readonly messages = new Set<string>()
  private count = 0
  private firstFailure: Failure | undefined

  constructor(private readonly context: CommandContext) {}

  readonly onFault: OnFault = (fault) => {
    const { reporter } = this.context
    reporter.addFailure('incomplete')
    const message = `${reporter.format(originalOf(fault))}.`
    // Each call of the library repeats any damage that concerns the whole image.
    if (this.messages.has(message) || ++this.count > MAX_FAULTS) return
    this.messages.add(message)
    this.faults.push({ path: toUnicode(fault.path), message })
    flush()
    printError(reporter.image === undefined ? message : `${showHostPath(reporter.image)}: ${message}`)
  }

  /** Does one of several jobs. If it fails, that is reported, and the others go on. */
  tryJob<T>(job: () => T): T | undefined {
    try {
      return job()
    } catch (error) {
      if (error instanceof ClosedPipe) throw error
      flush()
      const failure = this.context.reporter.fail(explainSecondImage(error, this.context))
      this.firstFailure ??= failure
      return undefined
    }
  }

  /** Sums the faults up, if there were any, and returns the keys that they add to the JSON. */
  finish(verb = 'read', advice: Message = msg`${RUN.check} tells more.`): { error?: Failure; faults?: Fault[] } {
    if (this.count === 0) return this.firstFailure ? { error: this.firstFailure } : {}
    flush()
    const problem = `not everything could be ${verb} (${plural(this.count, 'problem')})`
    const { code, message } = this.context.reporter.fail(refuse('incomplete', problem, advice))
    return { error: { code, message: `${message} The first: ${this.faults[0].message}` }, faults: this.faults }
  }
}
