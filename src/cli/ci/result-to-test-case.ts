/** Turns each command's result into a test case for the CI reports. */
import { stripVTControlCharacters } from 'node:util'
import type { Problem } from '../../fsck/problems.js'
import type { CheckResult, DiffResult } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import { plural } from '../../text-format.js'
import type { Failure } from '../output/failure.js'
import { blockDiffLines, type ChangeLabels, fileChangeLines } from '../render/differences.js'
import { checkSummary } from '../render/problems.js'
import type { TestCase, Annotation } from './test-case.js'
import { explainDiagnosis } from '../../fsck/causes/explain.js'

export function caseOfCheck(
  file: string,
  result: CheckResult & { dryRun: boolean },
  details: string[],
  fails: boolean,
): TestCase {
  const { problems, diagnoses, dryRun } = result
  const levelOf = (some: readonly Problem[]): Annotation['level'] =>
    some.some(({ severity, repaired }) => severity === 'error' && !repaired) ? 'error' : 'warning'
  const notes: Annotation[] = [
    ...diagnoses.map((diagnosis) => ({
      level: levelOf(diagnosis.problems.map((position) => problems[position])),
      title: `Likely cause: ${diagnosis.id}`,
      message: explainDiagnosis(diagnosis).join(' '),
      isDiagnosis: true,
    })),
    ...problems.map((problem) => ({ level: levelOf([problem]), title: problem.code, message: problem.message })),
  ]
  return {
    file,
    name: showHostPath(file),
    outcome: fails ? 'failure' : 'passed',
    summary: checkSummary(result, dryRun),
    details,
    notes,
  }
}

/** The test case of an eviction. `problem` says why the goal wasn't reached, if it wasn't. */
export function caseOfEviction(file: string, details: string[], problem?: string, fails = false): TestCase {
  const notes: Annotation[] = problem
    ? [{ level: fails ? 'error' : 'warning', title: 'The goal is not reached', message: problem }]
    : []
  const all = problem ? [problem, ...details] : details
  return { file, name: showHostPath(file), outcome: fails ? 'failure' : 'passed', summary: all[0], details: all, notes }
}

export function caseOfDiff(
  file: string,
  name: string,
  { same, changes, blocks = [] }: DiffResult,
  failure?: Failure,
  labels: ChangeLabels = {},
): TestCase {
  const lines = [...fileChangeLines(changes, labels)].map((line) => stripVTControlCharacters(line))
  const notes = changes.map(({ change, type }, position): Annotation => ({
    level: 'error',
    title: `${type} ${labels[change] ?? change}`,
    message: lines[position],
  }))
  const differences =
    changes.length > 0 ? plural(changes.length, 'difference') : `${plural(blocks.length, 'differing block')}`
  const summary = failure?.message ?? (same ? 'the same' : differences)
  if (failure || (!same && changes.length === 0)) {
    notes.unshift({ level: 'error', title: failure?.code ?? 'blocks differ', message: summary })
  }
  const details = [summary, ...lines, ...(blocks.length > 0 ? blockDiffLines(blocks) : [])]
  return { file, name, outcome: failure ? 'error' : same ? 'passed' : 'failure', summary, details, notes }
}

/** The test case of an error. Without `file`, it is the whole run that failed. */
export function caseOfError(command: string, { code, message }: Failure, file?: string, name?: string): TestCase {
  const notes: Annotation[] = [{ level: 'error', title: `ouichefs ${command}: ${code}`, message }]
  name ??= file === undefined ? `ouichefs ${command}` : showHostPath(file)
  return { file, name, outcome: 'error', summary: message, details: [message], notes }
}

/** A passing test case with a one-line summary. */
export function caseOfRemark(file: string, summary: string): TestCase {
  return { file, name: showHostPath(file), outcome: 'passed', summary, details: [summary], notes: [] }
}

export function caseOfEvictionCheck(file: string, correct: boolean, summary: string, details: string[]): TestCase {
  const message = stripVTControlCharacters(details.join('\n'))
  const notes: Annotation[] = correct ? [] : [{ level: 'error', title: 'The wrong files were evicted', message }]
  return { file, name: showHostPath(file), outcome: correct ? 'passed' : 'failure', summary, details, notes }
}
