/** The manifest at the start of an undo file: which change it is from, and where each removed file's bytes were. */
import { type Change, type Removal, removalOf, replacedBy } from '../change/change.js'
import type { Span } from '../dialect/spans.js'
import { isWhole, spansIn } from '../dialect/validate-results.js'
import { isValidName } from '../format/names.js'
import { exactPath, type Node } from '../volume/node.js'
import { describeAll } from '../volume/parents.js'
import type { Volume } from '../volume/volume.js'

/** The first JSON record. */
export interface ChangeSummary {
  /** When the change was made, in ISO 8601. */
  time: string
  /** The command that made it, or that does what the library's call did. */
  command: string
  /** The image's absolute path, if it was in a file. */
  image?: string
  /** How many entries the later JSON records list. */
  entries: number
}

/** Each later JSON record is an array of these. */
export interface ManifestEntry extends Node {
  change: 'removed' | 'overwritten'
  spans: readonly Span[]
}

/** Bounds the size of a record. */
const ENTRIES_PER_RECORD = 500

function* entryRecords(
  volume: Volume,
  removals: readonly Removal[],
  change: ManifestEntry['change'],
): Generator<ManifestEntry[], void> {
  for (let at = 0; at < removals.length; at += ENTRIES_PER_RECORD) {
    yield describeAll(volume, removals.slice(at, at + ENTRIES_PER_RECORD)).map((node) => ({
      ...node,
      change,
      spans: node.type === 'file' ? volume.map(volume.inode(node.inode)).spans : [],
    }))
  }
}

/** The JSON records for a change that is about to be written. A repair has no `files`. */
export function* manifestOf(
  summary: Omit<ChangeSummary, 'entries'>,
  files?: { volume: Volume; change: Change },
): Generator<ChangeSummary | ManifestEntry[], void> {
  if (!files) return yield { ...summary, entries: 0 }
  const { volume, change } = files
  const overwritten = replacedBy([...change.additions, ...change.moves]).map(removalOf)
  yield { ...summary, entries: change.removals.length + overwritten.length }
  yield* entryRecords(volume, change.removals, 'removed')
  yield* entryRecords(volume, overwritten, 'overwritten')
}

const isTime = (value: unknown): boolean =>
  typeof value === 'string' && /^[-\d]{10}T[:\d]{8}\.\d{9}Z$/.test(value) && Date.parse(value) >= 0

/** Decodes the first JSON record, and throws if it is invalid. */
export function decodeSummary(json: string): ChangeSummary {
  const { time, command, image, entries } = JSON.parse(json) as ChangeSummary
  const isValid = isTime(time) && typeof command === 'string' && typeof (image ?? '') === 'string' && isWhole(entries)
  if (!isValid) throw new Error('its summary is invalid')
  return { time, command, image, entries }
}

/** Decodes a later JSON record. Anyone can write an undo file, so a path that could leave the destination is refused. */
export function decodeEntries(json: string): ManifestEntry[] {
  return (JSON.parse(json) as ManifestEntry[]).map((entry) => {
    const [top, ...names] = exactPath(entry).split('/')
    const isValid =
      top === '' &&
      names.length > 0 &&
      names.every(isValidName) &&
      isWhole(entry.size) &&
      isWhole(entry.inode) &&
      /^[0-7]{4}$/.test(entry.mode) &&
      ['file', 'directory'].includes(entry.type) &&
      ['removed', 'overwritten'].includes(entry.change) &&
      [entry.atime, entry.mtime].every(isTime)
    if (!isValid) throw new Error('an entry is invalid')
    return { ...entry, spans: spansIn(entry.spans, false) }
  })
}
