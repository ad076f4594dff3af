/** Catches misspelt options of the calls that change an image or replace files. Ignoring `dryrun: true` would delete files. */
import { editDistance } from '../did-you-mean.js'
import { usage } from '../errors.js'
import { printable } from '../format/names.js'
import { warn, type WarningListener } from '../warnings.js'
import type * as Types from './types.js'

/** The keys of an options type. The compiler refuses a list that misses one. */
const keysOf = <Options>(keys: Record<keyof Options, 1>): string[] => Object.keys(keys)

const control = { signal: 1, onProgress: 1, onWarning: 1 } as const
const change = { ...control, dryRun: 1, undo: 1, undoDir: 1, now: 1 } as const
const create = { ...change, owner: 1, dirLinks: 1, evict: 1 } as const
const policy = { policy: 1, by: 1, keep: 1, only: 1 } as const
const goal = { threshold: 1, target: 1, free: 1, freePercent: 1, count: 1 } as const
const placement = { sparse: 1, fragment: 1 } as const
const copy = { ...placement, clampTimes: 1, skipUnsupported: 1, exclude: 1 } as const
const location = { dialect: 1, offset: 1, view: 1, lock: 1 } as const

const KEYS = {
  open: keysOf<Types.OpenOptions>({ ...location, writable: 1, trustDialect: 1, lazy: 1, onWarning: 1 }),
  format: keysOf<Types.FormatOptions>({
    ...control,
    ...location,
    ...copy,
    size: 1,
    layout: 1,
    from: 1,
    fromDialect: 1,
    owner: 1,
    dirLinks: 1,
    force: 1,
    dryRun: 1,
  }),
  write: keysOf<Types.WriteOptions>({ ...create, ...placement, mode: 1 }),
  put: keysOf<Types.PutOptions>({ ...create, ...copy, preserve: 1 }),
  mkdir: keysOf<Types.MkdirOptions>({ ...create, mode: 1, parents: 1 }),
  fill: keysOf<Types.FillOptions>({ ...change, owner: 1, dirLinks: 1, leave: 1, leavePercent: 1, entries: 1 }),
  touch: keysOf<Types.TouchOptions>({ ...create, atime: 1, mtime: 1, ctime: 1 }),
  chmod: keysOf<Types.ChmodOptions>({ ...change, recursive: 1 }),
  move: keysOf<Types.MoveOptions>({ ...change, noClobber: 1 }),
  remove: keysOf<Types.RemoveOptions>({ ...change, recursive: 1, force: 1 }),
  evict: keysOf<Types.EvictOptions>({ ...change, ...policy, ...goal, dir: 1, olderThan: 1, before: 1, bestEffort: 1 }),
  repair: keysOf<Types.RepairOptions>({ ...change, dirLinks: 1, verbose: 1, safeOnly: 1, autoUndo: 1 }),
  undo: keysOf<Types.UndoOptions>({ ...control, dryRun: 1 }),
  extractUndoFile: keysOf<Types.ExtractOptions>({ ...control, paths: 1, force: 1, dryRun: 1, onFault: 1 }),
}
const AUTOMATIC_EVICTION_KEYS = [...Object.keys(policy), 'threshold']
/** A program may share one object among calls, so another call's option is never taken for a misspelling. */
const ALL_KEYS = new Set(Object.values(KEYS).flat())

export type CallName = keyof typeof KEYS

/** The options of Node.js's own ways to write a file. Ignoring one would replace a file that was to be appended to. */
const APPENDING_KEYS = ['append', 'flag']

/** A name this long doesn't start another word by chance, as `keep` does in `keepAlive`. */
const MIN_DISTINCT_LENGTH = 8

/** Names that a caller may well guess, though they are spelt too differently to be found by their letters. */
const GUESSED_NAMES: Record<string, string[]> = { dryRun: ['dry'], undo: ['undofile', 'undopath'], dir: ['directory'] }

function isNearMiss(typed: string, real: string): boolean {
  const [given, wanted] = [typed, real].map((key) => key.toLowerCase().replace(/[-_\s]/g, ''))
  if (GUESSED_NAMES[real]?.includes(given) || (real === 'dryRun' && given.includes(wanted))) return true
  if (wanted.length >= MIN_DISTINCT_LENGTH && given.startsWith(wanted)) return true
  const isShuffled = [...given].sort().join('') === [...wanted].sort().join('')
  return isShuffled || editDistance(given, wanted) <= (wanted.length > 5 ? 2 : wanted.length > 3 ? 1 : 0)
}

function checkKeys(place: string, options: unknown, known: readonly string[], listener: WarningListener): void {
  if (typeof options !== 'object' || options === null) return
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || known.includes(key)) continue
    const problem = `${place} has no option \`${printable(key)}\``
    const meant = ALL_KEYS.has(key) ? undefined : known.find((real) => isNearMiss(key, real))
    if (meant) throw usage(`${problem}. Did you mean \`${meant}\`? Nothing was changed.`)
    warn(listener, 'unknown-option', `${problem}, so it is ignored.`, { option: key })
  }
}

function refuseAppending(options: Record<string, unknown>): void {
  const key = Object.keys(options).find(
    (each) => options[each] !== undefined && APPENDING_KEYS.some((known) => editDistance(each, known) <= 1),
  )
  if (key === undefined) return
  throw usage(
    `\`write()\` has no option \`${printable(key)}\`, and always replaces the whole file. To append, read the file and write both parts. Nothing was changed.`,
  )
}

/** Refuses a key that is a near miss of an option, and warns of any other. `fallback` hears if the options have no listener. */
export function checkOptionKeys(call: CallName, options: WarningListener, fallback: WarningListener = {}): void {
  const given = Object(options) as Record<string, unknown>
  if (call === 'write') refuseAppending(given)
  const listener = options?.onWarning ? options : fallback
  checkKeys(`\`${call}()\``, options, KEYS[call], listener)
  if (KEYS[call].includes('evict')) checkKeys('`evict`', given.evict, AUTOMATIC_EVICTION_KEYS, listener)
}
