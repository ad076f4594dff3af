/** `ouichefs df` shows how full images are. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { imagesArgument, readingFlags, valueFlag } from '../cli/input/flags.js'
import { parsePercentage } from '../cli/input/values.js'
import { paint } from '../cli/output/print.js'
import { records } from '../cli/output/table.js'
import { BatchRunner, type ImageReport } from '../cli/run/batch-runner.js'
import { ImageAccess } from '../cli/run/image-access.js'
import { blocksForPercent, DEFAULT_THRESHOLD } from '../evict/victims.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { printable } from '../format/names.js'
import type { Usage } from '../inspect/summary.js'
import { showHostPath } from '../platform.js'
import { formatSize, formatInt, formatPercent } from '../text-format.js'

type Report = Omit<Usage, 'maxFileSize'> & { threshold: number; belowThreshold: boolean }

function cellsOfReport(report: Report, showsInodes: boolean): string[] {
  const { layout, dialect, blocks, freeBlocks, inodes, freeInodes, belowThreshold } = report
  const [total, free] = showsInodes ? [inodes, freeInodes] : [blocks, freeBlocks]
  return [
    dialect === 'stock' ? layout : `${layout} ${printable(dialect)}`,
    ...[total, total - free, free].map((count) => (showsInodes ? formatInt(count) : formatSize(count * BLOCK_SIZE))),
    formatPercent(free, total),
    ...(showsInodes ? [] : [belowThreshold ? paint('yellow', 'yes') : 'no']),
  ]
}

export default class Df extends BaseCommand {
  static override summary = 'Show how full images are.'
  static override description = 'Free space is counted in the bitmaps, as evict counts it.'

  static override examples = [
    { description: 'Which images would evict act on?', command: 'ouichefs df disk.img other.img' },
    { description: 'Only those, for another threshold:', command: 'ouichefs df -q disk.img other.img --threshold 50%' },
  ]

  static override baseFlags = { ...readingFlags, view: { ...readingFlags.view, hidden: true } }
  static override args = { image: imagesArgument }
  static override flags = {
    threshold: valueFlag('PERCENT', parsePercentage, 'Mark images with less than this free. By default, 20.'),
    inodes: Flags.boolean({ char: 'i', summary: 'Count inodes instead of space.' }),
    'human-readable': Flags.boolean({
      char: 'h',
      hidden: true,
      summary: 'Accepted and ignored. Sizes always have units.',
    }),
    quiet: Flags.boolean({
      helpGroup: 'output',
      char: 'q',
      summary: 'List only the images that are under the threshold.',
    }),
  }

  async run(): Promise<{ images: ImageReport<Report>[] }> {
    const { args, flags } = await this.parse(Df)
    const { threshold = DEFAULT_THRESHOLD } = flags
    const rows: string[][] = []
    const access = await ImageAccess.from(this.context, flags)
    const batch = new BatchRunner(this.context, args.image, flags)
    const images = await batch.run<Report>({
      async work(path, onWarning) {
        const usage = { ...(await access.use(path, { onWarning }, (image) => image.usage())), maxFileSize: undefined }
        return { ...usage, threshold, belowThreshold: usage.freeBlocks < blocksForPercent(usage.blocks, threshold) }
      },
      report(report, path) {
        if (!flags.quiet || report.belowThreshold) {
          rows.push([showHostPath(path), ...cellsOfReport(report, flags.inodes)])
        }
        return { outcome: report.belowThreshold ? `under ${threshold}% free` : 'with room' }
      },
    })
    const titles = flags.inodes
      ? ['Inodes', 'Used', 'Free', 'Free %']
      : ['Size', 'Used', 'Free', 'Free %', `Under ${threshold}%`]
    this.reporter.show(() => (rows.length > 0 ? records(['Image', 'Layout', ...titles], rows, 'llrrrrl') : []))
    batch.showTotals()
    return { images }
  }
}
