import { OuichefsError } from '../errors.js'
import { showPath, toUnicode } from '../format/names.js'
import type { Fault, OnFault } from '../volume/walk.js'
import { counted } from '../words.js'
import { BaseCommand, EXIT } from './base-command.js'
import type { Failure } from './failure.js'
import { flush, printError } from './output.js'

const MAX_FAULTS = 1000

/** A command that shows all that can be read of a damaged image, says what can't, and then fails. */
export abstract class ReadingCommand extends BaseCommand {
  private readonly faults: Fault[] = []
  private faultCount = 0

  protected readonly onFault: OnFault = ({ path, message }) => {
    this.raiseExitCode(EXIT.failed)
    if (++this.faultCount > MAX_FAULTS) return
    this.faults.push({ path: toUnicode(path), message: `${message}.` })
    flush()
    printError(`${showPath(this.image ?? '')}: ${message}.`)
  }

  /** Ends the report of the faults, if there were any, and returns the keys that they add to the JSON. */
  protected faultReport(verb = 'read', advice = '`ouichefs fsck` tells more.'): { error?: Failure; faults?: Fault[] } {
    if (this.faultCount === 0) return {}
    flush()
    const summary = `not everything could be ${verb} (${counted(this.faultCount, 'problem')}). ${advice}`
    const { code, message } = this.fail(new OuichefsError('incomplete', summary))
    return { error: { code, message: `${message} The first: ${this.faults[0].message}` }, faults: this.faults }
  }
}
