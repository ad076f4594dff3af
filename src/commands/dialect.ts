/** `ouichefs dialect` shows which variant of the format images are in. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { imagesArgument, locatingFlags } from '../cli/input/flags.js'
import { refuseStandardStream } from '../cli/input/standard-streams.js'
import { adviceOnDialect, verdictLines } from '../cli/render/verdict.js'
import { BatchRunner, type ImageReport } from '../cli/run/batch-runner.js'
import { EXIT } from '../cli/run/exit-codes.js'
import { ImageAccess } from '../cli/run/image-access.js'
import { shellWord } from '../cli/shell.js'
import { attempt, usage } from '../errors.js'
import { printable, toUnicode } from '../format/names.js'
import { FileCreator } from '../host/create-file.js'
import type { DialectReport } from '../library/types.js'
import { showHostPath } from '../platform.js'

type Report = DialectReport & { written?: string }

/** Saves a module to a new file. An existing one may have been edited, so it is never replaced. */
function saveModule(file: string, source: string): void {
  // Node.js takes a .cjs file, and in some packages a .js file, for CommonJS.
  const text = file.endsWith('.cjs') ? source.replace('export default', 'module.exports =') : source
  attempt(`create ${showHostPath(file)}`, () =>
    new FileCreator().create(file, [Buffer.from(text)], { mode: 0o644, atime: now(), mtime: now() }),
  )
}

const now = (): number => Date.now() / 1000

export default class DialectCommand extends BaseCommand {
  static override summary = 'Show which variant of the format images are in, and the evidence.'
  static override description = `It reads every file in each dialect, and counts the files that fit exactly, those that are plausible (with holes, or the marks of a bug), and those that are unreadable. The lowest penalty wins.

If no dialect fits, it searches for another split of a pointer's bits, or another shape of extents. --write saves what it finds as a module, for --dialect FILE.

It also works on an image that other commands refuse. The exit code is 1 if there is no sure answer. With --write, it is 1 if no module was written.`

  static override examples = [
    { description: 'The verdict, and the evidence:', command: 'ouichefs dialect disk.img' },
    {
      description: 'Check that an image is in the dialect that you expect:',
      command: 'ouichefs dialect disk.img --dialect stock',
    },
    { description: 'Have a module written for your format:', command: 'ouichefs dialect counted.img --write mine.mjs' },
  ]

  static override baseFlags = locatingFlags
  static override args = { image: imagesArgument }

  static override flags = {
    write: Flags.string({ helpValue: 'FILE', summary: 'Save a module that reads the image, to this new file.' }),
  }

  async run(): Promise<{ images: ImageReport<Report>[] }> {
    const { args, flags } = await this.parse(DialectCommand)
    const { write } = flags
    if (write === '') throw usage('--write needs the name of a new file.')
    if (write !== undefined && args.image.length > 1) throw usage('--write takes one image.')
    refuseStandardStream(write, 'a module')
    const access = await ImageAccess.from(this.context, flags)
    const batch = new BatchRunner(this.context, args.image)
    const images = await batch.run<Report>({
      async work(path, onWarning) {
        const report = await access.use(path, { onWarning }, (image) => image.probe())
        if (write === undefined || report.module === undefined) return report
        saveModule(write, report.module)
        return { ...report, written: toUnicode(write) }
      },
      report: (report, path) => {
        const advice = adviceOnDialect(report, shellWord(path), write)
        this.reporter.show(() => verdictLines(showHostPath(path), report, advice && this.reporter.format(advice)))
        if (write === undefined ? report.certainty !== 'sure' : !report.written) this.reporter.addExitCode(EXIT.failed)
        return { outcome: report.certainty === 'sure' ? printable(report.dialect!) : 'not sure' }
      },
    })
    batch.showTotals()
    return { images }
  }
}
