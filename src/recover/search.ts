/**
 * Searches an image for everything that can be recovered, from what is sure to what is guessed. Each step takes only
 * the blocks that earlier ones have left, so a guess never displaces a file that is known.
 *
 * 1. The tree, with real names.
 * 2. Orphaned directories, with all below them. Orphaned files only reserve their blocks for now.
 * 3. The blocks that a dialect module holds for its own use.
 * 4. A scan of every other block, for data, indexes and directory entries.
 * 5. Orphaned files and then deleted ones, named from the entries that the scan found.
 * 6. Carved files, which have an index block and no inode.
 * 7. Longer copies of files that have data past their end, and then the blocks and parts of blocks that belong to no file.
 * 8. A last look at each file, which marks it if it overlaps another or is otherwise in doubt.
 */
import { eachBlock } from '../device/device.js'
import { runsIn, type Span } from '../dialect/spans.js'
import { tryOrUndefined } from '../errors.js'
import { BitSet } from '../format/bit-set.js'
import type { Entry } from '../format/directory.js'
import { lengthOf, type Run } from '../format/geometry.js'
import { type Inode, isDirectory, isFile, rawMode } from '../format/inode.js'
import { isValidName, showPath } from '../format/names.js'
import { isZero } from '../format/zeros.js'
import { check } from '../fsck/check/check.js'
import { isErased } from '../fsck/check/orphan-pass.js'
import { withUsableNames } from '../fsck/repair/rename.js'
import { asDirectory, asIndex } from '../probe/block-sniffing.js'
import { isInDoubt } from '../probe/verdict.js'
import { contentOf } from '../volume/content.js'
import { DELETED_FILE_DAMAGE, whyNotIntact } from '../volume/deleted.js'
import { typeOf } from '../volume/node.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { type OnFault, rootNode, topNode, type TreeNode, Walk } from '../volume/walk.js'
import { warn } from '../warnings.js'
import { type Carved, guessSize, withoutTinyFiles } from './carved.js'
import { doubtsAbout } from './confidence.js'
import { contentOfFound, type FoundFile, markUncertain, Ownership, type RecoverySource } from './found-file.js'
import { guessPaths, type Name } from './guess-names.js'
import { longerCopyOf, mayBeLonger } from './past-eof.js'
import type { SearchArea } from './search-area.js'
import { blocksWithSlack, hasDataAfterList } from './slack.js'
import { fileOfMisusedBlock, fileOfRun, holdsOtherData, oncePerBlock, unownedData } from './unowned-data.js'

/** Overlapping guesses could add up to any size, so they are left out beyond this many times the image's size. */
const GUESS_ALLOWANCE = 2

export class Search {
  readonly foundFiles: FoundFile[] = []
  /** The names of entries that could not be matched with a file. */
  readonly unplacedNames: string[] = []
  private readonly volume: Volume
  /** Block ownership among all found files. `liveOwnership` covers only the tree and the orphans. */
  private readonly ownership: Ownership
  private readonly liveOwnership: Ownership
  private readonly walk: Walk
  private readonly progress: ProgressMeter
  /** What the tree and the orphans own. */
  private readonly live: BitSet
  /** Blocks that no live file owns, and that aren't all zeros. */
  private readonly withData: BitSet
  /** The files that may be in doubt. Noting them while their index is cached saves reading every index again. */
  private readonly unusual = new Set<number>()
  /** The files that have something past their end. */
  private readonly overlong: FoundFile[] = []
  /** Blocks that an inode has for its index or its entries, but that hold other data. */
  private readonly misused = new Set<number>()
  private readonly carved: Carved[] = []
  private readonly names = new Map<number, Name>()
  private readonly directoryPaths = new Map<number, string>()
  private allowance: number

  constructor(
    private readonly area: SearchArea,
    private readonly control: Control,
  ) {
    const volume = (this.volume = area.volume)
    this.ownership = new Ownership(volume)
    this.liveOwnership = new Ownership(volume)
    this.walk = new Walk(volume, {
      onFault: () => {},
      withHidden: true,
      select: (directory, entries) => this.select(directory, entries),
    })
    this.progress = new ProgressMeter(control, 'Searching')
    this.live = new BitSet(volume.geometry.blocks)
    this.withData = new BitSet(volume.geometry.blocks)
    this.allowance = volume.readableBlocks * GUESS_ALLOWANCE
  }

