/**
 * Checks and copies what callers pass, once, at the call. JavaScript callers have no compiler, and any caller may change
 * its objects before its turn comes. No layer below sees the caller's own.
 */
import type { Owner } from '../change/draft.js'
import type { ImageSource } from '../device/open-device.js'
import { BUILT_IN_NAMES, builtInDialect } from '../dialect/built-in.js'
import type { Dialect } from '../dialect/dialect.js'
import { defineDialect } from '../dialect/from-definition.js'
import { usage } from '../errors.js'
import type { Ranking } from '../evict/candidates.js'
import { leadingNegationError, leadingNegations } from '../evict/keep-and-only.js'
import type { Goal } from '../evict/planner.js'
import { PolicyRegistry, requirePolicy } from '../evict/registry.js'
import { DEFAULT_THRESHOLD } from '../evict/victims.js'
import { PERMISSION_MASK } from '../format/inode.js'
import { DIR_LINKS, type DirLinks } from '../format/layout.js'
import { decodeName, encodeName, printable } from '../format/names.js'
import { fromNanoseconds, isStorable, TIME_FIELDS, type Timestamp } from '../format/time.js'
import { msg, option } from '../message.js'
import type { PatternFlag } from '../volume/patterns.js'
import type { Control } from '../volume/progress.js'
import type { ChangeOptions, DialectChoice, PlacementOptions, PolicyOptions, Time } from './types.js'

export function requireNumber(
  name: string,
  value: number | undefined,
  max = Number.MAX_SAFE_INTEGER,
  whole = false,
): void {
  if (value === undefined) return
  if (typeof value === 'number' && value >= 0 && value <= max && (!whole || Number.isInteger(value))) return
  throw usage(`${name} must be a ${whole ? 'whole ' : ''}number from 0 to ${max}, not ${printable(String(value))}.`)
}

export function requireOneOf<T extends string>(
  name: string,
  value: T | undefined,
  choices: readonly string[],
): T | undefined {
  if (value === undefined || choices.includes(value)) return value
  throw usage(`${name} must be one of ${choices.join(', ')}, not ${printable(String(value))}.`)
}

export function requireHostPath(name: string, path: string): string {
  if (typeof path !== 'string' || path.includes('\0')) throw usage(`${name} must be a path on the host.`)
  return path
}

export function requireImageSource<T extends ImageSource>(source: T): T {
  if (typeof source === 'string') requireHostPath('an image', source)
  else if (!(source instanceof Uint8Array) && !source?.[Symbol.asyncIterator]) {
    throw usage('an image must be a path or bytes.')
  }
  return source
}

export function parseDialect(choice: DialectChoice | undefined): Dialect | undefined {
  if (choice === undefined) return undefined
  if (choice instanceof Object && 'definition' in choice) return defineDialect(choice.definition, choice.file)
  if (typeof choice !== 'string') return defineDialect(choice)
  const dialect = builtInDialect(choice)
  if (!dialect) {
    throw usage(`there is no dialect "${printable(choice)}". Choose one of ${BUILT_IN_NAMES}, or give your own.`)
  }
  return dialect
}

export function parseOffset({ offset }: { offset?: number }): number | undefined {
  requireNumber('the offset', offset, Number.MAX_SAFE_INTEGER, true)
  return offset
}

export function controlOf({ signal, onProgress, onWarning }: Control): Control {
  return { signal, onProgress, onWarning }
}

export function parseDirLinks({ dirLinks }: { dirLinks?: DirLinks }): DirLinks | undefined {
  return requireOneOf('dirLinks', dirLinks, DIR_LINKS)
}

/** Copies only `uid` and `gid`, since an owner may be a whole node or an `fs.Stats`. */
export function parseOwnerOption(owner: Owner | undefined): Owner | undefined {
  if (owner === undefined) return undefined
  const uid = owner?.uid ?? NaN
  const gid = owner?.gid ?? NaN
  requireNumber("the owner's uid", uid, 0xffffffff, true)
  requireNumber("the owner's gid", gid, 0xffffffff, true)
  return { uid, gid }
}

export function parseOwnerOrKeep(owner: Owner | 'keep' | undefined): Owner | 'keep' | undefined {
  return owner === 'keep' ? owner : parseOwnerOption(owner)
}

export function parseModeOption(mode: number | undefined): number | undefined {
  requireNumber('the mode', mode, PERMISSION_MASK, true)
  return mode
}

