/** Checks new files against the format's limits on names, sizes, types, entries and times. */
import { constants } from 'node:fs'
import type { Encoder } from '../dialect/dialect.js'
import { OuichefsError } from '../errors.js'
import { isDirectory, isFile } from '../format/inode.js'
import { ENTRIES_PER_DIRECTORY, type Layout, MAX_NAME_BYTES } from '../format/layout.js'
import { isValidName, nameLength, showName } from '../format/names.js'
import { isStorable, nearestStorable, TIME_FIELDS } from '../format/time.js'
import { msg, option } from '../message.js'
import { showHostPath } from '../platform.js'
import type { Control } from '../volume/progress.js'
import { joinPath } from '../volume/walk.js'
import { warn } from '../warnings.js'
import { bulletList, plural, formatExactSize, formatInt } from '../text-format.js'
import { type Draft, eachDraft } from './draft.js'

export function whyNotAName(name: string): string | undefined {
  if (!isValidName(name)) return 'is not a valid name'
  const length = nameLength(name)
  return length > MAX_NAME_BYTES ? `has a name of ${length} bytes, and the most is ${MAX_NAME_BYTES}` : undefined
}

export function whyNotStorable({ maxFileSize }: Encoder, draft: Draft): string | undefined {
  if (isDirectory(draft)) return undefined
  if ((draft.mode & constants.S_IFMT) === constants.S_IFLNK) return 'is a symbolic link'
  if (!isFile(draft)) return 'is a special file (a device, pipe or socket)'
  return draft.size > maxFileSize
    ? `has ${formatInt(draft.size)} bytes, and the most is ${formatExactSize(maxFileSize)}`
    : undefined
}

/** Takes out of a tree all that the format can't hold, and returns a line for each. `path` is what to call the top. */
export function removeUnsupported(encoder: Encoder, top: Draft, path: string): string[] {
  const problems: string[] = []
  const pending = [{ directory: top, shown: showHostPath(path).replace(/(.)\/+$/, '$1') }]
  // A directory that is left out is still searched, so that one run lists everything.
  for (const { directory, shown } of pending) {
    if (!directory.children) continue
    const names = new Set<string>()
    const kept = directory.children.filter((child) => {
      const isRepeat = names.size === names.add(child.name).size
      const reasons = [
        whyNotAName(child.name),
        whyNotStorable(encoder, child),
        isRepeat ? 'is the second entry of that name' : undefined,
      ]
      for (const reason of reasons) if (reason) problems.push(`${joinPath(shown, showName(child.name))} ${reason}`)
      if (child.children) pending.push({ directory: child, shown: joinPath(shown, showName(child.name)) })
      return reasons.every((reason) => !reason)
    })
    if (kept.length > ENTRIES_PER_DIRECTORY) {
      const excess = `there is no room from ${showName(kept[ENTRIES_PER_DIRECTORY].name)} on`
      problems.push(
        `${shown} has ${formatInt(kept.length)} entries, and the most is ${ENTRIES_PER_DIRECTORY}: ${excess}`,
      )
    }
    directory.children = kept.slice(0, ENTRIES_PER_DIRECTORY)
  }
  return problems
}

/**
 * Throws for what the format can't hold, or with `skips` warns of it. `andAlso` is another problem to add to the error.
 */
export function reportUnsupported(
  problems: readonly string[],
  skips: boolean,
  control: Control,
  andAlso?: string,
): void {
  if (skips) return problems.forEach((problem) => warn(control, 'left-out', `left out: ${problem}.`))
  if (problems.length === 0) return
  const advice = msg`Change or repair the source, or leave ${problems.length === 1 ? 'it' : 'them'} out with ${option('skipUnsupported', true)}.`
  const list = `ouichefs can't hold ${problems.length === 1 ? 'this' : `these ${formatInt(problems.length)}`}:${bulletList(problems)}`
  throw new OuichefsError('unsupported', msg`${list}\n${advice}${andAlso ? `\nBesides, ${andAlso}` : ''}`)
}

/** Brings times into the layout's range, and warns of what is lost. */
export function fitTimes(drafts: readonly Draft[], layout: Layout, control: Control): void {
  const outside: string[] = []
  const finer: string[] = []
  for (const draft of eachDraft(drafts)) {
    if (!TIME_FIELDS.every((field) => isStorable(draft[field]))) {
      outside.push(draft.name)
      for (const field of TIME_FIELDS) draft[field] = nearestStorable(draft[field])
    }
    if (!layout.hasNanoseconds && TIME_FIELDS.some((field) => draft[field].nanoseconds !== 0)) finer.push(draft.name)
  }
  const sample = (names: string[]): string => `${plural(names.length, 'entry')} (first: ${showName(names[0] || '.')})`
  if (outside.length > 0) {
    warn(
      control,
      'times-clamped',
      `times outside 1970 to 2106 can't be stored, so the nearest that can is used for ${sample(outside)}.`,
      { count: outside.length },
    )
  }
  if (finer.length > 0) {
    warn(
      control,
      'nanoseconds-dropped',
      `${layout.name} stores whole seconds, so nanoseconds are dropped for ${sample(finer)}.`,
      { count: finer.length },
    )
  }
}
