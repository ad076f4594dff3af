/** Keeps the selection in the page's URL, so that a reload or a link restores it. */
import { Model } from './model.js'

export function syncWithUrl(model: Model): void {
  const stored = new URLSearchParams(location.hash.slice(1))
  const numberOf = (key: string): number | undefined =>
    /^\d+$/.test(stored.get(key) ?? '') ? Number(stored.get(key)) : undefined
  const inode = numberOf('inode')
  const block = numberOf('block')
  model.item = inode === undefined ? undefined : model.indexOfInode.get(inode)
  model.block = block !== undefined && block < model.page.blocks ? block : undefined
  model.onChange(() => {
    const { item, block, order } = model
    const choice = { inode: item === undefined ? undefined : model.page.items[item].inode, block, colour: order?.label }
    const hash = Object.entries(choice).flatMap(([key, value]) => (value === undefined ? [] : `${key}=${value}`))
    try {
      history.replaceState(null, '', `#${hash.join('&')}`)
    } catch {
      // A sandboxed frame, as some CI services show a page in, has no address to change.
    }
  })
  model.colourBy(model.page.orders.find(({ label }) => label === stored.get('colour')))
}
