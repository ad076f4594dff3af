/**
 * Guesses the names of carved files. An entry names an inode, and only the lost inode said which index block was its
 * own. But drivers take the lowest free inode and the lowest free block, so on an image where nothing was reused, both
 * run in the same order.
 */
import { runsIn } from '../dialect/spans.js'
import { endOf, toRuns } from '../format/geometry.js'
import type { Volume } from '../volume/volume.js'
import { joinPath } from '../volume/walk.js'
import type { Carved } from './carved.js'

/** Where an entry was found. */
export interface Name {
  name: string
  /** The directory's block. */
  block: number
}

/** Whether the files' data lies in the order of their index blocks, as it does until freed blocks are used again. */
function isInOrder(heads: readonly Carved[]): boolean {
  let end = 0
  return heads.every(({ block, spans = [] }) =>
    runsIn(spans).every((run, position) => {
      const follows = position === 0 ? run.start > block && run.start >= end : run.start === end
      end = endOf(run)
      return follows
    }),
  )
}

/** Adds the blank blocks between the carved ones, since the index of an empty file or directory is all zeros. */
function withEmptyOnes(
  volume: Volume,
  carved: readonly Carved[],
  isBlank: (block: number) => boolean,
  max: number,
): Carved[] {
  const byBlock = new Map(carved.map((each) => [each.block, each]))
  let first = carved[0].block
  while (first > volume.firstDataBlock && isBlank(first - 1)) first--
  const heads: Carved[] = []
  for (let block = first; block <= carved.at(-1)!.block && heads.length < max; block++) {
    if (byBlock.has(block) || isBlank(block)) heads.push(byBlock.get(block) ?? { block })
  }
  return heads
}

/** The path that each carved block may have had. `known` has the paths of the directory blocks that are in the tree. */
export function guessPaths(
  volume: Volume,
  carved: readonly Carved[],
  names: ReadonlyMap<number, Name>,
  known: ReadonlyMap<number, string>,
  isBlank: (block: number) => boolean,
): Map<number, string> {
  const lost = [...names.keys()].filter((inode) => volume.whyUnusable(volume.inode(inode))).sort((a, b) => a - b)
  const [inodes] = toRuns(lost)
  if (!inodes || carved.length === 0) return new Map()
  const heads = withEmptyOnes(volume, carved, isBlank, inodes.count)
  if (!isInOrder(heads)) return new Map()

  const paths = new Map(known)
  const waiting = new Map<number, [block: number, name: string][]>()
  heads.forEach(({ block }, position) => {
    const { name, block: directory } = names.get(inodes.start + position)!
    waiting.set(directory, [...(waiting.get(directory) ?? []), [block, name]])
  })
  for (const [directory, path] of paths) {
    for (const [block, name] of waiting.get(directory) ?? []) paths.set(block, joinPath(path, name))
  }
  // Were the order wrong, some directory would end up inside itself.
  return heads.every(({ block }) => paths.has(block)) ? paths : new Map()
}
