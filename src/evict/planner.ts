/** Decides what an eviction pass removes. It writes nothing. */
import { requireInTree } from '../change/builder.js'
import type { Space } from '../change/draft.js'
import { BLOCK_SIZE, blocksFor, ENTRIES_PER_DIRECTORY } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { lookUpDirectory } from '../volume/lookup.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { formatSize, plural, formatPercent } from '../text-format.js'
import { holdsOnlyDirectories, type Ranking } from './candidates.js'
import { evictsNothing } from './registry.js'
import {
  blocksForPercent,
  chooseVictims,
  DEFAULT_THRESHOLD,
  describeLeak,
  type EvictionContext,
  type Selection,
  warnOfLeak,
} from './victims.js'
import { type Timestamp, toNanoseconds } from '../format/time.js'
import { describeCutoff } from './cutoff.js'

/** The goal of an eviction. Set at most one of `threshold` (with `target`), `free`, `freePercent` and `count`. */
export interface Goal {
  /** If under this percentage of the blocks is free, evict until `target` is. The default goal, with 20. */
  threshold?: number
  /** The percentage to reach once under the threshold. It defaults to `threshold`. */
  target?: number
  /** Evict until this many bytes are free. */
  free?: number
  /** Evict until this percentage of the blocks is free. */
  freePercent?: number
  /** Evict this many files. */
  count?: number
}

export interface EvictionSettings {
  goal: Goal
  ranking: Ranking
  now: Timestamp
  dryRun: boolean
  /** The path of the only directory to evict from. */
  dir?: string
}

export interface EvictionPlan extends Selection {
  /** The goal in words. */
  goal: string
  /** If the goal is out of reach: how far the policy could get, in words. */
  shortfall?: string
  /** True if nothing is evicted because freeing leaked space would meet the goal. */
  isLeakEnough?: boolean
}

interface Requirement {
  goal: string
  /** The space to free. Undefined if every file that the policy ranks is to go. */
  wanted?: Space
}

function requirementOf(
  volume: Volume,
  settings: EvictionSettings,
  directory: TreeNode | undefined,
  freeBlocks: number,
): Requirement {
  const { free, freePercent, count, threshold = freePercent ?? DEFAULT_THRESHOLD, target = threshold } = settings.goal
  if (count !== undefined) return { goal: `${plural(count, 'file')} gone`, wanted: { blocks: 0, inodes: count } }
  if (free !== undefined) {
    return { goal: `${formatSize(free)} free`, wanted: { blocks: blocksFor(free) - freeBlocks, inodes: 0 } }
  }
  if ((freePercent ?? settings.goal.threshold ?? settings.goal.target) === undefined) {
    if (settings.ranking.cutoff !== undefined) return { goal: 'to evict all files' }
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
    const free = `${formatSize(freeBlocks * BLOCK_SIZE)} (${formatPercent(freeBlocks, volume.geometry.blocks)}) free`
    return `only ${plural(victims.length, 'file')} may go, which leaves ${free}`
  }
  return directory && holdsOnlyDirectories(volume, directory)
    ? `${showPath(directory.path)} holds only directories, and those are never evicted`
    : 'no file may go'
}

export async function planEviction(context: EvictionContext, settings: EvictionSettings): Promise<EvictionPlan> {
  const { volume, leaked, control } = context
  const { ranking, dir } = settings
  const directory = dir === undefined ? undefined : lookUpDirectory(volume, dir)
  if (directory) requireInTree(directory)
  const freeBlocks = volume.blockBitmap.count()
  const { wanted, goal: amount } = requirementOf(volume, settings, directory, freeBlocks)
  const age = ranking.cutoff !== undefined && describeCutoff(ranking.cutoff, ranking.by, toNanoseconds(settings.now))
  const goal = age ? `${amount}${wanted ? ', from the files' : ''} ${age}` : amount
  const leak = evictsNothing(ranking.policy) ? undefined : describeLeak({ ...leaked, inodes: 0 })
  if (
    leak &&
    wanted &&
    wanted.blocks > 0 &&
    requirementOf(volume, settings, directory, freeBlocks + leaked.blocks).wanted!.blocks <= 0
  ) {
    const shortfall = `${leak}, and freeing that would meet the goal without evicting`
    return { victims: [], freedBlocks: 0, reached: false, goal, shortfall, isLeakEnough: true }
  }
  const selection = await chooseVictims(
    context,
    ranking,
    { directory: directory?.inode.number, findsUserTies: settings.dryRun },
    wanted,
  )
  if (leak && (selection.victims.length > 0 || !selection.reached)) warnOfLeak(control, leak)
  return {
    ...selection,
    goal,
    ...(!selection.reached && { shortfall: describeShortfall(volume, selection, directory) }),
  }
}
