import * as Flags from '@oclif/core/flags'
import { imageArgument, optionalArgument, sortFlag, valueFlag } from '../cli/flags.js'
import { ClosedPipe, print, printLines, toJson } from '../cli/output.js'
import { ReadingCommand } from '../cli/reading-command.js'
import { treeLines } from '../cli/render/nodes.js'
import { parseCount } from '../cli/values.js'
import { describeVisit, visit, type Visit } from '../library/reading.js'

const NODES_PER_BATCH = 128

export default class Tree extends ReadingCommand {
  static override summary = 'Show the tree of files.'
  static override description =
    'The dump is the same on every machine, locale and time zone, and without --long its text has no times or inode numbers. So it can be committed and diffed.'

  static override examples = [
    { description: 'The whole tree:', command: 'ouichefs tree disk.img' },
    { description: 'A dump to diff in CI:', command: 'ouichefs tree disk.img --sha256' },
    { description: 'One level of a directory, as JSON:', command: 'ouichefs tree disk.img /a --depth 1 --json' },
  ]

  static override args = { image: imageArgument, path: optionalArgument('Where to start. By default, the root.') }

  static override flags = {
    long: Flags.boolean({ char: 'l', summary: "Add each inode's fields." }),
    sha256: Flags.boolean({ summary: "Add the hash of each file's content." }),
    depth: valueFlag('N', parseCount, 'Go down at most N levels.'),
    sort: sortFlag,
  }

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Tree)
    await this.withImage(args.image, false, ({ handle }) => {
      const volume = handle.volume()
      const visits = visit(volume, args.path ?? '/', { ...flags, onFault: this.onFault })
      if (this.jsonEnabled()) return this.streamJson(volume.layout.name, visits)
      printLines(treeLines(visits, flags.long))
      this.faultReport()
    })
  }

  /** One node a line, as it is read. A failure on the way still ends the document. */
  private streamJson(layout: string, visits: Iterable<Visit>): void {
    let separator = '\n'
    let ending: object
    const batch: object[] = []
    // One call for many nodes is much faster than one for each. Inside a string, a quote never comes bare.
    const printBatch = (): void => {
      if (batch.length === 0) return
      print(separator + toJson(batch.splice(0)).slice(1, -1).replaceAll('},{"path":', '},\n{"path":'))
      separator = ',\n'
    }
    print(`{"layout":"${layout}","entries":[`)
    try {
      for (const each of visits) if (batch.push(describeVisit(each)) === NODES_PER_BATCH) printBatch()
      ending = this.faultReport()
    } catch (error) {
      if (error instanceof ClosedPipe) throw error
      ending = { error: this.fail(error) }
    }
    printBatch()
    const moreKeys = toJson(ending).slice(1, -1)
    print(`\n]${moreKeys && `,${moreKeys}`}}\n`)
  }
}
