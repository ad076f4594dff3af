/** `ouichefs evict` removes files from images by a policy. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { withCiReport } from '../cli/ci/report.js'
import {
  changingFlags,
  ciFlags,
  imagesArgument,
  inGroup,
  locatingFlags,
  policyFlags,
  spaceFlag,
  valueFlag,
  warnOfBareNumber,
} from '../cli/input/flags.js'
import { policyOptions, registryFor, warnIfAgeIsNotFromNow } from '../cli/input/policy-options.js'
import { refuseStrayWords } from '../cli/input/stray-words.js'
import { parseAge } from '../cli/input/times.js'
import { parseCount, parsePercentage } from '../cli/input/values.js'
import type { ImageReport } from '../cli/run/batch-runner.js'
import { EvictionBatch, type EvictionReport } from '../cli/run/eviction-batch.js'
import { ImageAccess } from '../cli/run/image-access.js'
import { refusePathsAsImages } from '../cli/run/misplaced-operands.js'
import { shellWord } from '../cli/shell.js'
import { parseGoal } from '../library/arguments.js'

function adviceOnPath(path: string, isDirectory: boolean): string {
  const word = shellWord(path)
  return isDirectory
    ? `To evict only from there, use --only ${word}, or --dir ${word} for the files directly in it.`
    : `To evict only that, use --only ${word}. For the files directly in a directory, use --dir.`
}

export default class Evict extends BaseCommand {
  static override summary = 'Remove files, in the order of a policy, until a goal is met.'
  static override description = `It ranks the regular files by a policy, and removes them in that order until the goal is met. It never removes a directory. The goal is one of --threshold (the default, with 20), --free and --count.

If the goal can't be reached, nothing is removed, and the exit code is 3.`

  static override examples = [
    {
      description: 'Bring each image up to 20% free, oldest files first:',
      command: 'ouichefs evict disk.img other.img',
    },
    { description: 'See what each policy would remove:', command: 'ouichefs evict disk.img --free 400K --compare' },
    {
      description: 'Remove the largest file outside /a:',
      command: 'ouichefs evict disk.img --policy size --count 1 --keep /a',
    },
    {
      description: 'Remove what was not read for a week, with an undo file:',
      command: 'ouichefs evict disk.img --by atime --older-than 7d --undo evict.undo',
    },
  ]

  static override baseFlags = locatingFlags
  static override args = { image: imagesArgument }

  static override flags = {
    ...policyFlags,
    ...inGroup('goal', {
      threshold: valueFlag(
        'PERCENT',
        parsePercentage,
        'Goal: if less than this share of the blocks is free, evict until this share is free.',
      ),
      target: valueFlag('PERCENT', parsePercentage, 'Once under the threshold, evict until this share is free.'),
      free: spaceFlag('Goal: evict until this much is free, such as 400K or 20%.'),
      count: valueFlag('N', parseCount, 'Goal: evict N files, however full the image is.'),
      dir: Flags.string({
        helpValue: 'PATH',
        summary: 'Evict only files that are directly in this directory. With no goal, free one entry in it.',
      }),
      'older-than': valueFlag(
        'AGE|TIME',
        parseAge,
        'Evict only files whose --by time is at least this old, or before this date (UTC unless it names a zone). With no goal, evict all of them.',
      ),
      'best-effort': Flags.boolean({
        summary: "If the goal can't be reached, remove every candidate and exit with 0.",
      }),
    }),
    compare: Flags.boolean({ summary: 'Change nothing, and show side by side what each policy would remove.' }),
    ...changingFlags,
    ...ciFlags,
  }

  async run(): Promise<{ images: ImageReport<EvictionReport>[] }> {
    return withCiReport(this.context, async (ci) => {
      const { args, flags } = await this.parse(Evict)
      const { threshold, target, count, dir, 'older-than': age, 'best-effort': bestEffort } = flags
      const goal = parseGoal({ threshold, target, count, ...flags.free })
      const registry = await registryFor(this.invocation, flags)
      const access = await ImageAccess.from(this.context, flags)
      const options = {
        ...policyOptions(registry, flags),
        ...access.changeOptions(args.image.length),
        ...goal,
        ...age,
        dir,
        bestEffort,
      }
      await refusePathsAsImages(access, args.image, adviceOnPath)
      refuseStrayWords(this.line, Object.keys(Evict.flags))
      warnIfAgeIsNotFromNow(age)
      warnOfBareNumber('--free', flags.free)
      const settings = {
        ci,
        quiet: flags.quiet,
        compared: flags.compare ? registry : undefined,
        hasPlugin: Boolean(flags.plugin),
      }
      return { images: await new EvictionBatch(this.context, access, options, settings).run(args.image) }
    })
  }
}
