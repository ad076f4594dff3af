/** `ouichefs recover` copies out all that can be found in a damaged image. */
import { BaseCommand } from '../cli/base-command.js'
import { dryRunFlag, optionalArgument, readImageArgument, readingFlags, replaceFlag } from '../cli/input/flags.js'
import { refuseStandardStream } from '../cli/input/standard-streams.js'
import { showImage } from '../cli/render/image.js'
import { recoveryLines } from '../cli/render/recovery.js'
import { FaultReport } from '../cli/run/fault-report.js'
import { runReading } from '../cli/run/run-reading.js'
import { expandHome } from '../cli/shell.js'
import { usage } from '../errors.js'
import { toUnicode } from '../format/names.js'
import type { RecoverResult } from '../library/types.js'
import { showHostPath } from '../platform.js'

export default class Recover extends BaseCommand {
  static override summary = 'Copy out all that can be found, deleted and lost files too.'
  static override description =
    'It never writes to the image, and also takes one that other commands refuse. DEST gets a folder for each way in which files were found: tree, orphans, deleted, carved, longer, leaked, free and other. Each file is listed with how sure it is. Nothing is written outside DEST or through a symbolic link.'

  static override examples = [
    { description: 'See what is there:', command: 'ouichefs recover disk.img saved --dry-run' },
    { description: 'Copy it out:', command: 'ouichefs recover disk.img saved' },
  ]

  static override baseFlags = readingFlags
  static override args = {
    image: readImageArgument,
    dest: optionalArgument('A directory on the host, which is created. A dry run needs none.'),
  }

  static override flags = { force: replaceFlag, 'dry-run': dryRunFlag }

  private readonly faults = new FaultReport(this.context)

  async run(): Promise<RecoverResult & { image: string }> {
    const { args, flags } = await this.parse(Recover)
    const { force, 'dry-run': dryRun } = flags
    const dest = args.dest === undefined ? (dryRun ? 'DEST' : undefined) : expandHome(args.dest)
    if (dest === undefined) {
      throw usage('name a directory to copy to, as in `ouichefs recover IMAGE DEST`, or add --dry-run.')
    }
    refuseStandardStream(dest, 'a directory of files')
    const options = { ...this.reporter.control(), force, dryRun, onFault: this.faults.onFault }
    const result = await runReading(this.context, args.image, flags, (image) => image.recover(dest, options))
    this.reporter.show(() => recoveryLines(showImage(args.image, result.dialect), showHostPath(dest), result))
    return { image: toUnicode(args.image), ...result, ...this.faults.finish('copied', 'The rest was.') }
  }
}
