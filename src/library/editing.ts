/** Writing, creating, touching and removing, each as a plan to apply. */
import { basename } from 'node:path'
import { emptyChange } from '../change/change.js'
import { type Draft, fileDraft, flatten, ROOT_OWNER } from '../change/draft.js'
import { fitTimes, removeUnsupported, settleUnsupported, whyNotAName, whyNotStorable } from '../change/fit.js'
import { CONTENT_ONLY, type Inherited, NAMELESS, planMkdir, planPut, planRemove, planTouch } from '../change/plans.js'
import { encoderOf } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { OuichefsError, usage } from '../errors.js'
import { isDirectory, PERMISSION_MASK } from '../format/inode.js'
import { showPath } from '../format/names.js'
import { allTimes, TIME_FIELDS, type Times, type Timestamp } from '../format/time.js'
import { checkSources, scanHost } from '../host/scan.js'
import { lookUpDirectory, lookUpIfAny } from '../volume/lookup.js'
import { apply, type Plan } from './apply.js'
import { pathOf, pathsOf, requireNumber, timestampOf } from './arguments.js'
import type { Handle } from './handle.js'
import type * as api from './types.js'

/** As with cp, an overwritten file keeps its owner and mode unless others are asked for. */
function inherited(hasOwner: boolean, hasMode: boolean): Inherited {
  return [...(hasOwner ? [] : (['uid', 'gid'] as const)), ...(hasMode ? [] : (['mode'] as const))]
}

export function write(
  handle: Handle,
  path: api.ImagePath,
  content: Uint8Array | string,
  options: api.WriteOptions,
): Promise<api.ChangeResult> {
  const { owner, mode } = options
  requireNumber('the mode', mode, PERMISSION_MASK, true)
  if (typeof content !== 'string' && !(content instanceof Uint8Array)) {
    throw usage('the content must be a string or bytes.')
  }
  const plan: Plan = (volume, now) => {
    const destination = pathOf(volume, path)
    const draft = fileDraft(NAMELESS, typeof content === 'string' ? Buffer.from(content) : content, {
      now,
      owner,
      mode,
    })
    const reason = whyNotStorable(encoderOf(stock), draft)
    if (reason) {
      throw new OuichefsError('unsupported', `the content for ${showPath(destination)} ${reason}. Split it up.`)
    }
    return planPut(volume, [draft], destination, inherited(owner !== undefined, mode !== undefined))
  }
  return apply(handle, options, plan, true)
}

/** With `keepNames`, the sources go into a directory, so their own names have to fit too. */
function scanSources(handle: Handle, sources: string[], keepNames: boolean, options: api.PutOptions): Draft[] {
  const problems: string[][] = []
  const drafts = sources.flatMap((source) => {
    const name = ['', '.', '..'].includes(basename(source)) ? CONTENT_ONLY : basename(source)
    const draft = scanHost(source, name, { ...options, image: handle.file })
    if (!draft) return []
    const reason =
      whyNotStorable(encoderOf(stock), draft) ?? (keepNames && name !== CONTENT_ONLY ? whyNotAName(name) : undefined)
    problems.push(reason ? [`${showPath(source)} ${reason}`] : [], removeUnsupported(encoderOf(stock), draft, source))
    return reason ? [] : [draft]
  })
  settleUnsupported(problems.flat(), options)
  return drafts
}

export function put(
  handle: Handle,
  given: string | string[],
  path: api.ImagePath,
  options: api.PutOptions,
): Promise<api.ChangeResult> {
  const { owner, preserve = false } = options
  const sources = [given].flat()
  const plan: Plan = (volume, now) => {
    const destination = pathOf(volume, path)
    const existing = sources.length > 1 ? lookUpDirectory(volume, destination) : lookUpIfAny(volume, destination)
    const drafts = scanSources(handle, sources, existing !== undefined && isDirectory(existing.inode), options)
    const all = flatten(drafts)
    checkSources(all)
    for (const draft of all) {
      Object.assign(draft, owner === 'keep' ? {} : (owner ?? ROOT_OWNER), preserve ? {} : allTimes(now))
    }
    if (preserve) fitTimes(drafts, volume.layout, options)
    if (drafts.length === 0) return emptyChange()
    return planPut(volume, drafts, destination, inherited(owner !== undefined, preserve))
  }
  return apply(handle, options, plan, true)
}

export function mkdir(
  handle: Handle,
  paths: api.ImagePath | api.ImagePath[],
  options: api.WriteOptions & { parents?: boolean },
): Promise<api.ChangeResult> {
  const { owner, mode, parents = false } = options
  requireNumber('the mode', mode, PERMISSION_MASK, true)
  return apply(handle, options, (volume, now) =>
    planMkdir(volume, pathsOf(volume, paths), parents, { now, owner, mode }),
  )
}

export function touch(
  handle: Handle,
  paths: api.ImagePath | api.ImagePath[],
  options: api.TouchOptions,
): Promise<api.ChangeResult> {
  return apply(handle, options, (volume, now) => {
    const { name, hasNanoseconds } = volume.layout
    const stored = (time: Timestamp): Timestamp => (hasNanoseconds ? time : { ...time, nanoseconds: 0 })
    const times: Partial<Times> = {}
    for (const field of TIME_FIELDS) {
      if (options[field] === undefined) continue
      const time = timestampOf(options[field])
      times[field] = stored(time)
      if (time.nanoseconds !== times[field].nanoseconds) {
        options.onWarning?.(`${name} stores whole seconds, so the ${field}'s nanoseconds are dropped.`)
      }
    }
    return planTouch(volume, pathsOf(volume, paths), times, { now: stored(now), owner: options.owner })
  })
}

export function remove(
  handle: Handle,
  paths: api.ImagePath | api.ImagePath[],
  options: api.RemoveOptions,
): Promise<api.ChangeResult> {
  return apply(handle, options, (volume) => planRemove(volume, pathsOf(volume, paths), options))
}
