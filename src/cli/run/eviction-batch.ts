/** Runs `evict` on each image of a batch, and reports what went. */
import { lru, print } from '../../evict/built-in-policies.js'
import type { Policy } from '../../evict/policy.js'
import { evictsNothing, PolicyRegistry } from '../../evict/registry.js'
import { TIME_FIELDS, type TimeField } from '../../format/time.js'
import type { EvictOptions, EvictResult, Image, WalkedNode } from '../../library/types.js'
import { command, type Message, msg } from '../../message.js'
import { showHostPath } from '../../platform.js'
import { tallyOf, tallyOfNodes } from '../../volume/tally.js'
import { emitWarning, type OnWarning, type Warning } from '../../warnings.js'
import { joinList } from '../../text-format.js'
import { caseOfEviction, caseOfRemark } from '../ci/result-to-test-case.js'
import { CiReport } from '../ci/report.js'
import { BatchWarnings } from '../output/batch-warnings.js'
import { printError, printLines, printWarning } from '../output/print.js'
import { showImage } from '../render/image.js'
import { treeLines } from '../render/nodes.js'
import { comparisonLines, evictionLines, showTally } from '../render/outcomes.js'
import { shellWord } from '../shell.js'
import { BatchRunner, type ImageReport, type Summary } from './batch-runner.js'
import type { CommandContext } from './context.js'
import { EXIT } from './exit-codes.js'
import { ImageAccess } from './image-access.js'

export type EvictionOptions = EvictOptions & { policy: Policy; by: TimeField }

export interface EvictionReport extends EvictResult {
  /** The tree, for the policy `print`. */
  entries?: WalkedNode[]
  /** What each policy would do, for --compare. */
  comparison?: (EvictResult & { by: TimeField })[]
}

export interface EvictionBatchSettings {
  ci: CiReport | undefined
  quiet: boolean
  /** The policies to compare instead of evicting, for --compare. */
  compared: PolicyRegistry | undefined
  hasPlugin: boolean
}

async function compare(image: Image, options: EvictionOptions, registry: PolicyRegistry): Promise<EvictionReport> {
  const dry = { ...options, dryRun: true, undo: undefined }
  const chosen = await image.evict(dry)
  const comparison: EvictionReport['comparison'] = []
  for (const policy of registry.list().map((each) => registry.get(each.name))) {
    for (const by of evictsNothing(policy) ? [] : policy === lru ? TIME_FIELDS : [options.by]) {
      comparison.push({ ...(await image.evict({ ...dry, policy, by, onWarning: undefined })), by })
    }
  }
  return { ...chosen, comparison }
}

/** The result under an image's second name, when the work is done and nothing is left to evict. */
function resultForDuplicate(first: EvictionReport): EvictionReport {
  const { time, settings, policy, dryRun, dialect, goal, reached, blocks, freeBlocksAfter } = first
  return {
    policy,
    dryRun,
    dialect,
    time,
    settings,
    goal,
    reached,
    blocks,
    freeBlocksBefore: freeBlocksAfter,
    freeBlocksAfter,
    evicted: [],
  }
}

export class EvictionBatch {
  private readonly evicted = tallyOf([])
  private readonly batchWarnings = new BatchWarnings()
  private hadWork = false

  constructor(
    private readonly context: CommandContext,
    private readonly access: ImageAccess,
    private readonly options: EvictionOptions,
    private readonly settings: EvictionBatchSettings,
  ) {}

  async run(paths: readonly string[]): Promise<ImageReport<EvictionReport>[]> {
    const { context, options, settings } = this
    const writable = !options.dryRun && !settings.compared && !evictsNothing(options.policy)
    const batch = new BatchRunner(context, paths, settings)
    const reports = await batch.run<EvictionReport>({
      // A plugin may count on seeing one image after another.
      overlaps: writable && !settings.hasPlugin,
      onDuplicate: resultForDuplicate,
      work: (path, onWarning) => this.access.use(path, { writable, onWarning }, (image) => this.work(image, onWarning)),
      report: (result, path) => this.report(result, path),
    })
    // While nothing has to go, a pattern that matches nothing is no problem.
    for (const warning of this.batchWarnings.list(this.hadWork || !settings.quiet)) {
      context.reporter.warn(warning, undefined)
    }
    batch.showTotals(
      settings.compared ? '' : `; ${options.dryRun ? 'would evict' : 'evicted'} ${showTally(this.evicted)}`,
    )
    return reports
  }

  private async work(image: Image, onWarning: OnWarning): Promise<EvictionReport> {
    const { compared } = this.settings
    const warnings: Warning[] = []
    const options: EvictionOptions = { ...this.options, onWarning: (_, warning) => warnings.push(warning) }
    const result = compared ? await compare(image, options, compared) : await image.evict(options)
    this.hadWork ||= !result.reached || result.evicted.length > 0
    // If a repair has to come first, no pattern has been tried.
    for (const warning of result.needsRepair ? warnings : this.batchWarnings.collect(warnings)) {
      emitWarning({ onWarning }, warning)
    }
    if (compared || options.policy !== print) return result
    return { ...result, entries: [...image.walk('/', { sort: 'none', places: !this.context.reporter.isJson })] }
  }

  private async report(result: EvictionReport, path: string): Promise<Summary> {
    const { reporter } = this.context
    const { policy, by, bestEffort } = this.options
    const { entries, comparison, evicted, needsRepair } = result
    const name = showImage(path, result.dialect)
    if (entries) reporter.show(() => [`${name}:`, ...treeLines(entries, true)])
    if (comparison && !reporter.isJson) printLines(await comparisonLines(name, comparison))
    if (entries || comparison) return { outcome: 'shown', ciCase: () => caseOfRemark(path, `${name}: shown`) }

    const fallsShort = !result.reached && !evictsNothing(policy)
    const problem = `${showHostPath(path)}: the goal of ${result.goal} ${needsRepair ? 'needs a repair' : "can't be reached"}: ${result.shortfall}.`
    if (fallsShort && (needsRepair || !bestEffort)) {
      const outcome = `Nothing was removed. ${reporter.format(this.adviceOnShortfall(result, path))}`
      reporter.addExitCode(EXIT.outOfReach)
      printError(`${problem} ${outcome}`)
      return { outcome: 'out of reach', ciCase: () => caseOfEviction(path, [outcome], problem, true) }
    }
    if (fallsShort) printWarning(problem)
    if (!this.settings.quiet || evicted.length > 0) reporter.show(() => evictionLines(name, result, by))
    this.access.showUndoHint(path, result.undo)
    tallyOfNodes(evicted, this.evicted)
    return {
      outcome: evicted.length === 0 ? 'unchanged' : result.dryRun ? 'to change' : 'changed',
      ciCase: () => caseOfEviction(path, [...evictionLines(name, result, by)], fallsShort ? problem : undefined),
    }
  }

  private adviceOnShortfall({ needsRepair, candidates }: EvictResult, path: string): Message {
    const image = shellWord(path)
    if (needsRepair) {
      return msg`See what is there with ${command('fsck', [image])}, and then free it with ${command('fsck', ['-y', image])}.`
    }
    if (candidates !== 0) return 'Choose a smaller goal, or remove what can go with --best-effort.'
    const { keep = [], only, dir, olderThan, before } = this.options
    const given = { '--keep': keep[0], '--only': only, '--dir': dir, '--older-than': olderThan ?? before }
    const filters = Object.entries(given).flatMap(([flag, value]) => (value === undefined ? [] : flag))
    return filters.length > 0 ? `Check ${joinList(filters, 'and')}.` : 'Choose a smaller goal or another policy.'
  }
}
