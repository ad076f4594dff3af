/** The library's `check()`, `repair()` and `undo()`. */
import { readBlocks, readHead } from '../device/device.js'
import type { StagedDevice } from '../device/staged-device.js'
import { OuichefsError, tryOrUndefined, withAdvice } from '../errors.js'
import { HEAD_BYTES, otherFormatOf } from '../format/other-formats.js'
import { hasMagic } from '../format/superblock.js'
import { diagnose } from '../fsck/causes/diagnose.js'
import type { Diagnosis } from '../fsck/causes/diagnosis.js'
import { checkDetected, type CheckedVolume } from '../fsck/check/check.js'
import type { CheckOptions } from '../fsck/check/check-state.js'
import { type Problem, PROBLEMS } from '../fsck/problems.js'
import { planRepair } from '../fsck/repair/repair.js'
import { msg, RUN } from '../message.js'
import { Detector } from '../probe/detector.js'
import { mayBeLostSuperblock } from '../probe/locate.js'
import { conclusionOf, isInDoubt, warningOn } from '../probe/verdict.js'
import { holdsSeveralInodes } from '../probe/overwritten-superblock.js'
import { blocksInUse } from '../undo/blocks-in-use.js'
import { plural } from '../text-format.js'
import { parseDirLinks, requireHostPath, parseWriteRequest } from './arguments.js'
import { warnIfDialectIsLost, whyDialectForbids } from './write-permission.js'
import type { Handle } from './handle.js'
import type { CheckResult, RepairOptions, UndoOptions, UndoResult } from './types.js'

function parseCheckOptions(options: CheckOptions): CheckOptions {
  return { dirLinks: parseDirLinks(options), verbose: Boolean(options.verbose) }
}

interface FsckRun extends CheckedVolume {
  /** The image with its superblock rebuilt, if that was lost. The check then ran on this device. */
  rebuilt?: StagedDevice
  /** Block 0 as it is on the disk, if the superblock was rebuilt. */
  lostSuperblock?: Buffer
}

export function runFsck(handle: Handle, use: 'read' | 'change', options: CheckOptions): FsckRun {
  try {
    return handle.check(use, options)
  } catch (error) {
    if (!mayBeLostSuperblock(error)) throw error
    const device = handle.device()
    const detector = new Detector(device, { dialect: handle.settings.dialect, superblock: 'rebuild' })
    const rebuilt = tryOrUndefined(() => detector.located.rebuilt)
    if (!rebuilt) throw error
    return { ...checkDetected(detector, use, options), rebuilt, lostSuperblock: readBlocks(device, 0) }
  }
}

function holdsInodes({ checkState, lostSuperblock }: FsckRun): boolean {
  return lostSuperblock !== undefined && holdsSeveralInodes(lostSuperblock, checkState.volume.geometry)
}

/** Puts a `bad-superblock` problem before the others, if the superblock was lost. */
export function withSuperblock(run: FsckRun, problems: Problem[], repaired = false): Problem[] {
  const { checkState, rebuilt } = run
  if (!rebuilt) return problems
  if (holdsInodes(run)) {
    const message = 'the superblock has inodes written over it. They may be the only copies, so nothing is repaired.'
    const unrepairable = problems.map((problem) => ({ ...problem, repair: undefined }))
    return [{ code: 'bad-superblock', severity: 'error', message, repaired, blocks: [0] }, ...unrepairable]
  }
  const { layout, geometry } = checkState.volume
  const shape = `${layout.name}, with ${plural(geometry.blocks, 'block')} and ${plural(geometry.inodes, 'inode')}`
  const message = `the superblock is lost or garbled, but the file's size, the root and the bitmaps allow only one geometry: ${shape}.`
  const { severity, repair } = PROBLEMS['bad-superblock']
  return [
    { code: 'bad-superblock', severity, message, repaired, ...(checkState.isRepairable && { repair }), blocks: [0] },
    ...problems,
  ]
}

export function diagnosesOf(run: FsckRun): Diagnosis[] {
  const problems = withSuperblock(run, run.checkState.findings.list())
  return problems.length === 0 ? [] : diagnose(run, problems, isInDoubt(run.verdict))
}

