/** fsck's report, as text. */
import { type Problem, RULES } from '../../fsck/problems.js'
import type { CheckResult } from '../../library/types.js'
import { counted } from '../../words.js'
import { paint } from '../output.js'
import { wrapped } from '../table.js'

export type RepairMode = 'none' | 'safe' | 'all'

const isMended = ({ repaired, wouldRepair }: Problem): boolean => repaired || wouldRepair === true

function summary({ status, problems }: CheckResult, dryRun: boolean): string {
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
  const { severity, code, message, repaired, wouldRepair } = problem
  const label = repaired ? 'repaired' : wouldRepair ? 'would repair' : mode === 'none' ? 'repair' : 'still to do'
  return [
    `  ${paint(severity === 'error' ? 'red' : 'yellow', severity)} ${paint('bold', code)}`,
    ...wrapped(message, '    '),
    paint('dim', `    ${label}: ${RULES[code].repair}`),
  ]
}

/** How to go on from what is left. */
export function adviceOn(image: string, { problems }: CheckResult, mode: RepairMode): string | undefined {
  const left = problems.filter((problem) => !isMended(problem))
  if (left.length === 0) return undefined
  if (mode === 'none') {
    return `To repair it, run \`ouichefs fsck -y ${image}\`. With --undo FILE you can take that back.`
  }
  if (mode === 'safe') return `The rest needs more than -p may do, or more room. Run \`ouichefs fsck -y ${image}\`.`
  const makeRoom = left.some(({ severity }) => severity === 'error')
    ? `Copy the files to a larger image with \`ouichefs mkfs NEW SIZE --from ${image}\`.`
    : `Free some space with \`ouichefs rm\` or \`ouichefs evict\`, then run \`ouichefs fsck -y ${image}\` again.`
  const orphan = left.find(({ code }) => code === 'orphan')
  const rescue = orphan ? ` \`ouichefs get ${image} '<${orphan.inode}>' DEST\` copies an orphan out.` : ''
  return `There is no room in the image for the remaining repairs. ${makeRoom}${rescue}`
}

export function checkLines(image: string, result: CheckResult, mode: RepairMode, dryRun: boolean): string[] {
  const advice = adviceOn(image, result, mode)
  return [
    `${image}: ${summary(result, dryRun)}`,
    ...result.problems.flatMap((problem) => problemLines(problem, mode)),
    ...result.actions.flatMap((action) => wrapped(dryRun ? `(dry run) ${action}` : action, '  ')),
    ...(advice ? wrapped(advice, '  ') : []),
  ]
}
