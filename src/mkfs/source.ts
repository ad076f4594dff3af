/** Opens the source of `mkfs --from`, which is a directory or another image. */
import { type Draft, type Owner, ROOT_OWNER } from '../change/draft.js'
import { type ImageSource, openDevice } from '../device/open-device.js'
import { type FileStats, statIfAny } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { errnoOf, OuichefsError, problemOf, withMessage } from '../errors.js'
import type { DirLinks, LayoutName } from '../format/layout.js'
import { checkDetected, type CheckedVolume } from '../fsck/check/check.js'
import { nameOf, type CheckState } from '../fsck/check/check-state.js'
import { scanHost } from '../host/scan.js'
import { HostState } from '../in-use/host-state.js'
import { describeUse } from '../in-use/lock.js'
import { filesOf, sharesStorage } from '../in-use/loop.js'
import { mapHints, type Message, msg, originalOf } from '../message.js'
import { showHostPath } from '../platform.js'
import { Detector } from '../probe/detector.js'
import { doubtError, isInDoubt, warningOn } from '../probe/verdict.js'
import { Patterns } from '../volume/patterns.js'
import type { Control } from '../volume/progress.js'
import type { OnFault } from '../volume/walk.js'
import { emitWarning, reworded, warn } from '../warnings.js'
import { draftOfImage } from './copy-tree.js'
import { dialectOfSource, usualDialectOfSource } from './source-dialect.js'

export interface SourceSettings {
  /** The source image's dialect, if the user named it. */
  dialect: Dialect | undefined
  /** The dialect that was named for the new image. */
  newDialect: Dialect | undefined
  /** The dialect that the user reads every image in, if `newDialect` is another. */
  usualDialect: Dialect | undefined
  view: string | undefined
  exclude: readonly string[]
  /** Copy an image's entries by name, so that equal trees give equal bytes. */
  sort: boolean
  control: Control
}

export interface FormatSource {
  content: Draft
  /** What messages call the source's top directory. */
  name: string
  /** What can't be read, and so has to be left out. */
  losses: string[]
  defaultOwner: Owner | 'keep'
  /** Set if the source is an image. */
  original?: {
    layout: LayoutName
    dialect: Dialect
    blocks: number
    dirLinks?: DirLinks
    /** The source's files. They show how its driver writes, where the dialect leaves that open. */
    files: CheckState['files']
    isTarget: boolean
  }
  close: () => void
}

function fromDirectory(path: string, image: FileStats | undefined, { exclude, control }: SourceSettings): FormatSource {
  const patterns = new Patterns(exclude)
  const isExcluded = (within: string, isDirectory: boolean): boolean =>
    within !== '/' && patterns.matches(within, isDirectory)
  const content = scanHost(path, '', { control, image: filesOf(image), isExcluded })!
  patterns.warnOfUnmatchedPatterns('exclude', control)
  return { content, name: path, losses: [], defaultOwner: ROOT_OWNER, close: () => {} }
}

/** For `format`, the option `dialect` is the new image's, so advice about the source has to name `fromDialect`. */
function inSourceTerms(message: Message): Message {
  return mapHints(message, (hint) => {
    if ('command' in hint) return { ...hint, isForSource: true }
    return hint.option === 'dialect' ? { ...hint, option: 'fromDialect' } : hint
  })
}

function describeSourceError(error: OuichefsError): Message {
  if (errnoOf(error.cause) === 'ENOENT') return 'there is no such directory or image.'
  // The option `offset` is the new image's too.
  if (error.data.offsets) return msg`${problemOf(error)}. Copy it out with \`dd\` first.`
  return inSourceTerms(originalOf(error))
}

function readImage(
  { volume, verdict, checkState }: CheckedVolume,
  isTarget: boolean,
  { exclude, sort, control }: SourceSettings,
): Omit<FormatSource, 'close'> {
  // A source that is misread gives a copy of the wrong bytes, so that copy must not replace it.
  if (isTarget && isInDoubt(verdict)) throw doubtError(verdict, 'change')
  const doubt = warningOn(verdict)
  if (doubt) {
    emitWarning(
      control,
      reworded(doubt, (message) => msg`the source: ${inSourceTerms(message)}`),
    )
  }
  const losses: string[] = []
  const patterns = new Patterns(exclude).resolvedIn(volume)
  const lose: OnFault = ({ message }) => losses.push(message)
  const leaveOut: OnFault = ({ path, message }) => warn(control, 'left-out', `left out: ${message}.`, { path })
  const content = draftOfImage(volume, sort, patterns, lose, isTarget ? lose : leaveOut)
  const [held] = checkState.labelledBlocks
  if (held && isTarget) losses.push(`the image holds more than its live files, such as ${held.label}`)
  patterns.warnOfUnmatchedPatterns('exclude', control)

  const orphans = checkState.orphans.map(
    ({ node }) => `inode ${node.inode.number} is an orphan, which has no name to be copied under`,
  )
  const lostWrites = checkState.lostWrites.map(
    ({ node }) =>
      `part of ${nameOf(node)} lies in leaked blocks, which ${checkState.isRepairable ? 'a full repair' : 'a recovery'} gives back`,
  )
  // Orphans and lost writes are only lost if the copy replaces its source.
  if (isTarget) for (const loss of orphans.concat(lostWrites)) losses.push(loss)
  else for (const orphan of orphans) warn(control, 'left-out', `left out: ${orphan}.`)
  if (checkState.findings.list().some(({ dataBlocks }) => dataBlocks?.length)) {
    warn(control, 'left-out', 'left out: data in leaked blocks, which no file points to.')
  }
  const dirLinks = checkState.directoryCounts.subdirectories.size > 1 ? checkState.dirLinks() : undefined
  const { layout, dialect, geometry } = volume
  const original = {
    layout: layout.name,
    dialect,
    blocks: geometry.blocks,
    dirLinks,
    files: checkState.files,
    isTarget,
  }
  return { content, name: '/', losses, defaultOwner: 'keep', original }
}

export async function openSource(
  from: ImageSource,
  target: FileStats | undefined,
  settings: SourceSettings,
): Promise<FormatSource> {
  if (typeof from === 'string' && statIfAny(from)?.isDirectory()) return fromDirectory(from, target, settings)
  let close = (): void => {}
  try {
    const { device, file, bytes } = await openDevice(from)
    close = () => device.close()
    const isTarget = !!file && !!target && sharesStorage(target, file)
    const use = file && !isTarget && describeUse(new HostState(), { path: from as string, file, bytes }, 'brief')
    if (use) {
      warn(settings.control, 'in-use', `the source is in use: ${use}. What its driver has not yet saved is missing.`)
    }
    const { usualDialect, newDialect } = settings
    const dialect =
      settings.dialect ??
      (usualDialect && usualDialectOfSource(device, usualDialect)) ??
      (newDialect && dialectOfSource(device, newDialect))
    const checked = checkDetected(new Detector(device, { dialect }), isTarget ? 'change' : 'read')
    const volume = checked.volume.inView(settings.view)
    return { ...readImage({ ...checked, volume }, isTarget, settings), close }
  } catch (error) {
    close()
    if (!(error instanceof OuichefsError)) throw error
    const name = typeof from === 'string' ? ` ${showHostPath(from)}` : ''
    throw withMessage(error, msg`the source${name}: ${describeSourceError(error)}`)
  }
}
