/** Eviction on the way to a write, with the two triggers of the eviction fork's driver. It writes nothing. */
import { type Change, removalOf, replacedBy } from '../change/change.js'
import { directoryFull, noSpace, overfullDirectories, spaceLeft, spaceOf } from '../change/room.js'
import { printable } from '../format/names.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { counted } from '../words.js'
import { filesIn, holdsOnlyDirectories, type Ranking, unprotectedFiles } from './candidates.js'
import { rank } from './rank.js'
import { isPassive } from './registry.js'
import { blocksForPercent, takeVictims } from './victims.js'

export interface AutomaticSettings extends Ranking, Control {
  keep?: readonly string[]
  /** The percentage of blocks to leave free. */
  threshold: number
}

/** The files that have to go for `change` to fit. */
export async function makeRoom(volume: Volume, change: Change, settings: AutomaticSettings): Promise<TreeNode[]> {
  const { policy, by, keep = [], threshold, onWarning } = settings
  const replaced = replacedBy(change.additions)
  const spared = new Set([...replaced, ...change.updates].map(({ inode }) => inode.number))
  const files = (await unprotectedFiles(volume, keep, settings)).filter(({ inode }) => !spared.has(inode.number))
  const offer = (count: number): string =>
    `The policy "${printable(policy.name)}" lets ${count === 0 ? 'no file' : `only ${counted(count, 'file')}`} go`

  const removals: TreeNode[] = []
  for (const { directory, excess } of overfullDirectories(volume, change)) {
    const ranking = await rank(policy, filesIn(directory, files), by)
    if (ranking.length < excess) {
      const why = holdsOnlyDirectories(volume, directory)
        ? 'It holds only directories, and those are never evicted'
        : offer(ranking.length)
      throw directoryFull(directory, excess, `${why}, so nothing was changed.`)
    }
    removals.push(...ranking.slice(0, excess))
  }

  const left = spaceLeft(volume, { ...change, removals: removals.map(removalOf) })
  const toFit = { blocks: -left.blocks, inodes: -left.inodes }
  // The old versions of overwritten files are no help in fitting, but they are free by the end.
  const reserve = blocksForPercent(volume.geometry.blocks, threshold) - spaceOf(volume, replaced.map(removalOf)).blocks
  const toHoldThreshold = { ...toFit, blocks: toFit.blocks + Math.max(reserve, 0) }
  if (toHoldThreshold.blocks <= 0 && toFit.inodes <= 0) return removals

  const going = new Set(removals)
  const ranking = await rank(
    policy,
    files.filter((file) => !going.has(file)),
    by,
  )
  const full = takeVictims(volume, ranking, toHoldThreshold)
  if (full.reached) return [...removals, ...full.victims]
  const least = takeVictims(volume, ranking, toFit)
  if (!least.reached) {
    throw noSpace(volume, change, `${offer(ranking.length)}, which is not enough, so nothing was evicted.`)
  }
  const outcome = isPassive(policy) ? offer(0) : 'Only what it takes to fit is evicted'
  onWarning?.(`the threshold of ${threshold}% free can't be held. ${outcome}.`)
  return [...removals, ...least.victims]
}
