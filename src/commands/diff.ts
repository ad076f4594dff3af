import { Flags } from '@oclif/core'
import { ReadingCommand } from '../cli/base/reading-command.js'
import { caseOfDiff, caseOfError } from '../cli/ci/cases.js'
import { argument, ciFlags, excludeFlag } from '../cli/input/flags.js'
import { imageSource } from '../cli/input/standard-streams.js'
import type { Failure } from '../cli/output/failure.js'
import { showProgress } from '../cli/output/spinner.js'
import { blockDiffLines, fileChangeLines } from '../cli/render/differences.js'
import { diff } from '../library/diff.js'
import type { DiffOptions, DiffResult } from '../library/types.js'
import { showHostPath } from '../platform.js'

/** As in diff(1). */
const EXIT = { different: 1, trouble: 2 }

export default class Diff extends ReadingCommand {
  static override summary = 'Compare two images, or an image and a directory.'
  static override description = `It compares names, types and content. Between two images, a rename shows as one. A damaged image is compared as far as it can be read.

The exit codes are diff(1)'s: 0 the same, 1 different, 2 trouble.`

  static override examples = [
    {
      description: 'Compare an image with a directory:',
      command: 'ouichefs mkfs site.img --from site && ouichefs diff site.img site',
    },
    {
      description: 'What did a driver write, block by block?',
      command: 'cp disk.img old.img && ouichefs diff --blocks old.img disk.img',
    },
  ]

  static override args = {
    a: argument('An image or a directory, or - for standard input.'),
    b: argument('The one to compare it with.'),
  }

  static override hostArguments = ['a', 'b']
  static override flags = {
    long: Flags.boolean({
      char: 'l',
      summary: 'Also compare modes, owners, times, inode numbers, link counts and block counts.',
    }),
    blocks: Flags.boolean({ summary: 'Explain every block that differs between two images of one geometry.' }),
    exclude: excludeFlag,
    ...ciFlags,
    recursive: Flags.boolean({
      char: 'r',
      hidden: true,
      summary: 'Accepted out of habit. Whole trees are always compared.',
    }),
  }

  private asCase: { file: string; name: string } | undefined

  async run(): Promise<DiffResult> {
    const { args, flags } = await this.parse(Diff)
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

  protected override raiseExitCode(code: number): void {
    this.exitCode = Math.max(this.exitCode, code)
  }

  protected override exitCodeOf(): number {
    return EXIT.trouble
  }
}
