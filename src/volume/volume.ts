import { type Device, readBlocks, readHead, writeBlocks } from '../device/device.js'
import { ReadAhead } from '../device/read-ahead.js'
import { OuichefsError } from '../errors.js'
import { decodeDirectory, type Entry } from '../format/directory.js'
import { endOf, type Geometry, inodeBlock, inodeOffset, type Run, toRuns } from '../format/geometry.js'
import { decodeInode, encodeInode, type Inode, isDirectory, isFile, newRoot, rawMode, viewOf } from '../format/inode.js'
import { BLOCK_SIZE, blocksFor, type Layout } from '../format/layout.js'
import { explainNonImage, HEAD_BYTES } from '../format/other-formats.js'
import { decodePointers } from '../format/pointers.js'
import { recognise, RECOGNISE_BYTES } from '../format/recognise.js'
import { decodeSuperblock, encodeSuperblock, hasMagic, SUPERBLOCK_BYTES } from '../format/superblock.js'
import { isZero } from '../format/zeros.js'
import { grouped } from '../words.js'
import { Bitmap } from './bitmap.js'

export interface FreeCounts {
  freeBlocks: number
  freeInodes: number
}

function cutShort(size: number, expected: number): OuichefsError {
  return new OuichefsError(
    'truncated',
    `the image is cut short: it has ${grouped(size)} bytes, but its superblock counts ${grouped(expected)}. ` +
      `Copy it again. If this is all there is, \`truncate -s ${expected}\` pads it with zeros so that fsck can go on.`,
  )
}

/** The records of one filesystem on a device. It caches what it reads, so it serves one operation. */
export class Volume {
  readonly layout: Layout
  readonly firstDataBlock: number
  private readonly inodeWindow: ReadAhead
  private readonly indexWindow: ReadAhead
  private loadedBlockBitmap?: Bitmap
  private loadedInodeBitmap?: Bitmap

  constructor(
    readonly device: Device,
    readonly geometry: Geometry,
    /** As the superblock has them. The bitmaps may know better. */
    readonly counters: FreeCounts,
  ) {
    this.layout = geometry.layout
    this.firstDataBlock = geometry.regions.data.start
    this.inodeWindow = new ReadAhead(device)
    this.indexWindow = new ReadAhead(device)
  }

  static open(device: Device): Volume {
    const start = readHead(device, RECOGNISE_BYTES)
    if (!hasMagic(start) || start.length < SUPERBLOCK_BYTES) {
      throw new OuichefsError(
        hasMagic(start) ? 'truncated' : 'not-an-image',
        explainNonImage(readHead(device, HEAD_BYTES)),
      )
    }
    const superblock = decodeSuperblock(start)
    const tooShort = (): OuichefsError => cutShort(device.size, superblock.blocks * BLOCK_SIZE)
    if (start.length < RECOGNISE_BYTES) throw tooShort()
    const volume = new Volume(device, recognise(start), superblock)
    // With the root directory there is something to show, however much else is missing.
    if (device.size < (volume.firstDataBlock + 1) * BLOCK_SIZE) throw tooShort()
    return volume
  }

  /** The same filesystem, reached through a wrapper of its device. Bits that were marked in memory carry over. */
  through(device: Device): Volume {
    const volume = new Volume(device, this.geometry, this.counters)
    volume.loadedBlockBitmap = this.loadedBlockBitmap
    volume.loadedInodeBitmap = this.loadedInodeBitmap
    return volume
  }

  /** Set if the device ends before the filesystem does. */
  get truncation(): OuichefsError | undefined {
    const expected = this.geometry.blocks * BLOCK_SIZE
    return this.device.size < expected ? cutShort(this.device.size, expected) : undefined
  }

  get blockBitmap(): Bitmap {
    const { regions, blocks } = this.geometry
    return (this.loadedBlockBitmap ??= new Bitmap(this.device, regions.blockBitmap, blocks, this.firstDataBlock + 1))
  }

  get inodeBitmap(): Bitmap {
    const { regions, inodes } = this.geometry
    return (this.loadedInodeBitmap ??= new Bitmap(this.device, regions.inodeBitmap, inodes, this.layout.rootInode + 1))
  }

  countFree(): FreeCounts {
    return { freeBlocks: this.blockBitmap.count(), freeInodes: this.inodeBitmap.count() }
  }

