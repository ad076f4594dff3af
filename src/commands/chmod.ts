/** `ouichefs chmod` sets permissions in an image. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { argument, argumentList, changingFlags, imageArgument, locatingFlags } from '../cli/input/flags.js'
import { type ChangeReport, runChange } from '../cli/run/run-change.js'

export default class Chmod extends BaseCommand {
  static override summary = 'Set the permissions of files and directories.'
  static override dashedOperand = /^-[rwxXst][-+=,rwxXstugoa]*$/

  static override examples = [
    { description: 'In octal:', command: 'ouichefs chmod disk.img 600 /big' },
    { description: 'By letters, for a whole tree:', command: 'ouichefs chmod -R disk.img go-w,a+rX /a' },
  ]

  static override baseFlags = locatingFlags
  static override args = {
    image: imageArgument,
    mode: argument('As chmod(1) takes it, such as 644 or u+x,go-w.'),
    path: argumentList('The files or directories.'),
  }

  static override flags = {
    recursive: Flags.boolean({ char: 'R', summary: 'Also change all that is in the directories.' }),
    verbose: Flags.boolean({ helpGroup: 'output', char: 'v', summary: 'Name each thing that is changed.' }),
    ...changingFlags,
  }

  async run(): Promise<ChangeReport> {
    const { args, flags } = await this.parse(Chmod)
    return runChange(this.context, args.image, flags, (image, options) =>
      image.chmod(args.path, args.mode, { ...options, recursive: flags.recursive }),
    )
  }
}
