/** Turns an image's tree into drafts, for `mkfs --from IMAGE`. */
import type { Draft } from '../change/draft.js'
import { storedRangesOf } from '../change/holes.js'
import { isDirectory } from '../format/inode.js'
import { withValidNanoseconds } from '../format/time.js'
import { contentOf } from '../volume/content.js'
import { typeOf } from '../volume/node.js'
import { type Patterns, withoutMatches } from '../volume/patterns.js'
import type { Volume } from '../volume/volume.js'
import { failOnFault, notRegular, type OnFault, rootNode, type TreeNode, walk } from '../volume/walk.js'

/** An image's tree as drafts, to fill another image with. A node that can't be read whole is reported and left out. */
export function draftOfImage(
  volume: Volume,
  sort: boolean,
  excluded: Patterns,
  onFault: OnFault,
  onOtherType: OnFault,
): Draft {
  const directories = new Map<TreeNode | undefined, Draft>()
  const root = rootNode(volume)
  for (const node of walk(volume, root, { sort, onFault, select: withoutMatches(volume, excluded) })) {
    if (typeOf(node.inode) === 'other') {
      onOtherType({ path: node.path, message: notRegular(node) })
      continue
    }
    const { mode, uid, gid, size, atime, mtime, ctime } = node.inode
    const draft: Draft = {
      name: node.name,
      mode,
      uid,
      gid,
      size,
      atime: withValidNanoseconds(atime),
      mtime: withValidNanoseconds(mtime),
      ctime: withValidNanoseconds(ctime),
    }
    if (isDirectory(draft)) directories.set(node, Object.assign(draft, { children: [] }))
    else {
      const { isWhole, spans } = contentOf(volume, node, onFault)
      if (!isWhole) continue
      draft.read = (into, position) => contentOf(volume, node, failOnFault).read(into, position)
      const stored = spans.every(({ bytes }) => bytes === undefined) && storedRangesOf(spans, size)
      if (stored) draft.stored = stored
    }
    directories.get(node.parent)?.children?.push(draft)
  }
  return directories.get(root)!
}
