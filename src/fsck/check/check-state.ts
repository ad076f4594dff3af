/** The state that fsck's passes fill in, and that the repairs and the diagnosis read. */
import type { Shared } from '../../dialect/disk.js'
import type { Span } from '../../dialect/spans.js'
import { BitSet } from '../../format/bit-set.js'
import { endOf, hasFormatterCounts, type LabelledRun, numbersIn, type Run } from '../../format/geometry.js'
import { isFile } from '../../format/inode.js'
import { BLOCK_SIZE, type DirLinks } from '../../format/layout.js'
import { showPath } from '../../format/names.js'
import { badSuperblock } from '../../probe/detect-layout.js'
import { shortcuts } from '../../shortcuts.js'
import { DirectoryCounts } from '../../volume/dir-links.js'
import { describePath } from '../../volume/node.js'
import { whyUnchangeable } from '../../volume/read-only.js'
import type { Volume } from '../../volume/volume.js'
import type { TreeNode } from '../../volume/walk.js'
import { type Finding, Findings } from './findings.js'
import type { Problem, ProblemCode } from '../problems.js'

export interface CheckOptions {
  /** Check directories against this link convention, instead of accepting any driver's. */
  dirLinks?: DirLinks
  /** List every problem, instead of folding many of one kind into one finding. */
  verbose?: boolean
}

export interface PassOptions extends CheckOptions {
  /**
   * Called for all blocks that a node points to. `slot` is the first one's position in the file, or {@link INDEX_SLOT}.
   */
  onClaim?: (run: Run, node: TreeNode, slot: number, span?: Span, isPastEnd?: boolean) => void
  /** Called if the passes run a second time, which may change who is a block's first owner. Only then is `onClaim` called in that run too. */
  onSecondRun?: () => void
  /** Keep every node in {@link CheckState.nodes}. */
  keepsNodes?: boolean
}

export const INDEX_SLOT = -1

/** What a repair needs to know of a damaged node, and can't see in the node itself. */
export interface Flaws {
  node: TreeNode
  codes: Set<ProblemCode>
  /** The slots whose block has an earlier owner. */
  sharedSlots: Run[]
  /** For a directory: the slots of the entries that lead nowhere. */
  badSlots: number[]
}

export interface LostWrite {
  node: TreeNode
  /** The file's spans, with the blocks in its holes. */
  spans: Span[]
  blocks: number[]
}

/** The blocks past one file's end, by what they are. */
export type PastEndBlocks = Record<'outside' | 'taken' | 'free', Run[]>

export function areStillOwn({ outside, taken, free }: PastEndBlocks): boolean {
  return outside.length + taken.length + free.length === 0
}

export interface Orphan {
  node: TreeNode
  /** How deep its directories go. */
  height: number
}

/** The most owners to remember. They are only needed for messages. */
const MAX_OWNERS = 100_000

const NO_RUNS: readonly Run[] = []

export function topOf(node: TreeNode): TreeNode {
  let top = node
  while (top.parent) top = top.parent
  return top
}

export function isOrphaned(node: TreeNode): boolean {
  return topOf(node).path !== '/'
}

export function nameOf({ path, inode }: TreeNode): string {
  return path === `<${inode.number}>` ? `the orphan ${path}` : showPath(path)
}

/**
 * All that the passes learn about an image. Each pass reads what the earlier ones have filled in.
 *
 * - Pass 1 (the tree) fills `flaws`, `directoryCounts`, `ownedBlocks`, `sharedBlocks`, the `unmarked` sets, `sparse`,
 *   `files` and `withBlocksPastEnd`.
 * - A module's passes add `labelledBlocks` and `labelledInodes`.
 * - Pass 2 (orphans) adds to all of pass 1's fields, and fills `orphans` and `leakedInodes`.
 * - Pass 3 (past the end) fills `pastEnd`, and adds to `ownedBlocks` and `disputedBlocks`.
 * - Pass 4 (the dialect's own check) only adds findings.
 * - Pass 5 (bitmaps) fills `lostWrites`, and adds the metadata to the `unmarked` sets.
 */
