import * as Flags from '@oclif/core/flags'
import { type ChangeReport, ChangingCommand } from '../cli/changing-command.js'
import {
  argument,
  argumentList,
  automaticEvictionFlags,
  dryRunFlag,
  imageArgument,
  newDirLinksFlag,
  ownerFlag,
  skipUnsupportedFlag,
  undoFlag,
} from '../cli/flags.js'
import { STOCK_FILE_SIZE } from '../dialect/stock.js'
import { hostError, OuichefsError, usage } from '../errors.js'

async function readStandardInput(): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  try {
    for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
      chunks.push(chunk)
      if ((size += chunk.length) <= STOCK_FILE_SIZE) continue
      throw new OuichefsError(
        'unsupported',
        'standard input has more than 4 MiB, the most that a file holds. Split it up.',
      )
    }
  } catch (error) {
    throw hostError('read standard input', error)
  }
  return Buffer.concat(chunks)
}

export default class Put extends ChangingCommand {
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

  static override args = {
    image: imageArgument,
    source: argumentList('Files or directories on the host, or - for standard input.'),
    dest: argument('A directory in the image, or the new path of a single source.'),
  }

  static override flags = {
    preserve: Flags.boolean({ char: 'p', summary: "Keep the sources' times, instead of now." }),
    recursive: Flags.boolean({ char: 'r', hidden: true, summary: 'Accepted out of habit. Trees are always copied.' }),
    owner: ownerFlag('The owner of what is copied. By default 0:0, or that of the file it overwrites.'),
    'skip-unsupported': skipUnsupportedFlag,
    'dir-links': newDirLinksFlag,
    ...automaticEvictionFlags,
    'dry-run': dryRunFlag,
    undo: undoFlag,
  }

  async run(): Promise<ChangeReport> {
    const { args, flags } = await this.parse(Put)
    const { owner, preserve } = flags
    if (!args.source.includes('-')) {
      const skipUnsupported = flags['skip-unsupported']
      return this.change(args.image, flags, (image, options) =>
        image.put(args.source, args.dest, { ...options, owner, preserve, skipUnsupported }),
      )
    }
    if (args.source.length > 1) throw usage('standard input (-) has no name, so it has to be the only source.')
    this.image = args.image
    const content = await readStandardInput()
    return this.change(args.image, flags, (image, options) =>
      image.write(args.dest, content, { ...options, owner: owner === 'keep' ? undefined : owner }),
    )
  }
}
