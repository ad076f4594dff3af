/**
 * The reasons not to be sure of a dialect, in order. The first that applies decides. docs/format.md has the same table.
 */
import { describeDialect } from '../dialect/dialect.js'
import { describeVariant } from '../dialect/module-source.js'
import { stock } from '../dialect/stock.js'
import type { Mismatch } from '../errors.js'
import { plural, formatInt, joinList } from '../text-format.js'
import type { FileSample } from './sampling.js'
import type { Inference } from './infer.js'
import { objectToFiles, objectToSuperblock } from './objections.js'
import type { Score } from './score.js'
import { type Objection, objection, objectToStructure } from './structure.js'

/** What the rules are applied to. */
export interface RuleInput {
  scores: readonly Score[]
  /** The candidates that no other is clearly ahead of. The first is the best. */
  leaders: readonly Score[]
  /** Undefined if the image has no inode left. */
  fileSample?: FileSample
  inference?: Inference
}

/** Says why a candidate isn't sure, as a clause. Returns undefined if the rule doesn't apply. */
type Test = (candidate: Score, input: RuleInput, isNamed: boolean) => string | undefined

export interface VerdictRule {
  /**
   * An `unknown` rule also applies to a named dialect, which is then contradicted. A `tied` rule doesn't, since the
   * name settles the tie.
   */
  certainty: 'unknown' | 'tied'
  test: (candidate: Score, input: RuleInput, isNamed: boolean) => Objection | undefined
}

function rule(certainty: VerdictRule['certainty'], mismatch: Mismatch, test: Test): VerdictRule {
  return { certainty, test: (...given) => objection(mismatch, test(...given)) }
}

const betterLayoutInferred: Test = (_, { inference, leaders: [best] }) => {
  if (!inference) return undefined
  if (inference.isAmbiguous) return 'its files fit several layouts that no dialect has, and those read them differently'
  const { indexLayout } = inference
  return `its files have ${describeVariant({ base: best.name, layout: best.volume.layout.name, indexLayout, fields: [] })}`
}

const otherStructure: VerdictRule['test'] = ({ volume }, { fileSample }) =>
  fileSample && objectToStructure(volume, fileSample)

const otherDialectFitsBetter: Test = (candidate, { leaders }) => {
  const [best] = leaders
  const better = leaders.includes(candidate) || best.fitsBadly ? 0 : best.filesBetterThan(candidate)
  // A few odd files don't turn an image into one of a dialect that reads its other files as stock does.
  if (better <= candidate.filesBetterThan(best)) return undefined
  const some = `${formatInt(better)} of its ${plural(candidate.files, 'file')} with content`
  return `${some} ${better === 1 ? 'fits' : 'fit'} ${describeDialect(best.volume.dialect)} better`
}

export const unknownIndexLayout: Test = (candidate, _, isNamed) => objectToFiles(candidate, isNamed)

export function tiedWith(best: Score, { leaders }: RuleInput): Score[] {
  return leaders.filter((rival) => best.differsFrom.has(rival))
}

const namesOf = (scores: readonly Score[]): string =>
  joinList(
    scores.map(({ name }) => name),
    'and',
  )

const tie: Test = (best, input) => {
  const rivals = tiedWith(best, input)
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
  const some = `${formatInt(misfits)} of its ${plural(files, 'file')} with content`
  return `${some} ${misfits === 1 ? 'fits' : 'fit'} badly even in ${describeDialect(volume.dialect)}, which is the nearest`
}

/** The rules that speak against a single candidate, whether or not the user named it. */
export const OBJECTIONS: readonly VerdictRule[] = [
  rule('unknown', 'superblock-fields', objectToSuperblock),
  { certainty: 'unknown', test: otherStructure },
  rule('unknown', 'other-dialect', otherDialectFitsBetter),
  rule('unknown', 'index-layout', unknownIndexLayout),
]

export const RULES: readonly VerdictRule[] = [
  rule('unknown', 'index-layout', betterLayoutInferred),
  ...OBJECTIONS,
  rule('tied', 'tie', tie),
  rule('tied', 'mixed-files', mixedFiles),
  rule('tied', 'bad-fit', badFit),
]
