/** `ouichefs cat` prints files of an image. */
import { BaseCommand } from '../cli/base-command.js'
import { argumentList, readImageArgument, readingFlags } from '../cli/input/flags.js'
import { FaultReport } from '../cli/run/fault-report.js'
import { printFile, runReading } from '../cli/run/run-reading.js'

export default class Cat extends BaseCommand {
  static override summary = "Write files' content to standard output."
  static override enableJsonFlag = false

  static override examples = [
    { description: 'One file:', command: 'ouichefs cat disk.img /tiny' },
    {
      description: 'By its inode, which also reaches a removed file that is intact:',
      command: "ouichefs cat disk.img '<9>'",
    },
  ]

  static override baseFlags = readingFlags
  static override args = { image: readImageArgument, path: argumentList('Files in the image.') }

  private readonly faults = new FaultReport(this.context)

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Cat)
    const options = { onFault: this.faults.onFault, onWarning: this.reporter.onWarning }
    await runReading(this.context, args.image, flags, (image) => {
      for (const path of args.path) this.faults.tryJob(() => printFile(image, path, options))
    })
    this.faults.finish()
  }
}
