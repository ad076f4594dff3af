/** Copies a list of files and directories below a destination on the host, by the rules of `get`. */
import { attempt, errnoOf } from '../errors.js'
import { blocksFor } from '../format/layout.js'
import { portableName, safeOnHost, showHostPath } from '../platform.js'
import { type Content, PieceReader } from '../volume/content.js'
import { ProgressMeter } from '../volume/progress.js'
import type { Attributes } from './create-file.js'
import { ConfusedName } from './destination.js'
import { copyOrSkip, type Extraction } from './tree-copy.js'
import { foldName } from './twin-names.js'

export interface ListedCopy {
  /** Undefined for a directory. */
  content?: Content
  attributes?: Attributes
  /** Damaged content never replaces a file. */
  isDamaged?: boolean
}

export interface CopyList<Item> {
  /** Each directory comes before what is in it. */
  items: readonly Item[]
  /** Where an item goes, relative to the destination. Missing directories on the way are made. */
  pathOf(item: Item): string
  describe(item: Item): ListedCopy
  /** Use a similar name where the destination refuses one, instead of skipping the item. */
  mayRename?: boolean
}

/** What filesystems answer to a name that they can't store. */
const BAD_NAME = ['EILSEQ', 'EINVAL', 'ENOENT', 'ENAMETOOLONG', 'EPERM', 'EPROTO']

const isAboutName = (error: unknown): boolean =>
  error instanceof ConfusedName || BAD_NAME.includes(errnoOf(error) ?? '')

function split(path: string): [folder: string, name: string] {
  const slash = path.lastIndexOf('/')
  return [path.slice(0, Math.max(slash, 0)), path.slice(slash + 1)]
}

/** The names that the paths need in each folder. */
function namesByFolder(paths: readonly string[]): Map<string, Set<string>> {
  const folders = new Map<string, Set<string>>()
  const add = (path: string): void => {
    const [folder, name] = split(path)
    if (!folders.has(folder) && folder !== '') add(folder)
    folders.set(folder, (folders.get(folder) ?? new Set<string>()).add(name))
  }
  paths.forEach(add)
  return folders
}

/** Makes the files and folders, and knows the path that each folder got on the host. */
class Placement {
  /** Undefined for a folder that could not be made. Every parent is checked before it is used, since it may be a symbolic link. */
  private readonly folders = new Map<string, string | undefined>()
  readonly unfinished: [target: string, attributes?: Attributes][] = []

  constructor(
    destination: string,
    private readonly names: Map<string, Set<string>>,
    private readonly mayRename: boolean,
    private readonly extraction: Extraction,
  ) {
    this.noteFolder('', destination)
  }

  openFolder(path: string, attributes?: Attributes): string | undefined {
    if (!this.folders.has(path)) {
      const open = (target: string): unknown =>
        this.extraction.host.openDirectory(target) && this.unfinished.push([target, attributes])
      this.noteFolder(path, this.place(path, open))
    }
    return this.folders.get(path)
  }

  /** Calls `create` with a path on the host. Returns the one that worked, or undefined after reporting a fault. */
  place(path: string, create: (target: string) => void): string | undefined {
    const [folder, name] = split(path)
    const parent = this.openFolder(folder)
    if (parent === undefined) return undefined
    const renamed = (): string => `${parent}/${this.similarName(folder, name)}`
    let target = this.mayRename && safeOnHost(name) !== name ? renamed() : `${parent}/${name}`
    const isCopied = copyOrSkip(path, target, this.extraction.onFault, () => {
      try {
        create(target)
      } catch (error) {
        if (!this.mayRename || !isAboutName(error)) throw error
        create((target = renamed()))
      }
    })
    return isCopied ? target : undefined
  }

  private noteFolder(path: string, target: string | undefined): void {
    this.folders.set(path, target)
    if (target !== undefined) this.extraction.host.twins.watch(target, [...(this.names.get(path) ?? [])])
  }

  /** A name that any destination takes, and that none confuses with another of the folder. */
  private similarName(folder: string, name: string): string {
    const siblings = this.names.get(folder)!
    const taken = new Set([...siblings].map(foldName))
    const portable = portableName(name)
    let unused = portable
    for (let number = 2; taken.has(foldName(unused)); number++) unused = `${portable}~${number}`
    siblings.add(unused)
    return unused
  }
}

/** Copies the items. Returns those that were copied, each with the path that it got below the destination. */
export async function copyList<Item>(
  list: CopyList<Item>,
  destination: string,
  extraction: Extraction,
): Promise<[item: Item, path: string][]> {
  const { host, control } = extraction
  const finishTop = attempt(`create ${showHostPath(destination)}`, () => host.openTop(destination))
  const paths = list.items.map((item) => list.pathOf(item))
  const placement = new Placement(destination, namesByFolder(paths), list.mayRename ?? false, extraction)
  const reader = new PieceReader()
  const progress = new ProgressMeter(control, 'Copying')
  const now = Date.now() / 1000

  const copied: [Item, string][] = []
  for (const [position, item] of list.items.entries()) {
    const { content, attributes, isDamaged } = list.describe(item)
    const write = (target: string): void =>
      host.writeFile(
        target,
        () => reader.pieces(content!),
        attributes ?? { mode: 0o644, atime: now, mtime: now },
        !isDamaged,
      )
    const target = content ? placement.place(paths[position], write) : placement.openFolder(paths[position], attributes)
    if (target !== undefined) copied.push([item, target.slice(destination.length + 1)])
    if (progress.advance(1 + blocksFor(content?.size ?? 0))) await progress.pause()
  }
  for (const [path, attributes] of placement.unfinished.reverse()) {
    attempt(`finish ${showHostPath(path)}`, () => host.finishDirectory(path, attributes))
  }
  attempt(`finish ${showHostPath(destination)}`, finishTop)
  host.warnOfRefusal(control)
  return copied
}
