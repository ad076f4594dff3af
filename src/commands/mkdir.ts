/** `ouichefs mkdir` creates directories in an image. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import {
  argumentList,
  changingFlags,
  entryEvictionFlags,
  imageArgument,
  locatingFlags,
  newDirLinksFlag,
} from '../cli/input/flags.js'
import { type ChangeReport, runChange } from '../cli/run/run-change.js'

export default class Mkdir extends BaseCommand {
  static override summary = 'Create directories.'

  static override examples = [
    { description: 'One directory:', command: 'ouichefs mkdir other.img /logs' },
    { description: 'With its parents:', command: 'ouichefs mkdir -p other.img /var/cache/pages' },
  ]

  static override baseFlags = locatingFlags
  static override args = { image: imageArgument, path: argumentList('The new directories.') }

  static override flags = {
    parents: Flags.boolean({ char: 'p', summary: 'Create missing parents, and accept a directory that exists.' }),
    'dir-links': newDirLinksFlag,
    ...entryEvictionFlags,
    ...changingFlags,
  }

  async run(): Promise<ChangeReport> {
    const { args, flags } = await this.parse(Mkdir)
    return runChange(this.context, args.image, flags, (image, options) =>
      image.mkdir(args.path, { ...options, parents: flags.parents }),
    )
  }
}