  async run(): Promise<void> {
    await this.takeTree(rootNode(this.volume), 'tree', 'tree')
    const [orphans, deleted] = this.unnamedInodes()
    for (const inode of orphans.filter(isDirectory)) await this.takeOrphan(inode)
    const files = orphans.filter((inode) => isFile(inode) && !this.walk.seen.has(inode.number))
    for (const inode of files) for (const run of this.runsOf(inode)) this.live.fill(run, true)
    const others = this.takeLabelled()
    await this.scan()
    for (const inode of files) await this.takeOrphan(inode)
    const indexes = new Set(deleted.flatMap((inode) => this.takeDeleted(inode) ?? []))
    this.takeCarved(
      withoutTinyFiles(
        this.volume,
        this.carved.filter(({ block }) => !indexes.has(block)),
      ),
    )
    const longer = this.takeLonger()
    const unowned = unownedData(this.area, this.withData, this.ownership, this.foundFiles)
    const hasLeakedData = unowned.some(({ source }) => source === 'leaked')
    for (const file of this.foundFiles) if (file.size !== undefined) this.raiseDoubts(file, hasLeakedData)
    const slack = blocksWithSlack(this.volume, this.foundFiles.concat(longer), this.ownership)
    const loose = [...unowned, ...[...this.misused].map(fileOfMisusedBlock), ...slack]
    for (const file of longer.concat(others, oncePerBlock(loose))) this.foundFiles.push(file)
  }

  /** Whether the search found what reading in the wrong dialect would leave. */
  get mayBeMisread(): boolean {
    const isOdd = ({ source, certainty }: FoundFile): boolean =>
      source === 'leaked' ||
      source === 'longer' ||
      ((source === 'tree' || source === 'orphan') && certainty !== 'whole')
    return this.unplacedNames.length > 0 || this.foundFiles.some(isOdd)
  }

  /**
   * Takes the blocks that the dialect holds for something else, such as older versions, so that they don't pass for
   * lost files.
   */
  private takeLabelled(): FoundFile[] {
    const { volume } = this
    const checkState = (volume.dialect.owns ?? volume.dialect.views) && tryOrUndefined(() => check(volume))
    const runs = (checkState?.labelledBlocks ?? []).filter(({ start }) => volume.isDataBlock(start))
    for (const run of runs) this.live.fill(run, true)
    return runs.map((run) => fileOfRun('other', run, run.label))
  }

  private takeLonger(): FoundFile[] {
    const isUnowned = (block: number): boolean => this.withData.has(block) && !this.ownership.taken.has(block)
    return this.overlong.flatMap((shorter) => {
      const { file, tail = [] } = longerCopyOf(this.volume, shorter, isUnowned) ?? {}
      if (!file || !this.mayGuess(file.spans!)) return []
      this.ownership.claim(tail)
      return file
    })
  }

  private raiseDoubts(file: FoundFile, hasLeakedData: boolean): void {
    const { volume, area } = this
    // What a removed file once had is no threat to the file that has it now.
    const ownership = file.source === 'tree' || file.source === 'orphan' ? this.liveOwnership : this.ownership
    const mayShare = ownership === this.liveOwnership && volume.dialect.shares?.includes('content')
    if (!mayShare && ownership.hasSharing && ownership.isContested(contentOfFound(volume, file).spans)) {
      markUncertain(file, 'perhaps-overwritten', 'another file points to some of its blocks')
    }
    if (area.isConverted) markUncertain(file, 'doubtful', 'the image was converted as text')
    if (isInDoubt(area.verdict)) markUncertain(file, 'doubtful', 'the dialect is not sure')
    if (file.inode === undefined || file.certainty === 'partial' || !this.unusual.has(file.inode)) return
    for (const doubt of doubtsAbout(area, volume.inode(file.inode), hasLeakedData)) {
      markUncertain(file, 'doubtful', doubt)
    }
  }

  /** Records a directory's names, and replaces any that a host couldn't use. */
  private select({ inode: { indexBlock } }: TreeNode, entries: Entry[]): Entry[] {
    const { volume } = this
    const usable = withUsableNames(entries)
    return entries.filter((entry, position) => {
      if (entry.inode >= volume.geometry.inodes) return false
      const inode = volume.inode(entry.inode)
      if (entry.hidden || !this.live.has(indexBlock) || volume.whyUnusable(inode)) this.noteName(indexBlock, entry)
      entry.name = usable[position].name
      // A stale entry after the end of a list must not take a file from its real name.
      return !entry.hidden && this.isReadable(inode)
    })
  }

