/** From findings to the bugs that likely caused them. */
import { type CauseId, CAUSES } from './causes.js'
import type { Problem } from '../problems.js'
import { Survey } from '../check/survey.js'

export interface Diagnosis {
  id: CauseId
  /** What the driver likely did, and the evidence in this image. */
  message: string
  /** Where to look in the driver. */
  lookAt: string
  /** The positions of the findings that it explains. */
  problems: number[]
}

/** `problems` are the survey's findings, as they are reported. */
export function diagnose(survey: Survey, problems: readonly Problem[]): Diagnosis[] {
  const diagnoses: Diagnosis[] = []
  if (problems.length === 0) return diagnoses
  const settled = new Set<number>()
  // A finding in a view is about another tree than the survey's.
  let open = problems.filter(({ view }) => view === undefined)
  for (const id of Object.keys(CAUSES) as CauseId[]) {
    const cause = CAUSES[id]
    const match = open.length > 0 ? cause.match({ survey, open, settled }) : undefined
    const explained = new Set(open.filter((problem) => match?.explains(problem)))
    if (!match || explained.size === 0) continue
    open = open.filter((problem) => !explained.has(problem))
    diagnoses.push({
      id,
      message: `The driver likely ${cause.did}${cause.or ? `, or ${cause.or}` : ''}. ${match.evidence}`,
      lookAt: cause.lookAt,
      problems: [...problems.keys()].filter((position) => explained.has(problems[position])),
    })
  }
  return diagnoses
}
