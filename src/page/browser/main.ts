/** The page's entry point. It reads the embedded data, and lays the panes out. */
import { formatInt, formatSize, plural, formatPercent } from '../../text-format.js'
import type { Order, PageItem, PageData } from '../data.js'
import { syncWithUrl } from './url-state.js'
import { detailsPane } from './details.js'
import { type Child, el, fill } from './dom.js'
import { itemLink } from './links.js'
import { findingsPane, verdictOf } from './findings.js'
import { MapPane } from './map.js'
import { BAND_MARKS, DAMAGE, type Kind, KINDS, Model, VICTIM_MARK } from './model.js'
import { TreePane } from './tree.js'

async function readPageData(): Promise<PageData> {
  const text = document.getElementById('data')!.textContent
  if (text.startsWith('{')) return JSON.parse(text) as PageData
  const compressed = new Blob([Uint8Array.from(atob(text), (char) => char.charCodeAt(0))])
  return (await new Response(compressed.stream().pipeThrough(new DecompressionStream('gzip'))).json()) as PageData
}

function header(model: Model): HTMLElement {
  const { title, view, layout, dialect, blocks, usedBlocks, items, problems, verdict, isDialectInDoubt } = model.page
  const named = items.filter(({ isSecondName }, place) => !isSecondName && model.pathOf(place).startsWith('/'))
  const count = (wanted: PageItem['type']): number => named.filter(({ type }) => type === wanted).length
  const orphans = model.children.get(-1)!.length - 1
  const used = usedBlocks.reduce((sum, [, length]) => sum + length, 0)
  const facts = [
    `ouichefs ${layout}, ${dialect}`,
    `${formatSize(blocks * 4096)} in ${plural(blocks, 'block')}`,
    `${formatPercent(blocks - used, blocks)} free`,
    plural(count('file'), 'file'),
    plural(count('directory'), 'directory'),
    ...(orphans > 0 ? [plural(orphans, 'orphan')] : []),
  ]
  return el(
    'header',
    {},
    el('h1', {}, el('bdi', {}, title)),
    view !== undefined &&
      el('span', { class: 'note warning' }, 'This is the view ', el('bdi', {}, view), ', and not the live tree.'),
    el('p', { class: 'hint' }, facts.join(' · ')),
    el('span', { class: isDialectInDoubt ? 'note warning' : 'hint' }, verdict),
    verdictOf(problems),
  )
}

function colourControl(model: Model): HTMLElement {
  const { orders } = model.page
  const select = el(
    'select',
    {},
    el('option', { value: 'kind' }, 'kind of block'),
    ...orders.map(({ label }) => el('option', { value: label }, `eviction by ${label}`)),
  )
  select.addEventListener('change', () => model.colourBy(orders.find(({ label }) => label === select.value)))
  model.onChange(() => (select.value = model.order?.label ?? 'kind'))
  return el('label', {}, 'Colour by ', select)
}

const MAX_VICTIMS = 200

/** The victims in the order in which they go, since the tree may have them in closed folders. */
function victimList(model: Model, { files, victims }: Order): Child {
  const shown = files.slice(0, Math.min(victims, MAX_VICTIMS)).map((item) => el('li', {}, itemLink(model, item)))
  const rest = victims > MAX_VICTIMS && el('li', { class: 'hint' }, `and ${formatInt(victims - MAX_VICTIMS)} more`)
  return victims > 0 && el('ol', { class: 'victims scrolls', 'aria-label': 'Victims' }, ...shown, rest)
}

function legend(model: Model): HTMLElement {
  const element = el('div', { class: 'legend bar' })
  const present = new Set(model.blockRanges.map(({ kind }) => kind)).add('free')
  const key = (style: string, letter: string, name = ''): HTMLElement =>
    el('span', {}, el('span', { class: `cell ${style}`, 'aria-hidden': 'true' }, letter), name)
  let drawn: Order | undefined | null = null
  model.onChange(() => {
    const { order } = model
    // Drawing it again would take the focus from a victim's link.
    if (order === drawn) return
    drawn = order
    const kinds = (Object.keys(KINDS) as Kind[]).filter((kind) => present.has(kind))
    const runStart = present.has('data') && key('data starts', KINDS.data[0], 'start of a run')
    if (!order) return fill(element, ...kinds.map((kind) => key(kind, ...KINDS[kind])), runStart)
    const bands = BAND_MARKS.map((mark, band) => key(`band-${band}`, mark))
    fill(
      element,
      el('span', {}, 'goes first', ...bands, 'goes last'),
      key('band-0 victim', VICTIM_MARK, 'victim'),
      ...kinds.filter((kind) => DAMAGE.includes(kind)).map((kind) => key(kind, ...KINDS[kind])),
      el('b', {}, order.verdict),
      victimList(model, order),
    )
  })
  return element
}

async function start(): Promise<void> {
  const model = new Model(await readPageData())
  const tree = new TreePane(model)
  const map = new MapPane(model, colourControl(model), legend(model))
  const panes = el('main', {}, tree.element, map.element, detailsPane(model), findingsPane(model))
  document.getElementById('waiting')!.replaceWith(header(model), panes)
  addEventListener('keydown', (event) => {
    if (event.target instanceof HTMLInputElement) return
    if (event.key === 'Escape') model.choose({})
    if (event.key !== '/') return
    event.preventDefault()
    tree.element.querySelector('input')!.focus()
  })
  syncWithUrl(model)
}

void start()
