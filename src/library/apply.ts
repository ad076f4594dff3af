/** The way of every change to files: check the image, plan, make room, and commit. */
import { type Change, type Removal, removalOf, replacedBy } from '../change/change.js'
import { commit } from '../change/commit.js'
import { flatten } from '../change/draft.js'
import { requireRoom, spaceLeft, spaceOf } from '../change/room.js'
import { makeRoom } from '../evict/automatic.js'
import { DEFAULT_THRESHOLD } from '../evict/victims.js'
import type { Timestamp } from '../format/time.js'
import { describeNode } from '../volume/node.js'
import { tallyOf } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { rootNode, type TreeNode, walk } from '../volume/walk.js'
import { nowOf, rankingOf, requireNumber, requireOwnerAndLinks } from './arguments.js'
import type { Handle } from './handle.js'
import type * as api from './types.js'

export type Plan = (volume: Volume, now: Timestamp) => Change

export async function apply(
  handle: Handle,
  options: api.PutOptions,
  plan: Plan,
  holdsThreshold = false,
): Promise<api.ChangeResult> {
  requireOwnerAndLinks(options)
  const now = nowOf(options)
  const { volume, dirLinks } = handle.checkedVolume()
  const change = plan(volume, now)
  const removed = nodesOf(volume, change.removals).map(describeNode)
  const evicted = await evictionsFor(volume, change, options, holdsThreshold)
  change.removals = change.removals.concat(evicted.map(removalOf))
  requireRoom(volume, change)
  const left = spaceLeft(volume, change)

  const replaced = replacedBy(change.additions)
  const result = {
    dryRun: options.dryRun ?? false,
    created: tallyOf(flatten(change.additions.map(({ draft }) => draft))),
    overwritten: replaced.map(describeNode),
    removed,
    evicted: evicted.map(describeNode),
    touched: change.updates.map(describeNode),
    freeBlocksBefore: volume.blockBitmap.count(),
    freeBlocksAfter: left.blocks + spaceOf(volume, replaced.map(removalOf)).blocks,
  }
  // Directories of another convention may change which one the image shows.
  if (options.dirLinks) handle.forget()
  const settings = { control: options, now, dirLinks: options.dirLinks ?? dirLinks }
  await handle.write(options, (device) => commit(volume.through(device), change, settings))
  return result
}

function nodesOf(volume: Volume, removals: readonly Removal[]): TreeNode[] {
  const going = new Map<number, TreeNode | undefined>(removals.map(({ inode }) => [inode, undefined]))
  for (const node of going.size > 0 ? walk(volume, rootNode(volume)) : []) {
    if (going.has(node.inode.number)) going.set(node.inode.number, node)
  }
  return [...going.values()] as TreeNode[]
}

async function evictionsFor(
  volume: Volume,
  change: Change,
  options: api.PutOptions,
  holdsThreshold: boolean,
): Promise<TreeNode[]> {
  if (!options.evict) return []
  const given = options.evict === true ? {} : options.evict
  requireNumber('the threshold', given.threshold, 100)
  const threshold = holdsThreshold && change.additions.length > 0 ? (given.threshold ?? DEFAULT_THRESHOLD) : 0
  return makeRoom(volume, change, { ...rankingOf(given), keep: given.keep, threshold, onWarning: options.onWarning })
}
