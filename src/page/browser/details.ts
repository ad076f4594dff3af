/** The details pane, which describes the selected file or block. */
import { formatSize, plural, formatInt, pastEndInWords } from '../../text-format.js'
import type { BlockRunData, PageProblem, Range, Slot } from '../data.js'
import { button, type Child, el, fields, fill, table } from './dom.js'
import { blockLink, itemLink, showRange } from './links.js'
import { includes, KINDS, type Model, type BlockRange } from './model.js'

const BITS_PER_BLOCK = 32_768
const SLICE_BYTES = 128
const MAX_ROWS = 1024
const MAX_NOTES = 20
const BLOCK_BYTES = 4096

function showShare([, , , bytes, offset]: BlockRunData): string {
  if (bytes === undefined) return ''
  return `${plural(bytes, 'byte')}${offset === undefined ? '' : ` from slice ${Math.floor(offset / SLICE_BYTES)}`}`
}

function entriesOf(model: Model, place: number, slots: readonly Slot[]): Child[] {
  const { items } = model.page
  const children = model.children.get(place) ?? []
  const rows = slots.map(([slot, inode, name, hidden]) => {
    const child = children.find((each) => items[each].inode === inode && items[each].name === name)
    return [
      `${slot}`,
      `${inode}`,
      itemLink(model, child ?? model.indexOfInode.get(inode), name),
      hidden ? 'after the end' : '',
    ]
  })
  return [
    el('h3', {}, plural(slots.length, 'entry')),
    rows.length > 0 && table(['Slot', 'Inode', 'Name', 'Note'], rows),
  ]
}

function dataOf(model: Model, place: number, noun: string, runs: readonly [...Range, note: string][]): Child[] {
  if (runs.length === 0) return [el('h3', {}, 'No data blocks')]
  let slot = 0
  const rows = runs.slice(0, MAX_ROWS).map(([start, count, note]) => {
    slot += count
    return [showRange([slot - count, count]), start === 0 ? 'hole' : blockLink(model, [start, count], place), note]
  })
  return [el('h3', {}, `Data, in ${plural(runs.length, noun)}`), table(['File blocks', 'Image blocks', 'Note'], rows)]
}

/** A directory's entries, or where a file's data lies. */
function layoutOf(model: Model, place: number): Child[] {
  const { slots, runs, extents, size } = model.page.items[place]
  if (slots) return entriesOf(model, place, slots)
  if (!extents) {
    const noted = runs?.map((run): [...Range, string] => [run[0], run[1], run[2] ? 'past the end' : showShare(run)])
    return noted ? dataOf(model, place, 'run', noted) : []
  }
  const noted = extents.map(([start, count, past]): [...Range, string] => [
    start,
    count,
    past > 0 ? pastEndInWords(count, past) : '',
  ])
  const unlisted = Math.ceil(size / BLOCK_BYTES) - extents.reduce((sum, [, count]) => sum + count, 0)
  return [
    ...dataOf(model, place, 'extent', noted),
    unlisted > 0 && el('p', {}, `The file ends in a hole of ${plural(unlisted, 'block')}, which is in no extent.`),
  ]
}

function notesOn(problems: readonly PageProblem[]): Child[] {
  return [
    ...problems
      .slice(0, MAX_NOTES)
      .map(({ severity, code, message }) =>
        el('p', { class: `note ${severity}` }, el('b', {}, `${severity} ${code}: `), message),
      ),
    problems.length > MAX_NOTES &&
      el('p', { class: 'hint' }, `There are ${plural(problems.length - MAX_NOTES, 'more finding')} about it.`),
  ]
}

