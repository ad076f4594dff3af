/**
 * Detects a superblock that a buggy driver has written inodes or entries over, and tells that from another format's
 * extra fields.
 */
import { decodeDirectory } from '../format/directory.js'
import type { Geometry } from '../format/geometry.js'
import { decodeInode, type Inode, isDirectory, isFile, viewOf } from '../format/inode.js'
import { BLOCK_SIZE, isRegular } from '../format/layout.js'
import { isValidName } from '../format/names.js'
import { hasUnknownFields, SUPERBLOCK_BYTES } from '../format/superblock.js'
import { isZero } from '../format/zeros.js'

function recordsIn(bytes: Buffer, at: number, { layout }: Geometry): Inode[] {
  const view = viewOf(bytes)
  return Array.from({ length: layout.inodesPerBlock }, (_, slot) =>
    decodeInode(layout, view, at + slot * layout.inodeSize, slot),
  )
}

/** The valid inodes in block 0, numbered by their slots. Empty if most of the block holds something else. */
export function inodesInSuperblock(block: Buffer, geometry: Geometry): Inode[] {
  const { layout, regions, blocks } = geometry
  if (!isRegular(layout)) return []
  const isValid = (inode: Inode): boolean =>
    (isFile(inode) || isDirectory(inode)) &&
    inode.mode < 2 ** 16 &&
    inode.indexBlock >= regions.data.start &&
    inode.indexBlock < blocks
  const records = recordsIn(block, 0, geometry)
  const others = records.filter((each) => each.number > 0 && each.mode !== 0 && !isValid(each))
  const valid = records.filter(isValid)
  const isFirstSlotClear = isValid(records[0]) || isZero(block, SUPERBLOCK_BYTES, layout.inodeSize)
  return isFirstSlotClear && valid.length > others.length ? valid : []
}

/** Whether some directory points to block 0, and has put its entries there. */
function holdsEntries(start: Buffer, geometry: Geometry): boolean {
  const entries = decodeDirectory(start).filter(({ slot }) => slot > 0)
  if (entries.length === 0 || !entries.every(({ inode, name }) => inode < geometry.inodes && isValidName(name))) {
    return false
  }
  return recordsIn(start, BLOCK_SIZE, geometry).some((inode) => isDirectory(inode) && inode.indexBlock === 0)
}

/** Whether inodes or entries are written over the superblock. `start` holds it and the inode store's first block. */
export function isOverwritten(start: Buffer, geometry: Geometry): boolean {
  if (!hasUnknownFields(geometry.layout, start)) return false
  return inodesInSuperblock(start, geometry).length > 0 || holdsEntries(start, geometry)
}

/** Whether block 0 holds several inodes. They may be the only copies, and a repair would write over them. */
export function holdsSeveralInodes(block: Buffer, geometry: Geometry): boolean {
  return inodesInSuperblock(block, geometry).length > 1
}
