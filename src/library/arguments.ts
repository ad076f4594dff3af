/** Checks what callers pass, since JavaScript callers have no compiler to do it, and turns it into internal types. */
import { usage } from '../errors.js'
import type { Ranking } from '../evict/candidates.js'
import type { Goal } from '../evict/planner.js'
import { PolicyRegistry, requirePolicy } from '../evict/registry.js'
import { DEFAULT_THRESHOLD } from '../evict/victims.js'
import { DIR_LINKS } from '../format/layout.js'
import { decodeName, encodeName, nameFromHex, printable } from '../format/names.js'
import { fromNanoseconds, isStorable, TIME_FIELDS, type Timestamp } from '../format/time.js'
import { lookUp, notFound } from '../volume/lookup.js'
import type { Volume } from '../volume/volume.js'
import type { FormatOptions, ImagePath, PolicyOptions, Time } from './types.js'

export function requireNumber(
  name: string,
  value: number | undefined,
  most = Number.MAX_SAFE_INTEGER,
  whole = false,
): void {
  if (value === undefined) return
  if (typeof value === 'number' && value >= 0 && value <= most && (!whole || Number.isInteger(value))) return
  throw usage(`${name} must be a ${whole ? 'whole ' : ''}number from 0 to ${most}, not ${printable(String(value))}.`)
}

export function requireOneOf(name: string, value: string | undefined, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value)) return
  throw usage(`${name} must be one of ${choices.join(', ')}, not ${printable(String(value))}.`)
}

export function requireOwnerAndLinks({ owner, dirLinks }: Pick<FormatOptions, 'owner' | 'dirLinks'>): void {
  requireOneOf('dirLinks', dirLinks, DIR_LINKS)
  if (owner === undefined || owner === 'keep') return
  for (const id of ['uid', 'gid'] as const) requireNumber(`the owner's ${id}`, owner[id] ?? NaN, 0xffffffff, true)
}

export function requireGoal({ threshold, target, free, count }: Goal): void {
  requireNumber('the threshold', threshold, 100)
  requireNumber('the target', target, 100)
  requireNumber('the free space', free)
  requireNumber('the count', count, Number.MAX_SAFE_INTEGER, true)
  if ([threshold ?? target, free, count].filter((goal) => goal !== undefined).length > 1) {
    throw usage('give one goal only: --threshold (with --target), --free or --count.')
  }
  const floor = threshold ?? DEFAULT_THRESHOLD
  if (target !== undefined && target < floor) {
    throw usage(`the target (${target}%) is below the threshold (${floor}%). Raise --target, or lower --threshold.`)
  }
}

export function timestampOf(time: Time): Timestamp {
  const isDate = time instanceof Date && !Number.isNaN(time.getTime())
  if (!isDate && typeof time !== 'bigint') throw usage('a time must be a valid Date, or a bigint of nanoseconds.')
  const timestamp = fromNanoseconds(typeof time === 'bigint' ? time : BigInt(time.getTime()) * 1_000_000n)
  if (!isStorable(timestamp)) throw usage('ouichefs stores times from 1970 to 2106 only.')
  return timestamp
}

export function nowOf({ now = new Date() }: { now?: Time }): Timestamp {
  return timestampOf(now)
}

export function rankingOf({ policy = 'lru', by = 'ctime', keep = [] }: PolicyOptions): Ranking {
  requireOneOf('by', by, TIME_FIELDS)
  if (!Array.isArray(keep)) throw usage('keep must be an array of patterns.')
  if (typeof policy === 'string') return { policy: new PolicyRegistry().get(policy), by }
  requirePolicy(policy)
  return { policy, by }
}

/** A path as the volume takes it. */
export function pathOf(volume: Volume, path: ImagePath): string {
  // Different spellings of the same bytes must be the same name, so each goes through its bytes.
  if (typeof path === 'string') return path.isWellFormed() ? path : decodeName(encodeName(path))
  if (path instanceof Uint8Array) return decodeName(Buffer.from(path))
  if (typeof path?.path !== 'string') throw usage('a path must be a string, bytes or a node.')
  const exact = path.pathHex === undefined ? path.path : nameFromHex(path.pathHex)
  if (lookUp(volume, exact).inode.number === path.inode) return exact
  // The later of two equal names. But an inode that has been reused is another file, which must not be taken for this.
  const byNumber = `<${path.inode}>`
  if (lookUp(volume, byNumber).path === exact) return byNumber
  throw notFound(exact, 'Another file has that name now.')
}

export function pathsOf(volume: Volume, paths: ImagePath | ImagePath[]): string[] {
  return (Array.isArray(paths) ? paths : [paths]).map((path) => pathOf(volume, path))
}
