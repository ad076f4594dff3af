import { OuichefsError } from '../../errors.js'
import { printable, toUnicode } from '../../format/names.js'
import type { Image } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import type { Fault, OnFault } from '../../volume/walk.js'
import { counted } from '../../words.js'
import { readingFlags } from '../input/flags.js'
import type { Failure } from '../output/failure.js'
import { ClosedPipe, flush, printBytes, printError, printNote } from '../output/print.js'
import { ImageCommand } from './image-command.js'

const MAX_FAULTS = 1000

/** A command that shows all that can be read of a damaged image, says what can't, and then fails. */
export abstract class ReadingCommand extends ImageCommand {
  static override baseFlags = readingFlags

  private readonly faults: Fault[] = []
  private readonly messages = new Set<string>()
  private faultCount = 0
  private firstFailure: Failure | undefined

  protected readonly onFault: OnFault = ({ path, message }) => {
    this.raiseExitCode(this.exitCodeOf('incomplete'))
    // Each call of the library tells again of damage that concerns the whole image.
    if (this.messages.has(message) || ++this.faultCount > MAX_FAULTS) return
    this.messages.add(message)
    this.faults.push({ path: toUnicode(path), message: `${message}.` })
    flush()
    printError(`${this.image === undefined ? '' : `${showHostPath(this.image)}: `}${message}.`)
  }

  /** Does one of several jobs. If it fails, the others go on. */
  protected orFail<T>(job: () => T): T | undefined {
    try {
      return job()
    } catch (error) {
      if (error instanceof ClosedPipe) throw error
      flush()
      const failure = this.fail(error)
      this.firstFailure ??= failure
      return undefined
    }
  }

  protected printFile(image: Image, path: string): void {
    for (const piece of image.chunks(path, { onFault: this.onFault, onWarning: this.onWarning })) printBytes(piece)
  }

  /** A listing is for comparing with others, so its dialect is named beside it and not in it. */
  protected noteDialect(dialect: string, path: string): void {
    if (dialect === 'stock' || this.jsonEnabled()) return
    flush()
    printNote(`${showHostPath(path)}: read in the ${printable(dialect)} dialect`)
  }

  /** Ends the report of the faults, if there were any, and returns the keys that they add to the JSON. */
  protected faultReport(verb = 'read', advice = '`ouichefs fsck` tells more.'): { error?: Failure; faults?: Fault[] } {
    if (this.faultCount === 0) return this.firstFailure ? { error: this.firstFailure } : {}
    flush()
    const summary = `not everything could be ${verb} (${counted(this.faultCount, 'problem')}). ${advice}`
    const { code, message } = this.fail(new OuichefsError('incomplete', summary))
    return { error: { code, message: `${message} The first: ${this.faults[0].message}` }, faults: this.faults }
  }
}
