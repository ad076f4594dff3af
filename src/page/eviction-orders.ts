/**
 * Computes, for the page, the order in which each built-in policy would evict, and how many files the default goal
 * takes.
 */
import { lru, size } from '../evict/built-in-policies.js'
import type { Policy } from '../evict/policy.js'
import { rank } from '../evict/rank.js'
import { blocksForPercent, DEFAULT_THRESHOLD, takeVictims } from '../evict/victims.js'
import { TIME_FIELDS, type TimeField } from '../format/time.js'
import { leakedBlocks } from '../fsck/check/bitmap-pass.js'
import type { CheckState } from '../fsck/check/check-state.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { plural } from '../text-format.js'
import type { Order } from './data.js'

const CHOICES: [label: string, Policy, TimeField][] = [
  ['size', size, 'ctime'],
  ...TIME_FIELDS.map((by): [string, Policy, TimeField] => [by, lru, by]),
]

function judgeOrder(
  volume: Volume,
  checkState: CheckState | undefined,
  ranked: readonly TreeNode[],
): Pick<Order, 'victims' | 'verdict'> {
  const goal = `the default goal of ${DEFAULT_THRESHOLD}% free`
  const none = (verdict: string): Pick<Order, 'victims' | 'verdict'> => ({
    victims: 0,
    verdict: `No victims: ${verdict}.`,
  })
  if (!checkState || checkState.findings.errors().length > 0) return none('evict refuses an image that has errors')
  const blocks = blocksForPercent(volume.geometry.blocks, DEFAULT_THRESHOLD) - volume.blockBitmap.count()
  if (blocks <= 0) return none(`the image already meets ${goal}`)
  if (blocks <= leakedBlocks(checkState).count()) return none(`freeing the leaked blocks would meet ${goal}`)
  if (!volume.dialect.encoder) return none('this dialect is read-only')
  const { victims, reached } = takeVictims(
    volume,
    ranked.map(({ inode }) => inode.number),
    { blocks, inodes: 0 },
  )
  return reached
    ? { victims: victims.length, verdict: `${plural(victims.length, 'victim')} for ${goal}.` }
    : none(`${goal} is out of reach`)
}

/** The order of each built-in policy. `files` are in directory order, which breaks ties. */
export async function ordersOf(
  volume: Volume,
  checkState: CheckState | undefined,
  files: readonly TreeNode[],
  indexOfInode: ReadonlyMap<number, number>,
): Promise<Order[]> {
  const orders: Order[] = []
  for (const [label, policy, by] of CHOICES) {
    const ranked = await rank(policy, files, by)
    orders.push({
      label,
      files: ranked.map(({ inode }) => indexOfInode.get(inode.number)!),
      ...judgeOrder(volume, checkState, ranked),
    })
  }
  return orders
}
