/** Copies what was found to the host, by the rules of `get`, and describes it. */
import type { Inode } from '../format/inode.js'
import { showPath } from '../format/names.js'
import { attributesOf } from '../host/create-file.js'
import { copyList, type ListedCopy } from '../host/list-copy.js'
import type { Extraction } from '../host/tree-copy.js'
import { describePath, type Node } from '../volume/node.js'
import type { Volume } from '../volume/volume.js'
import { type Certainty, contentOfFound, type FoundFile, type RecoverySource } from './found-file.js'

export interface Recovered extends Pick<Node, 'path' | 'pathHex' | 'type'> {
  source: RecoverySource
  certainty: Certainty
  size: number
  inode?: number
  /** The file's index block, or the first block of data that belongs to no file. */
  block?: number
  /** True if the name comes from an entry that may have been another file's. */
  isNameGuessed?: boolean
  /** The reason for a doubt, in words. */
  note?: string
}

export function describeFound({
  path,
  size,
  source,
  certainty,
  inode,
  block,
  isNameGuessed,
  note,
}: FoundFile): Recovered {
  const type = size === undefined ? 'directory' : 'file'
  // Without a spread, V8 keeps all fields inside the object, which halves its size.
  const described: Recovered = { path, type, source, certainty, size: size ?? 0, inode, block }
  return Object.assign(described, describePath(path), isNameGuessed && { isNameGuessed }, note && { note })
}

/** Makes paths unique, since stale entries can give two files one name. Only files, never directories, can collide. */
export function withDistinctPaths(foundFiles: readonly FoundFile[]): FoundFile[] {
  const taken = new Set<string>()
  return foundFiles.map((file) => {
    if (!file.isNameGuessed || file.size === undefined) return file
    const path = taken.has(file.path) ? `${file.path}~${file.block ?? file.inode}` : file.path
    taken.add(path)
    return { ...file, path }
  })
}

/** Copies the found files to the host, and returns those that were copied, under the names that it took. */
export async function copyOut(
  volume: Volume,
  foundFiles: readonly FoundFile[],
  destination: string,
  extraction: Extraction,
): Promise<FoundFile[]> {
  const inodeOf = (number: number): Inode => (number === volume.layout.rootInode ? volume.root() : volume.inode(number))
  const describe = (file: FoundFile): ListedCopy => ({
    content: file.size === undefined ? undefined : contentOfFound(volume, file),
    attributes: file.inode === undefined ? undefined : attributesOf(inodeOf(file.inode)),
    isDamaged: file.certainty === 'partial',
  })
  const list = { items: foundFiles, pathOf: (file: FoundFile) => file.path, describe, mayRename: true }
  return (await copyList(list, destination, extraction)).map(([file, path]) => {
    if (path === file.path) return file
    const renamed = `the destination can't have the path ${showPath(file.path)}`
    return { ...file, path, note: file.note ? `${file.note}; ${renamed}` : renamed }
  })
}
