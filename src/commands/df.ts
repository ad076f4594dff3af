import { BaseCommand, type ImageReport } from '../cli/base-command.js'
import { imagesArgument, valueFlag } from '../cli/flags.js'
import { paint } from '../cli/output.js'
import { columns, heading } from '../cli/table.js'
import { parsePercentage } from '../cli/values.js'
import { blocksForPercent, DEFAULT_THRESHOLD } from '../evict/victims.js'
import { BLOCK_SIZE, type LayoutName } from '../format/layout.js'
import { byteSize, percentage } from '../words.js'

interface Usage {
  layout: LayoutName
  size: number
  blocks: number
  freeBlocks: number
  freePercent: number
  inodes: number
  freeInodes: number
  threshold: number
  belowThreshold: boolean
}

export default class Df extends BaseCommand {
  static override summary = 'Show how full images are.'
  static override description = 'Free space is counted in the bitmaps, as evict counts it.'

  static override examples = [
    { description: 'Which images would evict act on?', command: 'ouichefs df disk.img other.img' },
    { description: 'The same for another threshold:', command: 'ouichefs df disk.img other.img --threshold 50%' },
  ]

  static override args = { image: imagesArgument }
  static override flags = {
    threshold: valueFlag('PERCENT', parsePercentage, 'Mark images with less than this free. By default, 20.'),
  }

  async run(): Promise<{ images: ImageReport<Usage>[] }> {
    const { args, flags } = await this.parse(Df)
    const { threshold = DEFAULT_THRESHOLD } = flags
    const rows: string[][] = []
    const images = await this.eachImage(args.image, false, ({ handle }, name): Usage => {
      const volume = handle.volume()
      if (volume.truncation) throw volume.truncation
      const { layout, blocks, inodes } = volume.geometry
      const { freeBlocks, freeInodes } = volume.countFree()
      const size = blocks * BLOCK_SIZE
      const belowThreshold = freeBlocks < blocksForPercent(blocks, threshold)
      const sizes = [size, size - freeBlocks * BLOCK_SIZE, freeBlocks * BLOCK_SIZE].map(byteSize)
      rows.push([
        name,
        layout.name,
        ...sizes,
        percentage(freeBlocks, blocks),
        belowThreshold ? paint('yellow', 'yes') : 'no',
      ])
      const freePercent = (freeBlocks * 100) / blocks
      return {
        layout: layout.name,
        size,
        blocks,
        freeBlocks,
        freePercent,
        inodes,
        freeInodes,
        threshold,
        belowThreshold,
      }
    })
    const titles = heading(['Image', 'Layout', 'Size', 'Used', 'Free', 'Free %', `Under ${threshold}%`])
    this.show(() => (rows.length > 0 ? columns([titles, ...rows], 'llrrrrl') : []))
    return { images }
  }
}
