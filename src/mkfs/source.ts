/** What a new filesystem is filled from. */
import { type Draft, type Owner, ROOT_OWNER } from '../change/draft.js'
import { HostState } from '../in-use/host-state.js'
import { describeUse } from '../in-use/lock.js'
import { filesOf, sharesStorage } from '../in-use/loop.js'
import { type ImageSource, openDevice } from '../device/open-device.js'
import { type FileStats, statIfAny } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { errnoOf, OuichefsError } from '../errors.js'
import type { DirLinks, LayoutName } from '../format/layout.js'
import { type Checked, checkDetected } from '../fsck/check/check.js'
import { nameOf, type Survey } from '../fsck/check/survey.js'
import { scanHost } from '../host/scan.js'
import { showHostPath } from '../platform.js'
import { Detector } from '../probe/detector.js'
import { isInDoubt, refusalOn, warningOn } from '../probe/verdict.js'
import { Patterns } from '../volume/patterns.js'
import type { Control } from '../volume/progress.js'
import type { OnFault } from '../volume/walk.js'
import { draftOfImage } from './copy-tree.js'
import { dialectOfSource, usualDialectOfSource } from './source-dialect.js'

export interface SourceSettings {
  /** Of an image, where it isn't recognised. */
  dialect: Dialect | undefined
  /** The one that was named for the new image. */
  newDialect: Dialect | undefined
  /** The one that the user reads every image in, where `newDialect` is another. */
  usualDialect: Dialect | undefined
  view: string | undefined
  exclude: readonly string[]
  /** Copy an image's entries by name, so that equal trees give equal bytes. */
  sort: boolean
  control: Control
}

export interface Source {
  content: Draft
  /** What to call its top in messages. */
  name: string
  /** What can't be read, and so has to be left out. */
  losses: string[]
  defaultOwner: Owner | 'keep'
  /** Of an image. */
  original?: {
    layout: LayoutName
    dialect: Dialect
    blocks: number
    dirLinks?: DirLinks
    /** They show how its driver writes, where the dialect leaves that open. */
    files: Survey['files']
    isTarget: boolean
  }
  close: () => void
}

function fromDirectory(path: string, image: FileStats | undefined, { exclude, control }: SourceSettings): Source {
  const patterns = new Patterns(exclude)
  const isExcluded = (within: string, isDirectory: boolean): boolean =>
    within !== '/' && patterns.matches(within, isDirectory)
  const content = scanHost(path, '', { control, image: filesOf(image), isExcluded })!
  patterns.warnOfIdle('exclude', control)
  return { content, name: path, losses: [], defaultOwner: ROOT_OWNER, close: () => {} }
}

/** For mkfs, --dialect and --offset are the new image's. */
function inSourceTerms(message: string): string {
  return message
    .replaceAll('--dialect', '--from-dialect')
    .replace(/: add --offset .*/, '. Copy it out with `dd` first.')
    .replace(/ If you are sure .*--trust-dialect\./, '')
}

function readImage(
  { volume, verdict, survey }: Checked,
  isTarget: boolean,
  { exclude, sort, control }: SourceSettings,
): Omit<Source, 'close'> {
  // A copy in another dialect than the files' own is of the wrong bytes, so it must not replace its source.
  if (isTarget && isInDoubt(verdict)) throw refusalOn(verdict)!
  const doubt = warningOn(verdict)
  if (doubt) control.onWarning?.(`the source: ${inSourceTerms(doubt)}`)
  const losses: string[] = []
  const patterns = new Patterns(exclude).resolvedIn(volume)
  const lose: OnFault = ({ message }) => losses.push(message)
  const leaveOut: OnFault = ({ message }) => control.onWarning?.(`left out: ${message}.`)
  const content = draftOfImage(volume, sort, patterns, lose, isTarget ? lose : leaveOut)
  const [held] = survey.labelledBlocks
  if (held && isTarget) losses.push(`the image holds more than its live files, such as ${held.label}`)
  patterns.warnOfIdle('exclude', control)

  const orphans = survey.orphans.map(
    ({ node }) => `inode ${node.inode.number} is an orphan, which has no name to be copied under`,
  )
  const lostWrites = survey.lostWrites.map(
    ({ node }) =>
      `part of ${nameOf(node)} lies in leaked blocks, which \`ouichefs ${survey.isRepairable ? 'fsck -y' : 'recover'}\` gives back`,
  )
  // They are lost only where the copy replaces its source.
  if (isTarget) for (const loss of orphans.concat(lostWrites)) losses.push(loss)
  else for (const orphan of orphans) control.onWarning?.(`left out: ${orphan}.`)
  if (survey.findings.list().some(({ dataBlocks }) => dataBlocks?.length)) {
    control.onWarning?.('left out: data in leaked blocks, which no file points to.')
  }
  const dirLinks = survey.census.subdirectories.size > 1 ? survey.dirLinks() : undefined
  const { layout, dialect, geometry } = volume
  const original = { layout: layout.name, dialect, blocks: geometry.blocks, dirLinks, files: survey.files, isTarget }
  return { content, name: '/', losses, defaultOwner: 'keep', original }
}

export async function openSource(
  from: ImageSource,
  target: FileStats | undefined,
  settings: SourceSettings,
): Promise<Source> {
  if (typeof from === 'string' && statIfAny(from)?.isDirectory()) return fromDirectory(from, target, settings)
  let close = (): void => {}
  try {
    const { device, file, bytes } = await openDevice(from)
    close = () => device.close()
    const isTarget = !!file && !!target && sharesStorage(target, file)
    const use = file && !isTarget && describeUse(new HostState(), { path: from as string, file, bytes }, 'brief')
    if (use) settings.control.onWarning?.(`the source is in use: ${use}. What its driver has not yet saved is missing.`)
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
    const message =
      errnoOf(error.cause) === 'ENOENT' ? 'there is no such directory or image.' : inSourceTerms(error.message)
    throw new OuichefsError(error.code, `the source${name}: ${message}`, { cause: error })
  }
}
