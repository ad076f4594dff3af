/**
 * The library's `write`, `mkdir`, `touch`, `chmod`, `move` and `remove`. Each validates its arguments, and applies a
 * plan.
 */
import { fileDraft } from '../change/draft.js'
import { whyNotStorable } from '../change/format-limits.js'
import { parseMode } from '../change/modes.js'
import { planMove } from '../change/plan-move.js'
import { type Inherited, NAMELESS, planChmod, planMkdir, planPut, planRemove, planTouch } from '../change/plans.js'
import { Spool } from '../device/spool.js'
import { OuichefsError, usage } from '../errors.js'
import { showPath } from '../format/names.js'
import { TIME_FIELDS, type Times, type Timestamp } from '../format/time.js'
import type { Volume } from '../volume/volume.js'
import { warn } from '../warnings.js'
import { apply, parseEditRequest } from './apply.js'
import {
  parseModeOption,
  parseOptionalTimestamp,
  parseOwnerOption,
  parsePlacement,
  parseWriteRequest,
} from './arguments.js'
import type { Handle } from './handle.js'
import { parsePathRef, parsePathRefs, resolve, resolveAll } from './paths.js'
import type {
  ChangeResult,
  ChmodOptions,
  ImagePath,
  MkdirOptions,
  MoveOptions,
  RemoveOptions,
  TouchOptions,
  WriteOptions,
} from './types.js'

type Paths = ImagePath | ImagePath[]

/** The fields that an overwritten file keeps. As with cp, those are its owner and mode, unless others are asked for. */
export function inherited(hasOwner: boolean, hasMode: boolean): Inherited {
  return [...(hasOwner ? [] : (['uid', 'gid'] as const)), ...(hasMode ? [] : (['mode'] as const))]
}

export async function write(
  handle: Handle,
  path: ImagePath,
  given: Uint8Array | string | Spool,
  options: WriteOptions,
): Promise<ChangeResult> {
  if (typeof given !== 'string' && !(given instanceof Uint8Array) && !(given instanceof Spool)) {
    throw usage('the content must be a string or bytes.')
  }
  const target = parsePathRef(path)
  const content = given instanceof Spool ? given : Buffer.from(given)
  const owner = parseOwnerOption(options.owner)
  const mode = parseModeOption(options.mode)
  return apply(handle, { ...parseEditRequest('put', options), ...parsePlacement(options) }, (volume, now, encoder) => {
    const destination = resolve(handle, volume, target)
    const draft = fileDraft(NAMELESS, content, { now, owner, mode })
    const reason = whyNotStorable(encoder, draft)
    if (reason) {
      throw new OuichefsError('unsupported', `the content for ${showPath(destination)} ${reason}. Split it up.`)
    }
    return planPut(volume, [draft], destination, inherited(owner !== undefined, mode !== undefined))
  })
}

export async function mkdir(handle: Handle, given: Paths, options: MkdirOptions): Promise<ChangeResult> {
  const paths = parsePathRefs(given)
  const owner = parseOwnerOption(options.owner)
  const mode = parseModeOption(options.mode)
  const parents = Boolean(options.parents)
  return apply(handle, parseEditRequest('mkdir', options), (volume, now) =>
    planMkdir(volume, resolveAll(handle, volume, paths), parents, { now, owner, mode }),
  )
}

function asStored({ layout }: Volume, time: Timestamp): Timestamp {
  return layout.hasNanoseconds ? time : { ...time, nanoseconds: 0 }
}

export async function touch(handle: Handle, given: Paths, options: TouchOptions): Promise<ChangeResult> {
  const paths = parsePathRefs(given)
  const owner = parseOwnerOption(options.owner)
  const request = parseEditRequest('touch', options)
  const wanted = TIME_FIELDS.map((field) => [field, parseOptionalTimestamp(options[field])] as const)
  return apply(handle, request, (volume, now) => {
    const times: Partial<Times> = {}
    for (const [field, time] of wanted) {
      if (!time) continue
      times[field] = asStored(volume, time)
      if (time.nanoseconds === times[field].nanoseconds) continue
      warn(
        request.control,
        'nanoseconds-dropped',
        `${volume.layout.name} stores whole seconds, so the ${field}'s nanoseconds are dropped.`,
      )
    }
    return planTouch(volume, resolveAll(handle, volume, paths), times, { now: asStored(volume, now), owner })
  })
}

export async function chmod(
  handle: Handle,
  given: Paths,
  mode: number | string,
  options: ChmodOptions,
): Promise<ChangeResult> {
  const paths = parsePathRefs(given)
  const recursive = Boolean(options.recursive)
  const newMode = parseMode(typeof mode === 'string' ? mode : parseModeOption(mode ?? NaN)!.toString(8))
  return apply(handle, parseWriteRequest('chmod', options), (volume, now) =>
    planChmod(volume, resolveAll(handle, volume, paths), newMode, recursive, asStored(volume, now)),
  )
}

export async function move(
  handle: Handle,
  given: Paths,
  destination: ImagePath,
  options: MoveOptions,
): Promise<ChangeResult> {
  const paths = parsePathRefs(given)
  const target = parsePathRef(destination)
  const noClobber = Boolean(options.noClobber)
  return apply(handle, parseWriteRequest('mv', options), (volume, now) =>
    planMove(
      volume,
      resolveAll(handle, volume, paths),
      resolve(handle, volume, target),
      noClobber,
      asStored(volume, now),
    ),
  )
}

export async function remove(handle: Handle, given: Paths, options: RemoveOptions): Promise<ChangeResult> {
  const paths = parsePathRefs(given)
  const recursive = Boolean(options.recursive)
  const force = Boolean(options.force)
  const request = parseWriteRequest('rm', options)
  return apply(handle, request, (volume) => ({
    removed: planRemove(volume, resolveAll(handle, volume, paths, force), recursive, force, request.control),
  }))
}
