/** `ouichefs mv` renames and moves files in an image. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { argument, argumentList, changingFlags, imageArgument, locatingFlags } from '../cli/input/flags.js'
import { type ChangeReport, runChange } from '../cli/run/run-change.js'

export default class Mv extends BaseCommand {
  static override summary = 'Rename or move files and directories.'
  static override description =
    'It works as mv(1) does: sources go into DEST if that is a directory, and a file that is in the way is replaced. It needs no free space.'

  static override examples = [
    { description: 'Rename a file:', command: 'ouichefs mv disk.img /big /large' },
    { description: 'Move two things into a directory:', command: 'ouichefs mv disk.img /top /b /a' },
  ]

  static override baseFlags = locatingFlags
  static override args = {
    image: imageArgument,
    source: argumentList('What to move.'),
    dest: argument('A directory in the image, or the new path of a single source.'),
  }

  static override flags = {
    'no-clobber': Flags.boolean({ summary: 'Leave a source where it is, rather than replace something.' }),
    force: Flags.boolean({ char: 'f', hidden: true, summary: 'Accepted and ignored. It never prompts.' }),
    verbose: Flags.boolean({ helpGroup: 'output', char: 'v', summary: 'Name each thing that is moved.' }),
    ...changingFlags,
  }

  async run(): Promise<ChangeReport> {
    const { args, flags } = await this.parse(Mv)
    return runChange(this.context, args.image, flags, (image, options) =>
      image.move(args.source, args.dest, { ...options, noClobber: flags['no-clobber'] }),
    )
  }
}
