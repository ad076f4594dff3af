/** Turns the scores of the candidate dialects into a verdict, by the rules in rules.ts. */
import { BUILT_IN } from '../dialect/built-in.js'
import { stock } from '../dialect/stock.js'
import type { FileSample } from './sampling.js'
import { COST } from './fit.js'
import { inferIndexLayout } from './infer.js'
import { objectToSuperblock, unknownWords } from './objections.js'
import { type RuleInput, OBJECTIONS, unknownIndexLayout, type VerdictRule, RULES, tiedWith } from './rules.js'
import type { Score } from './score.js'
import { leadersOf, type RankedScore, rankScores } from './ranking.js'
import { moduleFor } from './generated-module.js'
import type { DialectEvidence, Verdict } from './verdict.js'

type Ruling = Pick<Verdict, 'certainty' | 'reason' | 'mismatch'>

function firstRuling(
  rules: readonly VerdictRule[],
  candidate: Score,
  input: RuleInput,
  isNamed: boolean,
): Ruling | undefined {
  for (const { certainty, test } of rules) {
    const found = isNamed && certainty === 'tied' ? undefined : test(candidate, input, isNamed)
    if (found) return { certainty: isNamed ? 'contradicted' : certainty, ...found }
  }
  return undefined
}

/** Why a change under this candidate's name would be refused. */
function objectionTo(candidate: Score, input: RuleInput): string | undefined {
  return firstRuling(OBJECTIONS, candidate, input, true)?.reason
}

/**
 * Whether a repair in this dialect could destroy files: it can't read well-formed indexes, which may be valid in
 * another dialect.
 */
const mayHarm = (score: Score): boolean => !score.fitsMostExactly && score.wellFormedMisfits > 0

/**
 * Whether a dialect reads every file to its end, and leaves no used block without an owner. The odd words that a repair
 * would drop then lead to no data.
 */
const accountsForAll = (score: Score): boolean => score.incompleteMisfits === 0 && score.unexplained().count() === 0

/** The built-in dialects that a message may offer: to change the image in, or else only to read it in. */
function offersOf(input: RuleInput, { certainty }: Ruling, isNamed: boolean): Pick<Verdict, 'choices' | 'readableAs'> {
  const [best] = input.leaders
  const isBuiltIn = (score: Score): boolean => BUILT_IN.includes(score.volume.dialect)
  if (input.inference) return { choices: [] }
  const offered = new Set([best, ...(isNamed ? [] : tiedWith(best, input))].filter(isBuiltIn))
  // Damage makes a stock image resemble another dialect far more often than the other way round.
  const asStock = input.scores.find(({ volume }) => volume.dialect === stock)
  if (asStock && certainty === 'tied') offered.add(asStock)
  const isHarmless = (score: Score): boolean =>
    certainty === 'sure' || !mayHarm(score) || (certainty === 'tied' && score === asStock && accountsForAll(score))
  const choices = [...offered]
    .filter((score) => !objectionTo(score, input) && isHarmless(score))
    .map(({ name }) => name)
  const isReadable =
    isBuiltIn(best) && best.volume.dialect !== stock && !mayHarm(best) && !unknownIndexLayout(best, input, true)
  return { choices, ...(isReadable && !choices.includes(best.name) && { readableAs: best.name }) }
}

function evidenceOf({ score, cost, explainedPercent }: RankedScore, input: RuleInput): DialectEvidence {
  const objection = objectionTo(score, input)
  const penalty = Math.round((cost - score.comparedFiles * COST.covered) * 10) / 10
  const { exact, plausible, unreadable: senseless } = score.grades
  return {
    dialect: score.name,
    exact,
    plausible,
    senseless,
    explainedPercent,
    penalty,
    ...(objection && { objection }),
  }
}

/**
 * With `isNamed`, the first score is that of the user's dialect. `fileSample` is undefined if the image has no inode
 * left.
 */
export function decide(scores: readonly Score[], isNamed: boolean, fileSample?: FileSample): Verdict {
  const ranking = rankScores(scores, isNamed)
  const leaders = leadersOf(ranking)
  const [best] = leaders
  const chosen = isNamed ? scores[0] : best
  const isSearched = fileSample && (fileSample.isComplete || !best.fitsMostExactly)
  const inference = isSearched ? inferIndexLayout(best, fileSample, isNamed && best === chosen) : undefined
  const input: RuleInput = { scores, leaders, fileSample, inference }
  const hasEvidence = isNamed || best.files > 0 || scores.length === 1
  const ruling = firstRuling(RULES, chosen, input, isNamed) ?? { certainty: hasEvidence ? 'sure' : 'no-evidence' }
  const [strayField] = objectToSuperblock(chosen) ? [] : unknownWords(chosen.volume)
  ranking.sort((a, b) => Number(b.score === best) - Number(a.score === best) || a.cost - b.cost)
  return {
    dialect: chosen.name,
    ...ruling,
    isNamed,
    files: chosen.files,
    candidates: ranking.map((standing) => evidenceOf(standing, input)),
    nearest: best.name,
    ...offersOf(input, ruling, isNamed),
    ...(strayField !== undefined && { strayField }),
    ...moduleFor(input, ruling.certainty),
  }
}
