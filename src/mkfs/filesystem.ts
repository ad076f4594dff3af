/** Writes a new filesystem to a device. */
import { emptyChange } from '../change/change.js'
import { commit } from '../change/commit.js'
import type { Device } from '../device/device.js'
import { newRoot } from '../format/inode.js'
import { BLOCK_SIZE, blocksFor } from '../format/layout.js'
import type { Control } from '../volume/progress.js'
import { Volume } from '../volume/volume.js'
import { rootNode } from '../volume/walk.js'
import type { FormatPlan } from './plan.js'

/** Zeroes the first `bytes`. The superblock goes first, so that no crash leaves it in front of a half-erased tree. */
export function erase(device: Device, bytes: number): void {
  device.zero({ start: 0, count: 1 })
  device.sync()
  device.zero({ start: 1, count: blocksFor(bytes) - 1 })
}

/** Makes a filesystem on a device of zeros. The superblock is the last write, after a sync. */
export async function writeFilesystem(
  device: Device,
  { geometry, dialect, encoder, dirLinks, content }: FormatPlan,
  control: Control,
): Promise<void> {
  const { layout, regions } = geometry
  for (const { start, count } of [regions.inodeBitmap, regions.blockBitmap]) {
    device.write(start, Buffer.alloc(count * BLOCK_SIZE, 0xff))
  }
  const volume = new Volume(device, geometry, dialect)
  volume.inodeBitmap.markUsed([{ start: 0, count: layout.rootInode + 1 }])
  volume.blockBitmap.markUsed([{ start: 0, count: volume.firstDataBlock + 1 }])
  volume.inodeBitmap.save(volume.device)
  volume.blockBitmap.save(volume.device)
  const root = newRoot(layout, volume.firstDataBlock)
  const { mode, uid, gid, atime, mtime, ctime } = content ?? root
  volume.replaceInodes([{ ...root, mode, uid, gid, atime, mtime, ctime }])
  volume.sync()

  const parent = rootNode(volume)
  const additions = (content?.children ?? []).map((draft) => ({ parent, draft }))
  await commit(volume, { ...emptyChange(), additions }, { control, encoder, dirLinks })
  // A commit that adds anything ends with the superblock.
  if (additions.length === 0) volume.writeSuperblock()
  volume.sync()
}
