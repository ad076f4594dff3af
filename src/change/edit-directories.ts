/** Adds, removes and rewrites the entries of existing directories. */
import { encodeDirectory, type Link } from '../format/directory.js'
import { type Inode, isDirectory } from '../format/inode.js'
import { directoryLinks, type DirLinks } from '../format/layout.js'
import type { Timestamp } from '../format/time.js'
import type { Volume } from '../volume/volume.js'

export interface EditSettings {
  dirLinks: DirLinks
  /** The new mtime and ctime of the directories that change. Without it, they keep theirs. */
  now?: Timestamp
}

interface Edit {
  removed: number[]
  /** Replacement entries, by the inode that the old entry names. */
  rewritten: Map<number, Link>
  added: Link[]
}

/** Changes to existing directories, which are known by their inodes. Each changes in a single write of its block. */
export class DirectoryEdits {
  private readonly edits = new Map<number, Edit>()

  constructor(private readonly volume: Volume) {}

  add(directory: number, link: Link): void {
    this.editOf(directory).added.push(link)
  }

  remove(directory: number, inode: number): void {
    this.editOf(directory).removed.push(inode)
  }

  /** Puts another entry in the place of the one for `inode`. */
  rewrite(directory: number, inode: number, link: Link): void {
    this.editOf(directory).rewritten.set(inode, link)
  }

  /** Writes the blocks, and the directories' inodes. The inodes of new entries must be on the device already. */
  write({ dirLinks, now }: EditSettings): void {
    const { volume } = this
    const inodes: Inode[] = []
    for (const [number, { removed, rewritten, added }] of this.edits) {
      const inode = { ...volume.inode(number), ...(now && { mtime: now, ctime: now }) }
      const before = volume.entries(inode)
      const kept: Link[] = [...before]
      for (const each of removed) kept.splice(positionOf(kept, each), 1)
      const after = [...kept.map((link) => rewritten.get(link.inode) ?? link), ...added]
      const subdirectories = this.countDirectories(after)
      if (subdirectories !== this.countDirectories(before)) {
        inode.links = directoryLinks(dirLinks, subdirectories, number === volume.layout.rootInode)
      }
      for (const link of [...added, ...rewritten.values()]) volume.noteParent(link.inode, number)
      volume.device.write(inode.indexBlock, encodeDirectory(after))
      inodes.push(inode)
    }
    volume.updateInodes(inodes)
  }

  private countDirectories(links: readonly Link[]): number {
    return links.filter(({ inode }) => inode < this.volume.geometry.inodes && isDirectory(this.volume.inode(inode)))
      .length
  }

  private editOf(directory: number): Edit {
    if (!this.edits.has(directory)) this.edits.set(directory, { removed: [], rewritten: new Map(), added: [] })
    return this.edits.get(directory)!
  }
}

function positionOf(list: readonly Link[], inode: number): number {
  const position = list.findLastIndex((link) => link.inode === inode)
  if (position < 0) throw new RangeError(`the directory has no entry for inode ${inode}`)
  return position
}
