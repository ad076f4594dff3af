/** Builds the map of `inspect --map`, which shows the kind of each block. */
import { BitSet } from '../format/bit-set.js'
import { endOf, type Run } from '../format/geometry.js'
import { leakedBlocks } from '../fsck/check/bitmap-pass.js'
import { check } from '../fsck/check/check.js'
import type { Volume } from '../volume/volume.js'
import { type BlockKind, kindOfClaim, METADATA_KINDS } from './block-kind.js'

/** A conflict is a block that has two owners, or is in use but marked free. */
export type MapKind = BlockKind | 'conflict'

export interface BlockMap {
  blocks: number
  blocksPerCell: number
  /** The kind that stands for each cell: any damage in it, or else its commonest kind of used block. */
  cells: MapKind[]
  /** How many blocks there are of each kind. A block in conflict also counts under its first owner's kind. */
  totals: Partial<Record<MapKind, number>>
}

export function mapBlocks(volume: Volume, maxCells: number): BlockMap {
  const { blocks, regions } = volume.geometry
  const blocksPerCell = 2 ** Math.max(0, Math.ceil(Math.log2(blocks / maxCells)))
  const counts = Array.from({ length: Math.ceil(blocks / blocksPerCell) }, () => new Map<MapKind, number>())
  const totals: BlockMap['totals'] = {}
  const paint = (run: Run, kind: MapKind): void => {
    totals[kind] = (totals[kind] ?? 0) + run.count
    for (let cell = Math.floor(run.start / blocksPerCell); cell * blocksPerCell < endOf(run); cell++) {
      const overlap = Math.min(endOf(run), (cell + 1) * blocksPerCell) - Math.max(run.start, cell * blocksPerCell)
      counts[cell].set(kind, (counts[cell].get(kind) ?? 0) + overlap)
    }
  }

  for (const [region, kind] of METADATA_KINDS) paint(regions[region], kind)
  const painted = new BitSet(blocks)
  const checkState = check(volume, {
    onClaim(run, node, slot) {
      for (const fresh of painted.runs(false, run.start, endOf(run))) paint(fresh, kindOfClaim(node, slot))
      painted.fill(run, true)
    },
  })
  for (const run of checkState.labelledBlocks) paint(run, 'other')
  for (const run of leakedBlocks(checkState).runs()) paint(run, 'leaked')
  totals.free = blocks - Object.values(totals).reduce((sum, count) => sum + count, 0)
  for (const run of checkState.disputedBlocks.neither(checkState.unmarkedBlocks).runs(false)) paint(run, 'conflict')

  const cells = counts.map((cell): MapKind => {
    const damage = (['conflict', 'leaked'] as const).find((kind) => cell.has(kind))
    return damage ?? [...cell].sort((a, b) => b[1] - a[1]).at(0)?.[0] ?? 'free'
  })
  return { blocks, blocksPerCell, cells, totals }
}
