/** `ouichefs undo` reverses a change from its undo file, or lists or extracts the files in that. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import {
  argument,
  argumentList,
  dryRunFlag,
  imageArgument,
  locatingFlags,
  noLockFlag,
  optionalArgumentList,
} from '../cli/input/flags.js'
import { refuseStandardStream } from '../cli/input/standard-streams.js'
import type { Failure } from '../cli/output/failure.js'
import { flush } from '../cli/output/print.js'
import { showProgress } from '../cli/output/spinner.js'
import { wrapped } from '../cli/output/table.js'
import { showTally } from '../cli/render/outcomes.js'
import { undoFileLines } from '../cli/render/undo-files.js'
import { FaultReport } from '../cli/run/fault-report.js'
import { ImageAccess } from '../cli/run/image-access.js'
import { usage } from '../errors.js'
import { toUnicode } from '../format/names.js'
import type { ExtractResult, UndoFileInfo, UndoResult } from '../library/types.js'
import { extractUndoFile, listUndoFile } from '../library/undo-files.js'
import { showHostPath } from '../platform.js'
import { plural } from '../text-format.js'

type ListedFile = { file: string } & (UndoFileInfo | { error: Failure })

const LIST_ARGS = { file: argumentList('Undo files.') }
const EXTRACT_ARGS = { file: argument('An undo file.'), path: optionalArgumentList('Files or directories in it.') }

export default class Undo extends BaseCommand {
  static override summary = 'Undo a change, or list or extract the files that it removed.'
  static override description = `With an image, it puts back every byte, also after a run that was interrupted. It refuses another image, and one that has changed since.

--list and --extract need no image. --extract copies the files that the change removed or overwrote, or only those at the PATHs, below DEST under their full paths. It keeps their modes and times, and follows the rules of \`get\`.`
  static override usage = [
    'undo IMAGE FILE [FLAGS]',
    'undo --list FILE... [FLAGS]',
    'undo --extract DEST FILE [PATH...] [FLAGS]',
  ]
  static override examples = [
    {
      description: 'Remove a file, then bring it back:',
      command: 'ouichefs rm disk.img /big --undo big.undo && ouichefs undo disk.img big.undo',
    },
    {
      description: 'See what an eviction removed:',
      command: 'ouichefs evict disk.img --undo-dir undo && ouichefs undo --list undo/*.undo',
    },
    {
      description: 'Get one file back, as saved/a/q:',
      command: 'ouichefs rm -r disk.img /a --undo a.undo && ouichefs undo --extract saved a.undo /a/q',
    },
  ]
  static override baseFlags = locatingFlags
  static override args = { image: imageArgument, file: argument('The file that --undo, --undo-dir or a repair wrote.') }
  static override hostArguments = ['image', 'file']
  static override flags = {
    list: Flags.boolean({
      summary: 'Show the time, command and image of each undo file, and the files that it holds.',
    }),
    extract: Flags.string({
      helpValue: 'DEST',
      summary: 'Copy the removed and overwritten files below this directory.',
    }),
    force: Flags.boolean({ char: 'f', summary: 'With --extract: replace files and links that are in the way.' }),
    'dry-run': dryRunFlag,
    'no-lock': noLockFlag,
  }

  async run(): Promise<object> {
    const { values } = this.line
    if (values.has('list') && values.has('extract')) throw usage('give only one of --list and --extract.')
    if (values.has('force') && !values.has('extract')) throw usage('--force goes with --extract.')
    return values.has('list') ? this.list() : values.has('extract') ? this.extract() : this.restore()
  }

  private async restore(): Promise<UndoResult & { image: string }> {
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

  private async list(): Promise<{ undoFiles: ListedFile[] }> {
    const { args } = await this.parse({ args: LIST_ARGS, flags: Undo.flags })
    const undoFiles: ListedFile[] = []
    for (const path of args.file) {
      const outcome = await listUndoFile(path, { onProgress: showProgress }).catch((error: unknown) => ({
        error: this.reporter.fail(error),
      }))
      if (!('error' in outcome)) this.reporter.show(() => undoFileLines(path, outcome))
      if (this.jsonEnabled()) undoFiles.push({ file: toUnicode(path), ...outcome })
      flush()
    }
    return { undoFiles }
  }

  private async extract(): Promise<ExtractResult & { file: string }> {
    const { args, flags } = await this.parse({ args: EXTRACT_ARGS, flags: Undo.flags })
    const { extract: destination = '', force, 'dry-run': dryRun } = flags
    refuseStandardStream(destination, 'a directory of files')
    const faults = new FaultReport(this.context)
    const options = { ...this.reporter.control(), paths: args.path, force, dryRun, onFault: faults.onFault }
    const result = await extractUndoFile(args.file, destination, options)
    this.reporter.show(() =>
      wrapped(
        `${showHostPath(args.file)}: ${dryRun ? 'would copy' : 'copied'} ${showTally(result)} to ${showHostPath(destination)}`,
      ),
    )
    return { file: toUnicode(args.file), ...result, ...faults.finish('copied', 'The rest was.') }
  }
}
