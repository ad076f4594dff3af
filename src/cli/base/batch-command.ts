import { identityOf, statIfAny } from '../../device/stat.js'
import { hasCode } from '../../errors.js'
import { toUnicode } from '../../format/names.js'
import type { Image, OpenOptions } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import { checkpoint } from '../../volume/progress.js'
import { counted, grouped } from '../../words.js'
import { exitCodeFor } from '../invocation.js'
import type { Failure } from '../output/failure.js'
import { flush, printNote } from '../output/print.js'
import { ImageCommand } from './image-command.js'

export type ImageReport<T> = { image: string } & (T | { error: Failure })

export interface Batch<T> {
  writable: boolean
  /** How the totals call an image that couldn't be handled. */
  failed?: string
  /** Whether images may be worked on side by side, so that their syncs overlap. */
  overlaps?: boolean
  work(image: Image, onWarning: (message: string) => void): T | Promise<T>
  /** Called in the order of the images. Returns the word under which the image counts in the totals. */
  report(result: T, path: string): string | Promise<string>
}

export const MOST_AT_ONCE = 16
/** A larger image goes alone, so that memory stays that of one. */
const MOST_BYTES_TO_OVERLAP = 256 * 2 ** 20

interface Job<T> {
  path: string
  /** Of the file. An image that has none goes alone. */
  identity: string | undefined
  warnings: string[]
  outcome: Promise<{ result: T } | { error: unknown }>
}

function identityIfSmall(path: string): string | undefined {
  const stats = statIfAny(path)
  return stats?.isFile() && stats.size <= MOST_BYTES_TO_OVERLAP ? identityOf(stats) : undefined
}

/** A command that handles each image on its own: one that fails doesn't stop the rest. */
export abstract class BatchCommand extends ImageCommand {
  private readonly totals = new Map<string, number>()

  protected eachImage<T extends object>(paths: string[], batch: Batch<T>): Promise<ImageReport<T>[]> {
    return this.reportingToCi(paths, () => this.runJobs(paths, batch))
  }

  private async runJobs<T extends object>(paths: string[], batch: Batch<T>): Promise<ImageReport<T>[]> {
    const location = await this.location()
    const reports: ImageReport<T>[] = []
    const running: Job<T>[] = []
    const finishOldest = async (): Promise<void> => {
      const report = await this.finishJob(running.shift()!, batch)
      if (report && this.jsonEnabled()) reports.push(report)
    }
    let started = 0
    try {
      for (const path of paths) {
        const identity = batch.overlaps && batch.writable ? identityIfSmall(path) : undefined
        const isInTheWay = (job: Job<T>): boolean => !identity || !job.identity || job.identity === identity
        while (running.length === MOST_AT_ONCE || running.some(isInTheWay)) await finishOldest()
        if (this.totals.has('interrupted')) break
        running.push(this.startJob(path, identity, location, batch))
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

  private startJob<T>(path: string, identity: string | undefined, location: OpenOptions, batch: Batch<T>): Job<T> {
    const warnings: string[] = []
    const onWarning = (message: string): void => void warnings.push(message)
    const options = { ...location, writable: batch.writable, onWarning }
    const outcome = checkpoint({ signal: this.invocation.signal })
      .then(() => this.usingImage(path, options, (image) => batch.work(image, onWarning)))
      .then(
        (result) => ({ result }),
        (error: unknown) => ({ error }),
      )
    return { path, identity, warnings, outcome }
  }

  private async finishJob<T extends object>(job: Job<T>, batch: Batch<T>): Promise<ImageReport<T> | undefined> {
    const outcome = await job.outcome
    const image = toUnicode((this.image = job.path))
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
    this.ci?.addError(job.path, showHostPath(job.path), error)
    return { image, error }
  }

  private count(word: string): void {
    this.totals.set(word, (this.totals.get(word) ?? 0) + 1)
  }

  /** The last line of a run over several images. */
  protected showTotals(images: number, more = ''): void {
    if (images < 2 || this.common.quiet) return
    flush()
    const counts = [...this.totals].map(([word, count]) => `${grouped(count)} ${word}`)
    printNote(`${counted(images, 'image')}: ${counts.join(', ')}${more}`)
  }
}
