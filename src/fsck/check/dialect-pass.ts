/** Pass 4 runs the dialect's own check, if it has one, now that every block's owner is known. */
import type { CheckedFile, CheckedImage } from '../../dialect/dialect.js'
import { nameOf, type CheckState } from './check-state.js'

export function checkedFiles({ volume, files }: CheckState): CheckedFile[] {
  return files.map(({ node, spans }) => Object.assign(volume.fileOf(node.inode), { path: nameOf(node), spans }))
}

export function checkDialect(checkState: CheckState): void {
  const { volume, findings, files } = checkState
  const { dialect } = volume
  if (!dialect.check || volume.view !== undefined) return
  const nodes = new Map(files.map(({ node }) => [node.inode.number, node]))
  const image: CheckedImage = {
    ...volume.disk,
    files: checkedFiles(checkState),
    stateOf(block) {
      if (!volume.isDataBlock(block)) return 'outside'
      return checkState.ownedBlocks.has(block) ? 'owned' : volume.blockBitmap.has(block) ? 'free' : 'unowned'
    },
    report({ code = 'dialect-rule', severity, message, inode, blocks }) {
      const node = inode === undefined ? undefined : nodes.get(inode)
      if (node) checkState.note(node, { code, severity, message, blocks })
      else findings.add({ code, severity, message, blocks, ...(inode !== undefined && { inode }) })
    },
  }
  dialect.check(image, dialect)
}
