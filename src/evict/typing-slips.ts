/** Lists what a path or a pattern may have been before a shell, an editor or a habit from another tool garbled it. */

/** Expanding nested braces or a range could give any number of patterns. */
const MAX_SPELLINGS = 500

/** The items of a range in braces, such as `1..9`, `01..12` or `a..f`. Undefined if the text is no range. */
function itemsOfRange(text: string): string[] | undefined {
  if (/^[a-z]\.\.[a-z]$/i.test(text)) return [`[${text.replace('..', '-')}]`]
  const [, first, last] = /^(\d+)\.\.(\d+)$/.exec(text) ?? []
  if (first === undefined) return undefined
  const length = Math.min(Number(last) - Number(first) + 1, MAX_SPELLINGS)
  return Array.from({ length }, (_, step) => `${Number(first) + step}`.padStart(first.length, '0'))
}

function expandBraces(pattern: string): string[] {
  const [, before, list, after] = /^(.*?)\{([^{}]*)\}(.*)$/s.exec(pattern) ?? []
  if (list === undefined) return []
  return (itemsOfRange(list) ?? list.split(',')).map((item) => before + item.trim() + after)
}

/** Git Bash puts its own folder before a path such as /db, and turns /a/x into A:/x. */
function withoutDrive(pattern: string): string[] {
  const [, negation, drive, rest] = /^(!?)([a-z]):(\/.*)$/is.exec(pattern) ?? []
  if (!drive) return []
  const tails = [...rest.matchAll(/\/(?=.)/g)].map(({ index }) => rest.slice(index))
  return [...tails, `/${drive.toLowerCase()}${rest}`, `/${drive}${rest}`].map(
    (path) => negation + path.replace(/\/$/, ''),
  )
}

/** Many names have a space, so spaces separate only words that are all paths from the root, or all globs. */
function splitList(pattern: string): string[] {
  const words = pattern.split(/ +/)
  const isList = words.every((word) => word.startsWith('/')) || words.every((word) => word.includes('*'))
  return [...pattern.split(/[\n;|]/), ...(isList ? words : [])]
}

/** Each slip, and what a pattern may have been before it. */
const SLIPS: [name: string, undo: (pattern: string) => string[]][] = [
  ['a carriage return or a space at one end', (pattern) => [pattern.trim()]],
  ['quotes that the shell left on', (pattern) => [pattern.replace(/^['"`‘’“”„«»]+|['"`‘’“”«»]+$/g, '')]],
  ['backslashes', (pattern) => [pattern.replaceAll('\\', '/'), pattern.replaceAll('\\', '')]],
  ['a drive before it, as Git Bash adds', withoutDrive],
  ['braces, which are not expanded', expandBraces],
  ['a list with commas', (pattern) => (pattern.includes('{') ? [] : pattern.split(','))],
  ['several patterns in one', splitList],
]

/** Every pattern that undoing one or more slips gives, each with the first slip that led to it. */
export function spellingsOf(pattern: string): Map<string, string> {
  const found = new Map([[pattern, '']])
  for (const [spelling, firstSlip] of found) {
    for (const [slip, undo] of SLIPS) {
      for (const next of undo(spelling)) {
        if (next !== '' && !found.has(next) && found.size < MAX_SPELLINGS) found.set(next, firstSlip || slip)
      }
    }
  }
  found.delete(pattern)
  return found
}