export class CheckState {
  readonly findings: Findings
  readonly isRepairable: boolean
  private readonly isObserved: boolean
  readonly flaws = new Map<number, Flaws>()
  readonly directoryCounts = new DirectoryCounts()
  readonly orphans: Orphan[] = []
  /** With `keepsNodes`: every node that was checked, each after its directory. */
  readonly nodes: TreeNode[] = []
  /** Files with pointers past their end, to be judged once all owners are known. */
  readonly withBlocksPastEnd: TreeNode[] = []
  /** What each file with pointers past its end turned out to point to. */
  readonly pastEnd = new Map<TreeNode, PastEndBlocks>()
  /** The nodes that use an inode or blocks which the bitmaps mark free. */
  readonly unmarkedNodes = new Set<TreeNode>()
  /** How many regular files have been checked, orphans too. */
  fileCount = 0
  /** Whether some file has blocks, and a size that covers them all. */
  hasCoveredFile = false
  /** Files with holes. */
  readonly sparse: TreeNode[] = []
  /** The leaked blocks that belong in files' holes, where the evidence leaves only one way to assign them. */
  lostWrites: LostWrite[] = []
  /** What the dialect's own regions, `owns` and the views hold beyond this tree. */
  readonly labelledBlocks: LabelledRun[] = []
  readonly labelledInodes = new Map<number, string>()
  /** For each file that has several names: how many. */
  readonly nameCounts = new Map<number, { node: TreeNode; count: number }>()
  /** For a dialect that lets files share blocks: the blocks that may get another owner, by their use. */
  private readonly sharable: Partial<Record<Shared, BitSet>> = {}
  /** Every file, if the dialect wants to see them. */
  readonly files: { node: TreeNode; spans: readonly Span[] }[] = []
  /** Blocks that are meant to hold several files. */
  readonly slicedBlocks = new Set<number>()
  /** The metadata, and every block that a node needs. */
  readonly ownedBlocks: BitSet
  readonly sharedBlocks: BitSet
  /** The blocks that are shared, or that one node owns while another still points to them past its end. */
  readonly disputedBlocks: BitSet
  /** The blocks that are in use, but free in the bitmap. */
  readonly unmarkedBlocks: BitSet
  readonly unmarkedInodes: BitSet
  readonly leakedInodes: BitSet
  /** Inodes that an entry names but that can't be used. They are the entry's problem, and not leaks. */
  readonly unusableNamedInodes = new Set<number>()
  /** The first owner of each of the `watched` blocks. */
  readonly owners = new Map<number, TreeNode>()

  constructor(
    readonly volume: Volume,
    readonly options: PassOptions,
    /** The disputed blocks of an earlier run of the passes, whose owners this run records. */
    readonly watched?: BitSet,
  ) {
    const { blocks, inodes } = volume.geometry
    this.isObserved = Boolean(watched ?? options.onClaim ?? volume.dialect.shares)
    this.isRepairable = !whyUnchangeable(volume)
    this.findings = new Findings(options.verbose ?? false, this.isRepairable)
    for (const kind of volume.dialect.shares ?? []) this.sharable[kind] = new BitSet(blocks)
    this.ownedBlocks = new BitSet(blocks)
    this.sharedBlocks = new BitSet(blocks)
    this.disputedBlocks = new BitSet(blocks)
    this.unmarkedBlocks = new BitSet(blocks)
    this.unmarkedInodes = new BitSet(inodes)
    this.leakedInodes = new BitSet(inodes)
  }

  /** The convention to write with. */
  dirLinks(): DirLinks {
    return this.options.dirLinks ?? this.directoryCounts.convention(this.volume.layout)
  }

  /**
   * Whether a file's blocks past its end are still its own while no file's size covers its blocks. That suggests lost
   * sizes, and not a truncation.
   */
  mayHaveLostSize(node: TreeNode): boolean {
    const found = this.pastEnd.get(node)
    return !this.hasCoveredFile && !!found && areStillOwn(found)
  }

  /**
   * Whether a file's blocks past its end are still its own, and have stored lengths. The lengths then add up to more
   * than the size, which only by chance falls on the end of a block.
   */
  hasLengthsPastEnd(node: TreeNode): boolean {
    const found = this.pastEnd.get(node)
    if (!found || !areStillOwn(found) || this.volume.dialect.hasHoles) return false
    return this.volume.map(node.inode).pastEnd.some(({ bytes = 0 }) => bytes > 0)
  }

  /**
   * The fast path of {@link claim}, for blocks that are marked used and have no owner yet. Returns false if it doesn't
   * apply.
   */
  claimFast(start: number, count: number): boolean {
    const { ownedBlocks, volume } = this
    const end = start + count
    if (!shortcuts.claimFast || this.isObserved) return false
    if (!volume.isDataBlock(start) || !volume.isDataBlock(end - 1)) return false
    if (ownedBlocks.hasAny(start, end) || volume.blockBitmap.hasAny(start, end)) return false
    for (let block = start; block < end; block++) ownedBlocks.add(block)
    return true
  }

