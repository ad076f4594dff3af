/** `Volume` reads and writes the records of one filesystem: the superblock, inodes, index blocks and bitmaps. */
import { CachedDevice } from '../device/cached-device.js'
import { type Device, MAX_UNPACKED, readBlocks, tooLargeToUnpack } from '../device/device.js'
import { RunWriter } from '../device/run-writer.js'
import { type CheckedFile, describeDialect, type Dialect } from '../dialect/dialect.js'
import type { Disk, DiskAccess, FileFields, RecordPlace } from '../dialect/disk.js'
import { cutAtSize, type FileMap, runsIn, type Span, splitAt } from '../dialect/spans.js'
import { OuichefsError, refuse } from '../errors.js'
import { decodeDirectory, type Entry } from '../format/directory.js'
import { endOf, type Geometry, inodeBlock, inodeOffset, type Run } from '../format/geometry.js'
import {
  blankInode,
  decodeInode,
  encodeInode,
  type Inode,
  isDirectory,
  isFile,
  newRoot,
  rawMode,
  REGULAR_FILE,
} from '../format/inode.js'
import { BITS_PER_BLOCK, BLOCK_SIZE, isRegular, type Layout, type Superblock } from '../format/layout.js'
import { printable } from '../format/names.js'
import { decodeSuperblock, encodeSuperblock, type FreeCounts } from '../format/superblock.js'
import { isZero } from '../format/zeros.js'
import { msg, RUN } from '../message.js'
import { shortcuts } from '../shortcuts.js'
import { formatInt } from '../text-format.js'
import { Bitmap } from './bitmap.js'
import { accessTo, placeInStore } from './module-api.js'

export function cutShort({ size, isUnpacked, window }: Device, expected: number): OuichefsError {
  if (window?.endsByTable) {
    const room = window.place === 'gap' ? 'the gap before the next partition' : 'its partition'
    const problem = `the filesystem is larger than ${room}: it counts ${formatInt(expected)} bytes, and there are ${formatInt(size)}`
    const advice = msg`Make the partition larger. If that is not possible, ${RUN.recover} copies out what lies inside it.`
    return refuse('truncated', problem, advice)
  }
  if (isUnpacked && expected > MAX_UNPACKED) return tooLargeToUnpack()
  const problem = `the image is cut short: it has ${formatInt(size)} bytes, but its superblock counts ${formatInt(expected)}`
  const asText = expected - size < BLOCK_SIZE ? ', as a binary file: git drops a few bytes if it changes line ends' : ''
  return refuse(
    'truncated',
    problem,
    msg`Copy it again${asText}. If this is all there is, ${RUN.recover} copies out what is left.`,
  )
}

/** One filesystem on a device, in one dialect. It caches only the bitmaps, which its own changes keep up to date. */
export class Volume implements DiskAccess {
  readonly device: CachedDevice
  readonly firstDataBlock: number

  /** For each inode, the number of its directory plus 1, or 0 if that isn't known. */
  parents: Uint32Array | undefined
  /** True if `parents` is complete, so that an inode which it doesn't lead to has no name. */
  areParentsFresh = false
  private loadedAccess?: DiskAccess
  private loadedBlockBitmap?: Bitmap
  private loadedInodeBitmap?: Bitmap

  constructor(
    device: Device,
    readonly geometry: Geometry,
    readonly dialect: Dialect,
    /** The older version or snapshot to read, instead of the live tree. */
    readonly view: string | undefined = undefined,
  ) {
    this.firstDataBlock = geometry.regions.data.start
    this.device = CachedDevice.over(device)
  }

  get layout(): Layout {
    return this.geometry.layout
  }

  /**
   * This filesystem in another dialect, sharing the cache. Returns undefined if that dialect doesn't have this layout.
   */
  readAs(dialect: Dialect): Volume | undefined {
    const { name, inodeSize, rootInode } = this.layout
    const layout = dialect.layouts.find(
      (each) => each.name === name && each.inodeSize === inodeSize && each.rootInode === rootInode,
    )
    if (!layout || !isRegular(this.layout)) return undefined
    return new Volume(this.device, { ...this.geometry, layout }, dialect)
  }

