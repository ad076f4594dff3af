/** `ouichefs mkfs` makes a new image. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import {
  argument,
  choiceFlag,
  dirLinksFlag,
  dryRunFlag,
  excludeFlag,
  locatingFlags,
  noLockFlag,
  optionalArgument,
  ownerFlag,
  placementFlags,
  readingFlags,
  skipUnsupportedFlag,
} from '../cli/input/flags.js'
import { chosenDialect, dialectNamed } from '../cli/input/modules.js'
import { imageSource, refuseStandardStream } from '../cli/input/standard-streams.js'
import { sourceDateEpoch } from '../cli/input/times.js'
import { parseSize } from '../cli/input/values.js'
import { wrapped } from '../cli/output/table.js'
import { showTally } from '../cli/render/outcomes.js'
import { ImageAccess } from '../cli/run/image-access.js'
import { withFormattedNote } from '../cli/run/run-change.js'
import { usage } from '../errors.js'
import { printable, toUnicode } from '../format/names.js'
import { formatWith } from '../library/mkfs.js'
import type { FormatResult } from '../library/types.js'
import { showHostPath } from '../platform.js'
import { formatPercent, formatSize, plural } from '../text-format.js'

export default class Mkfs extends BaseCommand {
  static override summary = 'Make a new image, empty or filled from a directory or another image.'
  static override description = `With SIZE, it builds a sparse file beside IMAGE and renames it, so a failure leaves an older image as it was. Without SIZE, it formats an existing file or device in place; if there is none, --from chooses a size that leaves a quarter free.

With SOURCE_DATE_EPOCH, mtime is clamped to it and atime and ctime equal mtime, so equal trees give equal bytes.

--dialect and --offset are about the new image. By default it has the source's dialect, or stock if the source's is read-only. A source is read in the dialect of OUICHEFS_DIALECT, or in the named one if it is in that.`

  static override examples = [
    { description: 'Make an empty 50 MiB image:', command: 'ouichefs mkfs new.img 50M' },
    {
      description: 'Pack a directory into an image:',
      command: 'ouichefs mkfs site.img --from site',
    },
    {
      description: 'Convert an image to extents:',
      command: 'ouichefs mkfs converted.img --from disk.img --dialect extents',
    },
    { description: 'Grow an image:', command: 'ouichefs mkfs disk.img 8M --from disk.img --force' },
  ]

  static override baseFlags = locatingFlags
  static override args = {
    image: argument('The file or block device to format.'),
    size: optionalArgument('Such as 409600, 400K, 50M or 1.5G. At least 400K.'),
  }

  static override flags = {
    layout: choiceFlag(
      ['v1', 'v2'],
      'v2 (the default) is for current drivers, the eviction fork too. v1 is for those from before March 2024.',
      {
        1: 'v1',
        2: 'v2',
      },
    ),
    from: Flags.string({
      helpValue: 'DIR|IMAGE',
      summary: 'Fill it from a directory, or from another image that you want to resize or convert.',
    }),
    'from-dialect': Flags.string({
      helpValue: 'NAME|FILE',
      summary: "The source's dialect, where it isn't recognised.",
    }),
    view: { ...readingFlags.view, helpGroup: undefined, summary: 'Copy this older version or snapshot of the source.' },
    exclude: excludeFlag,
    owner: ownerFlag("The files' owner. By default 0:0 from a directory, and kept from an image."),
    'skip-unsupported': skipUnsupportedFlag,
    ...placementFlags,
    'dir-links': dirLinksFlag('The link convention of the driver that will mount it.'),
    force: Flags.boolean({ char: 'f', charAliases: ['F'], summary: 'Overwrite a target that holds something.' }),
    kib: Flags.boolean({ summary: 'A bare SIZE counts KiB, as it does for mkfs.ouichefs.' }),
    'dry-run': dryRunFlag,
    'no-lock': noLockFlag,
    quiet: Flags.boolean({ helpGroup: 'output', char: 'q', summary: 'Print only problems.' }),
  }

  async run(): Promise<FormatResult & { image: string }> {
    const { args, flags } = await this.parse(Mkfs)
    const { layout, from, owner, force, exclude, 'from-dialect': fromDialect } = flags
    refuseStandardStream(args.image, 'a new image')
    const unused = (['exclude', 'from-dialect', 'view', 'sparse', 'fragment'] as const).find(
      (name) => flags[name] !== undefined,
    )
    if (from === undefined && unused) throw usage(`--${unused} goes with --from.`)
    const dialects = {
      ...(await ImageAccess.from(this.context, flags)).location,
      fromDialect: fromDialect && (await dialectNamed(this.invocation, fromDialect)),
    }
    // --dialect is about the new image, so OUICHEFS_DIALECT still holds for the source.
    const needsUsual = from !== undefined && fromDialect === undefined && flags.dialect !== undefined
    const usualDialect = needsUsual ? await chosenDialect(this.invocation, undefined) : undefined
    const size = args.size === undefined ? undefined : parseSize(args.size, flags.kib ? 1024 : 1)
    const clampTimes = sourceDateEpoch()
    this.reporter.image = args.image
    const options = {
      size,
      layout,
      from: from && imageSource(this.invocation, from),
      ...dialects,
      exclude,
      owner,
      force,
      clampTimes,
      sparse: flags.sparse,
      fragment: flags.fragment,
      skipUnsupported: flags['skip-unsupported'],
      dirLinks: flags['dir-links'],
      dryRun: flags['dry-run'],
      ...this.reporter.control(),
    }
    const result = withFormattedNote(this.reporter, await formatWith(args.image, options, usualDialect))
    const { blocks, blockSize, inodes, freeBlocks, dryRun } = result
    const geometry = `${formatSize(blocks * blockSize)}, ${plural(blocks, 'block')}, ${plural(inodes, 'inode')}`
    const kind = `${result.layout}${result.dialect === 'stock' ? '' : ` (${printable(result.dialect)})`}`
    const notes = [
      from !== undefined && `with ${showTally(result)}; ${formatPercent(freeBlocks, blocks)} free`,
      result.dirLinksNote,
      result.dialect !== 'stock' &&
        result.bytes === 0 &&
        "Until it has content, it can't be told from stock. So give --dialect to the first commands that write to it.",
    ]
    if (!flags.quiet) {
      this.reporter.show(() =>
        wrapped(
          `${showHostPath(args.image)}: ${dryRun ? 'would format' : 'formatted'} as ouichefs ${kind}: ${geometry}`,
        ),
      )
      this.reporter.show(() => notes.flatMap((note) => (note ? wrapped(note, '  ') : [])))
    }
    return { image: toUnicode(args.image), ...result }
  }
}
