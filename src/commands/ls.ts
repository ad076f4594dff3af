import * as Flags from '@oclif/core/flags'
import { imageArgument, optionalArgument, sortFlag } from '../cli/flags.js'
import { ReadingCommand } from '../cli/reading-command.js'
import { paintName, permissions, shortTime } from '../cli/render/nodes.js'
import { columns } from '../cli/table.js'
import { showName } from '../format/names.js'
import { list } from '../library/reading.js'
import { describeEntry, type Node } from '../volume/node.js'

export default class Ls extends ReadingCommand {
  static override summary = 'List one directory.'

  static override examples = [
    { description: 'The names in the root:', command: 'ouichefs ls disk.img' },
    { description: 'With inode numbers and all details:', command: 'ouichefs ls -lai disk.img /a' },
  ]

  static override args = {
    image: imageArgument,
    path: optionalArgument('A directory or a file. By default, the root.'),
  }

  static override flags = {
    long: Flags.boolean({ char: 'l', summary: 'Add the mode, links, owner, size and mtime (in UTC).' }),
    all: Flags.boolean({ char: 'a', summary: 'Add . and .., which the format does not store.' }),
    inode: Flags.boolean({ char: 'i', summary: 'Add the inode numbers.' }),
    sort: sortFlag,
  }

  async run(): Promise<{ entries: (Node & { name: string })[] }> {
    const { args, flags } = await this.parse(Ls)
    const options = { sort: flags.sort, withDots: flags.all, onFault: this.onFault }
    const nodes = await this.withImage(args.image, false, ({ handle }) =>
      list(handle.volume(), args.path ?? '/', options),
    )
    const entries = nodes.map(describeEntry)
    const rows = entries.map((entry, index) => [
      ...(flags.inode ? [`${entry.inode}`] : []),
      ...(flags.long
        ? [
            permissions(entry),
            `${entry.links}`,
            `${entry.uid}`,
            `${entry.gid}`,
            `${entry.size}`,
            shortTime(entry.mtime),
          ]
        : []),
      paintName(showName(nodes[index].name), entry.type),
    ])
    this.show(() => columns(rows, `${flags.inode ? 'r' : ''}${flags.long ? 'lrrrrl' : ''}l`))
    return { entries, ...this.faultReport() }
  }
}
