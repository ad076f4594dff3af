/** Repairs what is wrong inside files and directories: their inodes, pointers and entries. */
import { isDeepStrictEqual } from 'node:util'
import { readBlocks, writeBlocks } from '../../device/device.js'
import { encoderOf } from '../../dialect/dialect.js'
import { isHole, runsIn, singleBlocks, type Span, splitAt } from '../../dialect/spans.js'
import { encodeDirectory } from '../../format/directory.js'
import { endOf, lengthOf } from '../../format/geometry.js'
import { type Inode, isDirectory } from '../../format/inode.js'
import { BLOCK_SIZE, type DirLinks, ENTRIES_PER_DIRECTORY } from '../../format/layout.js'
import { showName } from '../../format/names.js'
import { TIME_FIELDS, withValidNanoseconds } from '../../format/time.js'
import { ZERO_BLOCK } from '../../format/zeros.js'
import { formatInt, plural } from '../../text-format.js'
import { blockCountFor, sizeFromBlocks } from '../../volume/content.js'
import type { Volume } from '../../volume/volume.js'
import { showEntry } from '../../volume/walk.js'
import { listBlocks } from '../check/check-node.js'
import { type Flaws, INDEX_SLOT, isOrphaned, nameOf } from '../check/check-state.js'
import { type ProblemCode, PROBLEMS } from '../problems.js'
import { blocksWith, needsNewBlocks, type Part, spansOf } from './file-parts.js'
import { withUsableNames } from './rename.js'
import type { RepairContext } from './repair-context.js'

/** Encodes an index block for these spans. Returns undefined if it can't hold so many. */
export function encodeIndex(volume: Volume, spans: readonly Span[]): Buffer | undefined {
  if (!fitsIndex(volume, spans)) return undefined
  const index = Buffer.alloc(BLOCK_SIZE)
  encoderOf(volume.dialect).encode(index, spans)
  return index
}

function fitsIndex({ dialect }: Volume, spans: readonly Span[]): boolean {
  return spans.length <= (encoderOf(dialect).maxSpans ?? Infinity)
}

function sharesIndex({ sharedSlots }: Flaws): boolean {
  return sharedSlots.some(({ start }) => start === INDEX_SLOT)
}

class NodeRepairs {
  private readonly edits = new Map<number, Buffer>()
  private readonly inodes: Inode[] = []
  private readonly dirLinks: DirLinks
  private freeBlocks: number

  constructor(
    private readonly context: RepairContext,
    private readonly orphansDropShared: boolean,
  ) {
    this.dirLinks = context.checkState.dirLinks()
    this.freeBlocks = context.checkState.volume.blockBitmap.countUsable()
  }

  plan(flaws: Flaws): void {
    const inode = { ...flaws.node.inode }
    for (const field of TIME_FIELDS) inode[field] = withValidNanoseconds(inode[field])
    if (this.dropsSharedBlock(flaws) && sharesIndex(flaws)) {
      inode.mode = 0
      this.context.log.logLoss(`${nameOf(flaws.node)}, whose index block is another's`)
    } else if (isDirectory(inode)) this.planDirectory(flaws, inode)
    else this.planFile(flaws, inode)
    if (!isDeepStrictEqual(inode, this.context.checkState.volume.inode(inode.number))) this.inodes.push(inode)
  }

  /**
   * Writes the planned repairs. Copies of blocks were written earlier, and are synced before anything points to them.
   */
  write(): void {
    const { volume } = this.context.checkState
    volume.blockBitmap.save(volume.device)
    volume.sync()
    writeBlocks(volume.device, this.edits)
    volume.sync()
    volume.updateInodes(this.inodes)
    volume.sync()
  }

  private may(flaws: Flaws, code: ProblemCode): boolean {
    return flaws.codes.has(code) && (PROBLEMS[code].safe || !this.context.safeOnly)
  }

  private dropsSharedBlock({ node }: Flaws): boolean {
    return this.orphansDropShared && isOrphaned(node)
  }

