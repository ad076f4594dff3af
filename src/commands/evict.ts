import { Flags } from '@oclif/core'
import { EXIT } from '../cli/base/base-command.js'
import { BatchCommand, type ImageReport } from '../cli/base/batch-command.js'
import { caseOfEviction, caseOfRemark } from '../cli/ci/cases.js'
import { changingFlags, ciFlags, imagesArgument, inGroup, policyFlags, valueFlag } from '../cli/input/flags.js'
import { policyOptions, registryFor } from '../cli/input/policy-options.js'
import { parseAge, sourceDateEpoch } from '../cli/input/times.js'
import { looksLikePercentage, parseCount, parsePercentage, parseSpace } from '../cli/input/values.js'
import { PatternWarnings } from '../cli/output/pattern-warnings.js'
import { printError, printLines, printWarning } from '../cli/output/print.js'
import { showImage } from '../cli/render/image.js'
import { shortTime, treeLines } from '../cli/render/nodes.js'
import { comparisonLines, evictionLines, showTally } from '../cli/render/outcomes.js'
import { shellWord } from '../cli/shell.js'
import { lru } from '../evict/policies/lru.js'
import { print } from '../evict/policies/print.js'
import type { Policy } from '../evict/policy.js'
import { isPassive, type PolicyRegistry } from '../evict/registry.js'
import { unreachableWarning } from '../evict/selection.js'
import { fromNanoseconds, isoTime, TIME_FIELDS, type TimeField } from '../format/time.js'
import { goalOf } from '../library/arguments.js'
import type { EvictOptions, EvictResult, Image, WalkedNode } from '../library/types.js'
import { showHostPath } from '../platform.js'
import { idleWarning } from '../volume/patterns.js'
import { tallyOf, tallyOfNodes } from '../volume/tally.js'
import { counted } from '../words.js'

type Options = EvictOptions & { policy: Policy; by: TimeField }
type Report = EvictResult & { entries?: WalkedNode[]; comparison?: (EvictResult & { by: TimeField })[] }

async function compare(image: Image, options: Options, registry: PolicyRegistry): Promise<Report> {
  const dry = { ...options, dryRun: true, undo: undefined }
  const chosen = await image.evict(dry)
  const comparison: Report['comparison'] = []
  for (const policy of registry.list().map((each) => registry.get(each.name))) {
    for (const by of isPassive(policy) ? [] : policy === lru ? TIME_FIELDS : [options.by]) {
      comparison.push({ ...(await image.evict({ ...dry, policy, by, onWarning: undefined })), by })
    }
  }
  return { ...chosen, comparison }
}

