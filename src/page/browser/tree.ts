/** The pane with the tree of files, and the search whose results replace it. */
import { formatSize, plural } from '../../text-format.js'
import { el, fill, reveal } from './dom.js'
import type { Model } from './model.js'

const MAX_FOUND = 200
const MAX_ORPHANS = 1000

export class TreePane {
  readonly element: HTMLElement
  private readonly list = el('ul', { role: 'tree', 'aria-label': 'Files', class: 'scrolls' })
  private readonly search = el('input', {
    type: 'search',
    placeholder: 'Search for a path',
    'aria-label': 'Search for a path',
  })
  private readonly status = el('p', { class: 'hint', role: 'status' })
  private readonly open = new Set([0])

  /** The items that are showing, in order. */
  private rows: number[] = []

  constructor(private readonly model: Model) {
    this.element = el('section', { class: 'files' }, el('h2', {}, 'Files'), this.search, this.status, this.list)
    this.search.addEventListener('input', () => this.draw())
    this.search.addEventListener('keydown', (event) => {
      if ((event.key !== 'Enter' && event.key !== 'ArrowDown') || this.rows.length === 0) return
      event.preventDefault()
      model.choose({ item: this.rows[0] })
      this.current()?.focus()
    })
    this.list.addEventListener('keydown', (event) => this.onKey(event))
    model.onChange(() => {
      const { items } = model.page
      for (let above = items[model.item ?? 0].parent; above >= 0; above = items[above].parent) this.open.add(above)
      this.draw()
    })
  }

  private current(): HTMLElement | null {
    return this.list.querySelector('[tabindex="0"]')
  }

  private visible(): [item: number, depth: number][] {
    const { model } = this
    const byName = (a: number, b: number): number => (model.pathOf(a) < model.pathOf(b) ? -1 : 1)
    const rows: [number, number][] = []
    const add = (item: number, depth: number): void => {
      rows.push([item, depth])
      if (this.open.has(item)) {
        for (const child of model.children.get(item)?.toSorted(byName) ?? []) add(child, depth + 1)
      }
    }
    for (const top of model.children.get(-1)!.slice(0, MAX_ORPHANS)) add(top, 0)
    return rows
  }

  private found(query: string): [item: number, depth: number][] {
    const { model } = this
    const places = [...model.page.items.keys()].filter((place) => model.pathOf(place).toLowerCase().includes(query))
    const isExact = (place: number): number => Number(model.pathOf(place).toLowerCase().endsWith(query))
    this.status.textContent = `${plural(places.length, 'match', 'matches')}${places.length > MAX_FOUND ? `, of which ${MAX_FOUND} are shown` : ''}`
    return places
      .sort((a, b) => isExact(b) - isExact(a))
      .slice(0, MAX_FOUND)
      .map((place) => [place, 0])
  }

  private draw(): void {
    const query = this.search.value.trim().toLowerCase()
    const hadFocus = this.list.contains(document.activeElement)
    this.status.textContent = ''
    const rows = query ? this.found(query) : this.visible()
    this.rows = rows.map(([item]) => item)
    const focused = this.rows.includes(this.model.item ?? -1) ? this.model.item : this.rows[0]
    fill(this.list, ...rows.map(([item, depth]) => this.row(item, depth, item === focused, query !== '')))
    if (hadFocus) this.current()?.focus({ preventScroll: true })
    reveal(this.list, this.list.querySelector('[aria-selected="true"]'))
  }

  private row(place: number, depth: number, isFocused: boolean, isFound: boolean): HTMLElement {
    const { model } = this
    const { name, type, size, parent, isSecondName } = model.page.items[place]
    const rank = model.ranks.get(place)
    const opens = type === 'directory' && !isSecondName && !isFound
    const tag = type === 'stray' ? 'no file' : isSecondName ? 'second name' : parent < 0 && place > 0 && 'orphan'
    const row = el(
      'li',
      {
        role: 'treeitem',
        'aria-level': `${depth + 1}`,
        'aria-selected': `${place === model.item}`,
        tabindex: isFocused ? '0' : '-1',
        style: `--depth:${Math.min(depth, 12)}`,
        class: type,
      },
      el('span', { class: 'twisty', 'aria-hidden': 'true' }, opens && (this.open.has(place) ? '▾' : '▸')),
      el('bdi', { title: model.pathOf(place) }, isFound ? model.pathOf(place) : name),
      tag && el('span', { class: 'tag' }, tag),
      model.problemsOf(place).length > 0 && el('span', { class: 'tag bad', title: 'fsck has a finding here' }, '!'),
      model.isVictim(place) && el('span', { class: 'tag bad' }, 'victim'),
      rank !== undefined && el('span', { class: `tag band-${model.bandOf(place)}` }, `#${rank + 1}`),
      type === 'file' && el('span', { class: 'size' }, formatSize(size)),
    )
    if (opens) row.setAttribute('aria-expanded', `${this.open.has(place)}`)
    row.addEventListener('click', () => {
      if (opens && (place > 0 || !this.open.has(0))) this.toggle(place)
      model.choose({ item: place })
    })
    return row
  }

  private toggle(item: number): void {
    if (!this.open.delete(item)) this.open.add(item)
  }

  private onKey(event: KeyboardEvent): void {
    const at = [...this.list.children].indexOf(document.activeElement!)
    const item = this.rows[at]
    const { type, parent } = this.model.page.items[item]
    const isOpen = this.open.has(item)
    const togglers = type === 'directory' ? ['Enter', ' ', isOpen ? 'ArrowLeft' : 'ArrowRight'] : []
    const moves: Record<string, number | undefined> = {
      ArrowDown: this.rows[at + 1],
      ArrowUp: this.rows[at - 1],
      Home: this.rows[0],
      End: this.rows.at(-1),
      ArrowLeft: parent < 0 ? item : parent,
      ArrowRight: isOpen ? this.rows[at + 1] : item,
      Enter: item,
      ' ': item,
    }
    if (!(event.key in moves)) return
    event.preventDefault()
    if (togglers.includes(event.key)) this.toggle(item)
    this.model.choose({ item: togglers.includes(event.key) ? item : (moves[event.key] ?? item) }, true)
  }
}
