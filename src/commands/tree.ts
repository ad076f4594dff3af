/** `ouichefs tree` dumps an image's tree of files. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { optionalArgument, readImageArgument, readingFlags, sortFlag, valueFlag } from '../cli/input/flags.js'
import { parseCount } from '../cli/input/values.js'
import { toJson } from '../cli/output/json.js'
import { ClosedPipe, print, printLines } from '../cli/output/print.js'
import { NodeJsonPrinter } from '../cli/render/node-json.js'
import { treeLines } from '../cli/render/nodes.js'
import { FaultReport } from '../cli/run/fault-report.js'
import { runReading } from '../cli/run/run-reading.js'
import { OpenImage } from '../library/image.js'
import type { Image, WalkOptions } from '../library/types.js'

export default class Tree extends BaseCommand {
  static override summary = 'Show the tree of files.'
  static override description =
    'The dump is the same on every machine, locale and time zone, and without --long its text has no times or inode numbers. So it can be committed and diffed.'

  static override examples = [
    { description: 'The whole tree:', command: 'ouichefs tree disk.img' },
    { description: 'A dump to diff in CI:', command: 'ouichefs tree disk.img --sha256' },
    { description: 'One level of a directory, as JSON:', command: 'ouichefs tree disk.img /a --depth 1 --json' },
  ]

  static override baseFlags = readingFlags
  static override args = { image: readImageArgument, path: optionalArgument('Where to start. By default, the root.') }

  static override flags = {
    long: Flags.boolean({ char: 'l', summary: "Add each inode's fields." }),
    sha256: Flags.boolean({ summary: "Add the hash of each file's content." }),
    depth: valueFlag('N', parseCount, 'Go down at most N levels.', 'L'),
    directories: Flags.boolean({ char: 'd', summary: 'Show only directories.' }),
    all: Flags.boolean({ char: 'a', hidden: true, summary: 'Accepted and ignored. No name is ever hidden.' }),
    sort: sortFlag,
  }

  private readonly faults = new FaultReport(this.context)

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Tree)
    await runReading(this.context, args.image, flags, (image) => {
      const { sort, depth, sha256, directories: directoriesOnly } = flags
      const options = { sort, depth, sha256, directoriesOnly, onFault: this.faults.onFault }
      if (this.jsonEnabled()) return this.streamJson(image, args.path ?? '/', options)
      printLines(treeLines(image.walk(args.path, { ...options, places: true }), flags.long))
      this.reporter.noteDialect(image.dialect, args.image)
      this.faults.finish()
    })
  }

  /** Prints one node a line, as it is read. A failure on the way still ends the document. */
  private streamJson(image: Image, path: string, options: WalkOptions): void {
    let separator = `{"layout":"${image.layout}","entries":[\n`
    let { dialect } = image
    let ending: object
    const json = new NodeJsonPrinter()
    try {
      for (const { node, sha256 } of OpenImage.walkWith(image, path, options, (node, sha256) => ({ node, sha256 }))) {
        json.print(separator, node, sha256)
        separator = ',\n'
      }
      // The walk may have come to files that a first sample missed.
      dialect = image.dialect
      ending = this.faults.finish()
    } catch (error) {
      if (error instanceof ClosedPipe || separator !== ',\n') throw error
      ending = { error: this.reporter.fail(error) }
    }
    json.flush()
    print(`\n],${toJson({ dialect, ...ending }).slice(1)}\n`)
  }
}
