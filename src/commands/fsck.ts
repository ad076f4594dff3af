/** `ouichefs fsck` checks and repairs images. */
import { Flags, type Interfaces } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { CiReport, withCiReport } from '../cli/ci/report.js'
import { caseOfCheck } from '../cli/ci/result-to-test-case.js'
import { changingFlags, choiceFlag, ciFlags, dirLinksFlag, imagesArgument, readingFlags } from '../cli/input/flags.js'
import { isPipe, isStandardInput } from '../cli/input/standard-streams.js'
import { paint } from '../cli/output/print.js'
import { displayWidth } from '../cli/output/terminal.js'
import { showImage } from '../cli/render/image.js'
import { adviceOn, checkLines, type RepairMode, summaryLine } from '../cli/render/problems.js'
import { BatchRunner, type ImageReport, type Summary } from '../cli/run/batch-runner.js'
import { FSCK_EXIT, FSCK_EXIT_CODES } from '../cli/run/exit-codes.js'
import { ImageAccess } from '../cli/run/image-access.js'
import { refusePathsAsImages } from '../cli/run/misplaced-operands.js'
import { shellWord } from '../cli/shell.js'
import { usage } from '../errors.js'
import type { Severity } from '../fsck/problems.js'
import type { CheckResult } from '../library/types.js'
import { showHostPath } from '../platform.js'
import { formatInt } from '../text-format.js'

type FsckFlags = Interfaces.InferredFlags<typeof Fsck.flags>
type Report = CheckResult & { dryRun: boolean; advice?: string }

function exitCodeOfReport({ status, problems }: CheckResult, failOn: Severity = 'warning'): number {
  if (failOn === 'warning' || problems.some(({ severity, repaired }) => severity === 'error' && !repaired)) {
    return FSCK_EXIT[status]
  }
  return problems.some(({ repaired }) => repaired) ? FSCK_EXIT.repaired : FSCK_EXIT.clean
}

const isStream = (path: string): boolean => path.endsWith('.gz') || isStandardInput(path) || isPipe(path)

export default class Fsck extends BaseCommand {
  static override summary = 'Check images, and repair them if asked to.'
  static override description = `It only checks unless -p or -y is given, and never prompts. An error means that writing to the image could destroy data; a warning means wasted space or wrong bookkeeping. Before any repair that is more than bookkeeping, it saves an undo file beside the image.

The exit codes are fsck(8)'s, OR-ed across images: 0 clean, 1 all repaired, 4 problems remain, 8 could not check, 16 usage error, 32 interrupted.`

  static override examples = [
    { description: 'Check two images:', command: 'ouichefs fsck disk.img other.img' },
    { description: 'See what a repair would do:', command: 'ouichefs fsck -y --dry-run disk.img' },
    { description: 'In CI, where only errors count:', command: 'ouichefs fsck -q --fail-on error disk.img other.img' },
    { description: 'Repair, and name the undo file:', command: 'ouichefs fsck -y disk.img --undo repair.undo' },
  ]

  static override baseFlags = { ...readingFlags, view: { ...readingFlags.view, hidden: true } }
  static override args = { image: imagesArgument }

  static override flags = {
    'no-repair': Flags.boolean({ char: 'n', summary: 'Only check. This is the default.' }),
    preen: Flags.boolean({
      char: 'p',
      charAliases: ['a'],
      summary: "Make the repairs that change no file's name or content and remove no entry. Also -a.",
    }),
    repair: Flags.boolean({ char: 'y', summary: 'Make all repairs.' }),
    force: Flags.boolean({ char: 'f', hidden: true, summary: 'Accepted for fsck(8). Every check is a full one.' }),
    verbose: Flags.boolean({
      helpGroup: 'output',
      char: 'v',
      summary: 'List every problem, even where there are more than ten of a kind.',
    }),
    summary: Flags.boolean({
      helpGroup: 'output',
      summary: 'Print one line for each image: status, dialect, errors, warnings and the first likely cause.',
    }),
    'dir-links': dirLinksFlag('Check the link counts of directories against this convention.'),
    'fail-on': choiceFlag(
      ['warning', 'error'],
      'The mildest problem that makes the exit code 4. By default, warning.',
      {
        warnings: 'warning',
        errors: 'error',
      },
    ),
    ...changingFlags,
    'dry-run': Flags.boolean({
      helpGroup: 'safety',
      summary: 'With -p or -y: show what would be repaired, and change nothing.',
    }),
    'no-undo': Flags.boolean({ helpGroup: 'safety', summary: 'Keep no undo file.' }),
    ...ciFlags,
  }

