/** fsck's report, as text. */
import { printable } from '../../format/names.js'
import type { Diagnosis } from '../../fsck/causes/diagnose.js'
import { type Problem, RULES } from '../../fsck/problems.js'
import type { CheckResult } from '../../library/types.js'
import { counted } from '../../words.js'
import { paint } from '../output/print.js'
import { wrapped } from '../output/table.js'
import { shellWord } from '../shell.js'

export type RepairMode = 'none' | 'safe' | 'all'

const isMended = ({ repaired, wouldRepair }: Problem): boolean => repaired || wouldRepair === true

export function checkSummary({ status, problems }: CheckResult, dryRun: boolean): string {
  if (status === 'clean') return paint('green', 'clean')
  const errors = problems.filter(({ severity }) => severity === 'error').length
  const found = [
    errors > 0 && counted(errors, 'error'),
    errors < problems.length && counted(problems.length - errors, 'warning'),
  ]
  const mended = problems.filter(isMended).length
  const outcome = `; ${mended === problems.length ? 'all' : mended} ${dryRun ? 'would be repaired' : 'repaired'}`
  return paint(
    status === 'repaired' ? 'green' : errors > 0 ? 'red' : 'yellow',
    found.filter(Boolean).join(', ') + (mended > 0 ? outcome : ''),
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

function diagnosisLines({ id, message, lookAt }: Diagnosis): string[] {
  return [
    `  ${paint('cyan', 'likely cause')} ${paint('bold', id)}`,
    ...wrapped(message, '    '),
    ...wrapped(`Look at ${lookAt}.`, '    '),
  ]
}

/** Whether its repair gives up something that `recover` copies out. */
function costsData({ code, severity, dataBlocks, repair }: Problem): boolean {
  if (code === 'block-leaked') return !!dataBlocks?.length && repair === RULES[code].repair
  return code === 'bad-entry' || code === 'bad-size' || (code === 'blocks-past-end' && severity === 'warning')
}

/** `words` is the image as a command line has it. `isPacked` says that it is gzipped or piped, and so can't be changed. */
export interface Subject {
  words: string
  isPacked: boolean
}

function adviceWhereFull(words: string, left: Problem[]): string {
  const makeRoom = left.some(({ severity }) => severity === 'error')
    ? `Copy the files out with \`ouichefs recover ${words} DEST\`.`
    : `Free some space with \`ouichefs rm\` or \`ouichefs evict\`, then run \`ouichefs fsck -y ${words}\` again.`
  const orphan = left.find(({ code }) => code === 'orphan')
  const rescue = orphan ? ` \`ouichefs get ${words} ${shellWord(`<${orphan.inode}>`)} DEST\` copies an orphan out.` : ''
  return `There is no room in the image for the remaining repairs. ${makeRoom}${rescue}`
}

/** How to go on from what is left. */
export function adviceOn(
  { words, isPacked }: Subject,
  { problems, dialect, dialectDoubt, inUse }: CheckResult,
  mode: RepairMode,
): string | undefined {
  const [recover, repair] = [`\`ouichefs recover ${words} DEST\``, `\`ouichefs fsck -y ${isPacked ? 'FILE' : words}\``]
  if (inUse) {
    return `The image is in use: ${inUse}. Its driver may not have saved everything. Unmount it, and check again.`
  }
  if (dialectDoubt) {
    return `These findings may come from reading it in the wrong dialect. \`ouichefs dialect ${words}\` shows the evidence.`
  }
  const saveFirst = problems.some((each) => !each.repaired && each.repair && costsData(each))
    ? `A repair could lose data that ${recover} can save, so run that first. `
    : ''
  const left = problems.filter((problem) => !isMended(problem))
  if (left.length === 0) return saveFirst.trim() || undefined
  if (left[0].code === 'bad-superblock' && !left.some((each) => each.repair)) {
    return `It is left as it is. ${recover} copies out what can be found.`
  }
  if (!left.some((each) => each.repair)) {
    return `There is no repair for this in the ${printable(dialect)} dialect. ${recover} copies the files out.`
  }
  if (mode === 'all') return adviceWhereFull(words, left)
  if (mode === 'safe') return `${saveFirst}The rest needs more than -p may do, or more room. Run ${repair}.`
  return `${saveFirst}To repair it, ${isPacked ? 'unpack it to a FILE and ' : ''}run ${repair}.`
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
