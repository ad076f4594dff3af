/** Matches fsck's findings against the known driver bugs, to name the likely causes. */
import type { Problem } from '../problems.js'
import type { Diagnosis } from './diagnosis.js'
import { possibleBugsOf } from './rule.js'
import { RULES } from './rule-order.js'
import type { Symptoms } from './symptoms.js'

/** A cause has to explain at least one in this many of the errors that are left. */
const MIN_EXPLAINED_ONE_IN = 3

/** Whether a cause rests on a few findings among many, which are then likely to follow from another bug. */
function isMinor(explained: ReadonlySet<Problem>, unexplained: readonly Problem[]): boolean {
  const errors = unexplained.filter(({ severity }) => severity === 'error')
  return errors.filter((each) => explained.has(each)).length * MIN_EXPLAINED_ONE_IN < errors.length
}

/**
 * `problems` are the findings as they are reported. If the dialect is in doubt, an index may have been misread, so only
 * the causes that hold in any dialect are tried.
 */
export function diagnose(
  image: Pick<Symptoms, 'checkState' | 'lostSuperblock'>,
  problems: readonly Problem[],
  isDialectInDoubt: boolean,
): Diagnosis[] {
  const diagnoses: Diagnosis[] = []
  let explainedInodes = new Set<number>()
  // A finding in a view is about another tree than the one that the evidence comes from.
  let unexplained = problems.filter(({ view }) => view === undefined)
  const { family } = image.checkState.volume.dialect
  for (const rule of RULES) {
    if (unexplained.length === 0) break
    if (isDialectInDoubt && !rule.holdsInAnyDialect) continue
    if (rule.families?.includes(family) === false || diagnoses.some(({ id }) => id === rule.id)) continue
    const symptoms = { ...image, unexplained, explainedInodes: new Set(explainedInodes) }
    const match = rule.match(symptoms)
    const explained = new Set(unexplained.filter((problem) => match?.explains(problem)))
    if (!match || explained.size === 0 || isMinor(explained, unexplained)) continue
    explainedInodes = symptoms.explainedInodes
    unexplained = unexplained.filter((problem) => !explained.has(problem))
    const bugs = possibleBugsOf(rule, family)
    diagnoses.push({
      id: rule.id,
      message: `The driver likely ${bugs.map(({ did }) => did).join(', or it ')}. ${match.evidence}`,
      lookAt: bugs.map(({ lookAt }) => lookAt).join('; or else '),
      functions: [...new Set(bugs.flatMap(({ functions }) => functions))],
      evidence: match.evidence,
      bugs,
      problems: [...problems.keys()].filter((position) => explained.has(problems[position])),
      ...(match.blocks && { blocks: match.blocks }),
    })
  }
  return diagnoses
}