export default class Evict extends BatchCommand {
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
      description: 'Remove what was not read for a week, with a way back:',
      command: 'ouichefs evict disk.img --by atime --older-than 7d --undo evict.undo',
    },
  ]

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
      free: valueFlag(
        'SIZE|PERCENT',
        (text) => ({ ...parseSpace(text), isBare: looksLikePercentage(text) }),
        'Goal: evict until this much is free, such as 400K or 20%.',
      ),
      count: valueFlag('N', parseCount, 'Goal: evict N files, however full the image is.'),
      dir: Flags.string({
        helpValue: 'PATH',
        summary: 'Evict only files that are directly in this directory. With no goal, free one entry in it.',
      }),
      'older-than': valueFlag(
        'AGE|TIME',
        parseAge,
        'Evict only files whose --by time is at least this old, or before this date. With no goal, evict all of them.',
      ),
      'best-effort': Flags.boolean({
        summary: "If the goal can't be reached, remove every candidate and exit with 0.",
      }),
    }),
    compare: Flags.boolean({ summary: 'Change nothing, and show side by side what each policy would remove.' }),
    ...changingFlags,
    ...ciFlags,
  }

  private readonly evicted = tallyOf([])
  private patternWarnings = new PatternWarnings([])
  private hadWork = false

  async run(): Promise<{ images: ImageReport<Report>[] }> {
    const { args, flags } = await this.parse(Evict)
    const { threshold, target, count, dir, 'older-than': age } = flags
    const goal = goalOf({ threshold, target, count, ...flags.free })
    const registry = await registryFor(this.invocation, flags)
    const changing = this.changeOptions(args.image.length)
    const options = {
      ...policyOptions(registry, flags),
      ...changing,
      ...goal,
      ...age,
      dir,
      bestEffort: flags['best-effort'],
    }
    if (age && 'olderThan' in age && options.now !== undefined) {
      const now = shortTime(isoTime(fromNanoseconds(sourceDateEpoch()!)))
      printWarning(`SOURCE_DATE_EPOCH is set, so --older-than counts back from ${now} and not from now.`)
    }
    if (flags.free?.isBare && goal.free !== undefined) {
      printWarning(
        `--free ${goal.free} means ${counted(goal.free, 'byte')}. For a share of the image, write --free ${goal.free}%.`,
      )
    }
    const { keep = [], only = [] } = options
    this.patternWarnings = new PatternWarnings(
      [...keep.map((each) => idleWarning('keep', each)), ...only.map((each) => idleWarning('only', each))],
      keep.map(unreachableWarning),
    )
    const writable = !options.dryRun && !flags.compare && !isPassive(options.policy)
    const images = await this.eachImage<Report>(args.image, {
      writable,
      // A plugin may count on seeing one image after another.
      overlaps: !flags.plugin,
      again: ({ policy, dryRun, dialect, goal, reached, blocks, freeBlocksAfter }) => {
        return {
          policy,
          dryRun,
          dialect,
          goal,
          reached,
          blocks,
          freeBlocksBefore: freeBlocksAfter,
          freeBlocksAfter,
          evicted: [],
        }
      },
      work: (image, onWarning) =>
        this.withWarnings(onWarning, (noteWarning) => {
          const own = { ...options, onWarning: noteWarning }
          return flags.compare ? compare(image, own, registry) : this.evict(image, own)
        }),
      report: (result, path) => this.report(result, path, options),
    })
    // While nothing has to go, a pattern that matches nothing is no problem.
    this.patternWarnings.print(this.hadWork || !flags.quiet)
    const outcome = `; ${options.dryRun ? 'would evict' : 'evicted'} ${showTally(this.evicted)}`
    this.showTotals(args.image.length, flags.compare ? '' : outcome)
    return { images }
  }

  private async withWarnings(
    onWarning: (message: string) => void,
    work: (noteWarning: (message: string) => void) => Promise<Report>,
  ): Promise<Report> {
    const warnings: string[] = []
    const result = await work((message) => warnings.push(message))
    this.hadWork ||= !result.reached || result.evicted.length > 0
    // Where a repair comes first, no pattern has been tried.
    for (const warning of result.needsRepair ? warnings : this.patternWarnings.sift(warnings)) onWarning(warning)
    return result
  }

  private async evict(image: Image, options: Options): Promise<Report> {
    const result = await image.evict(options)
    if (options.policy !== print) return result
    return { ...result, entries: [...image.walk('/', { sort: 'none', places: !this.jsonEnabled() })] }
  }

  private async report(result: Report, path: string, { policy, by, bestEffort }: Options): Promise<string> {
    const { entries, comparison, evicted, needsRepair } = result
    const name = showImage(path, result.dialect)
    if (entries) this.show(() => [`${name}:`, ...treeLines(entries, true)])
    if (comparison && !this.jsonEnabled()) printLines(await comparisonLines(name, comparison))
    if (entries || comparison) {
      this.addCase(() => caseOfRemark(path, `${name}: shown`))
      return 'shown'
    }
    const fallsShort = !result.reached && !isPassive(policy)
    const problem = this.inContext(
      `${showHostPath(path)}: the goal of ${result.goal} ${needsRepair ? 'needs a repair' : "can't be reached"}: ${result.shortfall}.`,
    )
    if (fallsShort && (needsRepair || !bestEffort)) {
      const advice = needsRepair
        ? this.inContext(`See what is there with \`ouichefs fsck ${shellWord(path)}\`.`)
        : 'Choose a smaller goal, or remove what can go with --best-effort.'
      this.raiseExitCode(EXIT.outOfReach)
      printError(`${problem} Nothing was removed. ${advice}`)
      this.addCase(() => caseOfEviction(path, [`Nothing was removed. ${advice}`], problem, true))
      return 'out of reach'
    }
    if (fallsShort) printWarning(problem)
    this.addCase(() => caseOfEviction(path, [...evictionLines(name, result, by)], fallsShort ? problem : undefined))
    if (!this.common.quiet || evicted.length > 0) this.show(() => evictionLines(name, result, by))
    this.show(() => this.undoLines(path, result.undo))
    tallyOfNodes(evicted, this.evicted)
    return evicted.length === 0 ? 'unchanged' : result.dryRun ? 'to change' : 'changed'
  }
}
