/** In a batch, a warning about a pattern is given once for all images, instead of once for each. */
import type { Warning } from '../../warnings.js'

export class PatternWarnings {
  private readonly seen = new Map<string, { warning: Warning; images: number }>()
  private images = 0

  /** Takes note of one image's warnings, and returns those that are not about a pattern. */
  collect(warnings: readonly Warning[]): Warning[] {
    this.images++
    const isAboutPattern = ({ pattern }: Warning): boolean => pattern !== undefined
    const distinct = new Map(
      warnings.filter(isAboutPattern).map((each) => [JSON.stringify([each.code, each.option, each.pattern]), each]),
    )
    for (const [key, warning] of distinct) {
      this.seen.set(key, { warning, images: (this.seen.get(key)?.images ?? 0) + 1 })
    }
    return warnings.filter((warning) => !isAboutPattern(warning))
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
