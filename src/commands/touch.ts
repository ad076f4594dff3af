/** `ouichefs touch` creates empty files in an image, or sets times. */
import { BaseCommand } from '../cli/base-command.js'
import {
  argumentList,
  changingFlags,
  entryEvictionFlags,
  imageArgument,
  locatingFlags,
  valueFlag,
} from '../cli/input/flags.js'
import { parseTime } from '../cli/input/times.js'
import { type ChangeReport, runChange } from '../cli/run/run-change.js'

export default class Touch extends BaseCommand {
  static override summary = 'Create empty files, or set times.'
  static override description =
    'With no time given, all three become now. Otherwise only those that are given change. A TIME is ISO 8601 (UTC unless it names a zone), @seconds, now, or such as "2d ago".'

  static override examples = [
    { description: 'Create a file:', command: 'ouichefs touch other.img /marker' },
    {
      description: 'Make a file the first victim of lru:',
      command: 'ouichefs touch disk.img /big --ctime 2001-01-01T00:00:00Z',
    },
  ]

  static override baseFlags = locatingFlags
  static override args = { image: imageArgument, path: argumentList('The files or directories.') }

  static override flags = {
    date: valueFlag('TIME', parseTime, 'Set atime and mtime.', 'd'),
    atime: valueFlag('TIME', parseTime, 'Set the time of the last access.'),
    mtime: valueFlag('TIME', parseTime, 'Set the time of the last change to the content.'),
    ctime: valueFlag('TIME', parseTime, 'Set the time of the last change to the inode.'),
    ...entryEvictionFlags,
    ...changingFlags,
  }

  async run(): Promise<ChangeReport> {
    const { args, flags } = await this.parse(Touch)
    const { date, atime = date, mtime = date, ctime } = flags
    return runChange(this.context, args.image, flags, (image, options) =>
      image.touch(args.path, { ...options, atime, mtime, ctime }),
    )
  }
}