/** The result for the image as it is, before any repair. */
function resultOf(run: FsckRun): CheckResult {
  const { checkState } = run
  const problems = withSuperblock(run, checkState.findings.list())
  const status = problems.length === 0 ? 'clean' : 'damaged'
  const dialect = checkState.volume.dialect.name
  return {
    status,
    dialect,
    files: checkState.fileCount,
    problems,
    diagnoses: diagnosesOf(run),
    actions: [],
    losses: [],
  }
}

function withUse(handle: Handle, result: CheckResult): CheckResult {
  const inUse = result.problems.length > 0 ? handle.settings.otherUse?.('every-lock') : undefined
  return inUse ? { ...result, inUse } : result
}

export function checkImage(handle: Handle, options: CheckOptions): CheckResult {
  const run = runFsck(handle, 'read', parseCheckOptions(options))
  const { verdict } = run
  handle.warn(warningOn(verdict))
  const result = withUse(handle, resultOf(run))
  return isInDoubt(verdict) ? { ...result, dialectDoubt: conclusionOf(verdict) } : result
}

export async function repair(handle: Handle, options: RepairOptions): Promise<CheckResult> {
  const checking = parseCheckOptions(options)
  const request = parseWriteRequest('fsck', options)
  const safeOnly = Boolean(options.safeOnly)
  const autoUndo = Boolean(options.autoUndo)
  return handle.enqueue(request.control, 'check', async () => {
    const run = runFsck(handle, 'change', checking)
    const { checkState, rebuilt, verdict } = run
    const before = withUse(handle, resultOf(run))
    if (rebuilt && (safeOnly || holdsInodes(run))) return before
    const refusal = whyDialectForbids(run, handle.settings.trustsDialect, true)
    const hasWork = rebuilt !== undefined || checkState.findings.list().length > 0
    if (refusal && (hasWork || refusal.code === 'foreign-layout')) throw refusal
    if (!isInDoubt(verdict)) handle.warn(warningOn(verdict))
    const { problems, log, repaired, writes, write } = planRepair(checkState, safeOnly, request.now())
    const undo = await handle.write(request, {
      isNoOp: !writes && !rebuilt,
      needsUndo: autoUndo && (log.needsUndo || !!rebuilt),
      // The bitmaps as they are may be the very damage, so this goes by the repaired ones.
      blocksInUse() {
        const used = blocksInUse(repaired)
        for (const run of log.freedData.runs()) used.fill(run, true)
        return used
      },
      write(device) {
        rebuilt?.replay(device)
        write(device)
      },
    })
    if (log.needsUndo && !request.dryRun) {
      warnIfDialectIsLost(handle.device(), checkState.volume.dialect, request.control)
    }
    const all = withSuperblock(run, problems, true)
    const shown = request.dryRun ? all.map((each) => ({ ...each, repaired: false, wouldRepair: each.repaired })) : all
    const status = shown.length > 0 && shown.every((each) => each.repaired) ? 'repaired' : before.status
    return {
      ...before,
      status,
      problems: shown,
      actions: log.actions,
      losses: log.losses,
      ...(undo !== undefined && { undo }),
    }
  })
}

export async function undo(handle: Handle, file: string, options: UndoOptions): Promise<UndoResult> {
  const request = { ...parseWriteRequest('undo', options), undo: undefined, undoDir: undefined }
  requireHostPath('an undo file', file)
  return handle.enqueue(request.control, 'check', async () => {
    const [{ UndoFile }, { UndoLog }, rollbacks] = await Promise.all([
      import('../undo/undo-file.js'),
      import('../undo/undo-log.js'),
      import('../undo/rollback.js'),
    ])
    const device = handle.device()
    const head = readHead(device, HEAD_BYTES)
    const mistaken = hasMagic(head) ? undefined : otherFormatOf(head)
    if (mistaken) throw new OuichefsError('not-an-image', mistaken.explanation)
    const undoFile = UndoFile.open(file)
    try {
      const rollback = await rollbacks.planRollback(
        device,
        handle.settings.dialect,
        new UndoLog(undoFile),
        request.control,
      )
      await handle.write(request, {
        write: (device) =>
          rollback.write(device).catch((error: unknown) => {
            throw withAdvice(error, msg`Running ${RUN.undo} again carries on from here.`)
          }),
      })
      return { dryRun: request.dryRun, restoredBlocks: rollback.blocks }
    } finally {
      undoFile.close()
    }
  })
}
