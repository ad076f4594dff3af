/**
 * Shell quoting for the commands that we suggest, and the wildcard expansion that Windows's shells leave to programs.
 */
import { readdirSync } from 'node:fs'
import { homedir } from 'node:os'
import { statIfAny } from '../device/stat.js'
import { compareNames, printable, showPath } from '../format/names.js'
import { isWindows } from '../platform.js'

/** A name as it has to be typed, so that advice can be pasted into a shell whatever the name holds. */
export function shellWord(name: string): string {
  const word = name.startsWith('-') && name !== '-' ? `./${name}` : name
  if (isWindows) return /^[\p{L}\p{N}_+:./\\-]+$/u.test(word) ? word : `"${printable(word)}"`
  if (/^[\p{L}\p{N}_@%+:,./-]+$/u.test(word)) return word
  if (printable(word) === word) return `'${word.replaceAll("'", `'\\''`)}'`
  return `$'${showPath(word).replaceAll("'", "\\'")}'`
}

function matchesIn(folder: string, wildcard: string): string[] {
  const source = wildcard
    .replace(/[.+^${}()|[\]]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.')
  const pattern = new RegExp(`^${source}$`, 'iu')
  try {
    return readdirSync(folder || '.')
      .filter((name) => pattern.test(name))
      .sort(compareNames)
  } catch {
    return [] // It is no directory, or one that we may not list.
  }
}

/**
 * Expands wildcards on Windows, where no shell does and no name can hold a `*` or a `?`. A pattern that matches nothing
 * stays.
 */
export function expandWildcards(path: string): string[] {
  // The prefix of a long path has a question mark of its own.
  const [, prefix, rest] = /^((?:\\\\\?\\)?[^*?]*[/\\:]|)(.*)$/s.exec(path)!
  if (!isWindows || !/[*?]/.test(rest)) return [path]
  let found = [prefix]
  for (const part of rest.split(/([/\\]+)/)) {
    found = found.flatMap((start) => (/[*?]/.test(part) ? matchesIn(start, part) : [part]).map((name) => start + name))
  }
  const existing = found.filter((each) => statIfAny(each))
  return existing.length > 0 ? existing : [path]
}

/** Expands a leading `~/`, which bash leaves alone in `--flag=~/x`, and cmd.exe everywhere. */
export function expandHome(path: string): string {
  return (isWindows ? /^~([/\\]|$)/ : /^~(\/|$)/).test(path) ? homedir() + path.slice(1) : path
}
