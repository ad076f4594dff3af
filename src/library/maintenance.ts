/** Evicting, repairing and undoing. */
import { emptyChange, removalOf } from '../change/change.js'
import { commit } from '../change/commit.js'
import { withAdvice } from '../errors.js'
import { planPass } from '../evict/planner.js'
import { isPassive } from '../evict/registry.js'
import type { Problem } from '../fsck/problems.js'
import { planRepair } from '../fsck/repair.js'
import { describeNode } from '../volume/node.js'
import { nowOf, rankingOf, requireGoal, requireNumber, requireOwnerAndLinks } from './arguments.js'
import type { Handle } from './handle.js'
import type { ChangeOptions, CheckResult, EvictOptions, EvictResult, RepairOptions, UndoResult } from './types.js'

export async function evict(handle: Handle, options: EvictOptions): Promise<EvictResult> {
  requireGoal(options)
  requireNumber('the age', options.olderThan)
  const { policy, by } = rankingOf(options)
  const now = nowOf(options)
  const { volume, dirLinks } = handle.checkedVolume()
  const { victims, freedBlocks, reached, goal, shortfall } = await planPass(volume, { ...options, policy, by, now })
  const goesAhead = reached || (options.bestEffort ?? false)
  const removals = goesAhead ? victims : []
  const freeBlocksBefore = volume.blockBitmap.count()
  if (goesAhead && !isPassive(policy)) {
    const change = { ...emptyChange(), removals: removals.map(removalOf) }
    await handle.write(options, (device) => commit(volume.through(device), change, { control: options, now, dirLinks }))
  }
  return {
    policy: policy.name,
    dryRun: options.dryRun ?? false,
    goal,
    reached,
    ...(shortfall && { shortfall }),
    blocks: volume.geometry.blocks,
    freeBlocksBefore,
    freeBlocksAfter: freeBlocksBefore + (goesAhead ? freedBlocks : 0),
    evicted: removals.map(describeNode),
  }
}

export function verdictOn(problems: Problem[], actions: string[] = []): CheckResult {
  const status = problems.length === 0 ? 'clean' : problems.every(({ repaired }) => repaired) ? 'repaired' : 'damaged'
  return { status, problems, actions }
}

export async function repair(handle: Handle, options: RepairOptions): Promise<CheckResult> {
  requireOwnerAndLinks(options)
  const { dirLinks, verbose, safeOnly = false, dryRun } = options
  const { problems, actions, write } = planRepair(handle.volume().device, {
    dirLinks,
    verbose,
    safeOnly,
    now: nowOf(options),
  })
  handle.forget()
  await handle.write(options, write)
  return verdictOn(
    dryRun ? problems.map((each) => ({ ...each, repaired: false, wouldRepair: each.repaired })) : problems,
    actions,
  )
}

export async function undo(handle: Handle, file: string, options: ChangeOptions): Promise<UndoResult> {
  const [{ UndoLog }, { planRollback }] = await Promise.all([
    import('../undo/undo-log.js'),
    import('../undo/rollback.js'),
  ])
  const log = UndoLog.open(file)
  try {
    const rollback = await planRollback(handle.volume().device, log, options)
    handle.forget()
    await handle.write(options, (device) =>
      rollback.write(device).catch((error: unknown) => {
        throw withAdvice(error, 'Running `ouichefs undo` again carries on from here.')
      }),
    )
    return { dryRun: options.dryRun ?? false, restoredBlocks: rollback.blocks }
  } finally {
    log.close()
  }
}
