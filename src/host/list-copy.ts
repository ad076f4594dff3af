/** Copies a list of files and directories below a destination on the host, by the rules of `get`. */
import { attempt } from '../errors.js'
import { blocksFor } from '../format/layout.js'
import { showHostPath } from '../platform.js'
import { type Content, PieceReader } from '../volume/content.js'
import { ProgressMeter } from '../volume/progress.js'
import type { Attributes } from './create-file.js'
import { copyOrSkip, type Extraction } from './tree-copy.js'

export interface ListedCopy {
  /** Where it goes, relative to the destination. Missing directories on the way are made. */
  path: string
  /** Undefined for a directory. */
  content?: Content
  attributes?: Attributes
  /** Damaged content never replaces a file. */
  isDamaged?: boolean
}

/** Copies the items, each directory before what is in it, and returns those that were copied. */
export async function copyList<Item>(
  items: readonly Item[],
  describe: (item: Item) => ListedCopy,
  destination: string,
  { host, control, onFault }: Extraction,
): Promise<Item[]> {
  const finishTop = attempt(`create ${showHostPath(destination)}`, () => host.openTop(destination))
  const reader = new PieceReader()
  const progress = new ProgressMeter(control, 'Copying')
  const now = Date.now() / 1000
  /** Whether each directory could be made. Every parent is checked before it is used, since it may be a symbolic link. */
  const opened = new Map([['', true]])
  const unfinished: [path: string, attributes?: Attributes][] = []
  const tryTo = (path: string, work: (target: string) => void): boolean => {
    const slash = Math.max(path.lastIndexOf('/'), 0)
    return open(path.slice(0, slash)) && copyOrSkip(path, `${destination}/${path}`, onFault, work)
  }
  const open = (path: string, attributes?: Attributes): boolean => {
    if (!opened.has(path)) {
      opened.set(
        path,
        tryTo(path, (target) => host.openDirectory(target) && unfinished.push([target, attributes])),
      )
    }
    return opened.get(path)!
  }

  const copied: Item[] = []
  for (const item of items) {
    const { path, content, attributes, isDamaged } = describe(item)
    const write = (target: string): void =>
      host.writeFile(
        target,
        () => reader.pieces(content!),
        attributes ?? { mode: 0o644, atime: now, mtime: now },
        !isDamaged,
      )
    if (content ? tryTo(path, write) : open(path, attributes)) copied.push(item)
    if (progress.advance(1 + blocksFor(content?.size ?? 0))) await progress.pause()
  }
  for (const [path, attributes] of unfinished.reverse()) {
    attempt(`finish ${showHostPath(path)}`, () => host.finishDirectory(path, attributes))
  }
  attempt(`finish ${showHostPath(destination)}`, finishTop)
  host.warnOfRefusal(control)
  return copied
}