/** The causes and findings about a block: those that name it, or the record, index or entries that it holds. */
function notesOnBlock(model: Model, block: number, owners: readonly BlockRange[]): Child[] {
  const { diagnoses, leaked, conflicts } = model.page
  // A finding lists only its first blocks.
  const ofOwners = owners
    .filter(({ slot }) => slot === undefined || includes(conflicts, block))
    .flatMap(({ item }) => model.problemsOf(item!))
  const isAboutIt = (problem: PageProblem): boolean =>
    (problem.blocks?.includes(block) ?? model.recordBlockOf(problem) === block) ||
    ofOwners.includes(problem) ||
    (problem.code === 'block-leaked' && includes(leaked, block))
  const causes = diagnoses.filter(({ blocks }) => blocks?.includes(block))
  return [
    ...causes.map(({ id, paragraphs }) =>
      el('p', { class: 'note cause' }, el('b', {}, `Likely cause, ${id}: `), paragraphs[0]),
    ),
    ...notesOn(model.everyProblem.filter(isAboutIt)),
  ]
}

function itemDetails(model: Model, place: number): Child[] {
  const item = model.page.items[place]
  const { type, inode, index, size, times } = item
  const heading = [el('h2', { class: 'name' }, el('bdi', {}, model.pathOf(place))), ...notesOn(model.problemsOf(place))]
  if (inode >= model.page.inodes) return [...heading, fields([['Inode', `${inode}, which doesn't exist`]])]
  const rank = model.ranks.get(place)
  const mark = includes(model.page.usedInodes, inode) ? '' : ', marked free'
  const rows: [string, Child][] = [
    ['Type', type === 'stray' ? 'an inode that is no file in use' : type],
    ['Inode', el('span', {}, `${inode}${mark}, in block `, blockLink(model, [model.inodeBlock(inode), 1], place))],
    ['Index block', index === 0 ? 'none' : blockLink(model, [index, 1], place)],
    ['Size', `${plural(size, 'byte')}${size < 1024 ? '' : ` (${formatSize(size)})`}`],
    ['Mode', item.mode],
    ['Owner', item.owner],
    ['Links', `${item.links}`],
    ['Block count', `${item.blocks}`],
    ...['atime', 'mtime', 'ctime'].map((field, at): [string, Child] => [field, times[at].replace('T', ' ')]),
  ]
  if (item.isSecondName) rows.unshift(['Another name of', itemLink(model, model.indexOfInode.get(inode))])
  if (rank !== undefined) {
    rows.push([
      'Eviction',
      `${formatInt(rank + 1)} of ${formatInt(model.ranks.size)}${model.isVictim(place) ? ', a victim' : ''}`,
    ])
  }
  return [...heading, fields(rows), ...layoutOf(model, place)]
}

function inodesIn(model: Model, block: number): Child[] {
  const { inodes, inodesPerBlock, items, usedInodes } = model.page
  const first = (block - 1) * inodesPerBlock
  const length = Math.min(inodesPerBlock, inodes - first)
  if (length <= 0) return [el('p', {}, 'It lies past the last inode.')]
  const rows = Array.from({ length }, (_, at) => first + at).flatMap((inode) => {
    const place = model.indexOfInode.get(inode)
    const isUsed = includes(usedInodes, inode)
    if (place === undefined) return isUsed ? [[`${inode}`, 'used', 'blank', '', '']] : []
    return [
      [`${inode}`, isUsed ? 'used' : 'free', items[place].mode, formatInt(items[place].size), itemLink(model, place)],
    ]
  })
  const title = el('h3', {}, `Inodes ${showRange([first, length])}`)
  return [
    title,
    rows.length > 0 ? table(['Inode', 'Bitmap', 'Mode', 'Size', 'Path'], rows) : el('p', {}, 'All are free and blank.'),
  ]
}

function bitsIn(used: readonly Range[], total: number, index: number, noun: string): Child[] {
  const first = index * BITS_PER_BLOCK
  const end = Math.min((index + 1) * BITS_PER_BLOCK, total)
  const inside = used
    .map(([start, count]): Range => [Math.max(start, first), Math.min(start + count, end) - Math.max(start, first)])
    .filter(([, count]) => count > 0)
  return [
    el('h3', {}, `One bit each for ${noun} ${showRange([first, end - first])}`),
    el('p', {}, `Used: ${inside.map(showRange).join(', ') || 'none'}.`),
  ]
}

