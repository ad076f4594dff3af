/** Gives orphans a name, in /lost+found. That holds 128 entries like any directory, so it nests as needed. */
import { DirectoryEdits } from '../../change/edit-directories.js'
import { writeBlocks } from '../../device/device.js'
import { encodeDirectory, type Link } from '../../format/directory.js'
import { numbersIn, toRuns } from '../../format/geometry.js'
import { DIRECTORY, type Inode, isDirectory } from '../../format/inode.js'
import { BLOCK_SIZE, directoryLinks, type DirLinks, ENTRIES_PER_DIRECTORY, MAX_DEPTH } from '../../format/layout.js'
import { showName, showPath } from '../../format/names.js'
import { allTimes } from '../../format/time.js'
import { joinPath, showEntry, type TreeNode } from '../../volume/walk.js'
import { plural } from '../../text-format.js'
import { type Orphan, type CheckState, topOf } from '../check/check-state.js'
import { type ProblemCode, PROBLEMS } from '../problems.js'
import { unusedName } from './rename.js'
import type { RepairContext } from './repair-context.js'

const HOME_NAME = /^lost\+found(~\d+)?$/
/** More levels than /lost+found needs for all the inodes that an image can have. */
const NESTING_ALLOWANCE = 8

interface LostFoundEntry extends Link {
  isDirectory: boolean
}

function itemOf(inode: Inode, name = `#${inode.number}`): LostFoundEntry {
  return { inode: inode.number, name, isDirectory: isDirectory(inode) }
}

/** New directories that name existing inodes. */
class NewDirectories {
  private readonly blocks = new Map<number, Buffer>()
  private readonly inodes: Inode[] = []

  constructor(
    private readonly context: RepairContext,
    private readonly dirLinks: DirLinks,
  ) {}

  add(items: LostFoundEntry[]): LostFoundEntry {
    const { volume } = this.context.checkState
    const [number] = numbersIn(volume.inodeBitmap.allocate(1))
    const indexBlock = this.context.spare.take()
    const links = directoryLinks(this.dirLinks, items.filter((item) => item.isDirectory).length, false)
    const fields = { mode: DIRECTORY | 0o700, uid: 0, gid: 0, size: BLOCK_SIZE, blockCount: 1 }
    const inode = { number, indexBlock, links, ...fields, ...allTimes(this.context.now) }
    const taken = new Set<string>()
    this.blocks.set(indexBlock, encodeDirectory(items.map((item) => ({ ...item, name: unusedName(item.name, taken) }))))
    this.inodes.push(inode)
    return itemOf(inode, `more-${number}`)
  }

  /** Packs entries into new directories until no more than `slots` are left, keeping the tree shallow. */
  nest(items: LostFoundEntry[], slots: number): LostFoundEntry[] {
    const queue = [...items]
    let next = 0
    while (queue.length - next > slots) {
      const count = Math.min(ENTRIES_PER_DIRECTORY, queue.length - next - slots + 1)
      queue.push(this.add(queue.slice(next, (next += count))))
    }
    return queue.slice(next)
  }

  /** Writes the new directories, as steps (a) and (b) of change/commit.ts do. */
  write(): void {
    const { volume } = this.context.checkState
    writeBlocks(volume.device, this.blocks)
    volume.blockBitmap.save(volume.device)
    volume.replaceInodes(this.inodes)
    volume.sync()
    volume.inodeBitmap.save(volume.device)
    volume.sync()
  }
}

/** The orphans in which nothing is left that would be an error once they are in the tree. */
function readyOrphans(checkState: CheckState): Orphan[] {
  const blocksAdoption = (code: ProblemCode): boolean => PROBLEMS[code].blocksAdoption
  const unready = new Set(
    [...checkState.flaws.values()]
      .filter(({ codes }) => [...codes].some(blocksAdoption))
      .map(({ node }) => topOf(node)),
  )
  return checkState.orphans
    .filter(({ node }) => !unready.has(node))
    .sort((a, b) => a.node.inode.number - b.node.inode.number)
}

function canEdit({ sharedBlocks, flaws }: CheckState, { inode }: TreeNode): boolean {
  return !sharedBlocks.has(inode.indexBlock) && !flaws.get(inode.number)?.codes.has('entry-after-gap')
}

/** Links orphans into `holder`, or with `subdirectory` into a new directory of that name in it. */
function adopt(context: RepairContext, orphans: Orphan[], holder: TreeNode, subdirectory?: string): void {
  const { checkState, safeOnly, now, log } = context
  const { volume } = checkState
  const entries = volume.entries(holder.inode)
  const displaced = entries.length === ENTRIES_PER_DIRECTORY ? entries.at(-1) : undefined
  const newName = subdirectory ?? (displaced && 'more')
  const freeBlocks = volume.blockBitmap.countUsable()
  const freeInodes = volume.inodeBitmap.count()
  const spareDirectories =
    Math.max(Math.min(freeBlocks, freeInodes - checkState.unusableNamedInodes.size), 0) - (newName ? 1 : 0)
  if (orphans.length === 0 || spareDirectories < 0 || (displaced && safeOnly) || !canEdit(checkState, holder)) return

  // -p leaves bad entries, and one of those must not come to name a new directory.
  volume.inodeBitmap.markUsed(toRuns(checkState.unusableNamedInodes))
  const dirLinks = checkState.dirLinks()
  const directories = new NewDirectories(context, dirLinks)
  const edits = new DirectoryEdits(volume)
  const taken = new Set(entries.map(({ name }) => name))
  const moved = displaced ? [itemOf(volume.inode(displaced.inode), displaced.name)] : []
  const slots = ENTRIES_PER_DIRECTORY - (newName ? moved.length : entries.length)
  const fitting = orphans.slice(0, slots + spareDirectories * (ENTRIES_PER_DIRECTORY - 1))
  let items = directories.nest(
    fitting.map(({ node }) => itemOf(node.inode)),
    slots,
  )
  if (newName) items = [{ ...directories.add([...moved, ...items]), name: newName }]
  items = items.map((item) => ({ ...item, name: unusedName(item.name, taken) }))
  if (displaced) edits.remove(holder.inode.number, displaced.inode)
  for (const item of items) edits.add(holder.inode.number, item)
  directories.write()
  edits.write({ dirLinks, now })

  const home = showPath(newName ? joinPath(holder.path, items[0].name) : holder.path)
  if (displaced) {
    const from = showEntry(holder, displaced.name)
    log.logAction(
      `Moved ${from} to ${joinPath(home, showName(displaced.name))}, because ${showPath(holder.path)} was full.`,
    )
  }
  const naming = fitting.length === 1 ? `as #${fitting[0].node.inode.number}` : 'each as "#" and its inode number'
  log.logAction(`Linked ${plural(fitting.length, 'orphan')} into ${home}, ${naming}.`)
}

export function adoptOrphans(context: RepairContext): void {
  const { checkState } = context
  const ready = readyOrphans(checkState)
  const [root, ...directories] = checkState.directoryCounts.subdirectories.keys()
  const usual = ready.filter(({ height }) => height < MAX_DEPTH - NESTING_ALLOWANCE)
  const home = directories.find(({ parent, name }) => parent === root && HOME_NAME.test(name))
  if (usual.length > 0) return adopt(context, usual, home ?? root, home ? undefined : 'lost+found')
  // Under /lost+found, a very deep tree would pass the limit.
  const rootHasRoom = checkState.volume.entries(root.inode).length < ENTRIES_PER_DIRECTORY
  if (rootHasRoom) adopt(context, ready.filter(({ height }) => height < MAX_DEPTH).slice(0, 1), root)
}
