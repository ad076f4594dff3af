/** The `--keep` and `--only` filters. Each has to be asked about every node, each directory before what is in it. */
import { type OuichefsError, usage } from '../errors.js'
import { isDirectory } from '../format/inode.js'
import { msg, option, sentences } from '../message.js'
import { Patterns, warnOfUnmatched } from '../volume/patterns.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { warn } from '../warnings.js'

const isNegation = (pattern: string): boolean => pattern.startsWith('!')
const withoutNegation = (pattern: string): string => pattern.replace(/^!/, '')

/** The "!" patterns that come before any other, and so have nothing to make an exception to. */
export function leadingNegations(patterns: readonly string[]): string[] {
  const firstOther = patterns.findIndex((pattern) => !isNegation(pattern))
  return patterns.slice(0, firstOther < 0 ? undefined : firstOther)
}

export function leadingNegationError(name: 'keep' | 'only', pattern: string): OuichefsError {
  const rest = pattern.slice(1)
  const advice =
    name === 'keep'
      ? msg`To evict only what matches, use ${option('only', rest)}.`
      : msg`To spare what matches, use ${option('keep', rest)}.`
  return usage(msg`${option(name, pattern)} has no earlier pattern to make an exception to. ${advice}`)
}

function warnOfUnreachable(control: Control, pattern: string): void {
  const problem = msg`${option('keep', pattern)} can't make an exception for a file in a directory that an earlier pattern keeps whole.`
  const advice = msg`To evict only what matches, use ${option('only', pattern.slice(1))}.`
  warn(control, 'unreachable-pattern', sentences(problem, advice), { option: 'keep', pattern })
}

/** Tells whether some patterns match a node or a directory above it. */
export class Subtrees {
  readonly patterns: Patterns
  private readonly directories = new Set<TreeNode | undefined>()

  constructor(volume: Volume, patterns: readonly string[]) {
    this.patterns = new Patterns(patterns).resolvedIn(volume)
  }

  covers(node: TreeNode): boolean {
    const isCovered = this.patterns.matchesNode(node) || this.coversParentOf(node)
    if (isCovered && isDirectory(node.inode)) this.directories.add(node)
    return isCovered
  }

  coversParentOf({ parent }: TreeNode): boolean {
    return this.directories.has(parent)
  }
}

/**
 * The `--keep` filter. As in .gitignore, "!" makes no exception inside a directory that is kept, which errs on the side
 * of keeping.
 */
export class KeepFilter {
  private readonly kept: Subtrees
  private readonly negations: { pattern: string; own: Subtrees; later: Subtrees; isUnreachable: boolean }[]
  /** The leading "!" patterns. They are allowed only as the literal names of files, such as "!important". */
  private readonly names: string[]
  private readonly namesFound = new Set<string>()

  constructor(volume: Volume, patterns: readonly string[]) {
    this.kept = new Subtrees(volume, patterns)
    this.names = leadingNegations(patterns)
    this.negations = patterns.flatMap((pattern, position) => {
      if (!isNegation(pattern) || position < this.names.length) return []
      const [own, later] = [[pattern.slice(1)], patterns.slice(position + 1)].map((some) => new Subtrees(volume, some))
      return { pattern, own, later, isUnreachable: false }
    })
  }

  has(node: TreeNode): boolean {
    const isKept = this.kept.covers(node)
    for (const name of this.names) {
      if (`${node.path}/`.includes(`/${name.replace(/\/$/, '')}/`)) this.namesFound.add(name)
    }
    for (const each of this.negations) {
      const isOwn = each.own.covers(node)
      const isKeptLater = each.later.covers(node)
      each.isUnreachable ||= isOwn && !isKeptLater && !isDirectory(node.inode) && this.kept.coversParentOf(node)
    }
    return isKept
  }

  /** Gives the filter's errors and warnings, once it has been asked about every node. */
  finish(control: Control): void {
    const lone = this.names.find((name) => !this.namesFound.has(name))
    if (lone !== undefined) throw leadingNegationError('keep', lone)
    this.kept.patterns.warnOfUnmatchedPatterns('keep', control)
    for (const { pattern, isUnreachable } of this.negations) {
      if (isUnreachable) warnOfUnreachable(control, pattern)
    }
  }
}

/**
 * The `--only` filter. The last pattern that matches a file or a directory above it decides, so a "!" always spares
 * what it matches.
 */
export class OnlyFilter {
  private readonly groups: { given: string[]; isNegated: boolean; subtrees: Subtrees }[]

  constructor(volume: Volume, patterns: readonly string[]) {
    const runs: string[][] = []
    for (const pattern of patterns) {
      if (runs.length > 0 && isNegation(runs.at(-1)![0]) === isNegation(pattern)) runs.at(-1)!.push(pattern)
      else runs.push([pattern])
    }
    this.groups = runs.map((given) => ({
      given,
      isNegated: isNegation(given[0]),
      subtrees: new Subtrees(volume, given.map(withoutNegation)),
    }))
  }

  has(node: TreeNode): boolean {
    return this.groups.filter(({ subtrees }) => subtrees.covers(node)).at(-1)?.isNegated === false
  }

  finish(control: Control): void {
    for (const { given, subtrees } of this.groups) {
      for (const pattern of given) {
        if (subtrees.patterns.isUnmatched(withoutNegation(pattern))) warnOfUnmatched(control, 'only', pattern)
      }
    }
  }
}
