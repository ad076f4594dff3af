/**
 * Plans a repair by simulating it in memory, in rounds. Each round checks the image again and runs the first stage that
 * has anything to write. So no stage works from stale knowledge, and an interrupted repair can simply be run again.
 */
import { CachedDevice } from '../../device/cached-device.js'
import { type Device, eachBlock } from '../../device/device.js'
import { StagedDevice } from '../../device/staged-device.js'
import { firstNumbers, lengthOf } from '../../format/geometry.js'
import type { Timestamp } from '../../format/time.js'
import { isZero } from '../../format/zeros.js'
import { formatRanges, plural } from '../../text-format.js'
import { Volume } from '../../volume/volume.js'
import { leakedBlocks } from '../check/bitmap-pass.js'
import { listBlocks } from '../check/check-node.js'
import { type CheckState, nameOf } from '../check/check-state.js'
import { check } from '../check/check.js'
import { filesWithCountedHoles, holesInWords } from '../check/lost-writes.js'
import { MAX_LISTED, type Problem } from '../problems.js'
import { adoptOrphans } from './lost-found.js'
import { type RepairContext, RepairLog } from './repair-context.js'
import { encodeIndex, repairNodes } from './repair-nodes.js'
import { SpareBlocks } from './spare-blocks.js'

/** Corrects the bitmaps from the tree. This comes first, before anything is allocated. */
function markWhatIsUsed({ checkState, log }: RepairContext): void {
  const { blockBitmap, inodeBitmap, device } = checkState.volume
  blockBitmap.markUsed(checkState.unmarkedBlocks.runs())
  inodeBitmap.markUsed(checkState.unmarkedInodes.runs())
  const leaked = [...checkState.leakedInodes.runs()]
  inodeBitmap.markFree(leaked)
  if (leaked.length > 0) {
    log.logAction(`Freed ${formatRanges('inode', firstNumbers(leaked, MAX_LISTED), lengthOf(leaked))}.`)
  }
  blockBitmap.save(device)
  inodeBitmap.save(device)
}

/**
 * Puts leaked blocks back into the holes that they belong in, before anything frees them. Each file takes a single
 * write.
 */
function giveBackLostWrites({ checkState, safeOnly, log, sparseBeforeRepair }: RepairContext): void {
  for (const { node, spans, blocks } of safeOnly ? [] : checkState.lostWrites) {
    const index = sparseBeforeRepair.has(node.inode.number) && encodeIndex(checkState.volume, spans)
    if (!index || checkState.sharedBlocks.has(node.inode.indexBlock)) continue
    checkState.volume.device.write(node.inode.indexBlock, index)

    log.logAction(
      `Gave ${formatRanges('block', blocks)} back to ${nameOf(node)}, in place of its ${plural(blocks.length, 'hole')}.`,
    )
  }
}

/**
 * Frees leaked blocks, late and without zeroing. One may be the only copy of some data, so it is reused only if no
 * other block is free.
 */
function freeLeakedBlocks({ checkState, safeOnly, log, sparseBeforeRepair }: RepairContext): void {
  const { volume, findings, sparse } = checkState
  const going = leakedBlocks(checkState)
  // What is still wrong, or missing, may be the very reason that nothing points to this data.
  const keepsData = safeOnly && (findings.errors().length > 0 || sparse.length > 0)
  const byOwner = new Map<string | undefined, { listed: number[]; total: number }>()
  for (const [block, bytes] of eachBlock(volume.device, [...going.runs()])) {
    if (isZero(bytes)) continue
    if (keepsData) going.delete(block)
    else {
      log.freedData.add(block)
      const owner = log.droppedBy.get(block)
      const lost = byOwner.get(owner) ?? { listed: [], total: 0 }
      byOwner.set(owner, lost)
      if (++lost.total <= MAX_LISTED) lost.listed.push(block)
    }
  }
  for (const [owner, { listed, total }] of byOwner) {
    const lacking = filesWithCountedHoles(checkState).filter(({ inode }) => sparseBeforeRepair.has(inode.number))
    const nobody = `belonged to no file${lacking.length > 0 ? `, but may be missing from ${holesInWords(lacking)}` : ''}`
    const whose = owner === undefined ? nobody : `lay past the end of ${owner}`
    log.logLoss(`the data in ${formatRanges('block', listed, total)}, which ${whose}`)
  }
  const freed = [...going.runs()]
  if (freed.length > 0) log.logAction(`Freed ${listBlocks(freed)[1]}.`)
  volume.blockBitmap.markFree(freed)
  volume.blockBitmap.save(volume.device)
}

