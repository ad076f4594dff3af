/** Finds a geometry and a dialect to search by, however little of the metadata is left. */
import { type Device, readBlocks, readHead } from '../device/device.js'
import { findFilesystems, startsWithTable } from '../device/partitions.js'
import type { Dialect } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { hasCode } from '../errors.js'
import { type Geometry, geometryOf } from '../format/geometry.js'
import { BLOCK_SIZE, MAX_BLOCKS } from '../format/layout.js'
import { printable } from '../format/names.js'
import { explainOtherFormat, HEAD_BYTES } from '../format/other-formats.js'
import { hasMagic } from '../format/superblock.js'
import { isRootAt, RECOGNISE_BYTES } from '../probe/geometry.js'
import { probeLooseIndexes } from '../probe/loose-indexes.js'
import { geometriesFor, withRebuiltSuperblock } from '../probe/lost-superblock.js'
import { readVolume } from '../probe/open-volume.js'
import { probe } from '../probe/probe.js'
import { asDirectory } from '../probe/shapes.js'
import { conclusionOf, isInDoubt, type Verdict } from '../probe/verdict.js'
import type { Control } from '../volume/progress.js'
import { Volume } from '../volume/volume.js'

export interface SearchArea {
  volume: Volume
  verdict: Verdict
  /** False if the verdict is a sample's. */
  isComplete: boolean
  /** False where the bitmaps are gone, so that nothing says what was in use. */
  hasBitmaps: boolean
  /** Its superblock is that of a format which no dialect describes. */
  isForeign?: boolean
}

/** Where the root's inode or its entries are, else the one that leaves the most blocks to search. */
function guessGeometry(device: Device, dialect: Dialect): Geometry | undefined {
  const blocks = Math.min(Math.floor(device.size / BLOCK_SIZE), MAX_BLOCKS)
  const all = geometriesFor(device, dialect.layouts).sort((a, b) => a.regions.data.start - b.regions.data.start)
  if (all.length === 0) return blocks > 8 ? geometryOf(dialect.layouts.at(-1)!, blocks) : undefined
  const start = readHead(device, RECOGNISE_BYTES)
  const hasRootEntries = (geometry: Geometry): boolean =>
    asDirectory(new Volume(device, geometry, dialect), readBlocks(device, geometry.regions.data.start)) !== undefined
  // The formatters differ only in spare inodes, and the later one has the most.
  const withRoot = all.findLast((geometry) => isRootAt(start, geometry)) ?? all.find(hasRootEntries)
  const guess = withRoot ?? all[0]
  return all.findLast(
    ({ layout, regions }) => layout === guess.layout && regions.data.start === guess.regions.data.start,
  )
}

/** A wiped bitmap is all zeros, which says that everything is in use. A full image can say so of blocks, but not of inodes. */
function areBitmapsThere(volume: Volume): boolean {
  const { freeBlocks, freeInodes } = volume.countFree()
  return freeInodes > 0 && (freeBlocks > 0 || volume.superblock().freeBlocks === 0)
}

function openAnyhow(
  device: Device,
  chosen: Dialect | undefined,
  { onWarning }: Control,
): Omit<SearchArea, 'verdict' | 'isComplete'> {
  try {
    const volume = readVolume(withRebuiltSuperblock(device, chosen) ?? device, chosen ?? stock)
    return { volume, hasBitmaps: areBitmapsThere(volume) }
  } catch (error) {
    const head = readHead(device, HEAD_BYTES)
    // Another kind of file has no ouichefs blocks to find.
    const isOurs = hasMagic(head)
      ? !startsWithTable(head)
      : !explainOtherFormat(head) && findFilesystems(device).length === 0
    const isLost = hasCode(error, 'not-an-image', 'bad-superblock', 'truncated', 'foreign-layout')
    const geometry = isOurs && isLost && guessGeometry(device, chosen ?? stock)
    if (!geometry) throw error
    onWarning?.("it has no superblock that we can use, so its geometry is a guess from the file's size.")
    const isForeign = hasCode(error, 'foreign-layout')
    return { volume: new Volume(device, geometry, chosen ?? stock), hasBitmaps: false, isForeign }
  }
}

/** It takes the best dialect, however doubtful that is. */
export function searchAreaOf(
  device: Device,
  chosen: Dialect | undefined,
  sampleSize: number,
  control: Control,
): SearchArea {
  const area = openAnyhow(device, chosen, control)
  const isNamed = chosen !== undefined
  const byInodes = probe(area.volume, isNamed, sampleSize)
  const { volume, verdict, isComplete } =
    byInodes.verdict.files > 0 ? byInodes : probeLooseIndexes(area.volume, isNamed)
  if (area.isForeign) {
    Object.assign(verdict, { certainty: 'unknown', reason: 'no dialect that we know has its geometry' })
  }
  if (isInDoubt(verdict)) {
    control.onWarning?.(
      `${conclusionOf(verdict)}. It is read as ${printable(verdict.dialect)}, so no file is sure to be whole.`,
    )
  }
  return { ...area, volume, verdict, isComplete }
}
