/** The block map pane, with one cell for each block, a page at a time. */
import { plural, formatInt } from '../../text-format.js'
import { button, el, fill, reveal } from './dom.js'
import { BAND_MARKS, DAMAGE, type Kind, KINDS, type Model, type BlockRange, VICTIM_MARK } from './model.js'
import { Overview } from './overview.js'

const BLOCKS_PER_PAGE = 2048
const BLOCK_BYTES = 4096
/** This many rows with nothing in them become one line. */
const MIN_FOLDED_ROWS = 4

export class MapPane {
  readonly element: HTMLElement
  private readonly grid = el('div', { role: 'grid', 'aria-label': 'Blocks', class: 'grid scrolls' })
  private readonly position = el('span', { class: 'hint' })
  private readonly overview: Overview
  private readonly busyInodeBlocks: Set<number>
  private first = 0
  private isDrawn = false
  private columns = 32

  constructor(
    private readonly model: Model,
    controls: HTMLElement,
    legend: HTMLElement,
  ) {
    const { blocks, items } = model.page
    this.busyInodeBlocks = new Set(items.map(({ inode }) => model.inodeBlock(inode)))
    this.overview = new Overview(model, (block) => this.draw(block))
    const number = el('input', {
      type: 'number',
      min: '0',
      max: `${blocks - 1}`,
      placeholder: 'Go to block',
      'aria-label': 'Go to block',
    })
    const goTo = (): unknown =>
      number.value !== '' && number.reportValidity() && model.choose({ block: Number(number.value) })
    number.addEventListener('change', goTo)
    // Entering the same number again is no change.
    number.addEventListener('keydown', ({ key }) => key === 'Enter' && goTo())
    const turn = (label: string, name: string, pages: number): HTMLElement =>
      button(label, () => this.draw(this.first + pages * BLOCKS_PER_PAGE), { 'aria-label': name })
    const pager = el(
      'div',
      { class: 'bar' },
      turn('‹', 'Earlier blocks', -1),
      turn('›', 'Later blocks', 1),
      this.position,
    )
    const isPaged = blocks > BLOCKS_PER_PAGE
    const title = el('div', { class: 'bar' }, el('h2', {}, 'Blocks'), controls, number)
    this.element = el(
      'section',
      { class: 'blocks' },
      title,
      isPaged && this.overview.element,
      isPaged && pager,
      this.grid,
      legend,
    )
    this.grid.addEventListener('click', ({ target }) => {
      const { block } = (target as HTMLElement).dataset
      if (block) model.choose({ block: Number(block) })
    })
    this.grid.addEventListener('keydown', (event) => this.onKey(event))
    model.onChange(() => {
      const own = model.item === undefined ? [] : model.rangesOf(model.item)
      this.draw(model.block ?? own.at(0)?.start ?? (this.isDrawn ? this.first : this.openingBlock()))
      this.isDrawn = true
    })
    addEventListener('resize', () => this.columns !== this.columnsThatFit() && this.draw(this.first))
  }

  /** The block to show first. On a large image, the inode store alone fills many pages. */
  private openingBlock(): number {
    const { firstDataBlock } = this.model.page
    return firstDataBlock < BLOCKS_PER_PAGE / 4 ? 0 : firstDataBlock
  }

  private columnsThatFit(): number {
    const width = this.grid.clientWidth
    return width < 300 ? 8 : width < 600 || this.model.page.blocks <= 512 ? 16 : 32
  }

  private onKey(event: KeyboardEvent): void {
    const { columns } = this
    const steps: Record<string, number> = {
      ArrowLeft: -1,
      ArrowRight: 1,
      ArrowUp: -columns,
      ArrowDown: columns,
      PageUp: -8 * columns,
      PageDown: 8 * columns,
      Home: -Infinity,
      End: Infinity,
      Enter: 0,
      ' ': 0,
    }
    if (!(event.key in steps)) return
    event.preventDefault()
    this.model.choose(
      {
        block: this.clamped(Number((event.target as HTMLElement).dataset.block ?? this.first) + steps[event.key]),
      },
      true,
    )
  }

  private clamped(block: number): number {
    return Math.max(0, Math.min(block, this.model.page.blocks - 1))
  }

