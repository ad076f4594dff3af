/** `ouichefs check-eviction` says whether a driver evicted the right files. */
import { Flags } from '@oclif/core'
import { BaseCommand } from '../cli/base-command.js'
import { withCiReport } from '../cli/ci/report.js'
import { caseOfError, caseOfEvictionCheck } from '../cli/ci/result-to-test-case.js'
import { argument, argumentList, ciFlags, inGroup, policyFlags, readingFlags, valueFlag } from '../cli/input/flags.js'
import { policyOptions, registryFor, warnIfAgeIsNotFromNow } from '../cli/input/policy-options.js'
import { imageSource } from '../cli/input/standard-streams.js'
import { parseAge, sourceDateEpoch } from '../cli/input/times.js'
import { parseCount } from '../cli/input/values.js'
import { showProgress } from '../cli/output/spinner.js'
import { evictionCheckLines, evictionVerdict } from '../cli/render/eviction-check.js'
import { BatchRunner, type ImageReport } from '../cli/run/batch-runner.js'
import { DIFF_EXIT, DIFF_EXIT_CODES } from '../cli/run/exit-codes.js'
import { ImageAccess } from '../cli/run/image-access.js'
import { OuichefsError } from '../errors.js'
import { EvictionJudge } from '../library/check-eviction.js'
import type { EvictionCheck } from '../library/types.js'
import { originalOf } from '../message.js'
import { showHostPath } from '../platform.js'

export default class CheckEviction extends BaseCommand {
  static override summary = 'Say whether a driver evicted the right files.'
  static override description = `The victims are the files of BEFORE that are gone from AFTER. A moved file is no victim, and new files don't count. They are right if they are the first ones of the policy's order, with ties in any order. It changes nothing.

The exit codes are diff(1)'s: 0 right, 1 wrong, 2 trouble. A batch has the worst of them.`
  static override examples = [
    {
      description: 'Did the two largest files go?',
      command:
        'cp disk.img old.img && ouichefs rm disk.img /big /a/x/r && ouichefs check-eviction old.img disk.img --policy size --count 2',
    },
  ]
  static override baseFlags = readingFlags
  static override args = {
    before: argument('The image before the eviction.'),
    after: argumentList('Images after it. Each is judged on its own.'),
  }
  static override hostArguments = ['before', 'after']
  static override flags = {
    ...policyFlags,
    ...inGroup('eviction', {
      dir: Flags.string({ helpValue: 'PATH', summary: 'Only the files that are directly in this directory may go.' }),
      'older-than': valueFlag(
        'AGE|TIME',
        parseAge,
        'Only files whose --by time is at least this old, or before this date, may go.',
      ),
    }),
    count: valueFlag('N', parseCount, 'Require exactly N victims. Without it, there has to be at least one.'),
    ...ciFlags,
  }
  static override exitCodes = DIFF_EXIT_CODES

  async run(): Promise<{ images: ImageReport<EvictionCheck>[] }> {
    return withCiReport(this.context, async (ci) => {
      const { reporter, invocation } = this
      const { args, flags } = await this.parse(CheckEviction)
      const { count, dir, 'older-than': age } = flags
      warnIfAgeIsNotFromNow(age)
      const judge = await EvictionJudge.read(invocation.host, imageSource(invocation, args.before), {
        ...(await ImageAccess.from(this.context, flags)).location,
        ...policyOptions(await registryFor(invocation, flags), flags),
        ...{ ...age, count, dir, now: sourceDateEpoch(), onWarning: reporter.onWarning, onProgress: showProgress },
      })
      const batch = new BatchRunner(this.context, args.after, { ci })
      const failed = 'failed (could not be judged)'
      const images = await batch.run<EvictionCheck>({
        failed,
        work: (path, onWarning) => judge.check(imageSource(invocation, path), showHostPath(path), onWarning),
        report: (check, path) => {
          if (check.error) {
            const failure = (check.error = reporter.fail(new OuichefsError(check.error.code, originalOf(check.error))))
            reporter.show(() => [`${showHostPath(path)}: could not be judged`])
            return { outcome: failed, ciCase: () => caseOfError(this.context.id, failure, path) }
          }
          if (!check.correct) reporter.addExitCode(DIFF_EXIT.different)
          const lines = evictionCheckLines(showHostPath(path), check, count)
          reporter.show(() => lines)
          return {
            outcome: check.correct ? 'right' : 'wrong',
            ciCase: () => caseOfEvictionCheck(path, check.correct, evictionVerdict(check, count), lines),
          }
        },
      })
      batch.showTotals()
      return { images }
    })
  }
}
