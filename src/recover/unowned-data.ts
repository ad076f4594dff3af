/** Recovers the blocks that hold data but are part of no file that was found. */
import { tryOrUndefined } from '../errors.js'
import type { BitSet } from '../format/bit-set.js'
import { bytesOf, endOf, numbersIn, type Run, toRuns } from '../format/geometry.js'
import { type Inode, isDirectory } from '../format/inode.js'
import { isZero } from '../format/zeros.js'
import { check } from '../fsck/check/check.js'
import { isWellFormedIndex } from '../probe/fit.js'
import { asIndex } from '../probe/block-sniffing.js'
import type { Volume } from '../volume/volume.js'
import { formatRanges } from '../text-format.js'
import { type FoundFile, markUncertain, type Ownership, type RecoverySource } from './found-file.js'
import type { SearchArea } from './search-area.js'

/** Marks the files whose data fsck finds among the leaked blocks, and returns the shared blocks that have leaked slices. */
function consultCheck(volume: Volume, foundFiles: readonly FoundFile[]): number[] {
  const checkState = tryOrUndefined(() => check(volume, { verbose: true }))
  // The list is reversed, so that the map keeps the first file of each inode.
  const byInode = new Map(foundFiles.toReversed().map((file) => [file.inode, file]))
  for (const { node, blocks } of checkState?.lostWrites ?? []) {
    const file = byInode.get(node.inode.number)
    if (file) {
      markUncertain(
        file,
        'partial',
        `its holes seem to belong to the leaked ${formatRanges('block', blocks)}${checkState!.isRepairable ? ', which a full repair gives back' : ''}`,
      )
    }
  }
  return checkState?.findings.list().flatMap(({ code, blocks = [] }) => (code === 'slice-leaked' ? blocks : [])) ?? []
}

export function fileOfRun(source: RecoverySource, run: Run, note: string): FoundFile {
  const spans = [{ block: run.start, count: run.count }]
  const path = `${source}/${run.count === 1 ? `block-${run.start}` : `blocks-${run.start}-${endOf(run) - 1}`}`
  return { source, path, certainty: 'guessed-size', block: run.start, note, size: bytesOf(run), spans }
}

/** Whether an inode's own block holds more than a list or entries: it was never zeroed, or a file was written over it. */
export function holdsOtherData(volume: Volume, inode: Inode): boolean {
  if (isDirectory(inode)) return volume.entries(inode).some((entry) => entry.inode >= volume.geometry.inodes)
  const index = volume.indexBlock(inode.indexBlock)
  return (
    !isZero(index) &&
    !isWellFormedIndex(index, inode) &&
    asIndex(volume, Buffer.from(index), inode.indexBlock) === undefined
  )
}

export function fileOfMisusedBlock(block: number): FoundFile {
  return fileOfRun('leaked', { start: block, count: 1 }, 'the block of an index or a directory, which holds other data')
}

export function unownedData(
  { volume, hasBitmaps }: SearchArea,
  withData: BitSet,
  { taken }: Ownership,
  foundFiles: readonly FoundFile[],
): FoundFile[] {
  const unowned = [...numbersIn(withData.runs())].filter((block) => !taken.has(block))
  const isFree = (block: number): boolean => hasBitmaps && volume.blockBitmap.has(block)
  const note = 'whole blocks that belong to no file, and may be from several'
  return [
    ...toRuns(unowned.filter((block) => !isFree(block))).map((run) => fileOfRun('leaked', run, note)),
    ...(hasBitmaps && (unowned.length > 0 || volume.dialect.check) ? consultCheck(volume, foundFiles) : []).map(
      (start) =>
        fileOfRun('leaked', { start, count: 1 }, 'a whole shared block, some of whose slices belong to no file'),
    ),
    ...toRuns(unowned.filter(isFree)).map((run) => fileOfRun('free', run, note)),
  ]
}

/** A block can be found in several ways, and is saved for the first. */
export function oncePerBlock(files: readonly FoundFile[]): FoundFile[] {
  const saved = new Set<number | undefined>()
  return files.filter(({ block }) => !saved.has(block) && saved.add(block))
}
