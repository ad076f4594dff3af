/** The patterns of `--keep` and `--exclude`, which follow .gitignore. Where a reading is in doubt, both count. */
import type { Ignore } from 'ignore'
import { createRequire } from 'node:module'
import { unlessRefused } from '../errors.js'
import { isDirectory } from '../format/inode.js'
import { showPath } from '../format/names.js'
import { lookUp } from './lookup.js'
import type { Control } from './progress.js'
import type { Volume } from './volume.js'
import { joinPath, type TreeNode, type WalkSettings } from './walk.js'

/** A regular expression's dot stops at a line break, so these stand aside for private characters. */
function oneLine(text: string): string {
  return text.replace(/[\n\r\u2028\u2029]/g, (char) => String.fromCharCode(0xe000 + (char.charCodeAt(0) & 0xff)))
}

const ANSWERS_REMEMBERED = 10_000

function globMatcher(patterns: readonly string[]): (path: string, isDirectory: boolean) => boolean {
  const ignore = createRequire(import.meta.url)('ignore') as (options: object) => Ignore
  const create = (): Ignore => ignore({ ignorecase: false, allowRelativePaths: true })
  // A leading "#" starts a name here, not a comment: /lost+found is full of them.
  let rules = create().add(patterns.map((pattern) => oneLine(pattern).replace(/^#/, '\\#')))
  let answers = 0
  return (path, isDirectory) => {
    // It remembers every answer, which for a million files is too much.
    if (++answers % ANSWERS_REMEMBERED === 0) rules = create().add(rules)
    return path !== '/' && rules.ignores(oneLine(path.slice(1)) + (isDirectory ? '/' : ''))
  }
}

/** What a pattern matches if no character is special: a name, or a path from the top. A last "/" asks for a directory. */
function literalOf(pattern: string): string {
  const parts = pattern.split('/')
  const names = parts.filter((name) => name !== '' && name !== '.')
  const isAnchored = names.length !== 1 || names[0] !== parts[0]
  return (isAnchored ? '/' : '') + names.join('/') + (names.length > 0 && parts.at(-1) !== names.at(-1) ? '/' : '')
}

export class Patterns {
  private readonly literals = new Map<string, string[]>()
  private readonly matchesGlob: ReturnType<typeof globMatcher> | undefined
  /** Those that have matched nothing yet. Only they need asking one by one. */
  private readonly idle: Set<string>
  private readonly idleGlobs = new Map<string, ReturnType<typeof globMatcher>>()

  constructor(private readonly given: readonly string[]) {
    this.idle = new Set(given)
    const globs: string[] = []
    for (const pattern of given) {
      this.addLiteral(literalOf(pattern), pattern)
      if (!/[*?[\\]|^!|\s$/.test(pattern)) continue
      const glob = pattern.replace(/\/{2,}/g, '/').replace(/^\.\//, '/')
      globs.push(glob)
      this.idleGlobs.set(pattern, globMatcher([glob.replace(/^!/, '')]))
    }
    this.matchesGlob = globs.length > 0 ? globMatcher(globs) : undefined
  }

  private addLiteral(key: string, pattern: string): void {
    this.literals.set(key, [...(this.literals.get(key) ?? []), pattern])
  }

  /** Makes any path that leads somewhere in the image match too, such as `<12>/x` or `/a/../b`. */
  resolvedIn(volume: Volume | undefined): this {
    for (const pattern of this.given.filter((each) => /^<\d+>|\.\./.test(each))) {
      const node = volume && unlessRefused(() => lookUp(volume, pattern))
      if (node) this.addLiteral(node.path, pattern)
    }
    return this
  }

  /** `path` starts at the top, with "/". What lies below a match is the caller's to cover. */
  matches(path: string, isDirectory: boolean): boolean {
    if (this.literals.size === 0) return false
    const name = path.slice(path.lastIndexOf('/') + 1)
    const keys = isDirectory ? [path, name, `${path}/`, `${name}/`] : [path, name]
    const literal = keys.flatMap((key) => this.literals.get(key) ?? [])
    for (const pattern of literal) this.idle.delete(pattern)
    for (const [pattern, matches] of this.idleGlobs) {
      if (matches(path, isDirectory)) this.idle.delete(pattern)
      if (!this.idle.has(pattern)) this.idleGlobs.delete(pattern)
    }
    return literal.length > 0 || (this.matchesGlob?.(path, isDirectory) ?? false)
  }

  matchesNode({ path, inode }: TreeNode): boolean {
    return this.matches(path, isDirectory(inode))
  }

  warnOfIdle(flag: '--keep' | '--exclude', { onWarning }: Control): void {
    const effect = flag === '--keep' ? 'protects no file' : 'leaves nothing out'
    for (const pattern of this.idle) onWarning?.(`${flag} '${showPath(pattern)}' matches nothing, so it ${effect}.`)
  }
}

/** For a walk that never follows an entry which matches. */
export function withoutMatches(volume: Volume, patterns: Patterns): NonNullable<WalkSettings['select']> {
  return ({ path }, entries) =>
    entries.filter(({ name, inode }) => {
      const isBranch = inode < volume.geometry.inodes && isDirectory(volume.inode(inode))
      return !patterns.matches(joinPath(path, name), isBranch)
    })
}
