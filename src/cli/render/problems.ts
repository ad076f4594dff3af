/** Renders fsck's report and its advice. */
import { printable } from '../../format/names.js'
import type { Diagnosis } from '../../fsck/causes/diagnosis.js'
import { explainDiagnosis } from '../../fsck/causes/explain.js'
import { type Problem, repairLosesData } from '../../fsck/problems.js'
import type { CheckResult } from '../../library/types.js'
import { command, type Message, msg, sentences } from '../../message.js'
import { showHostPath } from '../../platform.js'
import { plural } from '../../text-format.js'
import { paint } from '../output/print.js'
import { wrapped } from '../output/table.js'
import { shellWord } from '../shell.js'

export type RepairMode = 'none' | 'safe' | 'all'

const isFixed = ({ repaired, wouldRepair }: Problem): boolean => repaired || wouldRepair === true

export function checkSummary({ status, problems }: CheckResult, dryRun: boolean): string {
  if (status === 'clean') return paint('green', 'clean')
  const errors = problems.filter(({ severity }) => severity === 'error').length
  const found = [
    errors > 0 && plural(errors, 'error'),
    errors < problems.length && plural(problems.length - errors, 'warning'),
  ]
  const fixed = problems.filter(isFixed).length
  const isMissingContent = problems.some(({ missingFrom }) => missingFrom)
  const share = fixed === problems.length && !isMissingContent ? 'all' : fixed
  const outcome = `; ${share} ${dryRun ? 'would be repaired' : 'repaired'}${isMissingContent ? ', but content may be missing' : ''}`
  return paint(
    status === 'repaired' && !isMissingContent ? 'green' : errors > 0 ? 'red' : 'yellow',
    found.filter(Boolean).join(', ') + (fixed > 0 ? outcome : ''),
  )
}

function problemLines(problem: Problem, mode: RepairMode): string[] {
  const { severity, code, message, repaired, wouldRepair, repair } = problem
  const label = repaired ? 'repaired' : wouldRepair ? 'would repair' : mode === 'none' ? 'repair' : 'still to do'
  return [
    `  ${paint(severity === 'error' ? 'red' : 'yellow', severity)} ${paint('bold', code)}`,
    ...wrapped(message, '    '),
    ...(repair ? wrapped(`${label}: ${repair}`, '    ').map((line) => paint('dim', line)) : []),
  ]
}

function diagnosisLines(diagnosis: Diagnosis): string[] {
  const [first, ...rest] = explainDiagnosis(diagnosis)
  const indent = diagnosis.bugs.length > 1 ? '       ' : '    '
  return [
    `  ${paint('cyan', 'likely cause')} ${paint('bold', diagnosis.id)}`,
    ...wrapped(first, '    '),
    ...rest.flatMap((line) => wrapped(line, '    ', indent)),
  ]
}

/** The image that advice is about. */
export interface CheckedImageName {
  /** Its path as a shell word. */
  word: string
  /** True if the image is gzipped or piped, and so can't be changed. */
  isStream: boolean
}

function adviceWhenFull(word: string, left: Problem[]): Message {
  const makeRoom = left.some(({ severity }) => severity === 'error')
    ? msg`Copy the files out with ${command('recover', [word, 'DEST'])}.`
    : msg`Free some space with ${command('rm')} or ${command('evict')}, then run ${command('fsck', ['-y', word])} again.`
  const orphan = left.find(({ code }) => code === 'orphan')
  const rescue = orphan && msg`${command('get', [word, shellWord(`<${orphan.inode}>`), 'DEST'])} copies an orphan out.`
  return sentences('There is no room in the image for the remaining repairs.', makeRoom, rescue)
}

/** What to do about the problems that are left. */
export function adviceOn(
  { word, isStream }: CheckedImageName,
  { problems, dialect, dialectDoubt, inUse }: CheckResult,
  mode: RepairMode,
): Message | undefined {
  const recover = command('recover', [word, 'DEST'])
  const repair = command('fsck', ['-y', isStream ? 'FILE' : word])
  if (inUse) {
    return `The image is in use: ${inUse}. Its driver may not have saved everything. Unmount it, and check again.`
  }
  if (dialectDoubt) {
    return msg`These findings may come from reading it in the wrong dialect. ${command('dialect', [word])} shows the evidence.`
  }
  const saveFirst = problems.some((each) => !each.repaired && each.repair && repairLosesData(each))
    ? msg`A repair could lose data that ${recover} can save, so run that first.`
    : undefined
  const left = problems.filter((problem) => !isFixed(problem))
  const hasFreedContent = problems.some(({ repaired, missingFrom }) => repaired && missingFrom)
  const saveNow = hasFreedContent
    ? msg`The missing content is now in free blocks. Run ${recover} before anything else writes to the image.`
    : undefined
  if (left.length === 0) return saveFirst ?? saveNow
  if (left[0].code === 'bad-superblock' && !left.some((each) => each.repair)) {
    return msg`It is left as it is. ${recover} copies out what can be found.`
  }
  if (!left.some((each) => each.repair)) {
    return msg`There is no repair for this in the ${printable(dialect)} dialect. ${recover} copies the files out.`
  }
  if (mode === 'all') return adviceWhenFull(word, left)
  if (mode === 'safe') {
    return sentences(saveFirst, msg`The rest needs more than -p may do, or more room. Run ${repair}.`)
  }
  return sentences(saveFirst, msg`To repair it, ${isStream ? 'unpack it to a FILE and ' : ''}run ${repair}.`)
}

export function checkLines(
  image: string,
  result: CheckResult & { dryRun: boolean; advice?: string },
  mode: RepairMode,
): string[] {
  const { problems, actions, losses, dryRun, advice } = result
  const head = wrapped(`${image}: ${checkSummary(result, dryRun)}`)
  if (problems.length === 0) return head
  const notes = [
    ...actions.map((action) => (dryRun ? `(dry run) ${action}` : action)),
    ...(losses.length > 0 ? [`${dryRun ? 'It would lose' : 'Lost'}: ${losses.join('; ')}.`] : []),
    ...(advice ? [advice] : []),
  ]
  return [
    ...head,
    ...problems.flatMap((problem) => problemLines(problem, mode)),
    ...result.diagnoses.flatMap(diagnosisLines),
    ...notes.flatMap((note) => wrapped(note, '  ')),
  ]
}

/** An image's whole report as one line. `image` is padded already, so that the columns of a batch line up. */
export function summaryLine(
  image: string,
  { status, dialect, problems, diagnoses, losses, undo }: CheckResult,
): string {
  const errors = problems.filter(({ severity }) => severity === 'error').length
  const counts = [plural(errors, 'error').padEnd(9), plural(problems.length - errors, 'warning').padEnd(11)]
  const notes = [
    diagnoses.at(0)?.id,
    losses.length > 0 && plural(losses.length, 'loss', 'losses'),
    undo && `undo: ${showHostPath(undo)}`,
  ]
  const style = status !== 'damaged' ? 'green' : errors > 0 ? 'red' : 'yellow'
  return [image, paint(style, status.padEnd(8)), printable(dialect).padEnd(7), ...counts, ...notes.filter(Boolean)]
    .join('  ')
    .trimEnd()
}
