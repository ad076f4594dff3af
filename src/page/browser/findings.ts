/** The pane of fsck's findings, each with links to its file and its blocks. */
import { plural, formatInt } from '../../text-format.js'
import type { PageDiagnosis, PageProblem, Range } from '../data.js'
import { blockLink, itemLink } from './links.js'
import { type Child, el } from './dom.js'
import type { Model } from './model.js'

const MAX_PROBLEMS = 500
const MAX_RANGES = 12

function rangesIn(blocks: readonly number[]): Range[] {
  const ranges: Range[] = []
  for (const block of blocks) {
    const last = ranges.at(-1)
    if (last && last[0] + last[1] === block) last[1]++
    else ranges.push([block, 1])
  }
  return ranges
}

function finding(model: Model, problem: PageProblem): HTMLElement {
  const { severity, code, message, repair, item, blocks = [] } = problem
  const ranges = rangesIn(blocks)
  const file = itemLink(model, item)
  const record = !file && ranges.length === 0 ? model.recordBlockOf(problem) : undefined
  const places: Range[] = record === undefined ? ranges.slice(0, MAX_RANGES) : [[record, 1]]
  const links = places.map((range) =>
    el('span', {}, range[1] === 1 ? 'block ' : 'blocks ', blockLink(model, range, item)),
  )
  return el(
    'li',
    { class: `note ${severity}` },
    el('b', {}, `${severity} ${code}: `),
    message,
    el(
      'div',
      { class: 'bar' },
      file,
      ...links,
      ranges.length > MAX_RANGES && '…',
      repair && el('span', { class: 'hint' }, `Repair: ${repair}.`),
    ),
  )
}

export function verdictOf(problems: readonly PageProblem[]): HTMLElement {
  const errors = problems.filter(({ severity }) => severity === 'error').length
  const found = [
    errors > 0 && plural(errors, 'error'),
    errors < problems.length && plural(problems.length - errors, 'warning'),
  ]
  const [style, sign] = errors > 0 ? ['error', '✕'] : problems.length > 0 ? ['warning', '!'] : ['clean', '✓']
  return el('span', { class: `verdict ${style}` }, `${sign} fsck: ${found.filter(Boolean).join(', ') || 'clean'}`)
}

function diagnosis(model: Model, { id, paragraphs: [first, ...rest], blocks = [] }: PageDiagnosis): HTMLElement {
  return el(
    'li',
    { class: 'note cause' },
    el('b', {}, `Likely cause, ${id}: `),
    first,
    blocks.length > 0 &&
      el('div', { class: 'bar' }, ...blocks.map((block) => el('span', {}, 'block ', blockLink(model, [block, 1])))),
    ...rest.map((paragraph) => el('div', { class: 'hint' }, paragraph)),
  )
}

export function findingsPane(model: Model): Child {
  const { problems, diagnoses } = model.page
  const rest =
    problems.length > MAX_PROBLEMS &&
    el('li', { class: 'hint' }, `${formatInt(problems.length - MAX_PROBLEMS)} more, which ouichefs fsck lists.`)
  const list = el(
    'ul',
    { class: 'scrolls' },
    ...diagnoses.map((each) => diagnosis(model, each)),
    ...problems.slice(0, MAX_PROBLEMS).map((problem) => finding(model, problem)),
    rest,
  )
  return (
    problems.length > 0 &&
    el(
      'section',
      { class: 'findings' },
      el('h2', {}, diagnoses.length > 0 ? 'Likely causes and findings' : 'Findings'),
      list,
    )
  )
}