  static override exitCodes = FSCK_EXIT_CODES

  async run(): Promise<{ images: ImageReport<Report>[] }> {
    return withCiReport(this.context, async (ci) => {
      const { args, flags } = await this.parse(Fsck)
      const reports = await this.checkAll(args.image, flags, ci)
      const failed = { status: 'failed', problems: [], diagnoses: [] }
      return { images: reports.map((report) => ('error' in report ? { ...report, ...failed } : report)) }
    })
  }

  private async checkAll(paths: string[], flags: FsckFlags, ci?: CiReport): Promise<ImageReport<Report>[]> {
    const mode = repairModeOf(flags)
    const dryRun = Boolean(flags['dry-run'])
    const access = await ImageAccess.from(this.context, flags)
    const options = { dirLinks: flags['dir-links'], verbose: flags.verbose }
    const repairOptions = mode !== 'none' && {
      ...options,
      ...access.changeOptions(paths.length),
      safeOnly: mode === 'safe',
      autoUndo: !flags['no-undo'],
    }
    if (mode !== 'none') {
      await refusePathsAsImages(access, paths, () => 'A repair always covers the whole image, so leave it out.')
    }
    const writable = mode !== 'none' && !dryRun
    const batch = new BatchRunner(this.context, paths, { ci, quiet: flags.quiet })
    let withoutFiles = 0
    const nameWidth = flags.summary
      ? paths.reduce((max, path) => Math.max(max, displayWidth(showHostPath(path))), 0)
      : 0
    const padded = (path: string): string =>
      showHostPath(path) + ' '.repeat(nameWidth - displayWidth(showHostPath(path)))
    const reports = await batch.run<Report>({
      failed: 'failed (could not be checked)',
      // The first name of an image reports what was done to it.
      onDuplicate: repairOptions ? (report) => ({ ...report, actions: [], losses: [], undo: undefined }) : undefined,
      work: (path, onWarning) =>
        access.use(path, { writable, onWarning }, async (image) => ({
          ...(repairOptions ? await image.repair({ ...repairOptions, onWarning }) : image.check(options)),
          dryRun,
        })),
      report: (report, path) => {
        if (report.files === 0) withoutFiles++
        const { lines, ...summary } = this.judge(report, path, flags, mode)
        if (!flags.quiet || report.status !== 'clean') {
          this.reporter.show(flags.summary ? () => [summaryLine(padded(path), report)] : lines)
        }
        if (!flags.summary) access.showUndoHint(path, report.undo)
        return summary
      },
      reportFailure: ({ code }, path) => {
        if (flags.summary) this.reporter.show(() => [`${padded(path)}  ${paint('red', 'failed  ')}  ${code}`])
      },
    })
    // An image that a test never wrote to is clean too, so the totals point those out.
    batch.showTotals(withoutFiles > 0 ? `; ${formatInt(withoutFiles)} with no files` : '')
    return reports
  }

  /** Counts an image in the exit code, and adds the advice to its report. */
  private judge(report: Report, path: string, flags: FsckFlags, mode: RepairMode): Summary & { lines: () => string[] } {
    const { reporter } = this
    const exitCode = exitCodeOfReport(report, flags['fail-on'])
    reporter.addExitCode(exitCode)
    if (report.status !== 'clean') {
      const advice = adviceOn({ word: shellWord(path), isStream: isStream(path) }, report, mode)
      report.advice = advice && reporter.format(advice)
    }
    const lines = (): string[] => checkLines(showImage(path, report.dialect), report, mode)

    return {
      lines,
      outcome: report.status,
      ciCase: () => caseOfCheck(path, report, lines(), exitCode !== FSCK_EXIT.clean),
    }
  }
}

/** The repair mode that the flags ask for. Flags that contradict it are refused. */
function repairModeOf(flags: FsckFlags): RepairMode {
  const mode = flags.repair ? 'all' : flags.preen ? 'safe' : 'none'
  if (flags['no-repair'] && mode !== 'none') {
    throw usage('-n rules out -p and -y. To see what they would do, use --dry-run.')
  }
  const undoFlag = (['undo', 'undo-dir'] as const).find((name) => flags[name] !== undefined)
  if (undoFlag && mode === 'none') throw usage(`--${undoFlag} needs -p or -y, since a check changes nothing.`)
  if (undoFlag && flags['no-undo']) throw usage(`give only one of --${undoFlag} and --no-undo.`)
  return mode
}
