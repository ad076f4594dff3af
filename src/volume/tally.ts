/** Counts files, directories and bytes. */
import { DIRECTORY, isDirectory, isFile, REGULAR_FILE } from '../format/inode.js'

export interface Tally {
  files: number
  directories: number
  /** The total size of the files' content. */
  bytes: number
}

export function addToTally(tally: Tally, item: { mode: number; size: number }): void {
  if (isDirectory(item)) tally.directories++
  else if (isFile(item)) {
    tally.files++
    tally.bytes += item.size
  }
}

export function tallyOf(items: Iterable<{ mode: number; size: number }>): Tally {
  const tally = { files: 0, directories: 0, bytes: 0 }
  for (const item of items) addToTally(tally, item)
  return tally
}

export function tallyOfNodes(nodes: Iterable<{ type: string; size: number }>, tally = tallyOf([])): Tally {
  for (const { type, size } of nodes) {
    addToTally(tally, { mode: { file: REGULAR_FILE, directory: DIRECTORY }[type] ?? 0, size })
  }
  return tally
}
