/** Builds the `Disk` object through which a dialect module reads an image. All that it returns is a copy. */
import { type Device, readBlocks } from '../device/device.js'
import { isWhole } from '../dialect/validate-results.js'
import type { Disk, DiskAccess, FileFields, ModuleFile, RecordPlace } from '../dialect/disk.js'
import { BitSet } from '../format/bit-set.js'
import { endOf, type Geometry, inodeBlock, inodeOffset, numbersIn } from '../format/geometry.js'
import { type Inode, REGULAR_FILE, viewOf } from '../format/inode.js'
import { BLOCK_SIZE, type Superblock } from '../format/layout.js'

/** The parts of a `Volume` that a module's view is built from. */
interface VolumeParts {
  device: Device
  geometry: Geometry
  view: string | undefined
  readableBlocks: number
  inodeBitmap: BitSet
  superblock(): Superblock
  inode(number: number): Inode
  recordOf(number: number): RecordPlace | undefined
}

export function accessTo(source: VolumeParts): DiskAccess {
  const { device, geometry, view } = source
  const { layout, regions, ownRegions = [] } = geometry
  const readBlock = (block: number): DataView => {
    if (!isWhole(block, 0, source.readableBlocks - 1)) throw new RangeError(`block ${block} is outside the image`)
    return viewOf(new Uint8Array(readBlocks(device, block)))
  }
  const bytesAt = (place: RecordPlace | undefined): DataView => {
    if (!place) return viewOf(new Uint8Array(layout.inodeSize))
    const end = layout.hasOwnRecords ? BLOCK_SIZE : place.offset + layout.inodeSize
    return new DataView(readBlock(place.block).buffer.slice(place.offset, end))
  }
  const requireInode = (number: number): number => {
    if (!isWhole(number, 0, geometry.inodes - 1)) throw new RangeError(`there is no inode ${number}`)
    return number
  }
  const fileOf = ({
    number,
    mode = REGULAR_FILE,
    links = 1,
    size,
    blockCount,
    indexBlock,
  }: FileFields): ModuleFile => ({
    inode: number ?? 0,
    mode,
    links,
    size,
    blockCount,
    indexBlock,
    get bytes(): DataView {
      return bytesAt(number === undefined ? undefined : source.recordOf(number))
    },
  })
  const disk: Disk = {
    superblock: Object.freeze(source.superblock()),
    firstDataBlock: regions.data.start,
    regions: Object.fromEntries(ownRegions.map(({ label, start, count }) => [label, { start, count }])),
    view,
    readBlock,
    isData: (block) => block >= regions.data.start && block < source.readableBlocks,
    storedInode: (number) => {
      const bytes = bytesAt(placeInStore(geometry, requireInode(number)))
      return new DataView(bytes.buffer.slice(0, layout.inodeSize))
    },
    inode: (number) => fileOf(source.inode(requireInode(number))),
    usedInodes: () => [...numbersIn(source.inodeBitmap.runs(false, layout.rootInode))],
  }
  return { disk: Object.freeze(disk), fileOf }
}

/** Where an inode lies in the inode store, or undefined if the store is too short for it. */
export function placeInStore({ layout, regions }: Geometry, number: number): RecordPlace | undefined {
  const block = inodeBlock(layout, number)
  return block < endOf(regions.inodeStore) ? { block, offset: inodeOffset(layout, number) } : undefined
}
