/** Writes new files and directories to free space, where nothing points to them yet. */
import { dataBlocksFor, type Encoder } from '../dialect/dialect.js'
import { withAdvice } from '../errors.js'
import { encodeDirectory, type Link } from '../format/directory.js'
import { endOf, lengthOf, numbersIn, type Run, RunCursor } from '../format/geometry.js'
import { type Inode, isDirectory } from '../format/inode.js'
import { BLOCK_SIZE, directoryLinks, type DirLinks } from '../format/layout.js'
import { blockCountFor } from '../volume/content.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { chooseBlocks, spanCursor } from './allocate.js'
import { BlockStream, STREAM_BLOCKS } from './block-stream.js'
import { dataBlocksOf, type Draft, flatten } from './draft.js'

/** How new files and directories are written. */
export interface CreateSettings {
  encoder: Encoder
  dirLinks: DirLinks
  control: Control
}

/**
 * Zeroes the blocks of a copy that was given up. The drivers don't zero what they allocate, so content must not stay in
 * free blocks.
 */
function zeroWritten(volume: Volume, stream: BlockStream): void {
  try {
    for (const run of stream.written) volume.device.zero(run)
    volume.sync()
  } catch {
    // The disk itself is failing. The error that led here is the one to report.
  }
}

/** Spreads contiguous content over blocks, for a dialect that puts fewer than 4,096 bytes in each. */
function spread(blocks: Buffer, length: number, bytesPerBlock: number): void {
  for (let slot = Math.ceil(length / bytesPerBlock) - 1; slot >= 0; slot--) {
    const used = Math.min(bytesPerBlock, length - slot * bytesPerBlock)
    blocks.copyWithin(slot * BLOCK_SIZE, slot * bytesPerBlock, slot * bytesPerBlock + used)
    blocks.fill(0, slot * BLOCK_SIZE + used, (slot + 1) * BLOCK_SIZE)
  }
}

/** The byte ranges of a file that are stored, each no longer than the stream takes at once. */
function* piecesOf(
  { read, stored, size }: Draft,
  bytesPerBlock: number,
): Generator<[position: number, length: number], void> {
  if (!read) return
  // An empty file is read too, as its source may have grown since.
  if (size === 0) yield [0, 0]
  const pieceBytes = STREAM_BLOCKS * bytesPerBlock
  for (const range of stored ?? [{ start: 0, count: Infinity }]) {
    const end = Math.min(endOf(range) * bytesPerBlock, size)
    for (let at = range.start * bytesPerBlock; at < end; at += pieceBytes) yield [at, Math.min(end - at, pieceBytes)]
  }
}

/**
 * Writes a tree of drafts. Each is known by its position in depth-first order, so a million of them need no more
 * objects.
 */
class Creation {
  private readonly drafts: Draft[]
  private readonly runs: Run[]
  private readonly numbers: Uint32Array
  /** For each draft's position, the position that follows its whole subtree. */
  private readonly ends: Uint32Array
  private readonly stream: BlockStream
  /** The block counts of the sparse files, which depend on their spans. */
  private readonly sparseCounts = new Map<Draft, number>()

  constructor(
    private readonly volume: Volume,
    private readonly encoder: Encoder,
    tops: readonly Draft[],
  ) {
    this.drafts = flatten(tops)
    this.runs = chooseBlocks(this.encoder, volume.blockBitmap.usableRuns(), this.drafts)
    volume.blockBitmap.markUsed(this.runs)
    this.numbers = new Uint32Array(this.drafts.length)
    let next = 0
    for (const number of numbersIn(volume.inodeBitmap.allocate(this.drafts.length))) this.numbers[next++] = number
    this.ends = new Uint32Array(this.drafts.length)
    for (let place = this.drafts.length - 1; place >= 0; place--) {
      this.ends[place] = (this.drafts[place].children ?? []).reduce((end) => this.ends[end], place + 1)
    }
    this.stream = new BlockStream(volume.device, this.runs)
  }

  /** The entries for siblings of which the first is at `place`. */
  linksTo(siblings: readonly Draft[], place: number): Link[] {
    return siblings.map(({ name }) => {
      const inode = this.numbers[place]
      place = this.ends[place]
      return { name, inode }
    })
  }

  async write(dirLinks: DirLinks, control: Control): Promise<void> {
    const { volume, stream } = this
    const progress = new ProgressMeter(control, 'Copying', lengthOf(this.runs))
    try {
      // All index blocks come first, side by side, so that a check reads them in long runs.
      await this.writeIndexes(progress)
      await this.writeContent(progress)
      await stream.end()
    } catch (error) {
      await stream.settle()
      zeroWritten(volume, stream)
      throw withAdvice(error, 'Nothing was added.')
    }
    volume.blockBitmap.save(volume.device)
    volume.replaceInodes(this.inodes(dirLinks))
  }

  private async writeIndexes(progress: ProgressMeter): Promise<void> {
    const { drafts, stream, encoder } = this
    const spansOf = spanCursor(encoder, this.runs, drafts.length)
    for (const [place, draft] of drafts.entries()) {
      if (!stream.hasRoom(1)) await stream.drain()
      const links = draft.children && this.linksTo(draft.children, place + 1)
      for (const { inode } of links ?? []) this.volume.noteParent(inode, this.numbers[place])
      if (links) stream.next(1).set(encodeDirectory(links))
      else {
        const spans = spansOf(draft)
        encoder.encode(stream.next(1), spans)
        if (draft.stored) {
          this.sparseCounts.set(
            draft,
            blockCountFor(this.volume, { size: draft.size, blockCount: 0, indexBlock: 0 }, spans),
          )
        }
      }
      if (progress.advance(1)) await progress.pause()
    }
  }

  private async writeContent(progress: ProgressMeter): Promise<void> {
    const { stream, encoder } = this
    const { bytesPerBlock = BLOCK_SIZE } = encoder

    for (const draft of this.drafts) {
      for (const [position, length] of piecesOf(draft, bytesPerBlock)) {
        const count = dataBlocksFor(encoder, length)
        if (!stream.hasRoom(count)) await stream.drain()
        const blocks = stream.next(count, length)
        draft.read!(blocks.subarray(0, length), position)
        if (bytesPerBlock < BLOCK_SIZE) spread(blocks, length, bytesPerBlock)
        if (progress.advance(count)) await progress.pause()
      }
    }
  }

  private *inodes(dirLinks: DirLinks): Generator<Inode, void> {
    const indexBlocks = new RunCursor(this.runs)
    for (const [place, draft] of this.drafts.entries()) {
      const { mode, uid, gid, atime, mtime, ctime, children } = draft
      const size = children ? BLOCK_SIZE : draft.size
      const links = children ? directoryLinks(dirLinks, children.filter(isDirectory).length, false) : 1
      const blockCount = this.sparseCounts.get(draft) ?? dataBlocksOf(this.encoder, draft) + 1
      const indexBlock = indexBlocks.takeOne()
      yield { number: this.numbers[place], mode, uid, gid, size, atime, mtime, ctime, blockCount, links, indexBlock }
    }
  }
}

/**
 * Step (a) of a commit: new blocks, their used bits and the new inode records. The inodes' used bits change only in
 * memory. Returns an entry for each of `tops`.
 */
export async function writeDrafts(
  volume: Volume,
  tops: readonly Draft[],
  { encoder, dirLinks, control }: CreateSettings,
): Promise<Link[]> {
  const creation = new Creation(volume, encoder, tops)
  await creation.write(dirLinks, control)
  return creation.linksTo(tops, 0)
}
