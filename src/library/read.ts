/** The library's methods that list, walk, read and copy out files. */
import { hasCode, OuichefsError, problemOf } from '../errors.js'
import type { Entry } from '../format/directory.js'
import { newSha256 } from '../format/hash.js'
import { type Inode, isDirectory, isFile } from '../format/inode.js'
import { showPath } from '../format/names.js'
import { Destination } from '../host/destination.js'
import { extract } from '../host/extract.js'
import type { Extraction } from '../host/tree-copy.js'
import { msg, originalOf, RUN } from '../message.js'
import { type Content, contentOf, PIECE_BYTES, PieceReader } from '../volume/content.js'
import { findDeleted } from '../volume/deleted.js'
import { lookUp } from '../volume/lookup.js'
import { describeEntry, describeName, describeNode, type NamedNode } from '../volume/node.js'
import type { Control } from '../volume/progress.js'
import type { Tally } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { failOnFault, type Fault, faultAt, type OnFault, type TreeNode, Walk } from '../volume/walk.js'
import { warn } from '../warnings.js'
import { controlOf, requireHostPath, requireOneOf, requireNumber } from './arguments.js'
import type { Handle } from './handle.js'
import { parsePathRef, type PathRef, resolve, withOrigin } from './paths.js'
import type { ContentOptions, GetOptions, ImagePath, ListOptions, WalkedNode, WalkOptions } from './types.js'

/** Reports the damage that every reader should know of, and returns where to report any more. */
export function startReading(handle: Handle, volume: Volume, onFault: OnFault | undefined): OnFault {
  if (volume.truncation && !onFault) throw volume.truncation
  const report: OnFault = (fault) => {
    handle.warnOfUse('every-process')
    ;(onFault ?? failOnFault)(fault)
  }
  const { truncation } = volume
  const cutShort = truncation && msg`${problemOf(truncation)}. ${RUN.recover} copies out what is left`
  for (const message of [cutShort, volume.rootDamage()]) {
    if (message) report(faultAt('/', message))
  }
  return report
}

export function find(handle: Handle, volume: Volume, path: PathRef): TreeNode {
  try {
    return lookUp(volume, resolve(handle, volume, path, false))
  } catch (error) {
    if (hasCode(error, 'damaged')) handle.warnOfUse('every-process')
    throw volume.truncation ?? error
  }
}

/** Like {@link find}, but `<N>` may also name a removed file that is still intact. */
function findContent(handle: Handle, volume: Volume, path: PathRef, onWarning: Control['onWarning']): TreeNode {
  const deleted = path.node ? undefined : findDeleted(volume, path.text)
  if (deleted) {
    warn(
      { onWarning },
      'removed-file',
      `${path.text} is a free inode. The file was removed, and may have been overwritten since.`,
      { path: path.text },
    )
  }
  return deleted ?? find(handle, volume, path)
}

function openContent(handle: Handle, path: ImagePath, { onFault, onWarning }: ContentOptions): [TreeNode, Content] {
  const source = parsePathRef(path)
  const volume = handle.volumeFor(source.text, 0)
  const node = findContent(handle, volume, source, onWarning)
  return [node, contentOf(volume, node, startReading(handle, volume, onFault))]
}

export function read(handle: Handle, path: ImagePath, options: ContentOptions): Buffer {
  const [, content] = openContent(handle, path, options)
  return content.read(Buffer.allocUnsafeSlow(content.size))
}

export function* chunks(handle: Handle, path: ImagePath, options: ContentOptions): Generator<Buffer, void> {
  const [{ inode, path: shown }, content] = openContent(handle, path, options)
  const { version } = handle.generations
  for (let position = 0; position < content.size; position += PIECE_BYTES) {
    handle.requireOpen()
    if (!handle.generations.isSameSince(inode.number, version)) {
      throw new OuichefsError('source-changed', `${showPath(shown)} was removed or replaced while it was read.`)
    }
    yield content.read(Buffer.allocUnsafeSlow(Math.min(content.size - position, PIECE_BYTES)), position)
  }
}

