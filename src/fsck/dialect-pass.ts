/** Pass 4 runs the dialect's own check, if it has one, now that every block's owner is known. It hands on nothing. */
import { readBlocks } from '../device/device.js'
import type { CheckedImage } from '../dialect/dialect.js'
import { isWhole } from '../dialect/guard.js'
import { viewOf } from '../format/inode.js'
import { nameOf, type Survey } from './survey.js'

export function checkDialect(survey: Survey): void {
  const { volume, findings, files } = survey
  const { dialect } = volume
  if (!dialect.check) return
  const nodes = new Map(files.map(({ node }) => [node.inode.number, node]))
  const image: CheckedImage = {
    superblock: volume.superblock(),
    files: files.map(({ node, spans }) => {
      const { number, size, blockCount, indexBlock } = node.inode
      return { inode: number, path: nameOf(node), size, blockCount, indexBlock, spans }
    }),
    readBlock(block) {
      if (!isWhole(block, 0, volume.geometry.blocks - 1)) throw new RangeError(`block ${block} is outside the image`)
      return viewOf(new Uint8Array(readBlocks(volume.device, block)))
    },
    stateOf(block) {
      if (!volume.isDataBlock(block)) return 'outside'
      return survey.ownedBlocks.has(block) ? 'owned' : volume.blockBitmap.has(block) ? 'free' : 'unowned'
    },
    report({ code = 'dialect-rule', severity, message, inode, blocks }) {
      const node = inode === undefined ? undefined : nodes.get(inode)
      if (node) survey.note(node, { code, severity, message, blocks })
      else findings.add({ code, severity, message, blocks, ...(inode !== undefined && { inode }) })
    },
  }
  dialect.check(image, dialect)
}
