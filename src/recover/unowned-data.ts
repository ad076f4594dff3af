/** Recovers the blocks that hold data but are part of no file that was found. */
import { unlessRefused } from '../errors.js'
import type { BitSet } from '../format/bit-set.js'
import { bytesOf, endOf, numbersIn, type Run, toRuns } from '../format/geometry.js'
import { type Inode, isDirectory } from '../format/inode.js'
import { isZero } from '../format/zeros.js'
import { check } from '../fsck/check/check.js'
import { isOrderly } from '../probe/fit.js'
import { asIndex } from '../probe/block-sniffing.js'
import type { Volume } from '../volume/volume.js'
import { numbered } from '../text-format.js'
import { type FoundFile, markUncertain, type Ownership, type RecoverySource } from './found-file.js'
import type { SearchArea } from './search-area.js'

/** Marks the files whose data fsck finds among the leaked blocks, and returns the shared blocks that have leaked slices. */
function consultCheck(volume: Volume, finds: readonly FoundFile[]): number[] {
  const survey = unlessRefused(() => check(volume, { verbose: true }))
  // The list is reversed, so that the map keeps the first file of each inode.
  const byInode = new Map(finds.toReversed().map((find) => [find.inode, find]))
  for (const { node, blocks } of survey?.lostWrites ?? []) {
    const find = byInode.get(node.inode.number)
    if (find) {
      markUncertain(
        find,
        'partial',
        `its holes seem to belong to the leaked ${numbered('block', blocks)}${survey!.isRepairable ? ', which a full repair gives back' : ''}`,
      )
    }
  }
  return survey?.findings.list().flatMap(({ code, blocks = [] }) => (code === 'slice-leaked' ? blocks : [])) ?? []
}

export function findOfRun(source: RecoverySource, run: Run, note: string): FoundFile {
  const spans = [{ block: run.start, count: run.count }]
  const path = `${source}/${run.count === 1 ? `block-${run.start}` : `blocks-${run.start}-${endOf(run) - 1}`}`
  return { source, path, certainty: 'guessed-size', block: run.start, note, size: bytesOf(run), spans }
}

/** Whether an inode's own block holds more than a list or entries: it was never zeroed, or a file was written over it. */
export function holdsOtherData(volume: Volume, inode: Inode): boolean {
  if (isDirectory(inode)) return volume.entries(inode).some((entry) => entry.inode >= volume.geometry.inodes)
  const index = volume.indexBlock(inode.indexBlock)
  return (
    !isZero(index) && !isOrderly(index, inode) && asIndex(volume, Buffer.from(index), inode.indexBlock) === undefined
  )
}

export function findOfMisused(block: number): FoundFile {
  return findOfRun('leaked', { start: block, count: 1 }, 'the block of an index or a directory, which holds other data')
}

export function looseData(
  { volume, hasBitmaps }: SearchArea,
  withData: BitSet,
  { taken }: Ownership,
  finds: readonly FoundFile[],
): FoundFile[] {
  const loose = [...numbersIn(withData.runs())].filter((block) => !taken.has(block))
  const isFree = (block: number): boolean => hasBitmaps && volume.blockBitmap.has(block)
  const note = 'whole blocks that belong to no file, and may be from several'
  return [
    ...toRuns(loose.filter((block) => !isFree(block))).map((run) => findOfRun('leaked', run, note)),
    ...(hasBitmaps && (loose.length > 0 || volume.dialect.check) ? consultCheck(volume, finds) : []).map((start) =>
      findOfRun('leaked', { start, count: 1 }, 'a whole shared block, some of whose slices belong to no file'),
    ),
    ...toRuns(loose.filter(isFree)).map((run) => findOfRun('free', run, note)),
  ]
}
