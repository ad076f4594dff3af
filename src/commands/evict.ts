import * as Flags from '@oclif/core/flags'
import { BaseCommand, EXIT, type ImageReport } from '../cli/base-command.js'
import { dryRunFlag, imagesArgument, policyFlags, undoFlag, valueFlag } from '../cli/flags.js'
import { printError, printWarning } from '../cli/output.js'
import { policyOptions, registryFor } from '../cli/policy-options.js'
import { comparisonLines, evictionLines } from '../cli/render/outcomes.js'
import { treeLines } from '../cli/render/nodes.js'
import { parseCount, parseDuration, parsePercentage, parseSize } from '../cli/values.js'
import { lru } from '../evict/policies/lru.js'
import { print } from '../evict/policies/print.js'
import type { Policy } from '../evict/policy.js'
import { isPassive, type PolicyRegistry } from '../evict/registry.js'
import { TIME_FIELDS, type TimeField } from '../format/time.js'
import { requireGoal } from '../library/arguments.js'
import type { OpenImage } from '../library/image.js'
import { visit } from '../library/reading.js'
import type { EvictOptions, EvictResult } from '../library/types.js'
import type { Node } from '../volume/node.js'

type Options = EvictOptions & { policy: Policy; by: TimeField }
type Report = EvictResult & { entries?: Node[]; comparison?: (EvictResult & { by: TimeField })[] }

export default class Evict extends BaseCommand {
  static override summary = 'Remove files, in the order of a policy, until a goal is met.'
  static override description = `It removes regular files, first victim first, until the goal is met and not one more. It never removes a directory. The goal is one of --threshold (the default, with 20), --free and --count.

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
    threshold: valueFlag(
      'PERCENT',
      parsePercentage,
      'Goal: if less than this share of the blocks is free, evict until it is.',
    ),
    target: valueFlag('PERCENT', parsePercentage, 'Once under the threshold, evict until this share is free.'),
    free: valueFlag('SIZE', parseSize, 'Goal: evict until this much is free.'),
    count: valueFlag('N', parseCount, 'Goal: evict N files, however full the image is.'),
    dir: Flags.string({
      helpValue: 'PATH',
      summary: "Only this directory's own files. With no goal, the goal is one free entry in it.",
    }),
    'older-than': valueFlag(
      'DURATION',
      parseDuration,
      'Only files whose --by time is this old. With no goal, all of them go.',
    ),
    'best-effort': Flags.boolean({ summary: "If the goal can't be reached, remove every candidate and exit with 0." }),
    compare: Flags.boolean({ summary: 'Change nothing, and show side by side what each policy would remove.' }),
    'dry-run': dryRunFlag,
    undo: undoFlag,
  }

  async run(): Promise<{ images: ImageReport<Report>[] }> {
    const { args, flags } = await this.parse(Evict)
    const { threshold, target, free, count, dir } = flags
    requireGoal({ threshold, target, free, count })
    const registry = await registryFor(flags)
    const options: Options = {
      ...policyOptions(registry, flags),
      ...this.changeOptions(flags, args.image.length),
      threshold,
      target,
      free,
      count,
      dir,
      olderThan: flags['older-than'],
      bestEffort: flags['best-effort'],
    }
    const onlyReads = options.dryRun || flags.compare || isPassive(options.policy)
    const images = await this.eachImage(args.image, !onlyReads, (image, name) =>
      flags.compare ? this.compare(image, name, options, registry) : this.evict(image, name, options),
    )
    return { images }
  }

  private async evict(image: OpenImage, name: string, options: Options): Promise<Report> {
    const result = await image.evict(options)
    if (options.policy === print) {
      this.show(() => [`${name}:`, ...treeLines(visit(image.handle.volume(), '/', { sort: 'none' }), true)])
      return this.jsonEnabled() ? { ...result, entries: [...image.walk('/', { sort: 'none' })] } : result
    }
    const fallsShort = !result.reached && !isPassive(options.policy)
    const problem = `${name}: the goal of ${result.goal} can't be reached: ${result.shortfall}.`
    if (fallsShort && !options.bestEffort) {
      this.raiseExitCode(EXIT.outOfReach)
      printError(`${problem} Nothing was removed. Choose a smaller goal, or remove what can go with --best-effort.`)
      return result
    }
    if (fallsShort) printWarning(problem)
    this.show(() => evictionLines(name, result, options.by))
    return result
  }

  private async compare(image: OpenImage, name: string, options: Options, registry: PolicyRegistry): Promise<Report> {
    const dry = { ...options, dryRun: true, undo: undefined }
    const chosen = await image.evict(dry)
    const comparison: Report['comparison'] = []
    for (const policy of registry.list().map((each) => registry.get(each.name))) {
      for (const by of isPassive(policy) ? [] : policy === lru ? TIME_FIELDS : [options.by]) {
        comparison.push({ ...(await image.evict({ ...dry, policy, by, onWarning: undefined })), by })
      }
    }
    const lines = this.jsonEnabled() ? [] : await comparisonLines(name, comparison)
    this.show(() => lines)
    return { ...chosen, comparison }
  }
}
