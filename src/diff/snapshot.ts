/** A side that has been read and hashed once, to be compared with many others. */
import { blocksFor } from '../format/layout.js'
import { type Control, Pacer } from '../volume/progress.js'
import { Comparer } from './compare.js'
import type { Item, Side } from './side.js'

/** It holds a record for each file, and no content. What can't be read is reported by the side. */
export async function snapshotOf(side: Side, control: Control): Promise<Side> {
  const [comparer, pacer] = [new Comparer(false, side.precision), new Pacer(control, 'Reading')]
  const pending: [original: Item, entries: Item[]][] = []
  const copyOf = (item: Item): Item => {
    const entries: Item[] = []
    if (item.type === 'directory') pending.push([item, entries])
    const hash = item.type === 'directory' ? undefined : comparer.hashOf(item)
    return { ...item, hash, list: () => entries, open: () => undefined }
  }
  const root = copyOf(side.root)
  for (const [directory, entries] of pending) {
    for (const item of directory.list() ?? []) {
      entries.push(copyOf(item))
      if (pacer.advance(1 + blocksFor(item.fields.size))) await pacer.pause()
    }
  }
  return { root, precision: side.precision, isImage: side.isImage }
}
