import * as Flags from '@oclif/core/flags'
import { BaseCommand, type ImageReport } from '../cli/base-command.js'
import { dirLinksFlag, imagesArgument, undoFlag } from '../cli/flags.js'
import { adviceOn, checkLines, type RepairMode } from '../cli/render/problems.js'
import { type ErrorCode, usage } from '../errors.js'
import type { CheckResult } from '../library/types.js'

/** As in fsck(8). */
const EXIT = { clean: 0, repaired: 1, damaged: 4, failed: 8, usage: 16, interrupted: 32 }

type Report = CheckResult & { dryRun: boolean; advice?: string }

export default class Fsck extends BaseCommand {
  static override summary = 'Check images, and repair them if asked to.'
  static override description = `It only checks unless -p or -y is given, and never prompts. An error means that writing to the image could destroy data; a warning means wasted space or wrong bookkeeping.

The exit codes are fsck(8)'s, OR-ed across images: 0 clean, 1 all repaired, 4 problems remain, 8 could not check, 16 wrong usage, 32 interrupted.`

  static override examples = [
    { description: 'Check two images:', command: 'ouichefs fsck disk.img other.img' },
    { description: 'See what a repair would do:', command: 'ouichefs fsck -y --dry-run disk.img' },
    { description: 'Repair, and keep a way back:', command: 'ouichefs fsck -y disk.img --undo repair.undo' },
  ]

  static override args = { image: imagesArgument }

  static override flags = {
    'no-repair': Flags.boolean({ char: 'n', summary: 'Only check. This is the default.' }),
    preen: Flags.boolean({
      char: 'p',
      charAliases: ['a'],
      summary: "Make the repairs that change no file's name or content and remove no entry. Also -a.",
    }),
    repair: Flags.boolean({ char: 'y', summary: 'Make all repairs.' }),
    force: Flags.boolean({ char: 'f', summary: 'Accepted for fsck(8). Every check is a full one.' }),
    verbose: Flags.boolean({ char: 'v', summary: 'List every problem, instead of folding a run of like ones.' }),
    'dir-links': dirLinksFlag("Hold directories to one driver's link convention."),
    'dry-run': Flags.boolean({ summary: 'With -p or -y: show what would be repaired, and change nothing.' }),
    undo: undoFlag,
  }

  async run(): Promise<{ images: ImageReport<Report>[] }> {
    const { args, flags } = await this.parse(Fsck)
    const mode: RepairMode = flags.repair ? 'all' : flags.preen ? 'safe' : 'none'
    if (flags['no-repair'] && mode !== 'none') {
      throw usage('-n rules out -p and -y. To see what they would do, use --dry-run.')
    }
    if (flags.undo !== undefined && mode === 'none') throw usage('--undo goes with -p or -y: a check changes nothing.')
    const dryRun = flags['dry-run']
    const options = { dirLinks: flags['dir-links'], verbose: flags.verbose }
    const repairOptions = mode !== 'none' && {
      ...options,
      ...this.changeOptions(flags, args.image.length),
      safeOnly: mode === 'safe',
    }
    const reports = await this.eachImage(
      args.image,
      mode !== 'none' && !dryRun,
      async (image, name): Promise<Report> => {
        const result = repairOptions ? await image.repair(repairOptions) : image.check(options)
        this.raiseExitCode(EXIT[result.status])
        this.show(() => checkLines(name, result, mode, dryRun))
        return { ...result, dryRun, advice: adviceOn(name, result, mode) }
      },
    )
    return {
      images: reports.map((report) => ('error' in report ? { ...report, status: 'failed', problems: [] } : report)),
    }
  }

  protected override raiseExitCode(code: number): void {
    this.exitCode |= code
  }

  protected override exitCodeOf(code: ErrorCode): number {
    return code === 'usage' || code === 'interrupted' ? EXIT[code] : EXIT.failed
  }
}
