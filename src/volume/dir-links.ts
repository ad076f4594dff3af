/** Works out how an image's driver counts the links of directories. */
import { DIR_LINKS, directoryLinks, type DirLinks, type Layout } from '../format/layout.js'
import { joinMessages, type Message, msg, option, renderMessage } from '../message.js'
import type { TreeNode } from './walk.js'

/** Each directory, with the number of its subdirectories. */
export class DirectoryCounts {
  readonly subdirectories = new Map<TreeNode, number>()

  /** Adds a directory. Its parent must have been added before it. */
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

/**
 * The note for a user whose first directories got the layout's usual convention, because the image had none to follow.
 */
export function noteOnGuess(guess: DirLinks): Message {
  const others = DIR_LINKS.filter((each) => each !== guess).map(
    (each) => msg`${option('dirLinks', each)} for ${DRIVERS[each]}`,
  )
  return msg`New directories got the link count ${guess.replace('+n', ' + subdirectories')}. That suits ${DRIVERS[guess]}. Use ${joinMessages(others, ', or ')}.`
}

/** The keys that a result gets where the link convention was guessed. v1 only ever had one convention, so it gets none. */
export function describeGuess(
  { name }: Layout,
  guess: DirLinks,
): { guessedDirLinks?: DirLinks; dirLinksNote?: string } {
  return name === 'v1' ? {} : { guessedDirLinks: guess, dirLinksNote: renderMessage(noteOnGuess(guess)) }
}
