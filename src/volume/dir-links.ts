import { DIR_LINKS, directoryLinks, type DirLinks, type Layout } from '../format/layout.js'
import type { TreeNode } from './walk.js'

/** Each directory, with the number of its subdirectories. */
export class DirectoryCensus {
  readonly subdirectories = new Map<TreeNode, number>()

  /** Parents come before their children. */
  add(directory: TreeNode): void {
    this.subdirectories.set(directory, 0)
    const { parent } = directory
    if (parent) this.subdirectories.set(parent, (this.subdirectories.get(parent) ?? 0) + 1)
  }

  linksOf(directory: TreeNode, convention: DirLinks): number {
    return directoryLinks(convention, this.subdirectories.get(directory) ?? 0, directory.path === '/')
  }

  /** The convention that most directories follow. Where they show none, the one that is usual for the layout. */
  convention(layout: Layout): DirLinks {
    const directories = [...this.subdirectories.keys()]
    const followers = (convention: DirLinks): number =>
      directories.filter((each) => each.inode.links === this.linksOf(each, convention)).length
    return DIR_LINKS.reduce((best, each) => (followers(each) > followers(best) ? each : best), layout.defaultDirLinks)
  }
}

const DRIVERS: Record<DirLinks, string> = { '2+n': 'drivers to 2024', '1+n': 'the 2025 driver', 1: 'the 2026 driver' }

/** What to tell a user whose first directories got the usual convention. v1 only ever had one. */
export function noteOnGuess({ name }: Layout, guess: DirLinks): string | undefined {
  if (name === 'v1') return undefined
  const others = DIR_LINKS.filter((each) => each !== guess).map((each) => `--dir-links ${each} for ${DRIVERS[each]}`)
  return `Directories got the link count ${guess}, which suits ${DRIVERS[guess]}. Use ${others.join(', or ')}.`
}
