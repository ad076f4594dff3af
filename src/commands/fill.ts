/** `ouichefs fill` creates test files until an image or a directory reaches a level. */
import { BaseCommand } from '../cli/base-command.js'
import {
  changingFlags,
  imageArgument,
  locatingFlags,
  newDirLinksFlag,
  optionalArgument,
  spaceFlag,
  valueFlag,
  warnOfBareNumber,
} from '../cli/input/flags.js'
import { parseCount } from '../cli/input/values.js'
import { type ChangeReport, runChange } from '../cli/run/run-change.js'

export default class Fill extends BaseCommand {
  static override summary = 'Create test files until the image or a directory is as full as you say.'
  static override description =
    "The files differ in size and in all three times, so each policy has another first victim. Each block says which file and position it belongs to. It never evicts, and if the level can't be reached, nothing changes."
  static override examples = [
    { description: 'Stop just above a threshold of 20%:', command: 'ouichefs fill other.img --leave 21%' },
    { description: 'A full directory:', command: 'ouichefs fill other.img /cache --entries 128' },
  ]
  static override baseFlags = locatingFlags
  static override args = {
    image: imageArgument,
    dir: optionalArgument('Where the files go. By default, the root. It is created if it is missing.'),
  }
  static override flags = {
    leave: spaceFlag('Leave exactly this much free, such as 21% or 32K, rounded up to whole blocks.'),
    entries: valueFlag('N', parseCount, 'Give DIR exactly N entries. 128 is full.'),
    'dir-links': newDirLinksFlag,
    ...changingFlags,
  }

  async run(): Promise<ChangeReport> {
    const { args, flags } = await this.parse(Fill)
    warnOfBareNumber('--leave', flags.leave)
    const levels = { leave: flags.leave?.free, leavePercent: flags.leave?.freePercent, entries: flags.entries }
    return runChange(this.context, args.image, flags, (image, options) =>
      image.fill(args.dir ?? '/', { ...options, ...levels }),
    )
  }
}
