/** Reads one side of a comparison once, so that it can be compared with many others. */
import { blocksFor } from '../format/layout.js'
import { type Readable, readableOf } from '../volume/content.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import { Comparer } from './compare.js'
import type { DiffEntry, Side } from './side.js'

/** Comparing bytes is several times faster than hashing them, so this much content is kept. The rest is only hashed. */
const MAX_KEPT_BYTES = 16 * 2 ** 20

function inMemory(content: Readable): Readable {
  const bytes = content.read(Buffer.allocUnsafe(content.size))
  return readableOf(bytes)
}

/** The side itself reports what can't be read. */
export async function snapshotOf(side: Side, control: Control): Promise<Side> {
  const comparer = new Comparer(false, side.precision)
  const progress = new ProgressMeter(control, 'Reading')
  const pending: [original: DiffEntry, entries: DiffEntry[]][] = []
  let keptBytes = 0
  const copyOf = (item: DiffEntry): DiffEntry => {
    const entries: DiffEntry[] = []
    if (item.type === 'directory') pending.push([item, entries])
    if (item.type === 'file' && keptBytes + item.fields.size <= MAX_KEPT_BYTES) {
      const content = item.open()
      const copy = content && inMemory(content)
      keptBytes += item.fields.size
      return { ...item, list: () => entries, open: () => copy }
    }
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
