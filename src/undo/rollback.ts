/**
 * Replays an undo file backwards. The image passes through the same states as on the way forward, so a crash is as safe
 * here as it was there, and the next run carries on from where the image stands.
 */
import { type Device, readBlocks, writeBlocks } from '../device/device.js'
import { OverlayDevice } from '../device/staged-device.js'
import type { Dialect } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { OuichefsError, tryOrUndefined, withAdvice } from '../errors.js'
import { endOf, type Run } from '../format/geometry.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { checkDetected } from '../fsck/check/check.js'
import { command, msg, sentences } from '../message.js'
import { Detector } from '../probe/detector.js'
import { readVolume } from '../probe/open-volume.js'
import { checkpoint, type Control } from '../volume/progress.js'
import { blocksInUse } from './blocks-in-use.js'
import { fingerprint } from './fingerprint.js'
import { hashOfBlock, type Header } from './undo-format.js'
import type { LoggedBlock, UndoLog } from './undo-log.js'

/** The image as it was before the logged run. */
class OriginalImage extends OverlayDevice {
  constructor(
    below: Device,
    private readonly log: UndoLog,
    private readonly firstChanges: ReadonlyMap<number, LoggedBlock>,
  ) {
    super(below)
  }

  override read(block: number, into: Buffer): void {
    super.read(block, into)
    for (let at = 0; at < into.length; at += BLOCK_SIZE) {
      const change = this.firstChanges.get(block + at / BLOCK_SIZE)
      if (change) this.log.oldContent(change).copy(into, at)
    }
  }

  sync(): void {}
}

/**
 * How many records have reached the image: all but the last of them whole, and that one at least in part. A block may
 * return to an earlier content, so only all the blocks together can tell. Blocks without a hash may hold anything.
 * Returns undefined if no point of the log fits.
 */
function recordsApplied(
  log: UndoLog,
  firstChanges: Iterable<LoggedBlock>,
  hashes: Map<number, string>,
): number | undefined {
  const differs = (block: number, hash: string): boolean => (hashes.get(block) ?? hash) !== hash
  const unexplained = new Set(
    [...firstChanges].filter((each) => differs(each.block, each.beforeHash)).map(({ block }) => block),
  )
  for (const [index, record] of log.records.entries()) {
    if (unexplained.size === 0) return index
    for (const { block, afterHash } of record) if (!differs(block, afterHash)) unexplained.delete(block)
    if (unexplained.size === 0) return index + 1
    for (const { block, afterHash } of record) if (differs(block, afterHash)) unexplained.add(block)
  }
  return log.records.length === 0 ? 0 : undefined
}

export interface Rollback {
  /** How many blocks differ from what they were. */
  blocks: number
  write: (device: Device) => Promise<void>
}

/** The logged blocks that nothing uses now. A copy that was killed may have left anything there. */
function unusedBlocks(device: Device, dialect: Dialect | undefined, logged: Iterable<number>): number[] {
  const checkState = tryOrUndefined(() => checkDetected(new Detector(device, { dialect }), 'read').checkState)
  if (!checkState) return []
  const { volume, ownedBlocks } = checkState
  return [...logged].filter(
    (block) => volume.isDataBlock(block) && volume.blockBitmap.has(block) && !ownedBlocks.has(block),
  )
}

/**
 * The blocks that the fingerprint covers. Format 1 doesn't list them: it covers what the bitmaps marked used, and its
 * images all had the stock geometry.
 */
function coveredBy({ covered }: Header, original: Device): readonly Run[] | undefined {
  return covered ?? tryOrUndefined(() => [...blocksInUse(readVolume(original, stock)).runs()])
}

export async function planRollback(
  device: Device,
  dialect: Dialect | undefined,
  log: UndoLog,
  control: Control,
): Promise<Rollback> {
  const mismatch = (): OuichefsError => {
    const extract = command('undo', ['--extract', 'DEST', 'FILE'], 'extractUndoFile(file, destination)')
    const alternative = log.file.version >= 3 && msg`To get the removed files back without the image, use ${extract}.`
    if (log.file.flaw) {
      return withAdvice(
        log.file.refusal("is damaged or cut short, or isn't this image's: it can't bring back what was there"),
        alternative || '',
      ) as OuichefsError
    }
    const problem = 'the undo file belongs to another image, or this one has changed since. Nothing was changed.'
    return new OuichefsError(
      'undo-mismatch',
      sentences(problem, 'Later changes have to be undone first, newest first.', alternative),
    )
  }
  if (device.size !== log.file.header.imageSize) throw mismatch()
  const firstChanges = new Map<number, LoggedBlock>()
  const hashes = new Map<number, string>()
  for (const change of log.records.flat()) {
    if ((change.block + 1) * BLOCK_SIZE > device.size) throw mismatch()
    if (firstChanges.has(change.block)) continue
    firstChanges.set(change.block, change)
    hashes.set(change.block, hashOfBlock(readBlocks(device, change.block)))
  }
  const differing = [...firstChanges.values()].filter(({ block, beforeHash }) => hashes.get(block) !== beforeHash)
  const unused =
    recordsApplied(log, firstChanges.values(), hashes) === undefined ? unusedBlocks(device, dialect, hashes.keys()) : []
  for (const block of unused) hashes.delete(block)
  const applied = recordsApplied(log, firstChanges.values(), hashes)
  if (applied === undefined) throw mismatch()
  const original = new OriginalImage(device, log, firstChanges)
  const covered = coveredBy(log.file.header, original)
  if (!covered || covered.some((run) => endOf(run) * BLOCK_SIZE > device.size)) throw mismatch()
  if (!(await fingerprint(original, covered, control)).equals(log.file.header.fingerprint)) throw mismatch()

  const write = async (target: Device): Promise<void> => {
    // The unused blocks go first, since the records that the image has reached may not cover them all.
    for (const block of unused) target.write(block, log.oldContent(firstChanges.get(block)!))
    for (const record of log.records.slice(0, applied).reverse()) {
      await checkpoint(control)
      writeBlocks(target, new Map(record.map((change) => [change.block, log.oldContent(change)])))
      target.sync()
    }
    target.sync()
  }
  return { blocks: differing.length, write }
}