  /** The view of the disk that a module's functions get. The built-in dialects never use it. */
  get disk(): Disk {
    return (this.loadedAccess ??= accessTo(this)).disk
  }

  get fileOf(): DiskAccess['fileOf'] {
    return (this.loadedAccess ??= accessTo(this)).fileOf
  }

  views(): string[] {
    return this.dialect.views?.(this.inView(undefined)) ?? []
  }

  /** This filesystem in one of its views, or without a name, as the live tree. */
  inView(name: string | undefined, views?: readonly string[]): Volume {
    if (name === this.view) return this
    const known = name === undefined ? [] : (views ?? this.views())
    if (name !== undefined && !known.includes(name)) {
      const advice =
        known.length > 0
          ? `Its views are ${known.map(printable).join(', ')}.`
          : `It has none in ${describeDialect(this.dialect)}.`
      throw new OuichefsError('not-found', `the image has no view "${printable(name)}". ${advice}`)
    }
    return new Volume(this.device, this.geometry, this.dialect, name)
  }

  /** A volume that reads the bitmaps again. The recorded parents carry over, since they are only hints. */
  withFreshBitmaps(): Volume {
    return Object.assign(new Volume(this.device, this.geometry, this.dialect), { parents: this.parents })
  }

  /** The error to report if the device ends before the filesystem does. */
  get truncation(): OuichefsError | undefined {
    const expected = this.geometry.blocks * BLOCK_SIZE
    return this.device.size < expected ? cutShort(this.device, expected) : undefined
  }

  /** The number of blocks that can be read, which is less than the geometry says if the image is truncated. */
  get readableBlocks(): number {
    return Math.min(this.geometry.blocks, Math.floor(this.device.size / BLOCK_SIZE))
  }

  /** The size of the file or the partition, if that has room for more blocks than the filesystem takes. */
  get largerFileSize(): number | undefined {
    const { size, window } = this.device
    const isOwnRoom = !window || window.place === 'partition'
    return isOwnRoom && size >= (this.geometry.blocks + 1) * BLOCK_SIZE ? size : undefined
  }

  /** The superblock as it is stored. Its free counts may disagree with the bitmaps. */
  superblock(): Superblock {
    return decodeSuperblock(this.layout, this.metadataBlock(0))
  }

  /** The bytes of a block before the data region. They are valid until the next inode is read. */
  metadataBlock(block: number): Buffer {
    return this.device.metadata.block(block)
  }

  get blockBitmap(): Bitmap {
    if (this.loadedBlockBitmap) return this.loadedBlockBitmap
    const { regions, blocks } = this.geometry
    const usableEnd = Math.min(blocks, (this.dialect.encoder?.lastBlock ?? Infinity) + 1)
    return (this.loadedBlockBitmap = new Bitmap(
      this.device,
      regions.blockBitmap,
      blocks,
      this.firstDataBlock + 1,
      usableEnd,
    ))
  }

  get inodeBitmap(): Bitmap {
    const { regions, inodes } = this.geometry
    return (this.loadedInodeBitmap ??= new Bitmap(this.device, regions.inodeBitmap, inodes, this.layout.rootInode + 1))
  }

  /** One bit of the block bitmap, without reading all of a large one. */
  isMarkedFree(block: number): boolean {
    if (this.loadedBlockBitmap || this.geometry.blocks <= BITS_PER_BLOCK) return this.blockBitmap.has(block)
    const { metadata } = this.device
    const at = metadata.seek(this.geometry.regions.blockBitmap.start + Math.floor(block / BITS_PER_BLOCK))
    return (metadata.bytes[at + ((block % BITS_PER_BLOCK) >>> 3)] & (1 << (block & 7))) !== 0
  }

  countFree(): FreeCounts {
    return { freeBlocks: this.blockBitmap.count(), freeInodes: this.inodeBitmap.count() }
  }

  noteParent(inode: number, directory: number): void {
    if (this.parents) this.parents[inode] = directory + 1
  }

  isDataBlock(block: number): boolean {
    return block >= this.firstDataBlock && block < this.geometry.blocks
  }

