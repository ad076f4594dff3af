/** Plans `--evict`: eviction that makes room for a write, when a directory or the image is full. It writes nothing. */
import { type Change, type Removal, removalOf, replacedBy } from '../change/change.js'
import { directoryFull, noSpace, overfullDirectories, spaceLeft, spaceOf } from '../change/free-space.js'
import { OuichefsError } from '../errors.js'
import { printable } from '../format/names.js'
import { msg, RUN } from '../message.js'
import { warn } from '../warnings.js'
import { plural } from '../text-format.js'
import { holdsOnlyDirectories, type Ranking } from './candidates.js'
import { VictimQueue } from './victim-queue.js'
import { evictsNothing } from './registry.js'
import {
  blocksForPercent,
  chooseVictims,
  describeLeak,
  type EvictionContext,
  takeVictims,
  warnOfLeak,
} from './victims.js'

export interface AutomaticEviction {
  ranking: Ranking
  /** The percentage of blocks to leave free. */
  threshold: number
}

/** The files that have to go for `change` to fit. */
export async function makeRoom(
  context: EvictionContext,
  change: Change,
  { ranking, threshold }: AutomaticEviction,
): Promise<Removal[]> {
  const { volume, encoder, leaked, control, rankings } = context
  const { policy } = ranking
  const replaced = replacedBy(change.additions)
  const spared = new Set([...replaced, ...change.updates].map(({ inode }) => inode.number))
  const offer = (count: number): string =>
    `The policy "${printable(policy.name)}" lets ${count === 0 ? 'no file' : `only ${plural(count, 'file')}`} go`
  // A pattern that matches nothing is worth a warning before the day when it matters.
  const hasPatterns = ranking.keep.length > 0 || ranking.only !== undefined
  if (hasPatterns && VictimQueue.supports(policy) && !rankings.find(ranking)) rankings.rank(volume, ranking, control)

  const removals: Removal[] = []
  for (const { directory, excess } of overfullDirectories(volume, change)) {
    const scope = { directory: directory.inode.number, spared }
    const { victims, reached } = await chooseVictims(context, ranking, scope, { blocks: 0, inodes: excess })
    if (!reached) {
      const why = holdsOnlyDirectories(volume, directory)
        ? 'It holds only directories, and those are never evicted'
        : offer(victims.length)
      throw directoryFull(directory, excess, `${why}, so nothing was changed.`)
    }
    for (const victim of victims) removals.push(victim)
  }

  const left = spaceLeft(volume, encoder, { ...change, removals })
  const toFit = { blocks: -left.blocks, inodes: -left.inodes }
  // The old versions of overwritten files are no help in fitting, but they are free by the end.
  const reserve = blocksForPercent(volume.geometry.blocks, threshold) - spaceOf(volume, replaced.map(removalOf)).blocks
  const toHoldThreshold = { ...toFit, blocks: toFit.blocks + Math.max(reserve, 0) }
  if (toHoldThreshold.blocks <= 0 && toFit.inodes <= 0) return removals

  const leak = evictsNothing(policy) ? undefined : describeLeak(leaked)
  if (leak && toHoldThreshold.blocks <= leaked.blocks && toFit.inodes <= leaked.inodes) {
    throw new OuichefsError(
      'leaked-space',
      msg`${leak}, which ${RUN.repair} frees. That would make room without evicting, so nothing was changed.`,
    )
  }
  if (leak) warnOfLeak(control, leak)

  for (const { inode } of removals) spared.add(inode)
  const full = await chooseVictims(context, ranking, { spared }, toHoldThreshold)
  if (full.reached) return removals.concat(full.victims)
  const min = takeVictims(
    volume,
    full.victims.map(({ inode }) => inode),
    toFit,
  )
  if (!min.reached) {
    throw noSpace(
      volume,
      encoder,
      change,
      `${offer(full.victims.length)}, which is not enough, so nothing was evicted.`,
    )
  }
  const outcome = evictsNothing(policy) ? offer(0) : 'Only what it takes to fit is evicted'
  warn(control, 'threshold-missed', `the threshold of ${threshold}% free can't be held. ${outcome}.`)
  return removals.concat(min.victims)
}
