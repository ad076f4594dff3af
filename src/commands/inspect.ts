import * as Flags from '@oclif/core/flags'
import { imageArgument, optionalArgument, valueFlag } from '../cli/flags.js'
import { ReadingCommand } from '../cli/reading-command.js'
import { mapLines, mapSize, summaryLines } from '../cli/render/image.js'
import { blockLines, inodeLines } from '../cli/render/records.js'
import { parseCount } from '../cli/values.js'
import { usage } from '../errors.js'
import { showPath, toUnicode } from '../format/names.js'
import { describeBlock } from '../inspect/block-detail.js'
import { mapBlocks } from '../inspect/block-map.js'
import { describeInode } from '../inspect/inode-detail.js'
import { find, startReading } from '../library/reading.js'
import { findInode, inodeReference } from '../volume/lookup.js'

export default class Inspect extends ReadingCommand {
  static override summary = "Show an image's layout, one inode, one block, or a map of the blocks."

  static override examples = [
    { description: 'The layout, the regions and what is used:', command: 'ouichefs inspect disk.img' },
    { description: "A file's inode and blocks:", command: 'ouichefs inspect disk.img /a/q' },
    { description: 'Any inode, even a free one:', command: "ouichefs inspect disk.img '<12>'" },
    { description: 'Who owns a block, and what is in it:', command: 'ouichefs inspect disk.img --block 9' },
    { description: 'A picture of the blocks:', command: 'ouichefs inspect disk.img --map' },
  ]

  static override args = { image: imageArgument, path: optionalArgument('A path in the image, or <12> for inode 12.') }

  static override flags = {
    block: valueFlag('N', parseCount, 'Show what block N is, who owns it, and its content.'),
    map: Flags.boolean({ summary: 'Draw the blocks by kind.' }),
  }

  async run(): Promise<object> {
    const { args, flags } = await this.parse(Inspect)
    const { path } = args
    if ([path !== undefined, flags.block !== undefined, flags.map].filter(Boolean).length > 1) {
      throw usage('give only one of PATH, --block and --map.')
    }
    const result = await this.withImage(args.image, false, async (image) => {
      const volume = image.handle.volume()
      if (flags.block !== undefined) return this.shown(describeBlock(volume, flags.block), blockLines)
      if (flags.map) return this.shown(mapBlocks(volume, mapSize(volume.geometry.blocks).cells), mapLines)
      if (path === undefined) {
        return this.shown(image.info({ onFault: this.onFault }), (info) => summaryLines(showPath(args.image), info))
      }
      const number = inodeReference(path)
      const node = number === undefined ? find(volume, path) : findInode(volume, number)
      startReading(volume, { onFault: this.onFault })
      return this.shown(describeInode(volume, node), inodeLines)
    })
    return { image: toUnicode(args.image), ...result, ...this.faultReport() }
  }

  private async shown<T>(result: T, render: (result: T) => string[] | Promise<string[]>): Promise<T> {
    const lines = this.jsonEnabled() ? [] : await render(result)
    this.show(() => lines)
    return result
  }
}
