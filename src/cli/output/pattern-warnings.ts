/** A batch says of a pattern once what holds for all its images, instead of once for each. */
import { printWarning } from './print.js'

export class PatternWarnings {
  private readonly counts = new Map<string, number>()
  private images = 0

  /** `ofAll` are said only if every image gave them, and `ofAny` if one did. */
  constructor(
    private readonly ofAll: readonly string[],
    private readonly ofAny: readonly string[] = [],
  ) {}

  /** Takes note of one image's warnings, and returns those that are about that image alone. */
  sift(warnings: readonly string[]): string[] {
    const isOurs = (warning: string): boolean => this.ofAll.includes(warning) || this.ofAny.includes(warning)
    this.images++
    for (const warning of new Set(warnings.filter(isOurs))) {
      this.counts.set(warning, (this.counts.get(warning) ?? 0) + 1)
    }
    return warnings.filter((warning) => !isOurs(warning))
  }

  print(withThoseOfAll = true): void {
    for (const [warning, count] of this.counts) {
      if (this.ofAny.includes(warning) || (withThoseOfAll && count === this.images)) printWarning(warning)
    }
  }
}