/** A walk that carries on where it was when the image changes under it. */
export function* nodesBelow<T>(
  handle: Handle,
  path: ImagePath,
  options: WalkOptions,
  describe: (node: TreeNode, sha256?: string) => T,
): Generator<T, void> {
  const { sort = 'name', depth, sha256, directoriesOnly } = options
  requireOneOf('sort', sort, ['name', 'none'])
  requireNumber('the depth', depth, Infinity)
  const { generations } = handle
  const top = parsePathRef(path)
  const currentVolume = (): Volume => handle.volumeFor(top.text, sha256 ? depth : 0)
  let volume = currentVolume()
  let version = generations.version
  const start = find(handle, volume, top)
  const onFault = startReading(handle, volume, options.onFault)
  const isNoFile = ({ inode }: Entry): boolean => inode >= volume.geometry.inodes || !isLeaf(volume.inode(inode))
  const isLeaf = (inode: Inode): boolean => isFile(inode) || (!isDirectory(inode) && !volume.whyUnusable(inode))
  const walk = new Walk(volume, {
    sort: sort === 'name',
    depth,
    onFault,
    reconsider: () => (volume = handle.confirmed().volume),
    select: directoriesOnly ? (_, entries) => entries.filter(isNoFile) : undefined,
  })
  const hash = sha256 ? hasher(onFault) : undefined
  for (const node of walk.from(start)) {
    yield describe(node, hash && isFile(node.inode) ? hash(volume, node) : undefined)
    handle.requireOpen()
    if (generations.version === version && !generations.isWriting) continue
    walk.resume((volume = currentVolume()))
    version = generations.version
  }
}

export function walkNodes(handle: Handle, path: ImagePath, options: WalkOptions): Generator<WalkedNode, void> {
  const { places } = options
  let top: number | undefined
  return nodesBelow(handle, path, options, (node, sha256) => {
    const described: WalkedNode = describeNode(node)
    if (sha256) described.sha256 = sha256
    if (places) {
      const { name, nameHex } = describeName(node.name)
      described.place = { name, nameHex, depth: node.depth - (top ??= node.depth), isLast: node.isLast }
    }
    return withOrigin(handle, described)
  })
}

/** A directory's entries, or a file alone. */
export function list(handle: Handle, path: ImagePath, { sort, onFault, dots }: ListOptions): NamedNode[] {
  const [top, ...entries] = nodesBelow(handle, path, { sort, onFault, depth: 1 }, (node) => node)
  const selves = dots
    ? [
        { ...top, name: '.' },
        { ...(top.parent ?? top), name: '..' },
      ]
    : []
  return (isDirectory(top.inode) ? [...selves, ...entries] : [top]).map((node) =>
    withOrigin(handle, describeEntry(node)),
  )
}

/** Returns a function that hashes a file, or gives undefined if the file can't be read whole. */
function hasher(onFault: OnFault): (volume: Volume, file: TreeNode) => string | undefined {
  const reader = new PieceReader()
  return (volume, file) => {
    const content = contentOf(volume, file, onFault)
    if (!content.isWhole) return undefined
    const hash = newSha256()
    for (const piece of reader.pieces(content)) hash.update(piece)
    return hash.digest('hex')
  }
}

export function stopAtFault(fault: Fault): never {
  throw new OuichefsError('incomplete', msg`${originalOf(fault)}.`)
}

export function extractionOf(handle: Handle, options: GetOptions): Extraction {
  return {
    host: new Destination(Boolean(options.force), handle.file),
    control: controlOf(options),
    onFault: options.onFault ?? stopAtFault,
  }
}

export async function get(handle: Handle, path: ImagePath, destination: string, options: GetOptions): Promise<Tally> {
  const source = parsePathRef(path)
  const extraction = extractionOf(handle, options)
  requireHostPath('the destination', destination)
  return handle.mutex.runReader(async () => {
    const volume = handle.volumeFor(source.text)
    const top = findContent(handle, volume, source, extraction.control.onWarning)
    const onFault = startReading(handle, volume, extraction.onFault)
    return extract(volume, top, destination, { ...extraction, onFault })
  })
}
