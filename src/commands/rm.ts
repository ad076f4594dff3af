/** `ouichefs rm` removes files from an image. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { argumentList, changingFlags, imageArgument, locatingFlags } from '../cli/input/flags.js'
import { type ChangeReport, runChange } from '../cli/run/run-change.js'

export default class Rm extends BaseCommand {
  static override summary = 'Remove files or trees, and zero their blocks.'
  static override description = "If any path can't be removed, none is. The root is never removed."

  static override examples = [
    { description: 'Two files:', command: 'ouichefs rm disk.img /big /a/q' },
    { description: 'A tree, with an undo file:', command: 'ouichefs rm -r disk.img /b --undo rm.undo' },
  ]

  static override baseFlags = locatingFlags
  static override args = { image: imageArgument, path: argumentList('What to remove.') }

  static override flags = {
    recursive: Flags.boolean({
      char: 'r',
      charAliases: ['R'],
      summary: 'Remove directories, with all that is in them.',
    }),
    force: Flags.boolean({ char: 'f', summary: "Skip paths that don't exist." }),
    verbose: Flags.boolean({ helpGroup: 'output', char: 'v', summary: 'Name each thing that is removed.' }),
    ...changingFlags,
  }

  async run(): Promise<ChangeReport> {
    const { args, flags } = await this.parse(Rm)
    return runChange(this.context, args.image, flags, (image, options) =>
      image.remove(args.path, { ...options, recursive: flags.recursive, force: flags.force }),
    )
  }
}