/**
 * The last resort when there is no room for an orphan's copy of a shared block. The data stays with the block's other
 * owner.
 */
function dropSharedBlocksOfOrphans(context: RepairContext): void {
  if (!context.safeOnly) repairNodes(context, true)
}

function correctCounters({ checkState }: RepairContext): void {
  const { volume, findings } = checkState
  const isStale = Object.entries(volume.ownFields()).some(([field, value]) => volume.superblock()[field] !== value)
  if (isStale || findings.has('free-block-count', 'free-inode-count')) volume.writeSuperblock()
}

const STAGES = [
  markWhatIsUsed,
  giveBackLostWrites,
  repairNodes,
  adoptOrphans,
  freeLeakedBlocks,
  dropSharedBlocksOfOrphans,
  correctCounters,
]

/** Far more rounds than any damage needs. The limit keeps a bug in a stage from becoming a hang. */
const MAX_ROUNDS = 100

export interface RepairPlan {
  /** The problems that were found, and then any that the repairs uncovered and left. */
  problems: Problem[]
  log: RepairLog
  /** The image as it will be. */
  repaired: Volume
  writes: boolean
  write: (device: Device) => void
}

/** Tells whether a problem is among these. A finding that stands for many matches any of its code. */
function matcher(problems: readonly Problem[]): (problem: Problem) => boolean {
  const keys = new Set(problems.flatMap(({ code, inode, count }) => [code, `${code} ${count ? 'many' : inode}`]))
  return ({ code, inode, count }) => (count ? keys.has(code) : keys.has(`${code} many`) || keys.has(`${code} ${inode}`))
}

function markRepaired(found: Problem[], left: Problem[]): Problem[] {
  const wasFound = matcher(found)
  const isLeft = matcher(left)
  return [...found.map((each) => ({ ...each, repaired: !isLeft(each) })), ...left.filter((each) => !wasFound(each))]
}

/** Plans the repair of an image, given the check of it as it is. */
export function planRepair(checkState: CheckState, safeOnly: boolean, now: Timestamp): RepairPlan {
  const { volume, options } = checkState
  const found = checkState.findings.list()

  const staged = new StagedDevice(volume.device)
  const cache = new CachedDevice(staged)
  const checkStaged = (): CheckState => check(new Volume(cache, volume.geometry, volume.dialect), options)
  const log = new RepairLog(volume.geometry.blocks, options.verbose ?? false)
  const sparseBeforeRepair = new Set(checkState.sparse.map(({ inode }) => inode.number))
  const contextOf = (checkState: CheckState): RepairContext => ({
    checkState,
    safeOnly,
    now,
    log,
    sparseBeforeRepair,
    spare: new SpareBlocks(checkState.volume),
  })
  if (found.length > 0) checkState = checkStaged()
  for (let round = 0; round < MAX_ROUNDS && checkState.findings.list().length > 0; round++) {
    const context = contextOf(checkState)
    const stepsBefore = staged.stepCount
    const wrote = STAGES.some((stage) => {
      stage(context)
      staged.sync()
      return staged.stepCount > stepsBefore
    })
    if (!wrote) break
    checkState = checkStaged()
  }
  if (staged.stepCount > 0) correctCounters(contextOf(checkState))
  staged.sync()
  const problems = markRepaired(found, checkState.findings.list())
  return {
    problems,
    log,
    repaired: checkState.volume,
    writes: staged.stepCount > 0,
    write: (target) => staged.replay(target),
  }
}
