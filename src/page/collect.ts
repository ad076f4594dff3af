/** Collects the data that the HTML page shows. */
import { readBlocks } from '../device/device.js'
import { tryOrUndefined } from '../errors.js'
import type { Run } from '../format/geometry.js'
import { printable, showPath } from '../format/names.js'
import { leakedBlocks } from '../fsck/check/bitmap-pass.js'
import { check } from '../fsck/check/check.js'
import { headerInWords, headerOf } from '../inspect/block-detail.js'
import { METADATA_KINDS } from '../inspect/block-kind.js'
import { fieldInWords } from '../text-format.js'
import type { Bitmap } from '../volume/bitmap.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { PageData, PageItem, Range, RegionKind } from './data.js'
import { ordersOf } from './eviction-orders.js'
import { ItemList } from './items.js'
import { pageProblemsOf, type Reported } from './problems.js'

/** What fsck and the probe say of the image. */
export interface Assessment extends Pick<PageData, 'diagnoses' | 'verdict' | 'isDialectInDoubt'> {
  problems: Reported[]
}

/** The most findings that the details of files and blocks draw on. */
const MAX_UNFOLDED = 20_000

const rangesOf = (runs: Iterable<Run>): Range[] => Array.from(runs, ({ start, count }) => [start, count])

function headersIn(volume: Volume, items: readonly PageItem[]): PageData['headers'] {
  const headers: PageData['headers'] = {}
  for (const [block, , , , offset] of items.flatMap(({ runs = [] }) => runs)) {
    if (offset === undefined || block >= volume.readableBlocks) continue
    headers[block] ??= headerInWords(headerOf(volume.dialect, readBlocks(volume.device, block)))
  }
  return headers
}

export async function collectPageData(
  volume: Volume,
  assessment: Assessment,
  title: string,
  control: Control,
): Promise<PageData> {
  const { layout, dialect, geometry } = volume
  const checkState = volume.truncation ? undefined : check(volume, { verbose: true, keepsNodes: true })
  const list = new ItemList(volume)
  await list.fill(checkState, control)
  const { items, files, indexOfInode } = list
  const isFolded = assessment.problems.some(
    ({ count, code }) => count && code !== 'block-leaked' && code !== 'inode-leaked',
  )
  const unfolded = isFolded ? checkState?.findings.list().slice(0, MAX_UNFOLDED) : undefined
  const ofSuperblock = assessment.problems.filter(({ code }) => code === 'bad-superblock')
  const usedIn = (bitmap: () => Bitmap): Range[] => tryOrUndefined(() => rangesOf(bitmap().runs(false))) ?? []
  return {
    title: showPath(title),
    view: volume.view && printable(volume.view),
    layout: layout.name,
    dialect: printable(dialect.name),
    blocks: geometry.blocks,
    readableBlocks: volume.readableBlocks,
    firstDataBlock: volume.firstDataBlock,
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
    problems: pageProblemsOf(assessment.problems, list, geometry.blocks),
    unfolded: unfolded && pageProblemsOf([...ofSuperblock, ...unfolded], list, geometry.blocks),
    orders: await ordersOf(volume, checkState, files, indexOfInode),
  }
}
