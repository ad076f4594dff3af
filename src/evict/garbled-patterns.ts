/** Stops an eviction whose protective pattern was garbled by a shell, an editor or a habit from another tool. */
import type { Removal } from '../change/change.js'
import { usage } from '../errors.js'
import { showPath } from '../format/names.js'
import { joinMessages, msg, option } from '../message.js'
import type { Volume } from '../volume/volume.js'
import { rootNode, walk } from '../volume/walk.js'
import type { Ranking } from './candidates.js'
import { Subtrees } from './keep-and-only.js'
import { spellingsOf } from './typing-slips.js'

function refuseIfGarbled(volume: Volume, name: 'keep' | 'only', pattern: string, victims: readonly Removal[]): void {
  // A pattern of `only` protects files if it starts with "!", and one of `keep` if it doesn't.
  const protective = [...spellingsOf(pattern)].filter(([spelling]) => spelling.startsWith('!') === (name === 'only'))
  if (protective.length === 0) return
  const matcherFor = (spelling: string): Subtrees =>
    new Subtrees(volume, [name === 'only' ? spelling.replace(/^!/, '') : spelling])
  const asWritten = matcherFor(pattern)
  const matchers = protective.map(([spelling]) => matcherFor(spelling))
  const going = new Set(victims.map(({ inode }) => inode))
  const meant = new Map<number, string>()
  for (const node of walk(volume, rootNode(volume))) {
    if (asWritten.covers(node)) return
    const first = matchers.map((matcher) => matcher.covers(node)).indexOf(true)
    if (first >= 0 && going.has(node.inode.number) && !meant.has(first)) meant.set(first, node.path)
  }
  if (meant.size === 0) return
  const [[position, victim]] = meant
  const corrected = joinMessages(
    [...meant.keys()].map((at) => option(name, protective[at][0])),
    ' and ',
  )
  throw usage(
    msg`${option(name, pattern)} matches nothing, because it has ${protective[position][1]}. It seems meant to protect ${showPath(victim)}, which would be evicted. Use ${corrected}. Nothing was changed.`,
  )
}

/** Refuses a pattern that matches nothing as it is written, but protects one of the victims once a slip is undone. */
export function refuseGarbledPatterns(volume: Volume, { keep, only = [] }: Ranking, victims: readonly Removal[]): void {
  if (victims.length === 0) return
  for (const pattern of keep) refuseIfGarbled(volume, 'keep', pattern, victims)
  for (const pattern of only) refuseIfGarbled(volume, 'only', pattern, victims)
}