export function parsePlacement({ sparse, fragment }: PlacementOptions): PlacementOptions {
  requireNumber('the number of blocks in a row', fragment, Number.MAX_SAFE_INTEGER, true)
  if (fragment === 0) throw usage(msg`${option('fragment')} has to be at least 1.`)
  return { sparse: Boolean(sparse), fragment }
}

export function parsePatterns(name: PatternFlag, patterns: readonly string[] = []): string[] {
  if (!Array.isArray(patterns) || patterns.some((each) => typeof each !== 'string')) {
    throw usage(`${name} must be an array of patterns.`)
  }
  if (patterns.includes('')) throw usage(msg`a pattern of ${option(name)} is empty. Was a variable left unset?`)
  // A leading "!" pattern without wildcards may be the name of a file to keep, which only the image can tell.
  const lone = leadingNegations(patterns).find((each) => name === 'only' || /[*?[]/.test(each))
  if (name !== 'exclude' && lone !== undefined) throw leadingNegationError(name, lone)
  return patterns.map(exactName)
}

/** Normalises a name through its bytes, so that different spellings of the same bytes are the same name. */
export function exactName(text: string): string {
  return text.isWellFormed() ? text : decodeName(encodeName(text))
}

export function parseGoal({ threshold, target, free, freePercent, count }: Goal): Goal {
  requireNumber('the threshold', threshold, 100)
  requireNumber('the target', target, 100)
  requireNumber('the free space', free)
  requireNumber('the free share', freePercent, 100)
  requireNumber('the count', count, Number.MAX_SAFE_INTEGER, true)
  if ([threshold ?? target, free, freePercent, count].filter((goal) => goal !== undefined).length > 1) {
    throw usage(
      msg`give only one goal: ${option('threshold')} (with ${option('target')}), ${option(freePercent === undefined ? 'free' : 'freePercent')} or ${option('count')}.`,
    )
  }
  const floor = threshold ?? DEFAULT_THRESHOLD
  if (target !== undefined && target < floor) {
    throw usage(
      msg`the target (${target}%) is below the threshold (${floor}%). Raise ${option('target')}, or lower ${option('threshold')}.`,
    )
  }
  return { threshold, target, free, freePercent, count }
}

export function parseTimestamp(time: Time): Timestamp {
  const isDate = time instanceof Date && !Number.isNaN(time.getTime())
  if (!isDate && typeof time !== 'bigint') throw usage('a time must be a valid Date, or a bigint of nanoseconds.')
  const timestamp = fromNanoseconds(typeof time === 'bigint' ? time : BigInt(time.getTime()) * 1_000_000n)
  if (!isStorable(timestamp)) throw usage('ouichefs stores times from 1970 to 2106 only.')
  return timestamp
}

export function parseOptionalTimestamp(time: Time | undefined): Timestamp | undefined {
  return time === undefined ? undefined : parseTimestamp(time)
}

export function parseRanking({ policy = 'lru', by = 'ctime', keep, only }: PolicyOptions): Ranking {
  requireOneOf('by', by, TIME_FIELDS)
  if (typeof policy !== 'string') requirePolicy(policy)
  return {
    policy: typeof policy === 'string' ? new PolicyRegistry().get(policy) : policy,
    by,
    keep: parsePatterns('keep', keep),
    only: only === undefined ? undefined : parsePatterns('only', only),
  }
}

/** What every change needs to know. */
export interface WriteRequest {
  /** The command that does this, for the undo file. */
  command: string
  control: Control
  dryRun: boolean
  undo: string | undefined
  undoDir: string | undefined
  /** The time of the change. Unless it was given, the clock is read when the change starts. */
  now: () => Timestamp
}

export function parseWriteRequest(command: string, options: ChangeOptions): WriteRequest {
  const { dryRun, undo, undoDir } = options
  if (undo !== undefined && undoDir !== undefined) {
    throw usage(msg`give only one of ${option('undo')} and ${option('undoDir')}.`)
  }
  if (undo === '' || undoDir === '') {
    throw usage(
      undo === '' ? msg`${option('undo')} needs the name of a new file.` : msg`${option('undoDir')} needs a directory.`,
    )
  }
  for (const path of [undo, undoDir]) if (path !== undefined) requireHostPath('an undo file', path)
  let now = parseOptionalTimestamp(options.now)
  return {
    command,
    control: controlOf(options),
    dryRun: Boolean(dryRun),
    undo,
    undoDir,
    now: () => (now ??= parseTimestamp(new Date())),
  }
}

export function viewNameOf({ view }: { view?: string | number }): string | undefined {
  return view === undefined ? undefined : String(view)
}
