/**
 * The symptoms that a cause's rule is given, and helpers for reading them. A wrong diagnosis costs a student hours, so
 * each rule tests what its bug predicts.
 */
import type { Entry } from '../../format/directory.js'
import { type Inode, isDirectory, isFile } from '../../format/inode.js'
import { plural } from '../../text-format.js'
import type { Volume } from '../../volume/volume.js'
import type { TreeNode } from '../../volume/walk.js'
import { type CheckState, isOrphaned, nameOf, type PastEndBlocks } from '../check/check-state.js'
import { codesWith, type Problem, type ProblemCode } from '../problems.js'

export interface Symptoms {
  checkState: CheckState
  /** The findings that no earlier cause explains. */
  unexplained: readonly Problem[]
  /** The inodes whose trouble an earlier cause explains. A cause adds its own. */
  explainedInodes: Set<number>
  /** Block 0 as it is on the disk, if the check ran on the image with its superblock rebuilt. */
  lostSuperblock?: Buffer
}

export interface Match {
  /** What this image shows, as a sentence. */
  evidence: string
  /** The blocks that the bug wrote over, where the findings name others. */
  blocks?: number[]
  explains(problem: Problem): boolean
}

export const isOneOf = (problem: Problem, ...codes: ProblemCode[]): boolean => codes.includes(problem.code)

export const hasUnexplained = ({ unexplained }: Symptoms, ...codes: ProblemCode[]): boolean =>
  unexplained.some((problem) => isOneOf(problem, ...codes))

export const firstUnexplained = ({ unexplained }: Symptoms, code: ProblemCode): Problem | undefined =>
  unexplained.find((problem) => problem.code === code)

export const hasOnly = ({ unexplained }: Symptoms, ...codes: ProblemCode[]): boolean =>
  unexplained.every((problem) => isOneOf(problem, ...codes))

export const findingsOf =
  (...codes: ProblemCode[]): Match['explains'] =>
  (problem) =>
    isOneOf(problem, ...codes)

/**
 * Explains every finding. It is for a bug in a structure that all others depend on, after which any damage can follow.
 */
export const everything = (): boolean => true

/** Explains every finding but a bad superblock. It is for a bug that allocates one block or inode twice. */
export const allButSuperblock: Match['explains'] = ({ code }) => code !== 'bad-superblock'

/** Ends a sentence about one example, and says how many more there are. */
export function andOthers(total: number, noun: string): string {
  return total > 1 ? `. The same is true of ${plural(total - 1, `other ${noun}`)}.` : '.'
}

/** A sentence about the first of some nodes, and how many more it holds for. `describe` gets the node's name. */
export function aboutNodes(nodes: readonly TreeNode[], describe: (name: string) => string): string {
  const areDirectories = nodes.slice(1).every(({ inode }) => isDirectory(inode))
  return describe(nameOf(nodes[0])) + andOthers(nodes.length, areDirectories ? 'directory' : 'file')
}

/** Marks these nodes as explained, and returns a test for the findings that concern them. */
export function markExplained(
  { explainedInodes }: Symptoms,
  nodes: readonly TreeNode[],
  ...codes: ProblemCode[]
): Match['explains'] {
  const numbers = new Set(nodes.map(({ inode }) => inode.number))
  for (const number of numbers) explainedInodes.add(number)
  return (problem) => isOneOf(problem, ...codes) && numbers.has(problem.inode!)
}

/**
 * Whether a node has a name and is still unexplained. An orphan doesn't count, since it may be a stale inode whose
 * blocks were reused.
 */
export function countsAsEvidence({ explainedInodes }: Symptoms, node: TreeNode): boolean {
  return !isOrphaned(node) && !explainedInodes.has(node.inode.number)
}

export function nodesWith(symptoms: Symptoms, code: ProblemCode): TreeNode[] {
  if (!hasUnexplained(symptoms, code)) return []
  const flawed = [...symptoms.checkState.flaws.values()]
  return flawed.filter(({ node, codes }) => codes.has(code) && countsAsEvidence(symptoms, node)).map(({ node }) => node)
}

export interface BadEntry extends Entry {
  directory: TreeNode
  /** All the entries of that directory. */
  siblings: Entry[]
}

/** The entries that lead nowhere, in directories whose block is their own. */
export function badEntriesOf(symptoms: Symptoms): BadEntry[] {
  const { volume, flaws, disputedBlocks } = symptoms.checkState
  return nodesWith(symptoms, 'bad-entry').flatMap((directory) => {
    if (disputedBlocks.has(directory.inode.indexBlock) && directory.parent) return []
    const siblings = volume.entries(directory.inode)
    const { badSlots } = flaws.get(directory.inode.number)!
    return siblings.filter(({ slot }) => badSlots.includes(slot)).map((entry) => ({ ...entry, directory, siblings }))
  })
}

/**
 * Whether a pointer or entry is damaged. That leaks the blocks which it led to, through no fault of the code that frees
 * blocks.
 */
export function hasLostPointers(symptoms: Symptoms): boolean {
  return hasUnexplained(symptoms, ...codesWith('losesPointers'))
}

/** Whether the leaked inodes are a few among valid orphans. A file that is all holes looks like one that was wiped. */
export function isAmongLostEntries(symptoms: Symptoms): boolean {
  const { orphans, leakedInodes } = symptoms.checkState
  const isIndexesAlone = (firstUnexplained(symptoms, 'block-leaked')?.count ?? 0) <= leakedInodes.count()
  return (
    leakedInodes.count() < orphans.length &&
    isIndexesAlone &&
    hasOnly(symptoms, 'orphan', 'link-count', 'inode-leaked', 'block-leaked')
  )
}

/** The files and directories that are marked used, from one inode on. The default leaves the root out. */
export function usedInodes(volume: Volume, from = volume.layout.rootInode + 1): Inode[] {
  const inodes = volume.writtenInodes(volume.inodeBitmap.runs(false, from))
  return [...inodes].filter((inode) => isFile(inode) || isDirectory(inode))
}

export const COUNTERS = ['free-block-count', 'free-inode-count'] as const

/** How many more blocks and inodes the superblock calls free than the bitmaps do. */
export function surplusOf(volume: Volume): { blocks: number; inodes: number } {
  const stored = volume.superblock()
  const actual = volume.countFree()
  return { blocks: stored.freeBlocks - actual.freeBlocks, inodes: stored.freeInodes - actual.freeInodes }
}

/** The most damaged files that a rule reads again. A bug that shows in none of them isn't the main one. */
export const MAX_EXAMINED = 200

/** The files that point to blocks past their end, if those blocks are of the wanted sort. */
export function filesPastEnd(symptoms: Symptoms, isWanted: (blocks: PastEndBlocks) => boolean): TreeNode[] {
  return [...symptoms.checkState.pastEnd].flatMap(([node, blocks]) =>
    countsAsEvidence(symptoms, node) && isWanted(blocks) ? node : [],
  )
}
