/** The library's `stats()`, which counts an image's files, blocks and extents. */
import { type ImageStats, statsOf } from '../inspect/stats.js'
import { looksValid } from '../probe/sample-probe.js'
import type { OnFault } from '../volume/walk.js'
import { Handle } from './handle.js'
import { startReading } from './read.js'

/** Reads each file once, unless one of them shows that a provisional verdict on the dialect has to be confirmed. */
export function stats(handle: Handle, onFault: OnFault | undefined): ImageStats {
  const first = handle.volume()
  let isSuspect = first.truncation !== undefined || first.rootDamage() !== undefined
  const result = statsOf(
    first,
    () => (isSuspect = true),
    (inode, map) => (isSuspect ||= !looksValid(first, inode, map)),
  )
  if (!isSuspect) return result
  const { volume } = handle.confirmed()
  return statsOf(volume, startReading(handle, volume, onFault), () => {})
}
