/** A change, staged in memory: a dry run is one that isn't committed, and a failure is one that is dropped. */
import { OuichefsError } from '../errors.js'
import type { Inode } from '../format/inode.js'
import { BLOCK_SIZE, ENTRIES_PER_DIRECTORY } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { byteSize, counted, grouped, sizeArgument } from '../words.js'
import { type Draft, type Space, spaceFor } from './draft.js'
import { smallestImage } from './sizing.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'

export interface Addition {
  parent: TreeNode
  draft: Draft
  /** The file whose entry it takes over. That file is freed only once the new one is in place. */
  replaces?: TreeNode
}

/** Removals happen first, so additions can use their space. */
export interface Change {
  /** With every node below a directory that goes, and none twice. */
  removals: TreeNode[]
  additions: Addition[]
  /** Existing inodes with new times. */
  updates: TreeNode[]
}

export function emptyChange(): Change {
  return { removals: [], additions: [], updates: [] }
}

export function spaceOf(volume: Volume, nodes: readonly { inode: Inode }[]): Space {
  return { blocks: nodes.reduce((sum, { inode }) => sum + volume.blocksOf(inode).length, 0), inodes: nodes.length }
}

export function replacedBy({ additions }: Change): TreeNode[] {
  return additions.flatMap(({ replaces }) => replaces ?? [])
}

/** What is left at the tightest moment, when new files are written and those they replace are still there. */
export function spaceLeft(volume: Volume, change: Change): Space {
  const { freeBlocks, freeInodes } = volume.countFree()
  const freed = spaceOf(volume, change.removals)
  const needed = spaceFor(change.additions.map(({ draft }) => draft))
  return { blocks: freeBlocks + freed.blocks - needed.blocks, inodes: freeInodes + freed.inodes - needed.inodes }
}

/** The directories that would get more entries than fit, and by how many. */
export function overfullDirectories(volume: Volume, change: Change): { directory: TreeNode; excess: number }[] {
  const tally = new Map<number, { directory: TreeNode; excess: number }>()
  for (const { parent, replaces } of change.additions) {
    const { number } = parent.inode
    const row = tally.get(number) ?? {
      directory: parent,
      excess: volume.entries(parent.inode).length - ENTRIES_PER_DIRECTORY,
    }
    tally.set(number, row)
    if (!replaces) row.excess++
  }
  for (const { parent } of change.removals) {
    const row = parent && tally.get(parent.inode.number)
    if (row) row.excess--
  }
  return [...tally.values()].filter(({ excess }) => excess > 0)
}

export function directoryFull(directory: TreeNode, excess: number, advice: string): OuichefsError {
  const problem = `${showPath(directory.path)} is full: a directory holds ${ENTRIES_PER_DIRECTORY} entries`
  return new OuichefsError('directory-full', `${problem}, and this needs ${grouped(excess)} more. ${advice}`)
}

export function noSpace(volume: Volume, change: Change, advice: string): OuichefsError {
  const { blocks, inodes, regions } = volume.geometry
  const { freeBlocks, freeInodes } = volume.countFree()
  const needed = spaceFor(change.additions.map(({ draft }) => draft))
  const lack =
    needed.blocks > freeBlocks
      ? `${counted(needed.blocks, 'block')} (${byteSize(needed.blocks * BLOCK_SIZE)}), and the image has ${grouped(freeBlocks)} free`
      : `${counted(needed.inodes, 'inode')}, and the image has ${grouped(freeInodes)} free`
  const overwrites = replacedBy(change).length > 0
  const why = overwrites ? ' Overwriting needs room for both versions, so that a crash loses neither.' : ''
  const inUse = { blocks: regions.data.count - freeBlocks - 1, inodes: inodes - freeInodes }
  const enough = smallestImage(volume.layout, {
    blocks: inUse.blocks + needed.blocks,
    inodes: inUse.inodes + needed.inodes,
  })
  const size = sizeArgument(Math.max(enough, blocks) * BLOCK_SIZE)
  const resize = `An image of ${size} would do: \`ouichefs mkfs NEW ${size} --from IMAGE\` makes one.`
  return new OuichefsError('no-space', `not enough space: this needs ${lack}.${why} ${advice} ${resize}`)
}

/** Refuses a change that doesn't fit, and otherwise returns its {@link spaceLeft}. */
export function requireRoom(volume: Volume, change: Change): Space {
  const advice = 'Remove something first, or let a policy choose with --evict.'
  for (const { directory, excess } of overfullDirectories(volume, change)) {
    throw directoryFull(directory, excess, advice)
  }
  const left = spaceLeft(volume, change)
  if (left.blocks < 0 || left.inodes < 0) throw noSpace(volume, change, advice)
  return left
}
