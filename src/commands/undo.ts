/** `ouichefs undo` reverses a change from its undo file. */
import { BaseCommand } from '../cli/base-command.js'
import { argument, dryRunFlag, imageArgument, locatingFlags, noLockFlag } from '../cli/input/flags.js'
import { ImageAccess } from '../cli/run/image-access.js'
import { toUnicode } from '../format/names.js'
import type { UndoResult } from '../library/types.js'
import { showHostPath } from '../platform.js'
import { plural } from '../text-format.js'

export default class Undo extends BaseCommand {
  static override summary = 'Undo a change, from its undo file.'
  static override description =
    'It puts back every byte, also after a run that was interrupted. It refuses another image, and one that has changed since.'

  static override examples = [
    {
      description: 'Remove a file, then bring it back:',
      command: 'ouichefs rm disk.img /big --undo big.undo && ouichefs undo disk.img big.undo',
    },
  ]

  static override baseFlags = locatingFlags
  static override args = { image: imageArgument, file: argument('The file that --undo, --undo-dir or a repair wrote.') }
  static override flags = { 'dry-run': dryRunFlag, 'no-lock': noLockFlag }

  async run(): Promise<UndoResult & { image: string }> {
    const { args, flags } = await this.parse(Undo)
    const options = { ...this.reporter.control(), dryRun: flags['dry-run'] }
    const access = await ImageAccess.from(this.context, flags)
    const result = await access.useOnly(args.image, !options.dryRun, (image) => image.undo(args.file, options))
    const outcome = `${result.dryRun ? 'would restore' : 'restored'} ${plural(result.restoredBlocks, 'block')}`
    this.reporter.show(() => [
      `${showHostPath(args.image)}: ${result.restoredBlocks > 0 ? outcome : 'nothing to undo; it is already as it was'}`,
    ])
    return { image: toUnicode(args.image), ...result }
  }
}
