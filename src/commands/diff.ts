/** `ouichefs diff` compares images with each other or with a directory. */
import { Flags, type Interfaces } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { caseOfDiff } from '../cli/ci/result-to-test-case.js'
import { CiReport, withCiReport } from '../cli/ci/report.js'
import { argument, ciFlags, excludeFlag, imagesArgument, readingFlags } from '../cli/input/flags.js'
import { imageSource } from '../cli/input/standard-streams.js'
import type { Failure } from '../cli/output/failure.js'
import { showProgress } from '../cli/output/spinner.js'
import { blockDiffLines, comparisonLine, EXPECTED_LABELS, fileChangeLines } from '../cli/render/differences.js'
import { showImage } from '../cli/render/image.js'
import { BatchRunner, type ImageReport } from '../cli/run/batch-runner.js'
import { DIFF_EXIT, DIFF_EXIT_CODES } from '../cli/run/exit-codes.js'
import { FaultReport } from '../cli/run/fault-report.js'
import { ImageAccess, type ImageFlags } from '../cli/run/image-access.js'
import { OuichefsError, usage } from '../errors.js'
import { diff } from '../library/diff.js'
import { Expectation } from '../library/diff-each.js'
import type { DiffResult, ImageDiff } from '../library/types.js'
import { originalOf } from '../message.js'
import { showHostPath } from '../platform.js'

type DiffFlags = Interfaces.InferredFlags<typeof Diff.flags> & ImageFlags

export default class Diff extends BaseCommand {
  static override summary = 'Compare two images, or an image and a directory.'
  static override description = `It compares names, types and content. Between two images, a rename shows as one. A damaged image is compared as far as it can be read.

With --expect, it compares any number of images with one directory or image, and prints a line for each. One that can't be read doesn't stop the rest.

The exit codes are diff(1)'s: 0 the same, 1 different, 2 trouble. A batch has the worst of them.`

  static override usage = ['diff A B [FLAGS]', 'diff --expect PATH IMAGE... [FLAGS]']

  static override examples = [
    {
      description: 'Compare an image with a directory:',
      command: 'ouichefs mkfs site.img --from site && ouichefs diff site.img site',
    },
    {
      description: 'What did a driver write, block by block?',
      command: 'cp disk.img old.img && ouichefs diff --blocks old.img disk.img',
    },
    {
      description: 'Compare many images with the right answer:',
      command: 'cp disk.img copy.img && ouichefs diff --expect disk.img copy.img disk.img',
    },
  ]

  static override baseFlags = readingFlags
  static override args = {
    a: argument('An image or a directory, or - for standard input.'),
    b: argument('The one to compare it with.'),
  }

  static override hostArguments = ['a', 'b', 'image']
  static override flags = {
    long: Flags.boolean({
      char: 'l',
      summary: 'Also compare modes, owners, times, inode numbers, link counts and block counts.',
    }),
    blocks: Flags.boolean({ summary: 'Explain every block that differs between two images of one geometry.' }),
    expect: Flags.string({ helpValue: 'PATH', summary: 'Compare each of the images with this directory or image.' }),
    exclude: excludeFlag,
    ...ciFlags,
    recursive: Flags.boolean({
      char: 'r',
      hidden: true,
      summary: 'Accepted and ignored. Whole trees are always compared.',
    }),
  }

  static override exitCodes = DIFF_EXIT_CODES

  async run(): Promise<DiffResult | { images: ImageReport<ImageDiff>[] }> {
    return withCiReport(this.context, async (ci) => {
      if (this.line.values.has('expect')) {
        const { args, flags } = await this.parse({ args: { image: imagesArgument }, flags: Diff.flags })
        return { images: await this.compareEach(flags.expect!, args.image, flags, ci) }
      }
      const { args, flags } = await this.parse(Diff)
      const name = `${showHostPath(args.a)} against ${showHostPath(args.b)}`
      if (ci) ci.subject = { file: args.b, name }
      const result = await this.compare(args.a, args.b, flags)
      ci?.add(caseOfDiff(args.b, name, result, result.error))
      return result
    })
  }

  private async compare(a: string, b: string, flags: DiffFlags): Promise<DiffResult & { error?: Failure }> {
    const { reporter, invocation } = this
    const { long, blocks, exclude } = flags
    const faults = new FaultReport(this.context)
    const { location } = await ImageAccess.from(this.context, flags)
    const listeners = { onFault: faults.onFault, onWarning: reporter.onWarning, onProgress: showProgress }
    const options = { ...location, ...listeners, long, blocks, exclude }
    const result = await diff(imageSource(invocation, a), imageSource(invocation, b), options)
    if (!result.same) reporter.addExitCode(DIFF_EXIT.different)
    reporter.show(() => fileChangeLines(result.changes))
    if (result.blocksDiffer && result.changes.length === 0 && reporter.exitCode !== DIFF_EXIT.trouble) {
      reporter.show(() => [`The files are the same, but blocks differ.${blocks ? '' : ' --blocks explains them.'}`])
    }
    if (result.blocks?.length) reporter.show(() => blockDiffLines(result.blocks!))
    if (!result.same) {
      reporter.noteDialect(result.dialects[0] ?? 'stock', a)
      reporter.noteDialect(result.dialects[1] ?? 'stock', b)
    }
    return { ...result, ...faults.finish('compared') }
  }

  private async compareEach(
    expected: string,
    paths: string[],
    flags: DiffFlags,
    ci?: CiReport,
  ): Promise<ImageReport<ImageDiff>[]> {
    const { reporter, invocation } = this
    const { long, blocks, exclude } = flags
    if (blocks) throw usage('--blocks compares two images, and does not go with --expect.')
    const { location } = await ImageAccess.from(this.context, flags)
    const options = { ...location, onWarning: reporter.onWarning, onProgress: showProgress, long, exclude }
    const expectation = await Expectation.read(invocation.host, imageSource(invocation, expected), paths, options)
    const batch = new BatchRunner(this.context, paths, { ci })
    const failed = 'failed (could not be compared)'
    const reports = await batch.run<ImageDiff>({
      failed,
      work: (path, onWarning) => expectation.compare(imageSource(invocation, path), showHostPath(path), onWarning),
      report(result, path) {
        result.error &&= reporter.fail(new OuichefsError(result.error.code, originalOf(result.error)))
        for (const fault of result.faults ?? []) fault.message = reporter.format(originalOf(fault))
        if (!result.same) reporter.addExitCode(DIFF_EXIT.different)
        reporter.show(() => [comparisonLine(showImage(path, result.dialects[1] ?? 'stock'), result)])
        const outcome = result.error ? failed : result.same ? 'the same' : 'different'
        return { outcome, ciCase: () => caseOfDiff(path, showHostPath(path), result, result.error, EXPECTED_LABELS) }
      },
    })
    expectation.finish()
    batch.showTotals()
    return reports
  }
}
