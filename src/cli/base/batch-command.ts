import { identityOf, statIfAny } from '../../device/stat.js'
import { hasCode } from '../../errors.js'
import { toUnicode } from '../../format/names.js'
import type { Image, OpenOptions } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import { checkpoint } from '../../volume/progress.js'
import type { Case } from '../ci/case.js'
import { caseOfError, caseOfRemark } from '../ci/cases.js'
import { exitCodeFor } from '../invocation.js'
import { describeFailure, type Failure } from '../output/failure.js'
import { flush } from '../output/print.js'
import { printTotals } from '../output/totals.js'
import { ImageCommand } from './image-command.js'

export type ImageReport<T> = { image: string; sameAs?: string } & (T | { error: Failure })

export interface Batch<T> {
  writable: boolean
  /** How the totals call an image that couldn't be handled. */
  failed?: string
  /** Whether images may be worked on side by side, so that their syncs overlap. That needs `again`. */
  overlaps?: boolean
  /** Set if an image that is named twice is to be worked on once. It gives the result under the second name. */
  again?: (first: T) => T
  work(image: Image, onWarning: (message: string) => void): T | Promise<T>
  /** Called in the order of the images. Returns the word under which the image counts in the totals. */
  report(result: T, path: string): string | Promise<string>
}

export const MOST_AT_ONCE = 16
/** A larger image goes alone, so that memory stays that of one. */
const MOST_BYTES_TO_OVERLAP = 256 * 2 ** 20

interface Job<T> {
  path: string
  goesAlone: boolean
  warnings: string[]
  outcome: Promise<({ result: T } | { error: unknown }) & { seconds: number }>
  /** The path under which the image has been worked on already. */
  sameAs?: string
}

/** A command that handles each image on its own: one that fails doesn't stop the rest. */
export abstract class BatchCommand extends ImageCommand {
  private readonly totals = new Map<string, number>()

  private seconds = 0

  protected async eachImage<T extends object>(paths: string[], batch: Batch<T>): Promise<ImageReport<T>[]> {
    const location = await this.location()
    const reports: ImageReport<T>[] = []
    const running: Job<T>[] = []
    const finishOldest = async (): Promise<void> => {
      const report = await this.finishJob(running.shift()!, batch)
      if (report && this.jsonEnabled()) reports.push(report)
    }
    const files = batch.again ? paths.map((path) => statIfAny(path)) : []
    const identities = files.map((file) => file && identityOf(file))
    // Only the outcomes that are needed again are kept, so that memory stays flat.
    const [seen, repeated, firstJobs] = [new Set<unknown>(), new Set<unknown>(), new Map<unknown, Job<T>>()]
    for (const identity of identities.filter(Boolean)) (seen.has(identity) ? repeated : seen).add(identity)
    let started = 0
    try {
      for (const [position, path] of paths.entries()) {
        const file = batch.overlaps && batch.writable ? files[position] : undefined
        const goesAlone = !file?.isFile() || file.size > MOST_BYTES_TO_OVERLAP
        const isInTheWay = (job: Job<T>): boolean => goesAlone || job.goesAlone
        while (running.length === MOST_AT_ONCE || running.some(isInTheWay)) await finishOldest()
        if (this.totals.has('interrupted')) break
        const first = firstJobs.get(identities[position])
        const job = first
          ? { ...first, path, warnings: [], sameAs: first.path }
          : this.startJob(path, goesAlone, location, batch)
        if (!first && repeated.has(identities[position])) firstJobs.set(identities[position], job)
        running.push(job)
        started++
      }
      while (running.length > 0) await finishOldest()
    } catch (error) {
      // Images were left undone or unreported, so this must not look like success.
      if (started - running.length < paths.length) this.exitCode ||= exitCodeFor('SIGPIPE')
      await Promise.all(running.map(({ outcome }) => outcome))
      throw error
    }
    this.image = undefined
    return reports
  }

  private startJob<T>(path: string, goesAlone: boolean, location: OpenOptions, batch: Batch<T>): Job<T> {
    const warnings: string[] = []
    const onWarning = (message: string): void => void warnings.push(message)
    const options = { ...location, writable: batch.writable, onWarning }
    const start = Date.now()
    const seconds = (): number => (Date.now() - start) / 1000
    const outcome = checkpoint({ signal: this.invocation.signal })
      .then(() => this.usingImage(path, options, (image) => batch.work(image, onWarning)))
      .then(
        (result) => ({ result, seconds: seconds() }),
        (error: unknown) => ({ error, seconds: seconds() }),
      )
    return { path, goesAlone, warnings, outcome }
  }

  private async finishJob<T extends object>(job: Job<T>, batch: Batch<T>): Promise<ImageReport<T> | undefined> {
    const outcome = await job.outcome
    const image = toUnicode((this.image = job.path))
    this.seconds = job.sameAs === undefined ? outcome.seconds : 0
    if (job.sameAs !== undefined) return this.finishRepeat(job.path, job.sameAs, outcome, batch)
    job.warnings.forEach(this.onWarning)
    if ('result' in outcome) {
      this.count(await batch.report(outcome.result, job.path))
      flush()
      return { image, ...outcome.result }
    }
    const isInterrupted = hasCode(outcome.error, 'interrupted')
    if (isInterrupted && this.totals.has('interrupted')) return undefined
    this.count(isInterrupted ? 'interrupted' : (batch.failed ?? 'failed'))
    const error = this.fail(outcome.error)
    this.addCase(() => caseOfError(this.id!, error, job.path))
    return { image, error }
  }

  private finishRepeat<T extends object>(
    path: string,
    first: string,
    outcome: Awaited<Job<T>['outcome']>,
    batch: Batch<T>,
  ): ImageReport<T> {
    const remark = `${showHostPath(path)}: the same image as ${showHostPath(first)}`
    this.count('named twice')
    if (!this.common.quiet) this.show(() => [remark])
    this.addCase(() => caseOfRemark(path, remark))
    const result = 'result' in outcome ? batch.again!(outcome.result) : { error: describeFailure(outcome.error, path) }
    return { image: toUnicode(path), sameAs: toUnicode(first), ...result }
  }

  /** Adds the image that is being reported to the reports for CI, if there are any. */
  protected addCase(make: () => Case): void {
    this.ci?.add(make(), this.seconds)
  }

  private count(word: string): void {
    this.totals.set(word, (this.totals.get(word) ?? 0) + 1)
  }

  /** The last line of a run over several images. */
  protected showTotals(images: number, more = ''): void {
    if (images < 2 || this.common.quiet) return
    printTotals(images, this.totals, more)
  }
}
