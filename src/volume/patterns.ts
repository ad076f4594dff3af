/**
 * Matches the patterns of `--keep`, `--only` and `--exclude`, which follow .gitignore. A pattern matches both as a glob
 * and as a literal name.
 */
import ignore, { type Ignore } from 'ignore'
import { tryOrUndefined } from '../errors.js'
import { isDirectory } from '../format/inode.js'
import { msg, option } from '../message.js'
import { warn } from '../warnings.js'
import { lookUp } from './lookup.js'
import type { Control } from './progress.js'
import type { Volume } from './volume.js'
import { joinPath, type TreeNode, type WalkSettings } from './walk.js'

/** Replaces line breaks with private-use characters, since a regular expression's dot doesn't match them. */
function oneLine(text: string): string {
  return text.replace(/[\n\r\u2028\u2029]/g, (char) => String.fromCharCode(0xe000 + (char.charCodeAt(0) & 0xff)))
}

const hasNonAscii = (text: string): boolean => /[^\0-\x7f]/.test(text)

const MAX_CACHED_ANSWERS = 10_000

type Matcher = (path: string, isDirectory: boolean) => boolean

function globMatcher(patterns: readonly string[]): Matcher {
  const create = (): Ignore => ignore({ ignorecase: false, allowRelativePaths: true })
  // A leading "#" starts a name here, not a comment: /lost+found is full of them.
  let rules = create().add(patterns.map((pattern) => oneLine(pattern).replace(/^#/, '\\#')))
  let answers = 0
  return (path, isDirectory) => {
    // The library caches every answer, which for a million files takes too much memory.
    if (++answers % MAX_CACHED_ANSWERS === 0) rules = create().add(rules)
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

/** A pattern as it was given, with its literal form and its glob form. */
interface ParsedPattern {
  given: string
  /** Names and paths that it stands for if no character is special. */
  literals: string[]
  /** Set if some character is special. */
  glob?: string
}

function parsePattern(given: string, pattern: string): ParsedPattern {
  const isGlob = /[*?[\\]|^!|\s$/.test(pattern)
  const glob = pattern.replace(/\/{2,}/g, '/').replace(/^(!?)\.\//, '$1/')
  return { given, literals: [literalOf(pattern)], glob: isGlob ? glob : undefined }
}

/**
 * A matcher for patterns with a "!". Their order then decides, so both forms of every pattern have to be in one list.
 */
function orderedMatcher(rules: readonly ParsedPattern[]): Matcher {
  const escaped = (literal: string): string => literal.replace(/[*?[\]\\! ]/g, '\\$&')
  return globMatcher(rules.flatMap(({ glob, literals }) => [...(glob ? [glob] : []), ...literals.map(escaped)]))
}

const EFFECTS_OF_NO_MATCH = { keep: 'protects no file', only: 'selects no file', exclude: 'leaves nothing out' }

export type PatternFlag = keyof typeof EFFECTS_OF_NO_MATCH

export function warnOfUnmatched(control: Control, name: PatternFlag, pattern: string): void {
  const message = msg`${option(name, pattern)} matches nothing, so it ${EFFECTS_OF_NO_MATCH[name]}.`
  warn(control, 'unmatched-pattern', message, { option: name, pattern })
}

export class Patterns {
  private readonly rules: ParsedPattern[]
  private readonly byLiteral = new Map<string, string[]>()
  private readonly hasNegation: boolean
  private matchesGlob: Matcher | undefined
  private readonly unmatchedGlobs = new Map<string, Matcher>()
  /** The patterns that have accents, in their composed form. macOS decomposes accents, and most keyboards compose them. */
  private readonly composed: Patterns | undefined

  constructor(
    private readonly given: readonly string[],
    /** The patterns that have matched nothing yet. Only they have to be tested one by one. */
    private readonly unmatched = new Set(given),
    respell = (pattern: string): string => pattern,
    isComposed = false,
  ) {
    if (!isComposed && given.some(hasNonAscii)) {
      const relevant = given.filter((pattern) => hasNonAscii(pattern) || pattern.startsWith('!'))
      this.composed = new Patterns(relevant, unmatched, (pattern) => respell(pattern).normalize(), true)
    }
    this.rules = given.map((pattern) => parsePattern(pattern, respell(pattern)))
    this.hasNegation = this.rules.some(({ glob }) => glob?.startsWith('!'))
    for (const { given: pattern, glob } of this.rules) {
      if (glob) this.unmatchedGlobs.set(pattern, globMatcher([glob.replace(/^!/, '')]))
    }
    this.prepare()
  }

  private prepare(): void {
    this.byLiteral.clear()
    for (const { given, literals } of this.rules) {
      for (const key of literals) this.byLiteral.set(key, [...(this.byLiteral.get(key) ?? []), given])
    }
    const globs = this.rules.flatMap(({ glob }) => glob ?? [])
    if (globs.length > 0) this.matchesGlob = this.hasNegation ? orderedMatcher(this.rules) : globMatcher(globs)
  }

  /** Makes any path that leads somewhere in the image match too, such as `<12>/x` or `/a/../b`. */
  resolvedIn(volume: Volume | undefined): this {
    for (const { given, literals } of this.rules.filter((rule) => /^<\d+>|\.\./.test(rule.given))) {
      const node = volume && tryOrUndefined(() => lookUp(volume, given))
      if (node) literals.push(node.path)
    }
    this.prepare()
    return this
  }

  /** The patterns as they apply inside a directory. A pattern that starts with the directory's name loses that part. */
  inside(name: string): Patterns {
    const isOwnName = (pattern: string): boolean => [`/${name}`, `/${name}/`].includes(literalOf(pattern))
    const respell = (pattern: string): string => {
      const [, negation, first, rest] = /^(!?)(?:\.?\/+)?([^/]+)(\/+[^/].*)$/s.exec(pattern) ?? []
      return first === name ? negation + rest : pattern
    }
    return new Patterns(
      this.given.filter((pattern) => !isOwnName(pattern)),
      this.unmatched,
      respell,
    )
  }

  /**
   * Whether a path, which starts with "/", matches. The caller has to treat what lies below a matching directory as
   * matched.
   */
  matches(path: string, isDirectory: boolean): boolean {
    const matchesComposed = this.composed && hasNonAscii(path) && this.composed.matches(path.normalize(), isDirectory)
    return this.matchesAsWritten(path, isDirectory) || matchesComposed === true
  }

  private matchesAsWritten(path: string, isDirectory: boolean): boolean {
    if (this.rules.length === 0) return false
    const name = path.slice(path.lastIndexOf('/') + 1)
    const keys = isDirectory ? [path, name, `${path}/`, `${name}/`] : [path, name]
    const literal = keys.flatMap((key) => this.byLiteral.get(key) ?? [])
    for (const pattern of literal) this.unmatched.delete(pattern)
    for (const [pattern, matches] of this.unmatchedGlobs) {
      if (matches(path, isDirectory)) this.unmatched.delete(pattern)
      if (!this.unmatched.has(pattern)) this.unmatchedGlobs.delete(pattern)
    }
    if (literal.length > 0 && (!this.hasNegation || path === '/')) return true
    return this.matchesGlob?.(path, isDirectory) ?? false
  }

  matchesNode({ path, inode }: TreeNode): boolean {
    return this.matches(path, isDirectory(inode))
  }

  isUnmatched(pattern: string): boolean {
    return this.unmatched.has(pattern)
  }

  warnOfUnmatchedPatterns(flag: PatternFlag, control: Control): void {
    for (const pattern of this.unmatched) warnOfUnmatched(control, flag, pattern)
  }
}

/** A filter for a walk that skips every entry which matches. */
export function withoutMatches(volume: Volume, patterns: Patterns): NonNullable<WalkSettings['select']> {
  return ({ path }, entries) =>
    entries.filter(({ name, inode }) => {
      const isBranch = inode < volume.geometry.inodes && isDirectory(volume.inode(inode))
      return !patterns.matches(joinPath(path, name), isBranch)
    })
}