  private isReadable(inode: Inode): boolean {
    return !isDirectory(inode) || inode.indexBlock < this.volume.readableBlocks
  }

  private noteName(block: number, { inode, name }: Entry): void {
    const isNew = inode < this.volume.geometry.inodes && !this.names.has(inode)
    if (isNew && isValidName(name)) this.names.set(inode, { name, block })
  }

  private runsOf(inode: Inode): Run[] {
    const spans = !isDirectory(inode) ? contentOf(this.volume, { inode, path: '' }, () => {}).spans : []
    return [
      ...runsIn(spans.filter(({ block }) => block !== 0)),
      ...this.indexOf(inode).map(({ block }) => ({ start: block, count: 1 })),
    ]
  }

  private indexOf(inode: Inode): Span[] {
    const hasIndex = !this.volume.locate(inode) && inode.indexBlock < this.volume.readableBlocks
    return hasIndex ? [{ block: inode.indexBlock, count: 1 }] : []
  }

  private take(inode: Inode, source: RecoverySource, path: string, isRepeat = false): FoundFile {
    const [index] = this.indexOf(inode)
    const file: FoundFile = {
      source,
      path,
      certainty: 'whole',
      inode: inode.number,
      block: index?.block,
      size: undefined,
    }
    const onFault: OnFault = ({ message }) => markUncertain(file, 'partial', message)
    if (typeOf(inode) === 'other') file.note = `the bytes of a node with mode ${rawMode(inode)}, which is no file`
    const content = !isDirectory(inode) ? contentOf(this.volume, { inode, path: 'it' }, onFault) : undefined
    const spans = isRepeat ? [] : [...(index ? [index] : []), ...(content?.spans ?? [])]
    file.size = content?.size
    if (isFile(inode) && !content!.isLost && doubtsAbout(this.area, inode, true).length > 0) {
      this.unusual.add(inode.number)
    }
    this.ownership.claim(spans)
    if (source !== 'deleted') {
      this.liveOwnership.claim(spans)
      for (const { block, count } of spans) if (block !== 0) this.live.fill({ start: block, count }, true)
    }
    if (content?.isLost) warn(this.control, 'left-out', `nothing of ${showPath(path)} can be read.`, { path })
    else this.foundFiles.push(file)
    const isOverlong = isFile(inode) && !isRepeat && mayBeLonger(this.volume, inode, content!)
    if (isOverlong && !content!.isLost) this.overlong.push(file)
    const isSuspect = index && (isOverlong || !content?.isWhole)
    if (isSuspect && holdsOtherData(this.volume, inode)) this.misused.add(index.block)
    else if (index && isFile(inode) && hasDataAfterList(this.volume, inode)) this.misused.add(index.block)
    return file
  }

  private async takeTree(top: TreeNode, source: RecoverySource, home: string): Promise<void> {
    this.live.add(top.inode.indexBlock)
    for (const node of this.walk.from(top)) {
      const path = home + (node === top ? '' : node.path.slice(top.path === '/' ? 0 : top.path.length))
      const file = this.take(node.inode, source, path, node.isRepeat)
      if (node === top) file.isNameGuessed = (source === 'orphan' && this.names.has(top.inode.number)) || undefined
      if (isDirectory(node.inode) && source === 'tree') this.directoryPaths.set(node.inode.indexBlock, node.path)
      if (this.progress.advance(1)) await this.progress.pause()
    }
  }

  /** The usable inodes that the tree didn't lead to: those that are marked used, with the tops of subtrees first, and the free files. */
  private unnamedInodes(): [orphans: Inode[], deleted: Inode[]] {
    const { volume, walk } = this
    const all = [...volume.writtenInodes(walk.seen.runs(false, volume.layout.rootInode))].filter(
      (inode) => !volume.whyUnusable(inode) && this.isReadable(inode),
    )
    const isUsed = (inode: Inode): boolean => !this.area.hasBitmaps || !volume.inodeBitmap.has(inode.number)
    const orphans = all.filter((inode) => isUsed(inode) && !isErased(volume, inode))
    const below = new Set(
      orphans.filter(isDirectory).flatMap((inode) => volume.entries(inode).map((entry) => entry.inode)),
    )
    orphans.sort((a, b) => Number(below.has(a.number)) - Number(below.has(b.number)))
    return [orphans, all.filter((inode) => !isUsed(inode) && isFile(inode))]
  }

