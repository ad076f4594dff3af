/** Decides what an eviction pass removes. It writes nothing. */
import { BLOCK_SIZE, blocksFor, ENTRIES_PER_DIRECTORY } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { type Timestamp, toNanoseconds } from '../format/time.js'
import type { Space } from '../change/draft.js'
import { lookUpDirectory } from '../volume/lookup.js'
import type { Control } from '../volume/progress.js'
import { requireInTree } from '../change/stage.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { byteSize, counted, percentage } from '../words.js'
import { filesIn, holdsOnlyDirectories, type Ranking, unprotectedFiles } from './candidates.js'
import { rank } from './rank.js'
import { blocksForPercent, DEFAULT_THRESHOLD, type Selection, takeVictims } from './victims.js'

/** At most one of `threshold` (with `target`), `free` and `count`. */
export interface Goal {
  /** If under this percentage of the blocks is free, evict until `target` is. The default goal, with 20. */
  threshold?: number
  /** A percentage; `threshold` by default. */
  target?: number
  /** Evict until this many bytes are free. */
  free?: number
  /** Evict this many files. */
  count?: number
}

export interface PassSettings extends Goal, Ranking, Control {
  keep?: readonly string[]
  dir?: string
  olderThan?: number
  now: Timestamp
}

export interface Pass extends Selection {
  /** The goal in words. */
  goal: string
  /** If the goal is out of reach: how far the policy could get, in words. */
  shortfall?: string
}

interface Demand {
  goal: string
  /** Absent where all that the policy ranks is to go. */
  wanted?: Space
}

function demandOf(volume: Volume, settings: PassSettings, directory: TreeNode | undefined): Demand {
  const { threshold = DEFAULT_THRESHOLD, target = threshold, free, count } = settings
  const freeBlocks = volume.blockBitmap.count()
  if (count !== undefined) return { goal: `${counted(count, 'file')} gone`, wanted: { blocks: 0, inodes: count } }
  if (free !== undefined) {
    return { goal: `${byteSize(free)} free`, wanted: { blocks: blocksFor(free) - freeBlocks, inodes: 0 } }
  }
  if (settings.threshold === undefined && settings.target === undefined) {
    if (settings.olderThan !== undefined) return { goal: 'no file that old' }
    if (directory) {
      const inodes = volume.entries(directory.inode).length - ENTRIES_PER_DIRECTORY + 1
      return { goal: `a free entry in ${showPath(directory.path)}`, wanted: { blocks: 0, inodes } }
    }
  }
  const { blocks } = volume.geometry
  const percent = freeBlocks < blocksForPercent(blocks, threshold) ? target : threshold
  return { goal: `${percent}% free`, wanted: { blocks: blocksForPercent(blocks, percent) - freeBlocks, inodes: 0 } }
}

function describeShortfall(
  volume: Volume,
  { victims, freedBlocks }: Selection,
  directory: TreeNode | undefined,
): string {
  if (victims.length > 0) {
    const freeBlocks = volume.blockBitmap.count() + freedBlocks
    const free = `${byteSize(freeBlocks * BLOCK_SIZE)} (${percentage(freeBlocks, volume.geometry.blocks)}) free`
    return `only ${counted(victims.length, 'file')} may go, which leaves ${free}`
  }
  return directory && holdsOnlyDirectories(volume, directory)
    ? `${showPath(directory.path)} holds only directories, and those are never evicted`
    : 'no file may go'
}

export async function planPass(volume: Volume, settings: PassSettings): Promise<Pass> {
  const { policy, by, keep = [], dir, olderThan, now } = settings
  const directory = dir === undefined ? undefined : lookUpDirectory(volume, dir)
  if (directory) requireInTree(directory)
  let files = await unprotectedFiles(volume, keep, settings)
  if (directory) files = filesIn(directory, files)
  if (olderThan !== undefined) {
    const cutoff = toNanoseconds(now) - BigInt(Math.round(olderThan * 1000)) * 1_000_000n
    files = files.filter(({ inode }) => toNanoseconds(inode[by]) <= cutoff)
  }
  const ranking = await rank(policy, files, by)
  const { goal, wanted = { blocks: 0, inodes: ranking.length } } = demandOf(volume, settings, directory)
  const selection = takeVictims(volume, ranking, wanted)
  return {
    ...selection,
    goal,
    ...(!selection.reached && { shortfall: describeShortfall(volume, selection, directory) }),
  }
}
