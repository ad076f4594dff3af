/** Collects the data that the HTML page shows. */
import { readBlocks } from '../device/device.js'
import { OuichefsError, tryOrUndefined } from '../errors.js'
import { endOf, type Run } from '../format/geometry.js'
import { rawMode } from '../format/inode.js'
import { printable, showName, showPath } from '../format/names.js'
import { isoTime, TIME_FIELDS } from '../format/time.js'
import { isZero } from '../format/zeros.js'
import { leakedBlocks } from '../fsck/check/bitmap-pass.js'
import type { CheckState } from '../fsck/check/check-state.js'
import { headerInWords, headerOf } from '../inspect/block-detail.js'
import { METADATA_KINDS } from '../inspect/block-kind.js'
import { type BlockRun, runsOf } from '../inspect/inode-detail.js'
import { msg, RUN } from '../message.js'
import type { Bitmap } from '../volume/bitmap.js'
import { typeOf } from '../volume/node.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { rootNode, topNode, type TreeNode, walk } from '../volume/walk.js'
import { fieldInWords, formatInt } from '../text-format.js'
import type { Assessment, BlockRunData, PageItem, PageData, Range, RegionKind } from './data.js'
import { ordersOf } from './eviction-orders.js'

/** With more inodes or runs than these limits, a browser would take too long. */
const MAX_INODES = 300_000
const MAX_RUNS = 3_000_000

const rangesOf = (runs: Iterable<Run>): Range[] => Array.from(runs, ({ start, count }) => [start, count])

function runDataOf({ start, count, pastEnd, bytes, offset }: BlockRun): BlockRunData {
  const run: BlockRunData = [start, count, pastEnd ? 1 : 0]
  if (bytes !== undefined) run[3] = bytes
  if (offset !== undefined) run[4] = offset
  return run
}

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
  const map = item.type === 'file' || item.type === 'other' ? tryOrUndefined(() => volume.map(inode)) : undefined
  return map ? { ...item, index: map.index ?? 0, runs: runsOf(map, inode.size).map(runDataOf) } : item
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

function headersIn(volume: Volume, items: readonly PageItem[]): PageData['headers'] {
  const headers: PageData['headers'] = {}
  for (const [block, , , , offset] of items.flatMap(({ runs = [] }) => runs)) {
    if (offset === undefined || block >= volume.readableBlocks) continue
    headers[block] ??= headerInWords(headerOf(volume.dialect, readBlocks(volume.device, block)))
  }
  return headers
}

/** Collects the page's data. `checkState` is undefined for a truncated image. */
export async function collectPageData(
  volume: Volume,
  checkState: CheckState | undefined,
  assessment: Assessment,
  title: string,
  control: Control,
): Promise<PageData> {
  const { layout, dialect, geometry } = volume
  const items: PageItem[] = []
  const files: TreeNode[] = []
  const indexOfInode = new Map<number, number>()
  const progress = new ProgressMeter(control, 'Drawing')
  let runs = 0
  for (const top of [rootNode(volume), ...(checkState?.orphans.map(({ node }) => node) ?? [])]) {
    for (const node of walk(volume, top, { onFault: () => {} })) {
      const item = itemOf(volume, node, node.parent ? indexOfInode.get(node.parent.inode.number)! : -1)
      items.push(item)
      if (!node.isRepeat) indexOfInode.set(item.inode, items.length - 1)
      if (item.type === 'file' && top.path === '/' && !node.isRepeat) files.push(node)
      if (items.length > MAX_INODES) throw tooMuch(`${formatInt(MAX_INODES)} files and directories`)
      if ((runs += item.runs?.length ?? 0) > MAX_RUNS) throw tooMuch(`${formatInt(MAX_RUNS)} runs of blocks`)
      if (progress.advance(1)) await progress.pause()
    }
  }
  for (const stray of straysIn(volume, indexOfInode)) {
    if (items.push(itemOf(volume, stray, -1, true)) > MAX_INODES) break
  }
  const usedIn = (bitmap: () => Bitmap): Range[] => tryOrUndefined(() => rangesOf(bitmap().runs(false))) ?? []
  return {
    title: showPath(title),
    view: volume.view && printable(volume.view),
    layout: layout.name,
    dialect: printable(dialect.name),
    runName: dialect.spanName,
    blocks: geometry.blocks,
    inodes: geometry.inodes,
    inodesPerBlock: layout.inodesPerBlock,
    regions: METADATA_KINDS.map(([region, kind]) => [kind as RegionKind, rangesOf([geometry.regions[region]])[0]]),
    superblock: (Object.entries(volume.superblock()) as [string, number][]).map(([field, value]) => [
      fieldInWords(field),
      value,
    ]),
    usedBlocks: usedIn(() => volume.blockBitmap),
    usedInodes: usedIn(() => volume.inodeBitmap),
    leaked: checkState ? rangesOf(leakedBlocks(checkState).runs()) : [],
    conflicts: checkState ? rangesOf(checkState.disputedBlocks.neither(checkState.unmarkedBlocks).runs(false)) : [],
    labelled: (checkState?.labelledBlocks ?? []).map(({ start, count, label }) => [start, count, label]),
    headers: headersIn(volume, items),
    items,
    ...assessment,
    problems: assessment.problems.map(({ severity, code, message, repair, inode, blocks }) => ({
      severity,
      code,
      message,
      repair,
      inode,
      blocks,
    })),
    orders: await ordersOf(volume, checkState, files, indexOfInode),
  }
}
