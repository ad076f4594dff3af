/**
 * A repair is rehearsed in memory, in rounds. Each round checks the image afresh and runs the first stage that has
 * anything to write. So no stage works from stale knowledge, and a repair that was cut short just starts again.
 */
import type { Device } from '../device/device.js'
import { StagedDevice } from '../device/staged-device.js'
import type { Timestamp } from '../format/time.js'
import { Volume } from '../volume/volume.js'
import { leakedBlocks } from './books-pass.js'
import { check } from './check.js'
import { adoptOrphans } from './lost-found.js'
import type { Problem } from './problems.js'
import { type RepairContext, repairNodes } from './repair-nodes.js'
import type { CheckOptions } from './survey.js'

/** The tree is trusted over the bitmaps, and they are put right before anything is allocated. */
function markWhatIsUsed({ survey }: RepairContext): void {
  const { blockBitmap, inodeBitmap, device } = survey.volume
  blockBitmap.markUsed(survey.unmarkedBlocks.runs())
  inodeBitmap.markUsed(survey.unmarkedInodes.runs())
  inodeBitmap.markFree(survey.leakedInodes.runs())
  blockBitmap.save(device)
  inodeBitmap.save(device)
}

/** Late, and without zeroing: a leaked block may be the only copy of some data, so it is reused only for want of others. */
function freeLeakedBlocks({ survey }: RepairContext): void {
  survey.volume.blockBitmap.markFree(leakedBlocks(survey).runs())
  survey.volume.blockBitmap.save(survey.volume.device)
}

/** There is no room for an orphan's copy of a block. The data stays with the block's other owner. */
function letOrphansGiveWay(context: RepairContext): void {
  if (!context.safeOnly) repairNodes(context, true)
}

function correctCounters({ survey }: RepairContext): void {
  const isWrong = survey.findings.list().some(({ code }) => code === 'free-block-count' || code === 'free-inode-count')
  if (isWrong) survey.volume.writeSuperblock()
}

const STAGES = [markWhatIsUsed, repairNodes, adoptOrphans, freeLeakedBlocks, letOrphansGiveWay, correctCounters]

/** Far more than any damage needs. It keeps a fault in a stage from becoming a hang. */
const MAX_ROUNDS = 100

export interface RepairPlan {
  /** Those that were found, then any that the repairs uncovered and left. */
  problems: Problem[]
  /** The names that change or are new. */
  actions: string[]
  write: (device: Device) => void
}

/** Tells whether a problem is among these. A finding that stands for many matches any of its code. */
function matcher(problems: readonly Problem[]): (problem: Problem) => boolean {
  const keys = new Set(problems.flatMap(({ code, inode, count }) => [code, `${code} ${count ? 'many' : inode}`]))
  return ({ code, inode, count }) => (count ? keys.has(code) : keys.has(`${code} many`) || keys.has(`${code} ${inode}`))
}

function markRepaired(found: Problem[], left: Problem[]): Problem[] {
  const [wasFound, isLeft] = [matcher(found), matcher(left)]
  return [...found.map((each) => ({ ...each, repaired: !isLeft(each) })), ...left.filter((each) => !wasFound(each))]
}

export function planRepair(device: Device, options: CheckOptions & { safeOnly: boolean; now: Timestamp }): RepairPlan {
  const staged = new StagedDevice(device)
  const actions: string[] = []
  let survey = check(Volume.open(staged), options)
  const found = survey.findings.list()
  for (let round = 0; round < MAX_ROUNDS && survey.findings.list().length > 0; round++) {
    const context = { ...options, survey, tell: (action: string) => void actions.push(action) }
    const stepsBefore = staged.stepCount
    const wrote = STAGES.some((stage) => {
      stage(context)
      staged.sync()
      return staged.stepCount > stepsBefore
    })
    if (!wrote) break
    survey = check(Volume.open(staged), options)
  }
  const problems = markRepaired(found, survey.findings.list())
  return { problems, actions, write: (target) => staged.replay(target) }
}
