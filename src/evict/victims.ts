/** Takes victims from a policy's ranking. */
import type { Removal } from '../change/change.js'
import type { Space } from '../change/draft.js'
import type { Encoder } from '../dialect/dialect.js'
import { lengthOf } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { msg, RUN } from '../message.js'
import { parentOf } from '../volume/parents.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { warn } from '../warnings.js'
import { formatSize, plural } from '../text-format.js'
import { candidatesIn, type Ranking } from './candidates.js'
import { VictimQueue } from './victim-queue.js'
import { rank } from './rank.js'
import type { RankingCache } from './ranking-cache.js'
import { evictsNothing } from './registry.js'

/** What an eviction needs: a checked image, and the services of its handle. */
export interface EvictionContext {
  volume: Volume
  encoder: Encoder
  leaked: Space
  control: Control
  rankings: RankingCache
  /** Runs a user's policy, which may read the image meanwhile. */
  runPolicy: <T>(work: () => Promise<T>) => Promise<T>
}

export interface Scope {
  /** Only the files of the directory with this inode. */
  directory?: number
  spared?: ReadonlySet<number>
}

export interface Selection {
  victims: Removal[]
  freedBlocks: number
  reached: boolean
}

/** Takes files from the front until they free `wanted`, and not one more. Each frees one inode. Without `wanted`, all go. */
export function takeVictims(volume: Volume, ranked: Iterable<number>, wanted: Space | undefined): Selection {
  const victims: Removal[] = []
  let freedBlocks = 0
  const isEnough = (): boolean => !!wanted && freedBlocks >= wanted.blocks && victims.length >= wanted.inodes
  for (const inode of ranked) {
    if (isEnough()) break
    victims.push({ inode, directory: parentOf(volume, inode)! })
    // The stored block count differs from driver to driver, so count what the file really points to.
    freedBlocks += lengthOf(volume.blocksOf(volume.inode(inode)))
  }
  return { victims, freedBlocks, reached: !wanted || isEnough() }
}

export async function chooseVictims(
  context: EvictionContext,
  ranking: Ranking,
  { directory, spared }: Scope,
  wanted: Space | undefined,
): Promise<Selection> {
  const { volume, rankings, control } = context
  const { policy, by } = ranking
  const isInScope = (inode: number): boolean =>
    !spared?.has(inode) && (directory === undefined || parentOf(volume, inode) === directory)
  if (!VictimQueue.supports(policy)) {
    const files = [...candidatesIn(volume, ranking, control)].filter(({ inode }) => isInScope(inode.number))
    const ranked = evictsNothing(policy) ? [] : await context.runPolicy(() => rank(policy, files, by))
    return takeVictims(
      volume,
      ranked.map(({ inode }) => inode.number),
      wanted,
    )
  }
  function* inScope(queue: VictimQueue): Generator<number, void> {
    for (const inode of queue.victims()) if (isInScope(inode)) yield inode
  }
  const cached = rankings.find(ranking)
  if (cached) {
    const selection = takeVictims(volume, inScope(cached), wanted)
    if (!cached.isPartial || (wanted && selection.reached)) return selection
  }
  return takeVictims(volume, inScope(rankings.rank(volume, ranking, control)), wanted)
}

/** The leak in words, if there is one. */
export function describeLeak({ blocks, inodes }: Space): string | undefined {
  const parts = [blocks > 0 && `${formatSize(blocks * BLOCK_SIZE)} of space`, inodes > 0 && plural(inodes, 'inode')]
  return blocks + inodes > 0 ? `the image has leaked ${parts.filter(Boolean).join(' and ')}` : undefined
}

export function warnOfLeak(control: Control, leak: string): void {
  warn(control, 'leaked-space', msg`${leak}, which ${RUN.repair} frees.`)
}

export const DEFAULT_THRESHOLD = 20

/** The fewest free blocks that make `percent` of the image. */
export function blocksForPercent(blocks: number, percent: number): number {
  // Rounding first keeps 7.000000000000001 from becoming 8.
  return Math.ceil(Number(((blocks * percent) / 100).toFixed(6)))
}
