/** `ouichefs get` copies files out of an image. */
import { BaseCommand } from '../cli/base-command.js'
import { argument, ignoredRecursiveFlag, readImageArgument, readingFlags, replaceFlag } from '../cli/input/flags.js'
import { isStandardOutput } from '../cli/input/standard-streams.js'
import { wrapped } from '../cli/output/table.js'
import { showImage } from '../cli/render/image.js'
import { showTally } from '../cli/render/outcomes.js'
import { FaultReport } from '../cli/run/fault-report.js'
import { printFile, runReading } from '../cli/run/run-reading.js'
import { expandHome } from '../cli/shell.js'
import { usage } from '../errors.js'
import { toUnicode } from '../format/names.js'
import { showHostPath } from '../platform.js'
import type { Tally } from '../volume/tally.js'

export default class Get extends BaseCommand {
  static override summary = 'Copy a file or a tree out of an image.'
  static override description =
    "It keeps modes (less setuid and setgid) and times. A directory's contents go into DEST, which is created. Nothing is written outside DEST or through a symbolic link. What can't be copied is named and skipped, and the exit code is then 1."

  static override examples = [
    { description: 'Unpack the whole image:', command: 'ouichefs get disk.img / unpacked' },
    { description: 'One file, over an older copy:', command: 'ouichefs get disk.img /a/q notes.txt --force' },
  ]

  static override baseFlags = readingFlags
  static override args = {
    image: readImageArgument,
    path: argument('A file or directory in the image.'),
    dest: argument('Where it goes on the host, or - to write one file to standard output.'),
  }

  static override flags = {
    force: replaceFlag,
    recursive: ignoredRecursiveFlag,
  }

  private readonly faults = new FaultReport(this.context)

  async run(): Promise<(Tally & { image: string }) | void> {
    const { args, flags } = await this.parse(Get)
    if (isStandardOutput(args.dest)) {
      if (this.jsonEnabled()) throw usage("a file and --json can't both go to standard output. Name a destination.")
      await runReading(this.context, args.image, flags, (image) =>
        printFile(image, args.path, { onFault: this.faults.onFault, onWarning: this.reporter.onWarning }),
      )
      return void this.faults.finish()
    }
    const dest = expandHome(args.dest)
    const options = { ...this.reporter.control(), force: flags.force, onFault: this.faults.onFault }
    const copied = await runReading(this.context, args.image, flags, async (image) => {
      const tally = await image.get(args.path, dest, options)
      this.reporter.show(() =>
        wrapped(`${showImage(args.image, image.dialect)}: copied ${showTally(tally)} to ${showHostPath(dest)}`),
      )
      return tally
    })
    return { image: toUnicode(args.image), ...copied, ...this.faults.finish('copied', 'The rest was.') }
  }
}
