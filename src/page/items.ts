/** Lists what the page's tree shows: all that fsck reaches, the entries that lead nowhere, and the inodes that are left. */
import { readBlocks } from '../device/device.js'
import { OuichefsError, tryOrUndefined } from '../errors.js'
import type { Entry } from '../format/directory.js'
import { endOf } from '../format/geometry.js'
import { decodeInode, type Inode, isFile, rawMode, viewOf } from '../format/inode.js'
import { LAYOUTS } from '../format/layout.js'
import { showName } from '../format/names.js'
import { isoTime, TIME_FIELDS } from '../format/time.js'
import { isZero, ZERO_BLOCK } from '../format/zeros.js'
import { CheckState, isOrphaned } from '../fsck/check/check-state.js'
import { type BlockRun, describeData } from '../inspect/inode-detail.js'
import { msg, RUN } from '../message.js'
import { formatInt } from '../text-format.js'
import { typeOf } from '../volume/node.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import { Volume } from '../volume/volume.js'
import { joinPath, rootNode, topNode, type TreeNode, walk } from '../volume/walk.js'
import type { BlockRunData, ExtentData, PageItem } from './data.js'

/** With more inodes or runs than these limits, a browser would take too long. */
const MAX_INODES = 300_000
const MAX_RUNS = 3_000_000

function runDataOf({ start, count, pastEnd, bytes, offset }: BlockRun): BlockRunData {
  const run: BlockRunData = [start, count, pastEnd ? 1 : 0]
  if (bytes !== undefined) run[3] = bytes
  if (offset !== undefined) run[4] = offset
  return run
}

/** An inode's fields. Only a file or directory that is in use has its entries or blocks listed too. */
function itemOf(volume: Volume, node: TreeNode, parent: number, isStray = false): PageItem {
  const { inode } = node
  const item: PageItem = {
    parent,
    name: parent < 0 ? node.path : showName(node.name),
    type: isStray ? 'stray' : typeOf(inode),
    inode: inode.number,
    mode: rawMode(inode),
    owner: `${inode.uid}:${inode.gid}`,
    size: inode.size,
    links: inode.links,
    blocks: inode.blockCount,
    times: TIME_FIELDS.map((field) => isoTime(inode[field]).replace('.000000000', '')),
    index: inode.indexBlock,
  }
  if (item.type === 'directory') {
    const entries = tryOrUndefined(() => volume.entries(inode)) ?? []
    item.slots = entries.map(({ slot, inode, name, hidden }) => [slot, inode, showName(name), hidden ? 1 : 0])
  }
  const hasData = item.type === 'file' || item.type === 'other'
  const data = hasData ? tryOrUndefined(() => describeData(volume, inode)) : undefined
  if (!data) return item
  const extents = data.extents?.map(({ start, count, blocksPastEnd }): ExtentData => [start, count, blocksPastEnd])
  return { ...item, index: volume.locate(inode) ? 0 : item.index, runs: data.runs!.map(runDataOf), extents }
}

function tooMuch(what: string): OuichefsError {
  return new OuichefsError(
    'limit',
    msg`it has more than ${what}, which is too much for a page. ${RUN.map} draws any image.`,
  )
}

/** The inodes that the tree and the orphans leave out, such as those of removed files. */
function* straysIn(volume: Volume, known: ReadonlyMap<number, number>): Generator<TreeNode, void> {
  const { inodesPerBlock } = volume.layout
  const { inodes, regions } = volume.geometry
  for (let block = 1; block < Math.min(endOf(regions.inodeStore), volume.readableBlocks); block++) {
    if (isZero(readBlocks(volume.device, block))) continue
    for (let number = (block - 1) * inodesPerBlock; number < Math.min(block * inodesPerBlock, inodes); number++) {
      const inode = known.has(number) ? undefined : volume.inode(number)
      if (inode && (inode.mode !== 0 || inode.indexBlock !== 0)) yield topNode(inode, `<${number}>`)
    }
  }
}

/** An entry, with its directory. */
type EntryIn = [directory: TreeNode, entry: Entry]

/** The nodes and the bad entries that a check with `keepsNodes` found. */
function reachedByCheck({ volume, nodes, flaws }: CheckState): [TreeNode[], EntryIn[]] {
  const badEntries = [...flaws.values()].flatMap(({ node, badSlots }) =>
    (badSlots.length > 0 ? volume.entries(node.inode) : [])
      .filter(({ slot }) => badSlots.includes(slot))
      .map((entry): EntryIn => [node, entry]),
  )
  return [nodes, badEntries]
}

/** The nodes and the bad entries that a plain walk finds, for an image that is cut short and so can't be checked. */
function reachedByWalk(volume: Volume): [TreeNode[], EntryIn[]] {
  const badEntries: EntryIn[] = []
  const onBadEntry = (directory: TreeNode, entry: Entry): void => void badEntries.push([directory, entry])
  return [[...walk(volume, rootNode(volume), { onFault: () => {}, onBadEntry })], badEntries]
}

export class ItemList {
  readonly items: PageItem[] = []
  /** Each item's exact path. */
  readonly paths: string[] = []
  /** The item that owns each inode. */
  readonly indexOfInode = new Map<number, number>()
  /** The files that have a name, in fsck's order. */
  readonly files: TreeNode[] = []
  private runs = 0

  constructor(private readonly volume: Volume) {}

  async fill(checkState: CheckState | undefined, control: Control): Promise<void> {
    const progress = new ProgressMeter(control, 'Drawing')
    const [nodes, badEntries] = checkState ? reachedByCheck(checkState) : reachedByWalk(this.volume)
    if (nodes.length > MAX_INODES) throw tooMuch(`${formatInt(MAX_INODES)} files and directories`)
    for (const node of nodes) {
      this.add(node, false)
      if (isFile(node.inode) && !node.isRepeat && !isOrphaned(node)) this.files.push(node)
      if (progress.advance(1)) await progress.pause()
    }
    for (const [directory, entry] of badEntries.slice(0, MAX_INODES - nodes.length)) this.addBadEntry(directory, entry)
    for (const stray of straysIn(this.volume, this.indexOfInode)) {
      if (this.items.length >= MAX_INODES) break
      this.add(stray, true)
    }
  }

  private addBadEntry(parent: TreeNode, { inode: number, name }: Entry): void {
    const { volume } = this
    const blank = (): Inode => decodeInode(LAYOUTS.v2, viewOf(ZERO_BLOCK), 0, number)
    const inode = (number < volume.geometry.inodes ? tryOrUndefined(() => volume.inode(number)) : undefined) ?? blank()
    const isStray = (this.items[this.indexOfInode.get(number) ?? -1]?.type ?? 'stray') === 'stray'
    this.add({ ...topNode(inode, joinPath(parent.path, name)), name, parent }, isStray)
  }

  private add(node: TreeNode, isStray: boolean): void {
    const item = itemOf(this.volume, node, node.parent ? this.indexOfInode.get(node.parent.inode.number)! : -1, isStray)
    if (this.indexOfInode.has(item.inode)) item.isSecondName = true
    else this.indexOfInode.set(item.inode, this.items.length)
    this.items.push(item)
    this.paths.push(node.path)
    if ((this.runs += item.runs?.length ?? 0) > MAX_RUNS) throw tooMuch(`${formatInt(MAX_RUNS)} runs of blocks`)
  }
}
