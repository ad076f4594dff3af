/** `ouichefs inspect` shows an image's on-disk structures. */
import { basename } from 'node:path'
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { optionalArgument, readImageArgument, readingFlags, valueFlag } from '../cli/input/flags.js'
import { isStandardOutput } from '../cli/input/standard-streams.js'
import { parseCount } from '../cli/input/values.js'
import { paint, printBytes, printLines } from '../cli/output/print.js'
import { requirePlaceForReport, writeReport } from '../cli/output/report-file.js'
import { wrapped } from '../cli/output/table.js'
import { mapLines, mapSize, showImage, statsLines, summaryLines } from '../cli/render/image.js'
import { blockLines, hexLines, inodeLines } from '../cli/render/records.js'
import { FaultReport } from '../cli/run/fault-report.js'
import { runReading } from '../cli/run/run-reading.js'
import { tryOrUndefined, usage } from '../errors.js'
import { toUnicode } from '../format/names.js'
import type { Image } from '../library/types.js'
import { showHostPath } from '../platform.js'
import { formatSize } from '../text-format.js'

export default class Inspect extends BaseCommand {
  static override summary = "Show an image's layout, one inode, one block, or a picture of it all."

  static override examples = [
    { description: 'The layout, the regions and what is used:', command: 'ouichefs inspect disk.img' },
    { description: "A file's inode and blocks:", command: 'ouichefs inspect disk.img /a/q' },
    { description: 'Any inode, even a free one:', command: "ouichefs inspect disk.img '<12>'" },
    { description: 'Who owns a block, and what is in it:', command: 'ouichefs inspect disk.img --block 9' },
    {
      description: 'The raw superblock, even of an image that is refused:',
      command: 'ouichefs inspect disk.img --block 0 --hex',
    },
    { description: 'Counts of blocks and extents:', command: 'ouichefs inspect disk.img --stats' },
    { description: 'A map of the blocks:', command: 'ouichefs inspect disk.img --map' },
    { description: 'A page to explore in a browser:', command: 'ouichefs inspect disk.img --html disk.html' },
  ]

  static override baseFlags = readingFlags
  static override args = {
    image: readImageArgument,
    path: optionalArgument('A path in the image, or <12> for inode 12.'),
  }

  static override flags = {
    block: valueFlag('N', parseCount, 'Show what block N is, who owns it, and its content.'),
    hex: Flags.boolean({ summary: 'With --block: show its bytes as they are, whatever the image is.' }),
    map: Flags.boolean({ summary: 'Draw the blocks by kind.' }),
    stats: Flags.boolean({
      summary: "Count files, data blocks, extents, holes and free runs, to check a driver's own counters.",
    }),
    html: Flags.string({
      helpValue: 'FILE',
      summary: 'Write a page that shows the whole image, without file content.',
    }),
  }

  private readonly faults = new FaultReport(this.context)

  async run(): Promise<object> {
    const { args, flags } = await this.parse(Inspect)
    const { path } = args
    const { block, html } = flags
    const { onFault } = this.faults
    if (
      [path, block, flags.map || undefined, flags.stats || undefined, html].filter((each) => each !== undefined)
        .length > 1
    ) {
      throw usage('give only one of PATH, --block, --map, --stats and --html.')
    }
    if (flags.hex && block === undefined) throw usage('--hex goes with --block N.')
    const result = await runReading<object>(this.context, args.image, flags, (image) => {
      if (block !== undefined && flags.hex) return this.showRaw(image, block)
      if (html !== undefined) return this.writePage(image, args.image, html)
      if (block !== undefined) return this.shown(image, image.inspectBlock(block), blockLines)
      if (path !== undefined) return this.shown(image, image.inspect(path, { onFault }), inodeLines)
      if (flags.stats) {
        const stats = image.stats({ onFault })
        return this.shown(image, { stats }, (_, dialect) => statsLines(showImage(args.image, dialect), stats))
      }
      if (!flags.map) {
        return this.shown(image, image.info({ onFault }), (info) => summaryLines(showHostPath(args.image), info))
      }
      return this.shown(image, image.map(mapSize(image.map({ cells: 1 }).blocks)), mapLines)
    })
    return { image: toUnicode(args.image), ...result, ...this.faults.finish() }
  }

  private async shown<T>(
    { dialect }: Image,
    result: T,
    render: (result: T, dialect: string) => string[] | Promise<string[]>,
  ): Promise<T & { dialect: string }> {
    if (!this.jsonEnabled()) printLines(await render(result, dialect))
    return { ...result, dialect }
  }

  private showRaw(image: Image, block: number): object {
    const bytes = Buffer.from(image.readBlock(block))
    this.reporter.show(() => [paint('bold', `Block ${block}`), ...hexLines(bytes)])
    const decoded =
      this.jsonEnabled() && tryOrUndefined(() => ({ ...image.inspectBlock(block), dialect: image.dialect }))
    return decoded || { block, hex: bytes.toString('hex') }
  }

  private async writePage(image: Image, path: string, file: string): Promise<object> {
    const isPrinted = isStandardOutput(file)
    if (isPrinted && this.jsonEnabled()) throw usage("the page and --json can't both go to standard output.")
    if (!isPrinted) requirePlaceForReport(file, { flag: '--html', endings: ['.html', '.htm'] }, [path])
    const page = Buffer.from(await image.html({ title: basename(path), onWarning: this.reporter.onWarning }))
    // An image that has lost its superblock has a page, but no other method reads it.
    const dialect = tryOrUndefined(() => image.dialect) ?? image.check().dialect
    if (isPrinted) printBytes(page)
    else {
      writeReport(file, page)
      this.reporter.show(() =>
        wrapped(`${showImage(path, dialect)}: wrote ${showHostPath(file)} (${formatSize(page.length)})`),
      )
    }
    return { dialect, html: toUnicode(file), bytes: page.length }
  }
}
