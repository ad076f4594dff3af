/** The library's `evict()`, which validates the options, plans the eviction and commits it. */
import { emptyChange } from '../change/change.js'
import { usage } from '../errors.js'
import { cutoffOf } from '../evict/cutoff.js'
import { refuseGarbledPatterns } from '../evict/garbled-patterns.js'
import { planEviction } from '../evict/planner.js'
import { evictsNothing } from '../evict/registry.js'
import { toUnicode } from '../format/names.js'
import { fromNanoseconds, isoTime, nearestStorable, toNanoseconds } from '../format/time.js'
import { describeAll } from '../volume/parents.js'
import { throwIfAborted } from '../volume/progress.js'
import { warn } from '../warnings.js'
import { commitThrough } from './apply.js'
import { parseGoal, parseOptionalTimestamp, parseRanking, parseWriteRequest, requireNumber } from './arguments.js'
import type { Handle } from './handle.js'
import { parsePathRef, resolve } from './paths.js'
import type { EvictOptions, EvictResult } from './types.js'

export async function evict(handle: Handle, options: EvictOptions): Promise<EvictResult> {
  const { olderThan, dir, bestEffort } = options
  const wanted = parseGoal(options)
  const ranking = parseRanking(options)
  const before = parseOptionalTimestamp(options.before)
  const request = parseWriteRequest('evict', options)
  requireNumber('the age', olderThan)
  if (olderThan !== undefined && before) throw usage('give only one of olderThan and before.')
  const directory = dir === undefined ? undefined : parsePathRef(dir)
  return handle.change(request.control, async (context, { dirLinks }) => {
    const { volume, encoder } = context
    const now = request.now()
    const cutoff = cutoffOf(now, olderThan, before)
    if (before && toNanoseconds(before) > toNanoseconds(now)) {
      warn(
        request.control,
        'future-cutoff',
        `the cut-off ${isoTime(before).slice(0, 19)}Z is in the future, so even the newest files may go.`,
      )
    }
    const dirPath = directory && resolve(handle, volume, directory)
    const { victims, freedBlocks, reached, goal, shortfall, isLeakEnough, isTie } = await planEviction(context, {
      goal: wanted,
      dryRun: request.dryRun,
      now,
      ranking: cutoff === undefined ? ranking : { ...ranking, cutoff },
      dir: dirPath,
    })
    throwIfAborted(request.control.signal)
    const goesAhead = reached || (Boolean(bestEffort) && !isLeakEnough)
    const removals = goesAhead ? victims : []
    refuseGarbledPatterns(volume, ranking, removals)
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
      time: isoTime(now),
      settings: {
        by: ranking.by,
        keep: ranking.keep.map(toUnicode),
        ...(ranking.only && { only: ranking.only.map(toUnicode) }),
        ...(dirPath !== undefined && { dir: toUnicode(dirPath) }),
        ...(cutoff !== undefined && { cutoff: isoTime(before ?? nearestStorable(fromNanoseconds(cutoff))) }),
      },
      goal,
      reached,
      ...(shortfall && { shortfall }),
      ...(!reached && !isLeakEnough && { candidates: victims.length }),
      ...(isLeakEnough && { needsRepair: true }),
      ...(isTie && { isTie }),
      blocks: volume.geometry.blocks,
      freeBlocksBefore,
      freeBlocksAfter: freeBlocksBefore + (goesAhead ? freedBlocks : 0),
      evicted,
      ...(undo !== undefined && { undo }),
    }
  })
}
