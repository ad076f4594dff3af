/**
 * Chooses the dialect to read the source of `mkfs --from` in. `--dialect` names the new image's, but may well be the
 * source's too, which the probe can't always see.
 */
import { isDeepStrictEqual } from 'node:util'
import type { Device } from '../device/device.js'
import { describeDialect, type Dialect } from '../dialect/dialect.js'
import { canonical } from '../dialect/spans.js'
import { OuichefsError, tryOrUndefined } from '../errors.js'
import { isFile } from '../format/inode.js'
import { msg, option } from '../message.js'
import { Detector } from '../probe/detector.js'
import { MIN_LEAD } from '../probe/score.js'
import { isInDoubt } from '../probe/verdict.js'
import type { Volume } from '../volume/volume.js'
import { rootNode, walk } from '../volume/walk.js'

/** Yields, for each node, everything that a copy would take from it. */
function* copyableIn(volume: Volume): Generator<unknown[], void> {
  for (const { path, inode } of walk(volume, rootNode(volume), { onFault: () => {} })) {
    const { mode, uid, gid, size, atime, mtime, ctime } = inode
    const isReadable = isFile(inode) && inode.indexBlock < volume.readableBlocks
    yield [path, mode, uid, gid, size, atime, mtime, ctime, isReadable && canonical(volume.map(inode).spans)]
  }
}

function giveTheSameCopy(a: Volume, b: Volume): boolean {
  const others = copyableIn(b)
  for (const node of copyableIn(a)) if (!isDeepStrictEqual(node, others.next().value)) return false
  return others.next().done === true
}

function ambiguousSource(recognised: string, other: Dialect): OuichefsError {
  const problem = `it can be read as ${recognised} or in ${describeDialect(other)}, and the two give other files.`
  return new OuichefsError(
    'foreign-layout',
    msg`${problem} Nothing was changed. Say which it is, with ${option('dialect')}.`,
  )
}

/** The dialect to read a source in, given that of the new image. Undefined means the one that is detected. */
export function dialectOfSource(device: Device, named: Dialect): Dialect | undefined {
  // The probe weighs the built-in dialects anyway, so a name adds something only where it is in doubt.
  const recognised = tryOrUndefined(() => new Detector(device).confirm())
  const isRecognised = recognised !== undefined && !isInDoubt(recognised.verdict)
  if (isRecognised && named.origin === undefined) return undefined
  const asNamed = tryOrUndefined(() => new Detector(device, { dialect: named }).allEvidence())
  if (!asNamed || isInDoubt(asNamed.verdict)) return undefined
  if (isRecognised && giveTheSameCopy(recognised.volume, asNamed.volume)) return undefined
  const { candidates } = asNamed.verdict
  const [own, rival] = [named.name, recognised?.verdict.dialect].map((name) =>
    candidates.find(({ dialect }) => dialect === name),
  )
  if (recognised?.verdict.certainty === 'unknown' || !rival || own!.penalty + MIN_LEAD <= rival.penalty) return named
  if (!isRecognised) return undefined
  throw ambiguousSource(recognised.verdict.dialect, named)
}

/**
 * The dialect to read a source by where the user reads every image in `usual`, and names another only for the new image.
 * Undefined leaves it to {@link dialectOfSource}.
 */
export function usualDialectOfSource(device: Device, usual: Dialect): Dialect | undefined {
  const asUsual = tryOrUndefined(() => new Detector(device, { dialect: usual }).confirm())
  if (!asUsual) return undefined
  if (!isInDoubt(asUsual.verdict)) return usual
  // The probe has weighed a built-in dialect itself, but it knows nothing of what a module would see.
  const recognised = usual.origin === undefined ? undefined : tryOrUndefined(() => new Detector(device).confirm())
  if (!recognised || giveTheSameCopy(recognised.volume, asUsual.volume)) return undefined
  throw ambiguousSource(recognised.verdict.dialect, usual)
}
