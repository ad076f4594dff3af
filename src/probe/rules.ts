/**
 * The reasons not to be sure of a dialect, in order. The first that applies decides. docs/format.md has the same table.
 */
import { describeDialect } from '../dialect/dialect.js'
import { describeVariant } from '../dialect/module-source.js'
import { stock } from '../dialect/stock.js'
import type { Mismatch } from '../errors.js'
import { counted, grouped, listed } from '../text-format.js'
import type { Population } from './sampling.js'
import type { Inference } from './infer.js'
import { objectToFiles, objectToSuperblock } from './objections.js'
import type { Score } from './score.js'
import { type Objection, objection, objectToStructure } from './structure.js'

/** What the rules are applied to. */
export interface Contest {
  scores: readonly Score[]
  /** The candidates that no other is clearly ahead of. The first is the best. */
  leaders: readonly Score[]
  /** Undefined if the image has no inode left. */
  population?: Population
  inference?: Inference
}

/** Says why a candidate isn't sure, as a clause. Returns undefined if the rule doesn't apply. */
type Test = (candidate: Score, contest: Contest, isNamed: boolean) => string | undefined

export interface Rule {
  /**
   * An `unknown` rule also applies to a named dialect, which is then contradicted. A `tied` rule doesn't, since the
   * name settles the tie.
   */
  certainty: 'unknown' | 'tied'
  test: (candidate: Score, contest: Contest, isNamed: boolean) => Objection | undefined
}

function rule(certainty: Rule['certainty'], mismatch: Mismatch, test: Test): Rule {
  return { certainty, test: (...given) => objection(mismatch, test(...given)) }
}

const betterReading: Test = (_, { inference, leaders: [best] }) => {
  if (!inference) return undefined
  if (inference.isAmbiguous) return 'its files fit several layouts that no dialect has, and those read them differently'
  const { reading } = inference
  return `its files have ${describeVariant({ base: best.name, layout: best.volume.layout.name, reading, fields: [] })}`
}

const otherStructure: Rule['test'] = ({ volume }, { population }) => population && objectToStructure(volume, population)

const outvoted: Test = (candidate, { leaders }) => {
  const [best] = leaders
  const better = leaders.includes(candidate) || best.fitsBadly ? 0 : best.filesBetterThan(candidate)
  // A few odd files don't turn an image into one of a dialect that reads its other files as stock does.
  if (better <= candidate.filesBetterThan(best)) return undefined
  const some = `${grouped(better)} of its ${counted(candidate.files, 'file')} with content`
  return `${some} ${better === 1 ? 'fits' : 'fit'} ${describeDialect(best.volume.dialect)} better`
}

export const otherOrder: Test = (candidate, _, isNamed) => objectToFiles(candidate, isNamed)

export function tiedWith(best: Score, { leaders }: Contest): Score[] {
  return leaders.filter((rival) => best.differsFrom.has(rival))
}

const namesOf = (scores: readonly Score[]): string =>
  listed(
    scores.map(({ name }) => name),
    'and',
  )

const tie: Test = (best, contest) => {
  const rivals = tiedWith(best, contest)
  return rivals.length > 0 ? `${namesOf([best, ...rivals])} fit it equally well, and read it differently` : undefined
}

const mixedFiles: Test = (best, { scores }) => {
  // A stock file of one block differs from its extent by a single word, so small ones count only if they are as many.
  const hasFilesOfItsOwn = (rival: Score): boolean => {
    const { exact = 0, exactAndLarge = 0 } = rival.betterThan.get(best) ?? {}
    if (rival.volume.dialect === stock) return exactAndLarge > 0 || (exact > 0 && exact >= best.grades.exact)
    return exact > 1 && !rival.volume.dialect.isPlain
  }
  const rival = scores.find(hasFilesOfItsOwn)
  return rival && `it has files of both ${namesOf([best, rival])}`
}

const badFit: Test = ({ fitsBadly, misfits, files, volume }) => {
  if (!fitsBadly) return undefined
  const some = `${grouped(misfits)} of its ${counted(files, 'file')} with content`
  return `${some} ${misfits === 1 ? 'fits' : 'fit'} badly even in ${describeDialect(volume.dialect)}, which is the nearest`
}

/** The rules that speak against a single candidate, whether or not the user named it. */
export const OBJECTIONS: readonly Rule[] = [
  rule('unknown', 'superblock-fields', objectToSuperblock),
  { certainty: 'unknown', test: otherStructure },
  rule('unknown', 'other-dialect', outvoted),
  rule('unknown', 'index-layout', otherOrder),
]

export const RULES: readonly Rule[] = [
  rule('unknown', 'index-layout', betterReading),
  ...OBJECTIONS,
  rule('tied', 'tie', tie),
  rule('tied', 'mixed-files', mixedFiles),
  rule('tied', 'bad-fit', badFit),
]