  private planFile(flaws: Flaws, inode: Inode): void {
    const { checkState, safeOnly } = this.context
    const { volume } = checkState
    const keepsTail = checkState.hasLengthsPastEnd(flaws.node)
    if (safeOnly && (keepsTail || checkState.mayHaveLostSize(flaws.node))) return
    const isResized = keepsTail || this.may(flaws, 'bad-size')
    if (isResized) inode.size = sizeFromBlocks(volume, keepsTail ? volume.storedSpans(inode) : volume.map(inode).spans)
    const { spans: inside, pastEnd } = volume.map(inode)
    const { spans = inside, zeroed, copied } = this.repairSpans(flaws, inode, inside)
    const index = spans !== inside || pastEnd.length > 0 || isResized ? encodeIndex(volume, spans) : undefined
    const isEdited = this.planIndexBlock(flaws, inode, index)
    const { log } = this.context
    const name = nameOf(flaws.node)
    if (isResized) {
      log.logLoss(
        `the size of ${name}, which was ${formatInt(flaws.node.inode.size)} and is now ${formatInt(inode.size)}`,
      )
    }
    if (isEdited && zeroed > 0) log.logLoss(`${plural(zeroed, 'block')} of ${name}, where it now reads zeros`)
    if (isEdited && copied > 0) log.logAction(`Gave ${name} its own copy of ${plural(copied, 'shared block')}.`)
    if (isEdited && pastEnd.length > 0) {
      log.noteDropped(name, pastEnd)
      log.logAction(() => `Dropped the pointers past the end of ${name}, to ${listBlocks(runsIn(pastEnd))[1]}.`)
    }
    const recount = isEdited || flaws.codes.has('block-count')
    if (recount && (isResized || !flaws.codes.has('bad-size'))) {
      inode.blockCount = blockCountFor(volume, inode, spans)
    }
    const { blockCount } = flaws.node.inode
    if (inode.blockCount !== blockCount && !flaws.codes.has('block-count')) {
      log.logAction(`Changed the block count of ${name} from ${blockCount} to ${inode.blockCount}, to match.`)
    }
    inode.links = 1
  }

  /**
   * Replaces each block that is shared or out of range. Returns the new spans, if any changed, and how many blocks were
   * zeroed or copied.
   */
  private repairSpans(
    flaws: Flaws,
    inode: Inode,
    spans: readonly Span[],
  ): { spans?: Span[]; zeroed: number; copied: number } {
    const { checkState, spare } = this.context
    const { volume } = checkState
    const mayCopy = !this.dropsSharedBlock(flaws)
    // Where the index can't hold the copies in any free blocks, the other repairs still go ahead without them.
    for (const copies of mayCopy ? [true, false] : [false]) {
      const parts = this.planParts(flaws, inode, spans, copies)
      const zeroed = blocksWith(parts, 'hole') + blocksWith(parts, 'zeros')
      const copied = blocksWith(parts, 'copy')
      if (zeroed + copied === 0) break
      const fits = (blocks: number[]): boolean => fitsIndex(volume, spansOf(parts, blocks))
      const blocks = spare.takeFitting(copied + blocksWith(parts, 'zeros'), fits)
      if (!blocks) continue
      this.freeBlocks -= blocks.length
      const contents = parts
        .filter(needsNewBlocks)
        .flatMap(({ span, action }) => singleBlocks([span]).map(({ block }) => (action === 'copy' ? block : undefined)))
      contents.forEach((from, position) => {
        volume.device.write(blocks[position], from === undefined ? ZERO_BLOCK : readBlocks(volume.device, from))
      })
      return { spans: spansOf(parts, blocks), zeroed, copied }
    }
    return { zeroed: 0, copied: 0 }
  }

  /** Cuts a file's spans into parts that each need one kind of repair. With `mayCopy`, shared blocks are copied if there is room. */
  private planParts(flaws: Flaws, inode: Inode, spans: readonly Span[], mayCopy: boolean): Part[] {
    const { volume } = this.context.checkState
    const shared = flaws.sharedSlots.filter(({ start }) => start !== INDEX_SLOT)
    const dropsStrays = this.may(flaws, 'block-out-of-range')
    const copies = mayCopy && this.hasRoom(flaws, lengthOf(shared) + Number(this.mustMove(inode)))
    const parts: Part[] = []
    let reserved = copies ? lengthOf(shared) : 0
    let slot = 0
    for (const whole of spans.flatMap((each) => volume.splitAtDataRegion(each))) {
      const edges = shared.flatMap((run) => [run.start, endOf(run)]).map((edge) => whole.block + edge - slot)
      for (const span of splitAt(whole, [...new Set(edges)])) {
        const isShared = shared.some((run) => slot >= run.start && slot < endOf(run))
        const isStray = !isHole(span) && !volume.isDataBlock(span.block)
        const isDropped = (isStray && dropsStrays) || (isShared && this.dropsSharedBlock(flaws))
        let action: Part['action'] = 'keep'
        if (isShared && copies) action = 'copy'
        else if (isDropped && volume.dialect.hasHoles) action = 'hole'
        else if (isDropped && this.hasRoom(flaws, reserved + span.count)) action = 'zeros'
        if (action === 'zeros') reserved += span.count
        parts.push({ span, action })
        slot += span.count
      }
    }
    return parts
  }

