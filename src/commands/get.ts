import * as Flags from '@oclif/core/flags'
import { argument, imageArgument } from '../cli/flags.js'
import { ReadingCommand } from '../cli/reading-command.js'
import { showTally } from '../cli/render/outcomes.js'
import { showPath, toUnicode } from '../format/names.js'
import type { Tally } from '../volume/tally.js'

export default class Get extends ReadingCommand {
  static override summary = 'Copy a file or a tree out of an image.'
  static override description =
    "It keeps modes (less setuid and setgid) and times. A directory's contents go into DEST, which is created. Nothing is written outside DEST or through a symbolic link. What can't be copied is named and skipped, and the exit code is then 1."

  static override examples = [
    { description: 'Unpack the whole image:', command: 'ouichefs get disk.img / unpacked' },
    { description: 'One file, over an older copy:', command: 'ouichefs get disk.img /a/q notes.txt --force' },
  ]

  static override args = {
    image: imageArgument,
    path: argument('A file or directory in the image.'),
    dest: argument('Where it goes on the host.'),
  }

  static override flags = {
    force: Flags.boolean({ char: 'f', summary: 'Replace files and links that are in the way.' }),
  }

  async run(): Promise<Tally & { image: string }> {
    const { args, flags } = await this.parse(Get)
    const options = { ...this.control(), force: flags.force, onFault: this.onFault }
    const copied = await this.withImage(args.image, false, (image) => image.get(args.path, args.dest, options))
    this.show(() => [`${showPath(args.image)}: copied ${showTally(copied)} to ${showPath(args.dest)}`])
    return { image: toUnicode(args.image), ...copied, ...this.faultReport('copied', 'The rest was.') }
  }
}
