import { writeBlocks } from '../device/device.js'
import { encodeDirectory, type Link } from '../format/directory.js'
import { type Inode, isDirectory } from '../format/inode.js'
import { directoryLinks, type DirLinks } from '../format/layout.js'
import type { Timestamp } from '../format/time.js'
import type { Volume } from '../volume/volume.js'

export interface EditSettings {
  dirLinks: DirLinks
  /** For the mtime and ctime of the directories that change. Without it they keep theirs. */
  now?: Timestamp
}

/** Changes to existing directories. Each directory changes in a single write of its block. */
export class DirectoryEdits {
  private readonly lists = new Map<number, { before: Link[]; after: Link[] }>()

  constructor(private readonly volume: Volume) {}

  add(directory: Inode, link: Link): void {
    this.listOf(directory).push(link)
  }

  remove(directory: Inode, inode: number): void {
    const list = this.listOf(directory)
    list.splice(positionOf(list, inode), 1)
  }

  /** Points an entry at another inode, and keeps its name and place. */
  redirect(directory: Inode, from: number, to: number): void {
    const list = this.listOf(directory)
    const position = positionOf(list, from)
    list[position] = { name: list[position].name, inode: to }
  }

  /** Writes the blocks, and the directories' inodes. The inodes of new entries must be on the device already. */
  write({ dirLinks, now }: EditSettings): void {
    const { volume } = this
    const blocks = new Map<number, Buffer>()
    const inodes: Inode[] = []
    for (const [number, { before, after }] of this.lists) {
      const inode = { ...volume.inode(number), ...(now && { mtime: now, ctime: now }) }
      const subdirectories = this.countDirectories(after)
      if (subdirectories !== this.countDirectories(before)) {
        inode.links = directoryLinks(dirLinks, subdirectories, number === volume.layout.rootInode)
      }
      blocks.set(inode.indexBlock, encodeDirectory(after))
      inodes.push(inode)
    }
    writeBlocks(volume.device, blocks)
    volume.writeInodes(inodes)
  }

  private countDirectories(links: readonly Link[]): number {
    return links.filter(({ inode }) => inode < this.volume.geometry.inodes && isDirectory(this.volume.inode(inode)))
      .length
  }

  private listOf(directory: Inode): Link[] {
    let lists = this.lists.get(directory.number)
    if (!lists) {
      const before = this.volume.entries(directory)
      this.lists.set(directory.number, (lists = { before, after: [...before] }))
    }
    return lists.after
  }
}

function positionOf(list: readonly Link[], inode: number): number {
  const position = list.findLastIndex((link) => link.inode === inode)
  if (position < 0) throw new RangeError(`the directory has no entry for inode ${inode}`)
  return position
}