  /** Gives data blocks to a node, and returns those that have an owner already. */
  claim(run: Run, node: TreeNode, slot: number, span?: Span): readonly Run[] {
    this.options.onClaim?.(run, node, slot, span)
    const { ownedBlocks, watched } = this
    const { start } = run
    const end = endOf(run)
    const isPart = span?.offset !== undefined
    if (isPart && this.slicedBlocks.has(start)) return NO_RUNS
    let taken = ownedBlocks.hasAny(start, end) ? [...ownedBlocks.runs(true, start, end)] : NO_RUNS
    const sharable = slot !== INDEX_SLOT ? this.sharable.content : isFile(node.inode) && this.sharable.indexes
    if (sharable) {
      taken = taken.flatMap((each) => [...sharable.runs(false, each.start, endOf(each))])
      for (const own of ownedBlocks.runs(false, start, end)) sharable.fill(own, true)
    }
    for (const shared of taken) {
      this.sharedBlocks.fill(shared, true)
      this.disputedBlocks.fill(shared, true)
      this.flawsOf(node).sharedSlots.push({ start: slot + shared.start - start, count: shared.count })
    }
    if (isPart && taken.length === 0) this.slicedBlocks.add(start)
    if (watched) for (const own of ownedBlocks.runs(false, start, end)) this.noteOwner(watched, own, node)
    ownedBlocks.fill(run, true)
    return taken
  }

  private noteOwner(watched: BitSet, run: Run, node: TreeNode): void {
    for (const block of numbersIn(watched.runs(true, run.start, endOf(run)))) {
      if (this.owners.size === MAX_OWNERS) return
      this.owners.set(block, node)
    }
  }

  get hasDisputes(): boolean {
    return this.disputedBlocks.next(0) < this.disputedBlocks.size
  }

  /** Who owns these disputed blocks, in words. */
  ownersOf(blocks: readonly number[]): string {
    const names = new Set(
      blocks.map((block) => this.owners.get(block)).map((node) => (node ? nameOf(node) : 'another file')),
    )
    return [...names].slice(0, 3).join(' and ') + (names.size > 3 ? ' and more' : '')
  }

  /** Reports a problem that concerns a node, but lies in a bitmap or in no record at all. */
  note(node: TreeNode, finding: Finding): void {
    const severity = isOrphaned(node) ? 'warning' : finding.severity
    const path = finding.path ?? node.path
    this.findings.add({ inode: node.inode.number, ...finding, ...describePath(path), severity })
  }

  /** Reports a problem in a node's own inode or block. */
  report(node: TreeNode, finding: Finding): Flaws {
    this.note(node, finding)
    const flaws = this.flawsOf(node)
    flaws.codes.add(finding.code)
    return flaws
  }

  /**
   * Like {@link report}, but builds the message only if it will be shown, since listing a thousand blocks for every
   * file is slow.
   */
  reportBlocks(
    node: TreeNode,
    code: ProblemCode,
    severity: Problem['severity'],
    describe: () => Pick<Problem, 'message' | 'blocks' | 'repair'>,
  ): void {
    const isUnseen =
      shortcuts.countWithoutMessage && this.findings.onlyCounts(code, isOrphaned(node) ? 'warning' : severity)
    this.report(node, { code, severity, ...(isUnseen ? { message: '' } : describe()) })
  }

  /**
   * Gives up if a pointer just past the last block may be right, and the superblock's count wrong. A repair would then
   * truncate every file that lies there.
   */
  throwIfBlockCountSuspect(block: number): void {
    const { geometry, device } = this.volume
    const onDevice = Math.floor(device.size / BLOCK_SIZE)
    if (block < geometry.blocks || block >= onDevice) return
    if (hasFormatterCounts(geometry) && !hasFormatterCounts({ ...geometry, blocks: onDevice })) return
    throw badSuperblock(
      `it counts ${geometry.blocks} blocks, but the image has ${onDevice} and a file uses block ${block}`,
    )
  }

  /** Gives up if an entry names an inode just past the last, and the superblock's count may be what is wrong. */
  throwIfInodeCountSuspect(inode: number): void {
    const { geometry, layout } = this.volume
    if (hasFormatterCounts(geometry) || inode >= geometry.regions.inodeStore.count * layout.inodesPerBlock) return
    throw badSuperblock(
      `it counts ${geometry.inodes} inodes, but the inode store has more and an entry names inode ${inode}`,
    )
  }

  private flawsOf(node: TreeNode): Flaws {
    const flaws = this.flaws.get(node.inode.number) ?? { node, codes: new Set(), sharedSlots: [], badSlots: [] }
    this.flaws.set(node.inode.number, flaws)
    return flaws
  }
}
