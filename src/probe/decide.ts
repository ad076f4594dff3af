/** Turns the scores of the candidate dialects into a verdict, by the rules in rules.ts. */
import { BUILT_IN } from '../dialect/built-in.js'
import { stock } from '../dialect/stock.js'
import type { Population } from './sampling.js'
import { COST } from './fit.js'
import { inferReading } from './infer.js'
import { objectToSuperblock, unknownWords } from './objections.js'
import { type Contest, OBJECTIONS, otherOrder, type Rule, RULES, tiedWith } from './rules.js'
import type { Score } from './score.js'
import { leadersOf, type Standing, standingsOf } from './ranking.js'
import { moduleFor } from './generated-module.js'
import type { DialectEvidence, Verdict } from './verdict.js'

type Ruling = Pick<Verdict, 'certainty' | 'reason' | 'mismatch'>

function firstRuling(rules: readonly Rule[], candidate: Score, contest: Contest, isNamed: boolean): Ruling | undefined {
  for (const { certainty, test } of rules) {
    const found = isNamed && certainty === 'tied' ? undefined : test(candidate, contest, isNamed)
    if (found) return { certainty: isNamed ? 'contradicted' : certainty, ...found }
  }
  return undefined
}

/** Why a change under this candidate's name would be refused. */
function objectionTo(candidate: Score, contest: Contest): string | undefined {
  return firstRuling(OBJECTIONS, candidate, contest, true)?.reason
}

/**
 * Whether a repair in this dialect could destroy files: it can't read well-formed indexes, which may be valid in
 * another dialect.
 */
const mayHarm = (score: Score): boolean => !score.fitsMostExactly && score.orderlyMisfits > 0

/** The built-in dialects that a message may offer: to change the image in, or else only to read it in. */
function offersOf(contest: Contest, { certainty }: Ruling, isNamed: boolean): Pick<Verdict, 'choices' | 'readableAs'> {
  const [best] = contest.leaders
  const isBuiltIn = (score: Score): boolean => BUILT_IN.includes(score.volume.dialect)
  if (contest.inference) return { choices: [] }
  const offered = new Set([best, ...(isNamed ? [] : tiedWith(best, contest))].filter(isBuiltIn))
  // Damage makes a stock image resemble another dialect far more often than the other way round.
  const asStock = contest.scores.find(({ volume }) => volume.dialect === stock)
  if (asStock && certainty === 'tied') offered.add(asStock)
  const choices = [...offered]
    .filter((score) => !objectionTo(score, contest) && (certainty === 'sure' || !mayHarm(score)))
    .map(({ name }) => name)
  const isReadable =
    isBuiltIn(best) && best.volume.dialect !== stock && !mayHarm(best) && !otherOrder(best, contest, true)
  return { choices, ...(isReadable && !choices.includes(best.name) && { readableAs: best.name }) }
}

function evidenceOf({ score, cost, explainedPercent }: Standing, contest: Contest): DialectEvidence {
  const objection = objectionTo(score, contest)
  const penalty = Math.round((cost - score.contestedFiles * COST.covered) * 10) / 10
  return { dialect: score.name, ...score.grades, explainedPercent, penalty, ...(objection && { objection }) }
}

/**
 * With `isNamed`, the first score is that of the user's dialect. `fileSample` is undefined if the image has no inode
 * left.
 */
export function decide(scores: readonly Score[], isNamed: boolean, population?: Population): Verdict {
  const standings = standingsOf(scores, isNamed)
  const leaders = leadersOf(standings)
  const [best] = leaders
  const chosen = isNamed ? scores[0] : best
  const isSearched = population && (population.isComplete || !best.fitsMostExactly)
  const inference = isSearched ? inferReading(best, population, isNamed && best === chosen) : undefined
  const contest: Contest = { scores, leaders, population, inference }
  const hasEvidence = isNamed || best.files > 0 || scores.length === 1
  const ruling = firstRuling(RULES, chosen, contest, isNamed) ?? { certainty: hasEvidence ? 'sure' : 'no-evidence' }
  const [strayField] = objectToSuperblock(chosen) ? [] : unknownWords(chosen.volume)
  standings.sort((a, b) => Number(b.score === best) - Number(a.score === best) || a.cost - b.cost)
  return {
    dialect: chosen.name,
    ...ruling,
    isNamed,
    files: chosen.files,
    candidates: standings.map((standing) => evidenceOf(standing, contest)),
    nearest: best.name,
    ...offersOf(contest, ruling, isNamed),
    ...(strayField !== undefined && { strayField }),
    ...moduleFor(contest, ruling.certainty),
  }
}
