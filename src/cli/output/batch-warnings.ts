/** In a batch, a warning about a pattern or the cut-off is given once for all images, instead of once for each. */
import type { Warning } from '../../warnings.js'

export class BatchWarnings {
  private readonly seen = new Map<string, { warning: Warning; images: number }>()
  private images = 0

  /** Takes note of one image's warnings, and returns those that are about that image alone. */
  collect(warnings: readonly Warning[]): Warning[] {
    this.images++
    const isAboutFlags = ({ code, pattern }: Warning): boolean => pattern !== undefined || code === 'future-cutoff'
    const distinct = new Map(
      warnings.filter(isAboutFlags).map((each) => [JSON.stringify([each.code, each.option, each.pattern]), each]),
    )
    for (const [key, warning] of distinct) {
      this.seen.set(key, { warning, images: (this.seen.get(key)?.images ?? 0) + 1 })
    }
    return warnings.filter((warning) => !isAboutFlags(warning))
  }

  /** The warnings to give at the end. A pattern counts as unmatched only if it matched in no image. */
  list(includesUnmatched: boolean): Warning[] {
    return [...this.seen.values()]
      .filter(
        ({ warning, images }) => warning.code !== 'unmatched-pattern' || (includesUnmatched && images === this.images),
      )
      .map(({ warning }) => warning)
  }
}
