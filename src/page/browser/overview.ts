/** The overview strip, which shows all of an image that is too large for the map to show at once. */
import { el } from './dom.js'
import { type Kind, KINDS, type Model, type BlockRange } from './model.js'

const SEGMENTS = 160

/** What stands for each part of the strip: any damage in it, or else its commonest kind of used block. */
function kindsAlong({ page, blockRanges }: Model): Kind[] {
  const length = page.blocks / SEGMENTS
  const counts = Array.from({ length: SEGMENTS }, () => new Map<Kind, number>())
  for (const { start, count, kind } of blockRanges) {
    for (let at = Math.floor(start / length); at < SEGMENTS && at * length < start + count; at++) {
      const overlap = Math.min(start + count, (at + 1) * length) - Math.max(start, at * length)
      counts[at].set(
        kind,
        (counts[at].get(kind) ?? 0) + (kind === 'leaked' || kind === 'conflict' ? Infinity : overlap),
      )
    }
  }
  return counts.map((kinds) => [...kinds].sort((a, b) => b[1] - a[1]).at(0)?.[0] ?? 'free')
}

export class Overview {
  readonly element: HTMLElement
  private readonly frame = el('div', { class: 'frame' })
  private readonly segments: HTMLElement[]

  constructor(
    private readonly model: Model,
    goTo: (block: number) => void,
  ) {
    this.segments = kindsAlong(model).map((kind, at) => {
      const block = Math.floor(((at + 0.5) * model.page.blocks) / SEGMENTS)
      const segment = el('span', { class: kind, title: `Around block ${block}: ${KINDS[kind][1]}` })
      segment.addEventListener('click', () => goTo(block))
      return segment
    })
    this.element = el('div', { class: 'overview', 'aria-hidden': 'true' }, ...this.segments, this.frame)
  }

  /** Frames the blocks that the map shows, and marks where the chosen file lies. */
  update(first: number, end: number, lit: readonly BlockRange[]): void {
    const { blocks } = this.model.page
    this.frame.style.left = `${(first * 100) / blocks}%`
    this.frame.style.width = `${((end - first) * 100) / blocks}%`
    const length = blocks / SEGMENTS
    for (const [at, segment] of this.segments.entries()) {
      segment.classList.toggle(
        'lit',
        lit.some(({ start, count }) => start < (at + 1) * length && start + count > at * length),
      )
    }
  }
}
