import { Flags } from '@oclif/core'
import { ReadingCommand } from '../cli/base/reading-command.js'
import { caseOfDiff, caseOfError } from '../cli/ci/cases.js'
import type { ArgumentTable } from '../cli/input/command-line.js'
import { argument, ciFlags, excludeFlag, imagesArgument } from '../cli/input/flags.js'
import { imageSource } from '../cli/input/standard-streams.js'
import { exitCodeFor } from '../cli/invocation.js'
import type { Failure } from '../cli/output/failure.js'
import { ClosedPipe, flush } from '../cli/output/print.js'
import { showProgress } from '../cli/output/spinner.js'
import { printTotals } from '../cli/output/totals.js'
import { blockDiffLines, comparisonLine, fileChangeLines } from '../cli/render/differences.js'
import { showImage } from '../cli/render/image.js'
import { OuichefsError, usage } from '../errors.js'
import { toUnicode } from '../format/names.js'
import { diff, diffEach } from '../library/diff.js'
import type { DiffOptions, DiffResult, ImageDiff } from '../library/types.js'
import { showHostPath } from '../platform.js'

/** As in diff(1). */
const EXIT = { different: 1, trouble: 2 }

type Report = ImageDiff & { image: string }

export default class Diff extends ReadingCommand {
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
      summary: 'Accepted out of habit. Whole trees are always compared.',
    }),
  }

  private asCase: { file: string; name: string } | undefined

  protected override argumentsWith(flags: Record<string, unknown>): ArgumentTable | undefined {
    return flags.expect === undefined ? undefined : ({ image: imagesArgument } as unknown as ArgumentTable)
  }

  async run(): Promise<DiffResult | { images: Report[] }> {
    const { args, flags } = await this.parse(Diff)
    if (flags.expect !== undefined) return this.compareEach(flags.expect, (args as { image?: string[] }).image!, flags)
    const name = `${showHostPath(args.a)} against ${showHostPath(args.b)}`
    this.asCase = { file: args.b, name }
    const result = await this.compare(args, flags)
    this.ci?.add(caseOfDiff(args.b, name, result, result.error))
    return result
  }

  protected override onFailure(failure: Failure): void {
    this.ci?.add(caseOfError('diff', failure, this.asCase?.file, this.asCase?.name))
  }

  private async compare(
    args: { a: string; b: string },
    { long, blocks, exclude }: Pick<DiffOptions, 'long' | 'blocks' | 'exclude'>,
  ): Promise<DiffResult & { error?: Failure }> {
    const [a, b] = [imageSource(this.invocation, args.a), imageSource(this.invocation, args.b)]
    const watching = { onFault: this.onFault, onWarning: this.onWarning, onProgress: showProgress }
    const result = await diff(a, b, { ...(await this.location()), ...watching, long, blocks, exclude })
    if (!result.same) this.raiseExitCode(EXIT.different)
    this.show(() => fileChangeLines(result.changes))
    if (result.blocksDiffer && result.changes.length === 0 && this.exitCode !== EXIT.trouble) {
      this.show(() => [`The files are the same, but blocks differ.${blocks ? '' : ' --blocks explains them.'}`])
    }
    if (result.blocks?.length) this.show(() => blockDiffLines(result.blocks!))
    if (!result.same) {
      this.noteDialect(result.dialects[0] ?? 'stock', args.a)
      this.noteDialect(result.dialects[1] ?? 'stock', args.b)
    }
    return { ...result, ...this.faultReport('compared') }
  }

  private async compareEach(
    expected: string,
    paths: string[],
    { long, blocks, exclude }: Pick<DiffOptions, 'long' | 'blocks' | 'exclude'>,
  ): Promise<{ images: Report[] }> {
    if (blocks) throw usage('--blocks compares two images, and does not go with --expect.')
    const [wanted, ...sources] = [expected, ...paths].map((path) => imageSource(this.invocation, path))
    const totals = new Map<string, number>()
    const images: Report[] = []
    let start = Date.now()
    const onImage = (result: ImageDiff, position: number): void => {
      const path = paths[position]
      const error = result.error && this.fail(new OuichefsError(result.error.code, result.error.message))
      const outcome = error ? 'failed (could not be compared)' : result.same ? 'the same' : 'different'
      totals.set(outcome, (totals.get(outcome) ?? 0) + 1)
      if (!result.same) this.raiseExitCode(EXIT.different)
      images.push({ image: toUnicode(path), ...result, ...(error && { error }) })
      this.ci?.add(caseOfDiff(path, showHostPath(path), result, error), (Date.now() - start) / 1000)
      start = Date.now()
      this.show(() => [comparisonLine(showImage(path, result.dialects[1] ?? 'stock'), result)])
      flush()
    }
    const options = { ...(await this.location()), onWarning: this.onWarning, onProgress: showProgress, long, exclude }
    await diffEach(wanted, sources, { ...options, onImage }).catch((error: unknown) => {
      // Images were left undone, so this must not look like success.
      if (error instanceof ClosedPipe && images.length < paths.length) this.raiseExitCode(exitCodeFor('SIGPIPE'))
      throw error
    })
    if (paths.length > 1) printTotals(paths.length, totals)
    return { images }
  }

  protected override raiseExitCode(code: number): void {
    this.exitCode = Math.max(this.exitCode, code)
  }

  protected override exitCodeOf(): number {
    return EXIT.trouble
  }
}