  /** Splits a span into up to three parts: before the data region, inside it, and after it. */
  splitAtDataRegion(span: Span): Span[] {
    if (span.count === 1 || (this.isDataBlock(span.block) && this.isDataBlock(span.block + span.count - 1))) {
      return [span]
    }
    return splitAt(span, [this.firstDataBlock, this.geometry.blocks])
  }

  /** Where an inode's fields are, or undefined if the inode doesn't exist. */
  recordOf(number: number): RecordPlace | undefined {
    return this.dialect.findInode ? this.dialect.findInode(number, this) : placeInStore(this.geometry, number)
  }

  inode(number: number): Inode {
    const { layout, dialect } = this
    if (layout.hasOwnRecords || layout.trustsStoreLength || this.view !== undefined) {
      const place = this.recordOf(number)
      if (!place) return blankInode(number)
      const at = this.device.metadata.seek(place.block) + place.offset
      const stored = decodeInode(layout, this.device.metadata.view, at, number)
      return this.view !== undefined && isFile(stored) ? { ...stored, ...dialect.inView?.(stored, this) } : stored
    }
    const at = this.device.metadata.seek(inodeBlock(this.layout, number)) + inodeOffset(this.layout, number)
    return decodeInode(this.layout, this.device.metadata.view, at, number)
  }

  /**
   * Yields the inodes of these runs, skipping blocks of the store that are all zeros: a wiped bitmap marks millions of
   * those used.
   */
  *writtenInodes(runs: Iterable<Run>): Generator<Inode, void> {
    const { inodesPerBlock, hasOwnRecords } = this.layout
    const skipsBlank = shortcuts.skipBlankInodes && !hasOwnRecords
    for (const run of runs) {
      for (let number = run.start; number < endOf(run);) {
        const at = this.device.metadata.seek(inodeBlock(this.layout, number))
        if (skipsBlank && isZero(this.device.metadata.bytes, at, at + BLOCK_SIZE)) {
          number += inodesPerBlock - (number % inodesPerBlock)
        } else yield this.inode(number++)
      }
    }
  }

  /** The root as it should be. Its entries are always in the first data block, whatever became of its inode. */
  root(): Inode {
    const stored = this.inode(this.layout.rootInode)
    const indexBlock =
      this.layout.rootMoves && this.isDataBlock(stored.indexBlock) ? stored.indexBlock : this.firstDataBlock
    return isDirectory(stored) ? { ...stored, indexBlock } : newRoot(this.layout, indexBlock)
  }

  /** What is wrong with the stored root inode, if it differs from {@link root}. */
  rootDamage(): string | undefined {
    const { mode, indexBlock, number } = this.inode(this.layout.rootInode)
    if (!isDirectory({ mode })) return `the root (inode ${number}) is not a directory: its mode is ${rawMode({ mode })}`
    if (indexBlock === this.root().indexBlock) return undefined
    if (this.layout.rootMoves) {
      return `the root (inode ${number}) points to block ${indexBlock}, outside the data region`
    }
    return `the root (inode ${number}) points to block ${indexBlock}, not to the first data block, ${this.firstDataBlock}`
  }

  /** Why an inode is neither a file nor a directory that can be read, as words that follow "inode 7, which". */
  whyUnusable(inode: Inode): string | undefined {
    if (inode.mode === 0) return 'is blank'
    if (!isFile(inode) && !isDirectory(inode)) {
      if (this.locate(inode)) return undefined
      return `is neither a file nor a directory (mode ${rawMode(inode)})`
    }
    if (this.isDataBlock(inode.indexBlock) || (isFile(inode) && this.locate(inode))) return undefined
    return `has its index block (${inode.indexBlock}) outside the data region`
  }

  entries(directory: Inode): Entry[] {
    const at = this.device.indexes.seek(directory.indexBlock)
    return decodeDirectory(this.device.indexes.bytes, at)
  }

  /** The bytes of an index block. They are valid until the next one is read. */
  indexBlock(block: number): Buffer {
    return this.device.indexes.block(block)
  }

