/** Helpers that build DOM elements. Strings only ever become text, so no name from an image can be markup. */

export type Child = Node | string | false | undefined

export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value)
  fill(element, ...children)
  return element
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child) => child !== false && child !== undefined))
}

export function button(
  label: Child,
  onClick: () => void,
  attributes: Record<string, string> = { class: 'link' },
): HTMLButtonElement {
  const element = el('button', { type: 'button', ...attributes }, label)
  element.addEventListener('click', onClick)
  return element
}

export function table(titles: string[], rows: Child[][]): HTMLElement {
  const row = (tag: 'th' | 'td', cells: Child[]): HTMLElement => el('tr', {}, ...cells.map((cell) => el(tag, {}, cell)))
  return el('table', {}, el('thead', {}, row('th', titles)), el('tbody', {}, ...rows.map((cells) => row('td', cells))))
}

export function fields(rows: [string, Child][]): HTMLElement {
  return el('dl', {}, ...rows.flatMap(([term, value]) => [el('dt', {}, term), el('dd', {}, value)]))
}

/** Scrolls a pane, but never the page, to show something in it. */
export function reveal(pane: HTMLElement, element: Element | null | undefined): void {
  if (!element) return
  const outer = pane.getBoundingClientRect()
  const inner = element.getBoundingClientRect()
  if (inner.top < outer.top || inner.bottom > outer.bottom) pane.scrollTop += inner.top - outer.top - outer.height / 3
}