  /**
   * The path for a file outside the tree. If a lost directory block names it, it goes in a folder that is named for
   * that block.
   */
  private pathOf(folder: string, { number }: Inode): string {
    const found = this.names.get(number)
    return found ? `${folder}/directory-${found.block}/${found.name}` : `${folder}/#${number}`
  }

  private async takeOrphan(inode: Inode): Promise<void> {
    if (this.walk.seen.has(inode.number)) return
    await this.takeTree(topNode(inode, `<${inode.number}>`), 'orphan', this.pathOf('orphans', inode))
  }

  /** Reads every block that no live file owns. */
  private async scan(): Promise<void> {
    const { volume, live } = this
    for (const [block, bytes] of eachBlock(
      volume.device,
      live.runs(false, volume.firstDataBlock, volume.readableBlocks),
    )) {
      if (this.progress.advance(1)) await this.progress.pause()
      if (isZero(bytes)) continue
      this.withData.add(block)
      const spans = asIndex(volume, bytes, block)
      // Two pointers can pass for an entry with a short name. An index's blocks mostly follow it, or each other.
      const isIndex = spans && (spans[0].block === block + 1 || spans[0].count > 1)
      const entries = isIndex ? undefined : asDirectory(volume, bytes)
      for (const entry of entries ?? []) this.noteName(block, entry)
      if (spans ?? entries) this.carved.push({ block, spans, entries })
    }
  }

  private mayGuess(spans: readonly Span[]): boolean {
    const wasAllowed = this.allowance >= 0
    this.allowance -= lengthOf(runsIn(spans))
    if (wasAllowed && this.allowance < 0) {
      warn(this.control, 'left-out', 'so many lost files overlap that the later ones are left out.')
    }
    return this.allowance >= 0
  }

  /** Takes a deleted file, if it can be read. Returns its index block, if it was taken and has one. */
  private takeDeleted(inode: Inode): number | undefined {
    const { volume } = this
    const [index] = this.indexOf(inode)
    if (inode.size === 0 || (index && !this.withData.has(index.block))) return undefined
    const content = contentOf(volume, { inode, path: '' }, () => {})
    if (!content.isWhole || !content.spans.some(({ block }) => block !== 0) || !this.mayGuess(content.spans)) {
      return undefined
    }
    const file = this.take(inode, 'deleted', this.pathOf('deleted', inode))
    file.isNameGuessed = this.names.has(inode.number) || undefined
    const damage = whyNotIntact(volume, inode, this.live)
    if (damage && (damage !== 'blocks-marked-used' || this.area.hasBitmaps)) {
      markUncertain(file, damage === 'blocks-reused' ? 'perhaps-overwritten' : 'doubtful', DELETED_FILE_DAMAGE[damage])
    }
    return index?.block
  }

  private takeCarved(all: readonly Carved[]): void {
    const { volume, ownership } = this
    const files = all.filter(({ spans }) => spans && this.mayGuess(spans))
    for (const { block, spans } of [...files, ...all.filter(({ spans }) => !spans)]) {
      ownership.claim([{ block, count: 1 }, ...(spans ?? [])])
    }
    const isBlank = (block: number): boolean => !this.withData.has(block) && !ownership.taken.has(block)
    const paths = guessPaths(volume, all, this.names, this.directoryPaths, isBlank)
    for (const { block, spans = [] } of files) {
      const path = paths.get(block)
      const note =
        spans.at(-1)!.bytes === undefined
          ? 'its size is taken from its last byte that is not 0'
          : 'its size is the sum of its lengths'
      this.foundFiles.push({
        source: 'carved',
        path: `carved${path ?? `/index-${block}`}`,
        certainty: 'guessed-size',
        size: guessSize(volume, spans),
        spans,
        block,
        note,
        isNameGuessed: path ? true : undefined,
      })
    }
    const placed = new Set([...paths.values()].map((path) => path.slice(path.lastIndexOf('/') + 1)))
    for (const [inode, { name }] of this.names) {
      if (!placed.has(name) && volume.whyUnusable(volume.inode(inode))) this.unplacedNames.push(name)
    }
  }
}
