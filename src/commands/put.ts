/** `ouichefs put` copies files into an image. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import {
  argument,
  argumentList,
  automaticEvictionFlags,
  changingFlags,
  excludeFlag,
  ignoredRecursiveFlag,
  imageArgument,
  locatingFlags,
  newDirLinksFlag,
  ownerFlag,
  placementFlags,
  skipUnsupportedFlag,
} from '../cli/input/flags.js'
import { isStandardInput, standardInput } from '../cli/input/standard-streams.js'
import { sourceDateEpoch } from '../cli/input/times.js'
import { type ChangeReport, runChange } from '../cli/run/run-change.js'
import { runReading } from '../cli/run/run-reading.js'
import { Spool } from '../device/spool.js'
import { usage } from '../errors.js'
import { OpenImage } from '../library/image.js'

export default class Put extends BaseCommand {
  static override summary = 'Copy files or trees into an image.'
  static override description =
    "It works as `cp -r` does: sources go into DEST if that is a directory, and `dir/.` copies a directory's contents. Overwriting needs room for both versions. Without --evict, no other file is ever removed."

  static override examples = [
    { description: 'A file into the root:', command: 'ouichefs put other.img notes.txt /' },
    { description: 'A tree, with its own times:', command: 'ouichefs put other.img site /www --preserve' },
    { description: 'From a pipe:', command: 'echo hello | ouichefs put other.img - /greeting' },
    {
      description: 'Into a full cache, evicting the largest files:',
      command: 'ouichefs put disk.img notes.txt /a --evict --policy size',
    },
  ]

  static override baseFlags = locatingFlags
  static override args = {
    image: imageArgument,
    source: argumentList('Files or directories on the host, or - for standard input.'),
    dest: argument('A directory in the image, or the new path of a single source.'),
  }

  static override hostArguments = ['image', 'source']
  static override flags = {
    preserve: Flags.boolean({ char: 'p', summary: "Keep the sources' times, instead of now." }),
    recursive: ignoredRecursiveFlag,
    exclude: excludeFlag,
    owner: ownerFlag('The owner of what is copied. By default 0:0, or that of the file it overwrites.'),
    'skip-unsupported': skipUnsupportedFlag,
    ...placementFlags,
    'dir-links': newDirLinksFlag,
    ...automaticEvictionFlags,
    ...changingFlags,
  }

  async run(): Promise<ChangeReport> {
    const { args, flags } = await this.parse(Put)
    const { owner, preserve, exclude, sparse, fragment, 'skip-unsupported': skipUnsupported } = flags
    if (!args.source.some(isStandardInput)) {
      const copying = { owner, preserve, exclude, sparse, fragment, skipUnsupported, clampTimes: sourceDateEpoch() }
      return runChange(this.context, args.image, flags, (image, options) =>
        image.put(args.source, args.dest, { ...options, ...copying }),
      )
    }
    if (args.source.length > 1) throw usage('standard input (-) has no name, so it has to be the only source.')
    this.reporter.image = args.image
    // It is read before the image is locked, as its writer may be slow.
    const content = await Spool.of('standard input', standardInput(this.invocation), () =>
      runReading(this.context, args.image, flags, (image) => image.usage().maxFileSize),
    )
    return runChange(this.context, args.image, flags, (image, options) =>
      (image as OpenImage).write(args.dest, content, {
        ...options,
        sparse,
        fragment,
        owner: owner === 'keep' ? undefined : owner,
      }),
    ).finally(() => content.close())
  }
}
