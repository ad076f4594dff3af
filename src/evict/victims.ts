/** Takes victims from a policy's ranking. */
import type { Removal } from '../change/change.js'
import type { Space } from '../change/draft.js'
import type { Encoder } from '../dialect/dialect.js'
import { lengthOf } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { msg, RUN } from '../message.js'
import { formatSize, plural } from '../text-format.js'
import { parentOf } from '../volume/parents.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { warn } from '../warnings.js'
import { keyFunctionOf } from './built-in-policies.js'
import { candidatesIn, type Ranking } from './candidates.js'
import { rank } from './rank.js'
import type { RankingCache } from './ranking-cache.js'
import { evictsNothing } from './registry.js'
import { areTied, rankWithTies } from './ties.js'
import { VictimQueue } from './victim-queue.js'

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
  /** Ask a user's policy a second time, to learn whether the last victim was tied. */
  findsUserTies?: boolean
}

export interface Selection {
  victims: Removal[]
  freedBlocks: number
  reached: boolean
  /** The inode of the file that would have gone next. */
  next?: number
  /** True if that file ties with the last victim. */
  isTie?: boolean
}

/** Takes files from the front until they free `wanted`, and not one more. Each frees one inode. Without `wanted`, all go. */
export function takeVictims(volume: Volume, ranked: Iterable<number>, wanted: Space | undefined): Selection {
  const victims: Removal[] = []
  let freedBlocks = 0
  const isEnough = (): boolean => !!wanted && freedBlocks >= wanted.blocks && victims.length >= wanted.inodes
  for (const inode of ranked) {
    if (isEnough()) return { victims, freedBlocks, reached: true, next: inode }
    victims.push({ inode, directory: parentOf(volume, inode)! })
    // The stored block count differs from driver to driver, so count what the file really points to.
    freedBlocks += lengthOf(volume.blocksOf(volume.inode(inode)))
  }
  return { victims, freedBlocks, reached: !wanted || isEnough() }
}

export async function chooseVictims(
  context: EvictionContext,
  ranking: Ranking,
  { directory, spared, findsUserTies }: Scope,
  wanted: Space | undefined,
): Promise<Selection> {
  const { volume, rankings, control } = context
  const { policy, by } = ranking
  const isInScope = (inode: number): boolean =>
    !spared?.has(inode) && (directory === undefined || parentOf(volume, inode) === directory)
  const keyOf = keyFunctionOf(policy)
  if (!keyOf) {
    const files = [...candidatesIn(volume, ranking, control)].filter(({ inode }) => isInScope(inode.number))
    const ask = async (): Promise<TreeNode[][]> =>
      findsUserTies ? rankWithTies(policy, files, by) : (await rank(policy, files, by)).map((file) => [file])
    const groups = (evictsNothing(policy) ? [] : await context.runPolicy(ask)).map((tied) =>
      tied.map(({ inode }) => inode.number),
    )
    const selection = takeVictims(volume, groups.flat(), wanted)
    return { ...selection, isTie: groups.some((tied) => tied.indexOf(selection.next ?? -1) > 0) }
  }

  function* inScope(queue: VictimQueue): Generator<number, void> {
    for (const inode of queue.victims()) if (isInScope(inode)) yield inode
  }
  const takeFrom = (queue: VictimQueue): Selection => {
    const selection = takeVictims(volume, inScope(queue), wanted)
    const { victims, next } = selection
    const last = victims.at(-1)
    return {
      ...selection,
      isTie: !!last && next !== undefined && areTied(keyOf, by, volume.inode(last.inode), volume.inode(next)),
    }
  }
  const cached = rankings.find(ranking)
  if (cached) {
    const selection = takeFrom(cached)
    if (!cached.isPartial || (wanted && selection.reached)) return selection
  }
  return takeFrom(rankings.rank(volume, ranking, control))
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