/** A shared block, with each file's part to scale. */
function slicesIn(model: Model, block: number, owners: readonly BlockRange[]): Child[] {
  const parts = owners.map(({ item, run: [, , , bytes = 0, offset = 0] = [] }) =>
    el('span', { style: `left:${offset / 40.96}%;width:${bytes / 40.96}%`, title: model.pathOf(item!) }),
  )
  const header = model.page.headers[block] ?? []
  return [
    header.length > 0 && el('h3', {}, 'Its header'),
    fields(header),
    el('h3', {}, 'Its slices'),
    el('div', { class: 'slices', 'aria-hidden': 'true' }, ...parts),
  ]
}

function decoded(
  model: Model,
  block: number,
  { kind, start, item }: BlockRange,
  owners: readonly BlockRange[],
): Child[] {
  const { superblock, usedInodes, usedBlocks, inodes, blocks } = model.page
  if (kind === 'superblock') {
    return [
      fields([
        ['magic', '0x48434957'],
        ...superblock.map(([field, value]): [string, Child] => [field, formatInt(value)]),
      ]),
    ]
  }
  if (kind === 'inode-store') return inodesIn(model, block)
  if (kind === 'inode-bitmap') return bitsIn(usedInodes, inodes, block - start, 'inodes')
  if (kind === 'block-bitmap') return bitsIn(usedBlocks, blocks, block - start, 'blocks')
  if (kind === 'sliced') {
    return slicesIn(
      model,
      block,
      owners.filter((each) => each.kind === 'sliced'),
    )
  }
  return kind === 'directory' || kind === 'index' ? layoutOf(model, item!) : []
}

function blockDetails(model: Model, block: number): Child[] {
  const { what, owners } = model.describe(block)
  const ownerRow = ({ item, kind, slot, start, run }: BlockRange): [string, Child] => {
    const role = slot === undefined ? (kind === 'index' ? 'index' : 'entries') : `block ${slot + block - start}`
    const share = run?.[2] ? 'past its end' : run && showShare(run)
    return ['Owner', el('span', {}, itemLink(model, item), `, as its ${role}${share ? `: ${share}` : ''}`)]
  }
  return [
    el('h2', { class: 'name' }, `Block ${block}: ${what?.label ?? KINDS[what?.kind ?? 'free'][1]}`),
    ...notesOnBlock(model, block, owners),
    fields([
      ['Bitmap', includes(model.page.usedBlocks, block) ? 'marked used' : 'marked free'],
      ...owners.slice(0, MAX_ROWS).map(ownerRow),
    ]),
    ...(what ? decoded(model, block, what, owners) : []),
  ]
}

const WELCOME = [
  'Choose a file to light up its inode, its index and its data, numbered in order.',
  'Choose a block to see what it is and whose.',
  'The arrow keys move in the tree and in the map, / goes to the search, and Escape drops the choice.',
]

export function detailsPane(model: Model): HTMLElement {
  const pane = el('section', {
    class: 'details scrolls',
    'aria-label': 'Details',
    'aria-live': 'polite',
    tabindex: '0',
  })
  model.onChange(() => {
    const { item, block } = model
    const hadFocus = pane.contains(document.activeElement)
    const welcome = [el('h2', {}, 'Details'), ...WELCOME.map((line) => el('p', { class: 'hint' }, line))]
    fill(
      pane,
      ...(block !== undefined ? blockDetails(model, block) : item !== undefined ? itemDetails(model, item) : welcome),
    )
    if ((item ?? block) !== undefined) pane.append(button('Close', () => model.choose({}), { class: 'close' }))
    pane.classList.toggle('has-choice', (item ?? block) !== undefined)
    pane.scrollTop = 0
    if (hadFocus) pane.focus()
  })
  return pane
}