  private planDirectory(flaws: Flaws, inode: Inode): void {
    const { checkState, safeOnly, log } = this.context
    const { node, badSlots } = flaws
    const entries = checkState.volume.entries(inode)
    const kept = safeOnly ? entries : entries.filter(({ slot }) => !badSlots.includes(slot))
    const renamed = safeOnly ? kept : withUsableNames(kept)
    const codes = ['bad-entry', 'bad-name', 'duplicate-name', 'entry-after-gap'] as const
    // Closing the gap would show the kernel a bad entry that it doesn't see now.
    const uncovers = kept.some(({ hidden, slot }) => hidden && badSlots.includes(slot))
    const changes = !uncovers && codes.some((code) => this.may(flaws, code))
    const isEdited = this.planIndexBlock(flaws, inode, changes ? encodeDirectory(renamed) : undefined)
    kept.forEach(({ name }, position) => {
      const now = renamed[position].name
      if (isEdited && now !== name) {
        log.logAction(`Renamed ${showEntry(node, name)} (inode ${kept[position].inode}) to ${showName(now)}.`)
      }
    })
    for (const entry of isEdited ? entries.filter((each) => !kept.includes(each)) : []) {
      log.logLoss(`the entry ${showEntry(node, entry.name)}, for inode ${entry.inode}`)
    }
    if (isEdited && kept.some(({ hidden }) => hidden)) {
      log.logAction(`Closed the gap among the entries of ${nameOf(node)}.`)
    }
    if (flaws.codes.has('bad-root')) log.logAction('Rebuilt the root inode.')
    if (inode.size !== BLOCK_SIZE) {
      log.logAction(`Changed the size of ${nameOf(node)} from ${formatInt(inode.size)} to 4,096.`)
    }
    inode.size = BLOCK_SIZE
    inode.blockCount = 1
    if (flaws.codes.has('link-count') || flaws.codes.has('bad-root') || kept.length < entries.length) {
      inode.links = checkState.directoryCounts.linksOf(node, this.dirLinks)
    }
  }

  /** Whether an index block is also another node's, and so can't be edited where it is. */
  private mustMove(inode: Inode): boolean {
    return this.context.checkState.sharedBlocks.has(inode.indexBlock)
  }

  /** Stores new content for an index block, if there is any, and ends its sharing. True if the content is stored. */
  private planIndexBlock(flaws: Flaws, inode: Inode, content: Buffer | undefined): boolean {
    const { volume } = this.context.checkState
    if (!this.mustMove(inode)) {
      if (content) this.edits.set(inode.indexBlock, content)
      return content !== undefined
    }
    // The root can't move. It is edited in a later round, when the others have let go of its block.
    const staysPut = inode.number === volume.layout.rootInode || (!content && !sharesIndex(flaws))
    if (staysPut || !this.hasRoom(flaws, 1)) return false
    inode.indexBlock = this.storeCopy(content ?? readBlocks(volume.device, inode.indexBlock))
    this.context.log.logAction(
      `Moved the index of ${nameOf(flaws.node)} to block ${inode.indexBlock}, as it was shared.`,
    )
    return content !== undefined
  }

  private hasRoom({ node }: Flaws, blocks: number): boolean {
    // An orphan is no use without the directories that will hold it.
    const lostFound = 1 + Math.ceil(this.context.checkState.orphans.length / (ENTRIES_PER_DIRECTORY - 1))
    return blocks + (isOrphaned(node) ? lostFound : 0) <= this.freeBlocks
  }

  private storeCopy(content: Buffer): number {
    const block = this.context.spare.take()
    this.freeBlocks--
    this.context.checkState.volume.device.write(block, content)
    return block
  }
}

/**
 * Repairs every damaged node. With `orphansDropShared`, an orphan drops a block that another node owns, instead of
 * getting a copy.
 */
export function repairNodes(context: RepairContext, orphansDropShared = false): void {
  const repairs = new NodeRepairs(context, orphansDropShared)
  const damaged = [...context.checkState.flaws.values()]
  // Reachable files get free blocks first.
  for (const flaws of damaged) if (!isOrphaned(flaws.node)) repairs.plan(flaws)
  for (const flaws of damaged) if (isOrphaned(flaws.node)) repairs.plan(flaws)
  repairs.write()
}