  isDataBlock(block: number): boolean {
    return block >= this.firstDataBlock && block < this.geometry.blocks
  }

  inode(number: number): Inode {
    const at = this.inodeWindow.seek(inodeBlock(this.layout, number)) + inodeOffset(this.layout, number)
    return decodeInode(this.layout, this.inodeWindow.view, at, number)
  }

  /** The inodes of these runs, less whole blocks of blank ones: a wiped bitmap marks millions of those used. */
  *writtenInodes(runs: Iterable<Run>): Generator<Inode, void> {
    const { inodesPerBlock } = this.layout
    for (const run of runs) {
      for (let number = run.start; number < endOf(run);) {
        const at = this.inodeWindow.seek(inodeBlock(this.layout, number))
        if (isZero(this.inodeWindow.bytes, at, at + BLOCK_SIZE)) number += inodesPerBlock - (number % inodesPerBlock)
        else yield this.inode(number++)
      }
    }
  }

  /** The root as it should be. Its entries are always in the first data block, whatever became of its inode. */
  root(): Inode {
    const stored = this.inode(this.layout.rootInode)
    const indexBlock = this.firstDataBlock
    return isDirectory(stored) ? { ...stored, indexBlock } : newRoot(this.layout, indexBlock)
  }

  /** What is wrong with the stored root inode, if it differs from {@link root}. */
  rootDamage(): string | undefined {
    const { mode, indexBlock, number } = this.inode(this.layout.rootInode)
    if (!isDirectory({ mode })) return `the root (inode ${number}) is not a directory: its mode is ${rawMode({ mode })}`
    if (indexBlock === this.firstDataBlock) return undefined
    return `the root (inode ${number}) points to block ${indexBlock}, not to the first data block, ${this.firstDataBlock}`
  }

  /** Why an inode is neither a file nor a directory that can be read, as words that follow "inode 7, which". */
  whyUnusable(inode: Inode): string | undefined {
    if (inode.mode === 0) return 'is blank'
    if (!isFile(inode) && !isDirectory(inode)) {
      return `is neither a file nor a directory (mode ${rawMode(inode)})`
    }
    if (!this.isDataBlock(inode.indexBlock)) return `has its index block (${inode.indexBlock}) outside the data region`
    return undefined
  }

  entries(directory: Inode): Entry[] {
    const at = this.indexWindow.seek(directory.indexBlock)
    return decodeDirectory(this.indexWindow.bytes, at)
  }

  /** One pointer for each block of the file's size, then any that lie past its end. 0 is a hole. */
  pointers(file: Inode): number[] {
    const at = this.indexWindow.seek(file.indexBlock)
    return decodePointers(this.indexWindow.bytes, at, blocksFor(file.size))
  }

  /** All the blocks that an inode points to. Only on a checked image are they sure to be its own. */
  blocksOf(inode: Inode): number[] {
    const blocks = isFile(inode) ? this.pointers(inode).filter((block) => block !== 0) : []
    blocks.push(inode.indexBlock)
    return blocks
  }

  writeInodes(inodes: readonly Inode[]): void {
    const blocks = new Map<number, Buffer>()
    const touched = Uint32Array.from(new Set(inodes.map(({ number }) => inodeBlock(this.layout, number)))).sort()
    for (const { start, count } of toRuns(touched)) {
      const bytes = readBlocks(this.device, start, count)
      for (let i = 0; i < count; i++) blocks.set(start + i, bytes.subarray(i * BLOCK_SIZE, (i + 1) * BLOCK_SIZE))
    }
    for (const inode of inodes) {
      const block = blocks.get(inodeBlock(this.layout, inode.number))!
      encodeInode(this.layout, viewOf(block), inodeOffset(this.layout, inode.number), inode)
    }
    writeBlocks(this.device, blocks)
  }

  /** Writes the superblock, with the counts that the bitmaps give. */
  writeSuperblock(): void {
    const { freeInodes, freeBlocks } = this.countFree()
    this.device.write(0, encodeSuperblock(this.geometry, freeInodes, freeBlocks))
  }

  /** Ends a step of writes: they are on disk, and later reads see them. */
  sync(): void {
    this.device.sync()
    this.inodeWindow.forget()
    this.indexWindow.forget()
  }
}
