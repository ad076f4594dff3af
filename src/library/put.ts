/** The library's `put()`, which copies files and trees from the host into an image. */
import { basename } from 'node:path'
import { emptyChange } from '../change/change.js'
import { type Draft, eachDraft, fileDraft, ROOT_OWNER, setOwner, setTimes } from '../change/draft.js'
import { fitTimes, removeUnsupported, reportUnsupported, whyNotAName, whyNotStorable } from '../change/format-limits.js'
import { CONTENT_ONLY, planPut } from '../change/plans.js'
import { readPipe } from '../device/pipe.js'
import { Spool } from '../device/spool.js'
import { statIfAny } from '../device/stat.js'
import type { Encoder } from '../dialect/dialect.js'
import { isDirectory } from '../format/inode.js'
import { earlierOf, type Timestamp } from '../format/time.js'
import { checkSources, scanHost } from '../host/scan.js'
import { filesOf } from '../in-use/loop.js'
import { usageOf } from '../inspect/summary.js'
import { showHostPath } from '../platform.js'
import { lookUpDirectory, lookUpIfAny } from '../volume/lookup.js'
import { Patterns } from '../volume/patterns.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import { apply, parseEditRequest } from './apply.js'
import {
  parseOptionalTimestamp,
  parseOwnerOrKeep,
  parsePatterns,
  parsePlacement,
  requireHostPath,
} from './arguments.js'
import { inherited } from './edit.js'
import type { Handle } from './handle.js'
import { parsePathRef, resolve } from './paths.js'
import type { ChangeResult, ImagePath, PutOptions } from './types.js'

interface HostSources {
  paths: string[]
  exclude: string[]
  skipsUnsupported: boolean
  control: Control
  /** The content that was read from pipes, to be closed at the end. */
  spools: Spool[]
}

async function pipeDraft(
  volume: Volume,
  path: string,
  name: string,
  now: Timestamp,
  { control: { signal }, spools }: HostSources,
): Promise<Draft> {
  const content = await Spool.of(showHostPath(path), readPipe(path, signal), () => usageOf(volume).maxFileSize)
  spools.push(content)
  return fileDraft(name, content, { now })
}

/** Scans the sources into drafts. With `keepNames`, they go into a directory, so their own names have to fit too. */
async function scanSources(
  handle: Handle,
  volume: Volume,
  encoder: Encoder,
  sources: HostSources,
  keepNames: boolean,
  now: Timestamp,
): Promise<Draft[]> {
  const { control } = sources
  const patterns = new Patterns(sources.exclude)
  const image = filesOf(handle.file)
  const problems: string[][] = []
  const drafts: Draft[] = []
  for (const path of sources.paths) {
    const name = ['', '.', '..'].includes(basename(path)) ? CONTENT_ONLY : basename(path)
    const inside = patterns.inside(name)
    const isExcluded = (within: string, isDirectory: boolean): boolean =>
      within === '/'
        ? name !== CONTENT_ONLY && patterns.matches(`/${name}`, isDirectory)
        : inside.matches(within, isDirectory)
    const isPipe = statIfAny(path)?.isFIFO() && !isExcluded('/', false)
    const draft = isPipe
      ? await pipeDraft(volume, path, name, now, sources)
      : scanHost(path, name, { control, image, isExcluded })
    if (!draft) continue
    const reason =
      whyNotStorable(encoder, draft) ?? (keepNames && name !== CONTENT_ONLY ? whyNotAName(name) : undefined)
    problems.push(reason ? [`${showHostPath(path)} ${reason}`] : [], removeUnsupported(encoder, draft, path))
    if (!reason) drafts.push(draft)
  }
  patterns.warnOfUnmatchedPatterns('exclude', control)
  reportUnsupported(problems.flat(), sources.skipsUnsupported, control)
  return drafts
}

export async function put(
  handle: Handle,
  given: string | string[],
  path: ImagePath,
  options: PutOptions,
): Promise<ChangeResult> {
  const request = { ...parseEditRequest('put', options), ...parsePlacement(options) }
  const { control } = request
  const paths = [given].flat().map((each) => requireHostPath('a source', each))
  const sources: HostSources = {
    spools: [],
    paths,
    exclude: parsePatterns('exclude', options.exclude),
    skipsUnsupported: Boolean(options.skipUnsupported),
    control,
  }
  const target = parsePathRef(path)
  const owner = parseOwnerOrKeep(options.owner)
  const preserve = Boolean(options.preserve)
  const clamp = parseOptionalTimestamp(options.clampTimes)
  return apply(handle, request, async (volume, now, encoder) => {
    const destination = resolve(handle, volume, target)
    const existing = paths.length > 1 ? lookUpDirectory(volume, destination) : lookUpIfAny(volume, destination)
    const drafts = await scanSources(
      handle,
      volume,
      encoder,
      sources,
      existing !== undefined && isDirectory(existing.inode),
      now,
    )
    checkSources(drafts)
    for (const draft of eachDraft(drafts)) {
      if (owner !== 'keep') setOwner(draft, owner ?? ROOT_OWNER)
      if (!preserve) setTimes(draft, now)
      else if (clamp) setTimes(draft, earlierOf(draft.mtime, clamp))
    }
    if (preserve) fitTimes(drafts, volume.layout, control)
    return drafts.length === 0
      ? emptyChange()
      : planPut(volume, drafts, destination, inherited(owner !== undefined, preserve))
  }).finally(() => sources.spools.forEach((spool) => spool.close()))
}
