/** Resolves a path as a library caller gives it (a string, bytes or a node) to a path in the volume. */
import { hasCode, tryOrUndefined, usage } from '../errors.js'
import { decodeName, nameFromHex } from '../format/names.js'
import { lookUp, lookUpIfAny, notFound } from '../volume/lookup.js'
import { describeNode, type Node } from '../volume/node.js'
import type { Volume } from '../volume/volume.js'
import { exactName } from './arguments.js'
import type { Handle } from './handle.js'
import type { NodeTraits, NodeOrigin } from './inode-generations.js'
import type { ImagePath } from './types.js'

/** A validated copy of an {@link ImagePath}. */
export interface PathRef {
  text: string
  /** Set if the caller passed a node. */
  node?: { inode: number; traits: NodeTraits; origin: NodeOrigin | undefined }
}

const origins = new WeakMap<object, NodeOrigin>()

/** Records when a node was given out. That isn't worth its cost for a handle that can't change anything. */
export function withOrigin<T extends Node>({ generations, settings }: Handle, node: T): T {
  if (settings.isWritable) origins.set(node, { generations, version: generations.version })
  return node
}

export function parsePathRef(path: ImagePath): PathRef {
  if (typeof path === 'string') return { text: exactName(path) }
  if (path instanceof Uint8Array) return { text: decodeName(Buffer.from(path)) }
  if (typeof path?.path !== 'string') throw usage('a path must be a string, bytes or a node.')
  const { inode, type, size, mtime, ctime } = path as Node
  const text = path.pathHex === undefined ? path.path : nameFromHex(path.pathHex)
  return { text, node: { inode, traits: { type, size, mtime, ctime }, origin: origins.get(path) } }
}

export function parsePathRefs(paths: ImagePath | readonly ImagePath[]): PathRef[] {
  return (Array.isArray(paths) ? (paths as ImagePath[]) : [paths as ImagePath]).map(parsePathRef)
}

export function resolve({ generations }: Handle, volume: Volume, { text, node }: PathRef, isForChange = true): string {
  if (!node) return text
  // The later of two equal names can be reached only by its number, and so can a name with a slash.
  const named = tryOrUndefined(() => lookUp(volume, text))
  const path = named?.inode.number === node.inode ? text : `<${node.inode}>`
  const found = lookUpIfAny(volume, path)
  const isThere = found && (path === text || found.path === text)
  if (isThere && generations.isCurrent(node.traits, node.origin, describeNode(found), isForChange)) return path
  throw notFound(text, named && 'Another file has that name now.')
}

/** Resolves several paths. With `force`, a node that is gone is skipped. */
export function resolveAll(handle: Handle, volume: Volume, paths: readonly PathRef[], force = false): string[] {
  return paths.flatMap((path) => {
    try {
      return resolve(handle, volume, path)
    } catch (error) {
      if (force && hasCode(error, 'not-found')) return []
      throw error
    }
  })
}
