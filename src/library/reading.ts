import { createRequire } from 'node:module'
import { isDirectory } from '../format/inode.js'
import { contentOf, PieceReader } from '../volume/content.js'
import { lookUp } from '../volume/lookup.js'
import { describeNode, type Node } from '../volume/node.js'
import type { Volume } from '../volume/volume.js'
import { failOnFault, type OnFault, type TreeNode, walk } from '../volume/walk.js'
import { pathOf, requireNumber, requireOneOf } from './arguments.js'
import type { ImagePath, ReadOptions, WalkOptions } from './types.js'

/** Reports the damage that every reader should know of, and returns where to report any more. */
export function startReading(volume: Volume, { onFault }: ReadOptions): OnFault {
  if (volume.truncation && !onFault) throw volume.truncation
  const report = onFault ?? failOnFault
  for (const message of [volume.truncation?.message.slice(0, -1), volume.rootDamage()]) {
    if (message) report({ path: '/', message })
  }
  return report
}

export function find(volume: Volume, path: ImagePath): TreeNode {
  try {
    return lookUp(volume, pathOf(volume, path))
  } catch (error) {
    throw volume.truncation ?? error
  }
}

export interface Visit {
  node: TreeNode
  /** If it was asked for, and the node is a file that can be read whole. */
  sha256?: string
}

export function describeVisit({ node, sha256 }: Visit): Node & { sha256?: string } {
  return sha256 ? { ...describeNode(node), sha256 } : describeNode(node)
}

export function visit(volume: Volume, path: ImagePath, options: WalkOptions): Iterable<Visit> {
  const { sort = 'name', depth, sha256 } = options
  requireOneOf('sort', sort, ['name', 'none'])
  requireNumber('the depth', depth, Infinity)
  const start = find(volume, path)
  const onFault = startReading(volume, options)
  return withHashes(
    walk(volume, start, { sort: sort === 'name', depth, onFault }),
    sha256 ? hasher(volume, onFault) : undefined,
  )
}

/** A directory's entries, or a file alone. `withDots` adds "." and "..". */
export function list(volume: Volume, path: ImagePath, options: WalkOptions & { withDots?: boolean }): TreeNode[] {
  const [top, ...entries] = Array.from(visit(volume, path, { ...options, depth: 1 }), ({ node }) => node)
  if (!isDirectory(top.inode)) return [top]
  return options.withDots ? [{ ...top, name: '.' }, { ...(top.parent ?? top), name: '..' }, ...entries] : entries
}

type Hasher = (file: TreeNode) => string | undefined

function* withHashes(nodes: Iterable<TreeNode>, hash: Hasher | undefined): Generator<Visit, void> {
  for (const node of nodes) yield { node, sha256: isDirectory(node.inode) ? undefined : hash?.(node) }
}

function hasher(volume: Volume, onFault: OnFault): Hasher {
  // Loading crypto takes longer than checking a small image, so it waits until it is needed.
  const { createHash } = createRequire(import.meta.url)('node:crypto') as typeof import('node:crypto')
  const reader = new PieceReader()
  return (file) => {
    const content = contentOf(volume, file, onFault)
    if (!content.isWhole) return undefined
    const hash = createHash('sha256')
    for (const piece of reader.pieces(content)) hash.update(piece)
    return hash.digest('hex')
  }
}
