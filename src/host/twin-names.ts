/**
 * Keeps a copy from replacing another of the same run, on a destination that takes two names for one. Many ignore case, and
 * some also how accents are composed, or a dot at the end.
 */
import { basename, dirname } from 'node:path'
import { showName } from '../format/names.js'
import { namesIn } from './scan.js'

/** A form of a name or a path that is equal for any two that some filesystem confuses. */
export function foldName(name: string): string {
  return (/[^ -~]/.test(name) ? name.normalize('NFD') : name).toUpperCase().replace(/[. ]+$/, '')
}

/** FAT and NTFS give a long name a second, short one, such as LONGNA~1.TXT. */
const SHORT_NAME = /^[^.]{1,6}~\d+(\.[^.]{0,3})?$/

export class TwinNames {
  /** For each path that has twins: those of its group that this run has written. All of a group share one list. */
  private readonly written = new Map<string, string[]>()

  /** Notes which of some paths may be confused. Only those are remembered. */
  watch(folder: string, names: readonly string[]): void {
    const firstOf = new Map<string, string>()
    for (const name of names) {
      const folded = foldName(name)
      const first = firstOf.get(folded)
      if (first === undefined) firstOf.set(folded, name)
      else {
        const group = this.written.get(`${folder}/${first}`) ?? []
        for (const each of [first, name]) this.written.set(`${folder}/${each}`, group)
      }
    }
  }

  isWatched(path: string): boolean {
    return this.written.size > 0 && this.written.has(path)
  }

  noteWritten(path: string): void {
    if (this.isWatched(path)) this.written.get(path)!.push(basename(path))
  }

  /**
   * For a path that exists: the other name that the destination takes it for, in words. Its listing is asked, since the
   * inode numbers of such filesystems can't be trusted.
   */
  confusedWith(path: string): string | undefined {
    const name = basename(path)
    const twins = this.written.get(path) ?? []
    if (twins.length === 0 && !SHORT_NAME.test(name)) return undefined
    const listed = namesIn(dirname(path))
    const twin = twins.find((each) => !listed.includes(each) || !listed.includes(name))
    if (twin !== undefined) return `${showName(twin)}, which was just copied`
    return listed.some((each) => foldName(each) === foldName(name)) ? undefined : 'the short name of another file'
  }
}