  /** The spans of a node that has no index block, or undefined for any other node. */
  locate(file: FileFields): Span[] | undefined {
    if (!this.dialect.locate && !this.dialect.otherNode) return undefined
    const { mode = REGULAR_FILE } = file
    if (isDirectory({ mode })) return undefined
    return (isFile({ mode }) ? this.dialect.locate : this.dialect.otherNode)?.(file, this)
  }

  /** The spans that these bytes would give as a file's index. */
  decode(index: Buffer, file: FileFields): Span[] {
    return this.dialect.decode(index, 0, file, this)
  }

  blockCounts(file: FileFields, spans: readonly Span[]): [least: number, most: number] | undefined {
    return this.dialect.blockCounts?.(file, spans, this)
  }

  /** Where a usable file's bytes are. */
  map(file: FileFields): FileMap {
    const own = this.locate(file)
    if (own) return cutAtSize(undefined, own, file.size)
    const at = this.device.indexes.seek(file.indexBlock)
    const spans = this.dialect.decode(this.device.indexes.bytes, at, file, this)
    return cutAtSize(file.indexBlock, spans, file.size, this.geometry.blocks - 1)
  }

  /** A usable file's spans as they are stored, whatever its size. */
  storedSpans(file: FileFields): Span[] {
    return this.locate(file) ?? this.decode(this.indexBlock(file.indexBlock), file)
  }

  /** All the blocks that an inode points to. Only on a checked image are they sure to be its own. */
  blocksOf(inode: Inode): Run[] {
    if (!isFile(inode)) return [{ start: inode.indexBlock, count: 1 }]
    const { index, spans, pastEnd } = this.map(inode)
    const runs = runsIn(pastEnd.length > 0 ? [...spans, ...pastEnd] : spans)
    if (index !== undefined) runs.push({ start: index, count: 1 })
    return runs
  }

  /** Rewrites inodes, and keeps the bytes that the layout has no field for. */
  updateInodes(inodes: Iterable<Inode>): void {
    this.writeInodes(inodes, false)
  }

  /** Writes whole records, padding too, so that nothing of an earlier inode is left. */
  replaceInodes(inodes: Iterable<Inode>): void {
    this.writeInodes(inodes, true)
  }

  private writeInodes(inodes: Iterable<Inode>, clears: boolean): void {
    const { layout, device } = this
    const writer = new RunWriter(device)
    for (const inode of inodes) {
      const at = writer.edit(inodeBlock(layout, inode.number)) + inodeOffset(layout, inode.number)
      if (clears) writer.bytes.fill(0, at, at + layout.inodeSize)
      encodeInode(layout, writer.view, at, inode)
    }
    writer.flush()
  }

  /** Writes the superblock, with the counts that the bitmaps give. */
  writeSuperblock(): void {
    const block = encodeSuperblock(this.geometry, this.countFree(), readBlocks(this.device, 0))
    for (const [field, value] of Object.entries(this.ownFields())) {
      block.writeUInt32LE(value, this.layout.superblockFields[field])
    }
    this.device.write(0, block)
    // A module's disk has a copy of the superblock.
    this.loadedAccess = undefined
  }

  /** What the dialect's own fields of the superblock should be, where it knows. */
  ownFields(): Record<string, number> {
    if (!this.dialect.ownFields) return {}
    const inodes = [...this.writtenInodes(this.inodeBitmap.runs(false))]
    return this.dialect.ownFields(this.disk, this.filesForModule(inodes))
  }

  /** The usable files among these inodes, as a module gets them where their names aren't known. */
  filesForModule(inodes: readonly Inode[]): CheckedFile[] {
    return inodes
      .filter((inode) => isFile(inode) && !this.whyUnusable(inode))
      .map((inode) => Object.assign(this.fileOf(inode), { path: `<${inode.number}>`, spans: this.map(inode).spans }))
  }

  /** Ends a step of writes: they are on disk before any that follow. */
  sync(): void {
    this.device.sync()
  }

  /** Like {@link sync}, but other work can go on while the disk is waited for. */
  async syncInBackground(): Promise<void> {
    await (this.device.background ?? this.device).sync()
  }
}
