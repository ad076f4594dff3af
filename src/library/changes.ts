/** Writing, creating, touching and removing. Each plans a change on a checked image, and one function commits it. */
import { basename } from 'node:path'
import { makeRoom } from '../evict/automatic.js'
import { DEFAULT_THRESHOLD } from '../evict/victims.js'
import { PERMISSION_MASK } from '../format/inode.js'
import { showPath } from '../format/names.js'
import { allTimes, TIME_FIELDS, type Times, type Timestamp } from '../format/time.js'
import { checkSources, scanHost } from '../host/scan.js'
import { type Change, emptyChange, replacedBy, requireRoom, spaceLeft, spaceOf } from '../volume/change.js'
import { commit } from '../volume/commit.js'
import { type Draft, fileDraft, flatten, ROOT_OWNER } from '../volume/draft.js'
import { fitTimes, removeUnsupported, settleUnsupported, whyNotStorable } from '../volume/fit.js'
import { describeNode } from '../volume/node.js'
import { CONTENT_ONLY, type Inherited, NAMELESS, planMkdir, planPut, planRemove, planTouch } from '../volume/plans.js'
import { tallyOf } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { OuichefsError } from '../errors.js'
import {
  nowOf,
  pathOf,
  pathsOf,
  rankingOf,
  requireNumber,
  requireOwnerAndLinks,
  timestampOf,
  usage,
} from './arguments.js'
import type { Session } from './session.js'
import type * as api from './types.js'

type Plan = (volume: Volume, now: Timestamp) => Change

async function apply(
  session: Session,
  options: Omit<api.PutOptions, 'preserve'>,
  plan: Plan,
  holdsThreshold = false,
): Promise<api.ChangeResult> {
  requireOwnerAndLinks(options)
  const now = nowOf(options)
  const { volume, dirLinks } = session.checkedVolume()
  const change = plan(volume, now)
  const removed = change.removals.map(describeNode)
  const evicted = await evictionsFor(volume, change, options, holdsThreshold)
  change.removals = change.removals.concat(evicted)
  requireRoom(volume, change)

  const replaced = replacedBy(change)
  const result = {
    dryRun: options.dryRun ?? false,
    created: tallyOf(flatten(change.additions.map(({ draft }) => draft))),
    overwritten: replaced.map(describeNode),
    removed,
    evicted: evicted.map(describeNode),
    touched: change.updates.map(describeNode),
    freeBlocksBefore: volume.blockBitmap.count(),
    freeBlocksAfter: spaceLeft(volume, change).blocks + spaceOf(volume, replaced).blocks,
  }
  // Directories of another convention may change which one the image shows.
  if (options.dirLinks) session.forget()
  const settings = { ...options, now, dirLinks: options.dirLinks ?? dirLinks }
  await session.write(options, (device) => commit(volume.through(device), change, settings))
  return result
}

async function evictionsFor(
  volume: Volume,
  change: Change,
  options: Omit<api.CreateOptions, 'owner'>,
  holdsThreshold: boolean,
): Promise<Change['removals']> {
  if (!options.evict) return []
  const given = options.evict === true ? {} : options.evict
  requireNumber('the threshold', given.threshold, 100)
  const threshold = holdsThreshold && change.additions.length > 0 ? (given.threshold ?? DEFAULT_THRESHOLD) : 0
  return makeRoom(volume, change, { ...rankingOf(given), keep: given.keep, threshold, onWarning: options.onWarning })
}

/** As with cp, an overwritten file keeps its owner and mode unless others are asked for. */
function inherited(hasOwner: boolean, hasMode: boolean): Inherited {
  return [...(hasOwner ? [] : (['uid', 'gid'] as const)), ...(hasMode ? [] : (['mode'] as const))]
}

export function write(
  session: Session,
  path: api.ImagePath,
  content: Uint8Array | string,
  options: api.WriteOptions,
): Promise<api.ChangeResult> {
  const { owner, mode } = options
  requireNumber('the mode', mode, PERMISSION_MASK, true)
  if (typeof content !== 'string' && !(content instanceof Uint8Array))
    throw usage('the content must be a string or bytes.')
  const plan: Plan = (volume, now) => {
    const destination = pathOf(volume, path)
    const draft = fileDraft(NAMELESS, typeof content === 'string' ? Buffer.from(content) : content, {
      now,
      owner,
      mode,
    })
    const reason = whyNotStorable(draft)
    if (reason)
      throw new OuichefsError('unsupported', `the content for ${showPath(destination)} ${reason}. Split it up.`)
    return planPut(volume, [draft], destination, inherited(owner !== undefined, mode !== undefined))
  }
  return apply(session, options, plan, true)
}

function scanSources(session: Session, sources: string[], options: api.PutOptions): Draft[] {
  const problems: string[][] = []
  const drafts = sources.flatMap((source) => {
    const name = ['', '.', '..'].includes(basename(source)) ? CONTENT_ONLY : basename(source)
    const draft = scanHost(source, name, { ...options, image: session.file })
    if (!draft) return []
    const reason = whyNotStorable(draft)
    problems.push(reason ? [`${showPath(source)} ${reason}`] : removeUnsupported(draft, source))
    return reason ? [] : [draft]
  })
  settleUnsupported(problems.flat(), options)
  return drafts
}

export function put(
  session: Session,
  given: string | string[],
  path: api.ImagePath,
  options: api.PutOptions,
): Promise<api.ChangeResult> {
  const { owner, preserve = false } = options
  const sources = [given].flat()
  const plan: Plan = (volume, now) => {
    const drafts = scanSources(session, sources, options)
    const all = flatten(drafts)
    checkSources(all)
    for (const draft of all)
      Object.assign(draft, owner === 'keep' ? {} : (owner ?? ROOT_OWNER), preserve ? {} : allTimes(now))
    if (preserve) fitTimes(drafts, volume.layout, options)
    if (drafts.length === 0) return emptyChange()
    return planPut(volume, drafts, pathOf(volume, path), inherited(owner !== undefined, preserve))
  }
  return apply(session, options, plan, true)
}

export function mkdir(
  session: Session,
  paths: api.ImagePath | api.ImagePath[],
  options: api.WriteOptions & { parents?: boolean },
): Promise<api.ChangeResult> {
  const { owner, mode, parents = false } = options
  requireNumber('the mode', mode, PERMISSION_MASK, true)
  return apply(session, options, (volume, now) =>
    planMkdir(volume, pathsOf(volume, paths), parents, { now, owner, mode }),
  )
}

export function touch(
  session: Session,
  paths: api.ImagePath | api.ImagePath[],
  options: api.TouchOptions,
): Promise<api.ChangeResult> {
  return apply(session, options, (volume, now) => {
    const times: Partial<Times> = {}
    for (const field of TIME_FIELDS) if (options[field] !== undefined) times[field] = timestampOf(options[field])
    const finer = volume.layout.hasNanoseconds
      ? []
      : Object.values(times).filter(({ nanoseconds }) => nanoseconds !== 0)
    if (finer.length > 0) options.onWarning?.(`${volume.layout.name} stores whole seconds, so nanoseconds are dropped.`)
    for (const time of volume.layout.hasNanoseconds ? [] : [now, ...finer]) time.nanoseconds = 0
    return planTouch(volume, pathsOf(volume, paths), times, { now, owner: options.owner })
  })
}

export function remove(
  session: Session,
  paths: api.ImagePath | api.ImagePath[],
  options: api.RemoveOptions,
): Promise<api.ChangeResult> {
  return apply(session, options, (volume) => planRemove(volume, pathsOf(volume, paths), options))
}
