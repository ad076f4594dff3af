/** Resolves a path in the image, as a user types it, to a node. */
import { hasCode, OuichefsError, refuse, usage } from '../errors.js'
import { isDirectory } from '../format/inode.js'
import { printable, showPath } from '../format/names.js'
import { command, type Message, msg, sentences } from '../message.js'
import { whyWindowsPath } from '../platform.js'
import { nodeOf } from './parents.js'
import type { Volume } from './volume.js'
import { childOf, failOnFault, joinPath, rootNode, topNode, type TreeNode } from './walk.js'

/** A note for a missing path that looks like a glob, since neither the shell nor we expand those in an image. */
export function noteOnPattern(path: string): string | undefined {
  return /[*?]|\[.+\]|\{.*,.*\}/.test(path)
    ? 'It looks like a pattern, but paths in an image are taken literally.'
    : undefined
}

const SEE_TREE = msg`${command('tree', [], 'walk()')} shows what is there.`

export function notFound(path: string, advice: Message = SEE_TREE): OuichefsError {
  const problem = `${showPath(path)} does not exist in the image`
  return refuse('not-found', problem, sentences(noteOnPattern(path), advice), { data: { path } })
}

export function notADirectory(path: string): OuichefsError {
  return new OuichefsError('not-a-directory', `${showPath(path)} is a file, not a directory.`)
}

/** The inode number that `<12>` stands for. */
export function inodeReference(text: string): number | undefined {
  const match = /^<(\d+)>$/.exec(text)
  return match ? Number(match[1]) : undefined
}

/** An inode, with its path if the tree has one for it. It may be free or unusable. */
export function findInode(volume: Volume, number: number): TreeNode {
  const { inodes } = volume.geometry
  if (number >= inodes) throw notFound(`<${number}>`, `Its last inode is ${inodes - 1}.`)
  return nodeOf(volume, number) ?? topNode(volume.inode(number), `<${number}>`)
}

function findLiveInode(volume: Volume, number: number): TreeNode {
  const node = findInode(volume, number)
  if (node.parent || node.path === '/') return node
  const reason = volume.inodeBitmap.has(number) ? 'is free' : volume.whyUnusable(node.inode)
  if (reason) throw notFound(node.path, `That inode ${reason}.`)
  return node
}

/** Where a path starts, and the names to follow from there. A trailing slash counts as a last ".". */
export function parsePath(volume: Volume, path: string): { start: TreeNode; names: string[] } {
  if (path === '') throw usage('a path in the image is empty. The root is "/".')
  const parts = path.split('/')
  const number = inodeReference(parts[0])
  const names = parts.slice(number === undefined ? 0 : 1).filter((name) => name !== '')
  if (path.endsWith('/')) names.push('.')
  const start = number === undefined ? rootNode(volume) : findLiveInode(volume, number)
  refuseWindowsPath(volume, path, start, names)
  return { start, names }
}

/** Refuses a path that would be stored as an odd name, or miss its file. A name that the image really has stays in reach. */
function refuseWindowsPath(volume: Volume, path: string, start: TreeNode, names: readonly string[]): void {
  const reasons = names.map((name, at) => whyWindowsPath(name, at === 0 && !path.startsWith('/')))
  if (!reasons.some(Boolean)) return
  let node: TreeNode | undefined = start
  for (const [at, name] of names.entries()) {
    node &&= step(volume, node, name)
    if (!node && reasons[at]) throw usage(`${printable(path)} is meant for the image, and ${reasons[at]}.`)
  }
}

/** One step of a path. Of two equal names it finds the first, as the kernel does. */
export function step(volume: Volume, directory: TreeNode, name: string): TreeNode | undefined {
  if (!isDirectory(directory.inode)) throw notADirectory(directory.path)
  if (name === '.') return directory
  if (name === '..') return directory.parent ?? directory
  const entry = volume.entries(directory.inode).find((each) => each.name === name && !each.hidden)
  const child = entry && childOf(volume, directory, entry)
  return typeof child === 'string' ? failOnFault({ path: directory.path, message: child }) : child
}

export function lookUp(volume: Volume, path: string): TreeNode {
  const { start, names } = parsePath(volume, path)
  let node = start
  for (const name of names) {
    const next = step(volume, node, name)
    if (!next) throw notFound(joinPath(node.path, name))
    node = next
  }
  return node
}

export function lookUpIfAny(volume: Volume, path: string): TreeNode | undefined {
  try {
    return lookUp(volume, path)
  } catch (error) {
    if (hasCode(error, 'not-found')) return undefined
    throw error
  }
}

export function lookUpDirectory(volume: Volume, path: string): TreeNode {
  const node = lookUp(volume, path)
  if (!isDirectory(node.inode)) throw notADirectory(node.path)
  return node
}
