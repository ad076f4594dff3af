/** The buttons that choose a file or a run of blocks. */
import type { Range } from '../data.js'
import { button, type Child, el } from './dom.js'
import type { Model } from './model.js'

export const showRange = ([start, count]: Range): string => (count === 1 ? `${start}` : `${start}–${start + count - 1}`)

/** `item` stays lit while the blocks are chosen. */
export function blockLink(model: Model, [block, count]: Range, item?: number): Child {
  const label = showRange([block, count])
  if (block >= model.page.blocks) return `${label} (outside the image)`
  return button(label, () => model.choose({ item, block, count }), { class: 'link', 'aria-label': `Block ${label}` })
}

export function itemLink(model: Model, item: number | undefined, label?: string): Child {
  return item === undefined ? label : button(el('bdi', {}, label ?? model.pathOf(item)), () => model.choose({ item }))
}
