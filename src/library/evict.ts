/** The library's `evict()`, which validates the options, plans the eviction and commits it. */
import { emptyChange } from '../change/change.js'
import { usage } from '../errors.js'
import { cutoffOf } from '../evict/cutoff.js'
import { planEviction } from '../evict/planner.js'
import { evictsNothing } from '../evict/registry.js'
import { describeAll } from '../volume/parents.js'
import { throwIfAborted } from '../volume/progress.js'
import { commitThrough } from './apply.js'
import { parseGoal, parseRanking, requireNumber, parseOptionalTimestamp, parseWriteRequest } from './arguments.js'
import type { Handle } from './handle.js'
import { parsePathRef, resolve } from './paths.js'
import type { EvictOptions, EvictResult } from './types.js'

export async function evict(handle: Handle, options: EvictOptions): Promise<EvictResult> {
  const { olderThan, dir, bestEffort } = options
  const wanted = parseGoal(options)
  const ranking = parseRanking(options)
  const before = parseOptionalTimestamp(options.before)
  const request = parseWriteRequest(options)
  requireNumber('the age', olderThan)
  if (olderThan !== undefined && before) throw usage('give only one of olderThan and before.')
  const directory = dir === undefined ? undefined : parsePathRef(dir)
  return handle.change(request.control, async (context, { dirLinks }) => {
    const { volume, encoder } = context
    const now = request.now()
    const cutoff = cutoffOf(now, olderThan, before)
    const { victims, freedBlocks, reached, goal, shortfall, isLeakEnough } = await planEviction(context, {
      goal: wanted,
      now,
      ranking: cutoff === undefined ? ranking : { ...ranking, cutoff },
      dir: directory && resolve(handle, volume, directory),
    })
    throwIfAborted(request.control.signal)
    const goesAhead = reached || (Boolean(bestEffort) && !isLeakEnough)
    const removals = goesAhead ? victims : []
    const freeBlocksBefore = volume.blockBitmap.count()
    const evicted = describeAll(volume, removals)
    const writes = goesAhead && !evictsNothing(ranking.policy)
    const undo = writes
      ? await commitThrough(handle, volume, { ...emptyChange(), removals }, request, { now, encoder, dirLinks })
      : undefined
    return {
      policy: ranking.policy.name,
      dryRun: request.dryRun,
      dialect: volume.dialect.name,
      goal,
      reached,
      ...(shortfall && { shortfall }),
      ...(!reached && !isLeakEnough && { candidates: victims.length }),
      ...(isLeakEnough && { needsRepair: true }),
      blocks: volume.geometry.blocks,
      freeBlocksBefore,
      freeBlocksAfter: freeBlocksBefore + (goesAhead ? freedBlocks : 0),
      evicted,
      ...(undo !== undefined && { undo }),
    }
  })
}
