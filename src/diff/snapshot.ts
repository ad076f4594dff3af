/** Reads and hashes one side of a comparison once, so that it can be compared with many others. */
import { blocksFor } from '../format/layout.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import { Comparer } from './compare.js'
import type { DiffEntry, Side } from './side.js'

/** The snapshot has a record for each file, and no content. The side itself reports what can't be read. */
export async function snapshotOf(side: Side, control: Control): Promise<Side> {
  const comparer = new Comparer(false, side.precision)
  const progress = new ProgressMeter(control, 'Reading')
  const pending: [original: DiffEntry, entries: DiffEntry[]][] = []
  const copyOf = (item: DiffEntry): DiffEntry => {
    const entries: DiffEntry[] = []
    if (item.type === 'directory') pending.push([item, entries])
    const hash = item.type === 'directory' ? undefined : comparer.hashOf(item)
    return { ...item, hash, list: () => entries, open: () => undefined }
  }
  const root = copyOf(side.root)
  for (const [directory, entries] of pending) {
    for (const item of directory.list() ?? []) {
      entries.push(copyOf(item))
      if (progress.advance(1 + blocksFor(item.fields.size))) await progress.pause()
    }
  }
  return { root, precision: side.precision, isImage: side.isImage }
}
