/**
 * Runs one job for each of many images. An image that fails doesn't stop the rest. Jobs may overlap, but they are always
 * reported in the order of the images, each with its own warnings.
 */
import { identityOf, statIfAny } from '../../device/stat.js'
import { hasCode } from '../../errors.js'
import { toUnicode } from '../../format/names.js'
import { showHostPath } from '../../platform.js'
import { checkpoint } from '../../volume/progress.js'
import type { OnWarning, Warning } from '../../warnings.js'
import { plural, formatInt } from '../../text-format.js'
import type { TestCase } from '../ci/test-case.js'
import { caseOfError, caseOfRemark } from '../ci/result-to-test-case.js'
import { CiReport } from '../ci/report.js'
import type { Failure } from '../output/failure.js'
import { flush, printNote } from '../output/print.js'
import type { CommandContext } from './context.js'
import { exitCodeFor } from './exit-codes.js'

export type ImageReport<T> = { image: string; sameAs?: string } & (T | { error: Failure })

/** How one image's result counts. */
export interface Summary {
  /** The word under which it counts in the totals, such as "clean". */
  outcome: string
  /** Its test case. This is called only if there is a report for CI. */
  ciCase?: () => TestCase
}

export interface Batch<T> {
  /** What the totals call an image whose job threw an error. */
  failed?: string
  /** Whether small images may be worked on side by side, so that their syncs overlap. That needs `onDuplicate`. */
  overlaps?: boolean
  /** Makes an image that is named twice be worked on once. It gives the result for the second name. */
  onDuplicate?: (first: T) => T
  work(path: string, onWarning: OnWarning): T | Promise<T>
  /** Shows that an image failed, beside the error on standard error. */
  reportFailure?: (failure: Failure, path: string) => void
  /** Shows a result. */
  report(result: T, path: string): Summary | Promise<Summary>
}

export const MAX_AT_ONCE = 16
/** A larger image runs alone, so that memory stays that of one. */
const MAX_BYTES_TO_OVERLAP = 256 * 2 ** 20

type Outcome<T> = ({ result: T } | { error: unknown }) & { seconds: number }

interface Job<T> {
  path: string
  runsSerially: boolean
  warnings: Warning[]
  outcome: Promise<Outcome<T>>
  /** The path under which the image has been worked on already. */
  sameAs?: string
}

export class BatchRunner {
  private readonly totals = new Map<string, number>()

  constructor(
    private readonly context: CommandContext,
    private readonly paths: readonly string[],
    private readonly settings: { ci?: CiReport; quiet?: boolean } = {},
  ) {}

  /** Returns each image's report if JSON was asked for. Otherwise it keeps none, so that memory stays flat. */
  async run<T extends object>(batch: Batch<T>): Promise<ImageReport<T>[]> {
    const { paths } = this
    const { reporter } = this.context
    const reports: ImageReport<T>[] = []
    const running: Job<T>[] = []
    const finishOldest = async (): Promise<void> => {
      const report = await this.finishJob(running.shift()!, batch)
      if (report && reporter.isJson) reports.push(report)
    }
    const files = batch.onDuplicate ? paths.map((path) => statIfAny(path)) : []
    const identities = files.map((file) => file && identityOf(file))
    const repeated = repeatedAmong(identities)
    const firstJobs = new Map<unknown, Job<T>>()
    let started = 0
    try {
      for (const [position, path] of paths.entries()) {
        const file = batch.overlaps ? files[position] : undefined
        const runsSerially = !file?.isFile() || file.size > MAX_BYTES_TO_OVERLAP
        const isInTheWay = (job: Job<T>): boolean => runsSerially || job.runsSerially
        while (running.length === MAX_AT_ONCE || running.some(isInTheWay)) await finishOldest()
        if (this.totals.has('interrupted')) break
        const first = firstJobs.get(identities[position])
        const job = first
          ? { ...first, path, warnings: [], sameAs: first.path }
          : this.startJob(path, runsSerially, batch)
        if (!first && repeated.has(identities[position])) firstJobs.set(identities[position], job)
        running.push(job)
        started++
      }
      while (running.length > 0) await finishOldest()
    } catch (error) {
      // Images were left undone or unreported, so this must not look like success.
      if (started - running.length < paths.length) reporter.exitCode ||= exitCodeFor('SIGPIPE')
      await Promise.all(running.map(({ outcome }) => outcome))
      throw error
    }
    return reports
  }

  /** Prints the last line of a run over several images. `more` is added to its end. */
  showTotals(more = ''): void {
    if (this.paths.length < 2 || this.settings.quiet) return
    flush()
    const counts = [...this.totals].map(([outcome, count]) => `${formatInt(count)} ${outcome}`)
    printNote(`${plural(this.paths.length, 'image')}: ${counts.join(', ')}${more}`)
  }

  private startJob<T>(path: string, runsSerially: boolean, batch: Batch<T>): Job<T> {
    const warnings: Warning[] = []
    const start = Date.now()
    const seconds = (): number => (Date.now() - start) / 1000
    const outcome = checkpoint({ signal: this.context.invocation.signal })
      .then(() => batch.work(path, (_, warning) => warnings.push(warning)))
      .then(
        (result) => ({ result, seconds: seconds() }),
        (error: unknown) => ({ error, seconds: seconds() }),
      )
    return { path, runsSerially, warnings, outcome }
  }

  private async finishJob<T extends object>(job: Job<T>, batch: Batch<T>): Promise<ImageReport<T> | undefined> {
    const { id, reporter } = this.context
    const { path, sameAs } = job
    const outcome = await job.outcome
    if (sameAs !== undefined) return this.finishDuplicate(path, sameAs, outcome, batch)
    for (const warning of job.warnings) reporter.warn(warning, path)
    const image = toUnicode(path)
    if ('result' in outcome) {
      this.count(await batch.report(outcome.result, path), outcome.seconds)
      flush()
      return { image, ...outcome.result }
    }
    const isInterrupted = hasCode(outcome.error, 'interrupted')
    if (isInterrupted && this.totals.has('interrupted')) return undefined
    const error = reporter.fail(outcome.error, path)
    batch.reportFailure?.(error, path)
    flush()
    const word = isInterrupted ? 'interrupted' : (batch.failed ?? 'failed')
    this.count({ outcome: word, ciCase: () => caseOfError(id, error, path) }, outcome.seconds)
    return { image, error }
  }

  private finishDuplicate<T extends object>(
    path: string,
    first: string,
    outcome: Outcome<T>,
    batch: Batch<T>,
  ): ImageReport<T> {
    const { reporter } = this.context
    const remark = `${showHostPath(path)}: the same image as ${showHostPath(first)}`
    if (!this.settings.quiet) reporter.show(() => [remark])
    this.count({ outcome: 'named twice', ciCase: () => caseOfRemark(path, remark) }, 0)
    const result =
      'result' in outcome ? batch.onDuplicate!(outcome.result) : { error: reporter.describe(outcome.error, path) }
    return { image: toUnicode(path), sameAs: toUnicode(first), ...result }
  }

  private count({ outcome, ciCase }: Summary, seconds: number): void {
    this.totals.set(outcome, (this.totals.get(outcome) ?? 0) + 1)
    if (ciCase) this.settings.ci?.add(ciCase(), seconds)
  }
}

function repeatedAmong(identities: readonly (string | undefined)[]): Set<unknown> {
  const seen = new Set<unknown>()
  const repeated = new Set<unknown>()
  for (const identity of identities.filter(Boolean)) (seen.has(identity) ? repeated : seen).add(identity)
  return repeated
}