  /** Shows the page that has this block. */
  private draw(wanted: number): void {
    const { model, grid } = this
    const block = this.clamped(wanted)
    const first = (this.first = block - (block % BLOCKS_PER_PAGE))
    const end = Math.min(first + BLOCKS_PER_PAGE, model.page.blocks)
    const own = model.item === undefined ? [] : model.rangesOf(model.item)
    const hadFocus = grid.contains(document.activeElement)
    this.columns = this.columnsThatFit()
    grid.style.setProperty('--columns', `${this.columns}`)
    grid.classList.toggle('roomy', grid.clientWidth > this.columns * 34)
    grid.classList.toggle('has-choice', model.item !== undefined)
    fill(grid, ...this.rows(end, block, this.spread(model.within(first, end)), this.spread(own)))
    const current = grid.querySelector<HTMLElement>(`[data-block="${block}"]`)
    current?.setAttribute('tabindex', '0')
    if (hadFocus) current?.focus({ preventScroll: true })
    reveal(grid, current)
    this.overview.update(first, end, own)
    this.position.textContent = `Blocks ${formatInt(first)} to ${formatInt(end - 1)}, of ${formatInt(model.page.blocks)}`
  }

  /** The range that each block of the page is part of. */
  private spread(blockRanges: readonly BlockRange[]): Map<number, BlockRange> {
    const byBlock = new Map<number, BlockRange>()
    for (const each of blockRanges) {
      const end = Math.min(each.start + each.count, this.first + BLOCKS_PER_PAGE)
      for (let block = Math.max(each.start, this.first); block < end; block++) byBlock.set(block, each)
    }
    return byBlock
  }

  private rows(end: number, shown: number, all: Map<number, BlockRange>, own: Map<number, BlockRange>): HTMLElement[] {
    const { columns } = this
    const kindAt = (block: number): Kind => all.get(block)?.kind ?? 'free'
    const isBlank = (block: number, kind: Kind): boolean =>
      block < end &&
      block !== shown &&
      !this.isInChosenRun(block) &&
      kindAt(block) === kind &&
      (kind === 'free' || (kind === 'inode-store' && !this.busyInodeBlocks.has(block)))
    const rows: HTMLElement[] = []
    for (let start = this.first; start < end;) {
      const kind = kindAt(start)
      let blank = 0
      while (isBlank(start + blank, kind)) blank++
      const isFolded = blank >= MIN_FOLDED_ROWS * columns
      const count = isFolded ? blank - (blank % columns) : Math.min(columns, end - start)
      const words = kind === 'free' ? plural(count, 'free block') : `${plural(count, 'block')} of blank inodes`
      const cells = isFolded
        ? [el('span', { role: 'gridcell', class: `folded ${kind}`, 'data-block': `${start}` }, words)]
        : Array.from({ length: count }, (_, at) => this.cell(start + at, all.get(start + at), own.get(start + at)))
      rows.push(el('div', { role: 'row' }, el('span', { role: 'rowheader' }, `${start}`), ...cells))
      start += count
    }
    return rows
  }

  private isInChosenRun(block: number): boolean {
    const { block: start = Infinity, count } = this.model
    return count > 1 && block >= start && block < start + count
  }

  /** `own` is set where the block is the chosen file's. */
  private cell(block: number, range: BlockRange | undefined, own: BlockRange | undefined): HTMLElement {
    const { model } = this
    const { kind = 'free', item, run } = range ?? {}
    const owner = kind === 'sliced' ? undefined : item
    const holdsInode = model.item !== undefined && model.inodeBlock(model.page.items[model.item].inode) === block
    const place = own?.slot === undefined ? undefined : own.slot + block - own.start
    const isDamage = DAMAGE.includes(kind)
    const [band, isVictim] = owner === undefined || isDamage ? [] : [model.bandOf(owner), model.isVictim(owner)]
    const name = `Block ${block}: ${range?.label ?? KINDS[kind][1]}${owner === undefined ? '' : ` of ${model.pathOf(owner)}`}`
    const colour = !model.order || isDamage ? kind : band === undefined ? `${kind} muted` : `band-${band}`
    const mark = `${place ?? (isVictim && !own ? VICTIM_MARK : band === undefined || kind === 'index' ? KINDS[kind][0] : BAND_MARKS[band])}`
    const cell = el('span', {
      role: 'gridcell',
      'data-block': `${block}`,
      // Someone who steers by voice says what they see, so the name has to include that.
      'aria-label': `${mark} ${name}`,
      title: name,
      'aria-selected': `${block === model.block}`,
      class: `cell ${colour}`,
    })
    cell.textContent = mark
    cell.classList.toggle('lit', holdsInode || own !== undefined)
    cell.classList.toggle('in-run', this.isInChosenRun(block))
    cell.classList.toggle('long', cell.textContent.length > 2)
    cell.classList.toggle('victim', isVictim === true)
    cell.classList.toggle('starts', kind === 'data' && range?.start === block)
    if (kind === 'data' && run?.[3] !== undefined) {
      cell.style.setProperty('--used', `${(run[3] * 100) / (run[1] * BLOCK_BYTES)}%`)
    }
    return cell
  }
}
