/** Keeps the selection in the page's URL, so that a reload, a link and the Back button restore it. */
import type { PageItem } from '../data.js'
import type { Model } from './model.js'

/** The items that have an inode. There are several if it has several names. */
function namesOf({ page }: Model, inode: number | undefined): number[] {
  return [...page.items.keys()].filter((place) => page.items[place].inode === inode)
}

function restore(model: Model): void {
  const { blocks, orders } = model.page
  const stored = new URLSearchParams(location.hash.slice(1))
  const numberOf = (key: string, limit = Infinity): number | undefined => {
    const text = stored.get(key) ?? ''
    return /^\d+$/.test(text) && Number(text) < limit ? Number(text) : undefined
  }
  const names = namesOf(model, numberOf('inode'))
  const item = names.at(numberOf('name', names.length) ?? 0)
  const choice = { item, block: numberOf('block', blocks), count: numberOf('count') }
  model.colourBy(
    orders.find(({ label }) => label === stored.get('colour')),
    choice,
  )
}

function hashOf(model: Model): string {
  const { item, block, count, order } = model
  const { inode, isSecondName }: Partial<PageItem> = item === undefined ? {} : model.page.items[item]
  const name = isSecondName && namesOf(model, inode).indexOf(item!)
  const choice = { inode, name, block, count: count > 1 ? count : undefined, colour: order?.label }
  return Object.entries(choice)
    .flatMap(([key, value]) => (value === undefined ? [] : `${key}=${value}`))
    .join('&')
}

export function syncWithUrl(model: Model): void {
  let isRestoring = false
  const follow = (): void => {
    isRestoring = true
    restore(model)
    isRestoring = false
  }
  model.onChange(() => {
    const hash = hashOf(model)
    if (isRestoring || hash === location.hash.slice(1)) return
    try {
      history[model.isStep ? 'replaceState' : 'pushState'](null, '', `#${hash}`)
    } catch {
      // A sandboxed frame, as some CI services show a page in, has no address to change.
    }
  })
  addEventListener('hashchange', follow)
  follow()
}
