/** Plans `fill`: new files that bring the free space or a directory to an exact level. Nothing here writes. */
import { ChangeBuilder, isDirectoryAt, type TreePosition } from '../change/builder.js'
import { type Change, draftsOf } from '../change/change.js'
import { directoryDraft, type Draft, type DraftSettings, fileDraft, spaceFor } from '../change/draft.js'
import type { Encoder } from '../dialect/dialect.js'
import { POINTERS_PER_FILE } from '../dialect/stock.js'
import { type ErrorCode, OuichefsError } from '../errors.js'
import { blocksForPercent, DEFAULT_THRESHOLD } from '../evict/victims.js'
import { isFile } from '../format/inode.js'
import { BLOCK_SIZE, ENTRIES_PER_DIRECTORY } from '../format/layout.js'
import { encodeName, showPath } from '../format/names.js'
import type { Timestamp } from '../format/time.js'
import { formatInt, plural } from '../text-format.js'
import { notADirectory } from '../volume/lookup.js'
import { Volume } from '../volume/volume.js'
import { joinPath, rootNode, walk } from '../volume/walk.js'
import { fourOrders, MIN_FILES_TO_TELL_APART } from './orders.js'
import { distinctSizes, fileCountFor, firstSiblings, nest, shareBlocks, subdirectoriesFor } from './shape.js'

/** The levels to reach. At least one is set. */
export interface FillLevels {
  freeBlocks?: number
  entries?: number
}

/** A file of more blocks than this might not fit an index, if the free space is in many pieces. */
function maxDataBlocksOf({ maxFileSize, bytesPerBlock = BLOCK_SIZE, maxSpans = POINTERS_PER_FILE }: Encoder): number {
  return Math.min(Math.floor(maxFileSize / bytesPerBlock), maxSpans)
}

/** What the new files have to differ from: the sizes in use, and the earliest time of any file. */
function existingFiles(volume: Volume, now: Timestamp): { sizes: Set<number>; earliest: number } {
  const sizes = new Set<number>()
  let earliest = now.seconds
  for (const { inode } of walk(volume, rootNode(volume))) {
    if (!isFile(inode)) continue
    sizes.add(inode.size)
    earliest = Math.min(earliest, inode.atime.seconds, inode.mtime.seconds, inode.ctime.seconds)
  }
  return { sizes, earliest }
}

/** Files with these numbers of data blocks, in directory order. They get their names and content later. */
function filesFor(
  volume: Volume,
  encoder: Encoder,
  dataBlocks: number[],
  slots: number,
  settings: DraftSettings,
): Draft[] {
  const count = dataBlocks.length
  const existing = existingFiles(volume, settings.now)
  const sizes = distinctSizes(dataBlocks, encoder.bytesPerBlock ?? BLOCK_SIZE, existing.sizes)
  const [bySize, ...byTime] = fourOrders(count, firstSiblings(count, slots, MIN_FILES_TO_TELL_APART))
  // The new files are older than all others where that fits after 1970, so that they are the first victims.
  const end = [existing.earliest, settings.now.seconds].find((seconds) => seconds > 3 * count) ?? 3 * count + 1
  return dataBlocks.map((_, position) => {
    const [mtime, ctime, atime] = byTime.map((rankOf, band) => ({
      seconds: end - (3 - band) * count + rankOf(position),
      nanoseconds: 0,
    }))
    return { ...fileDraft('', Buffer.alloc(0), settings), size: sizes[bySize(position)], atime, mtime, ctime }
  })
}

/** Names the drafts of one directory and all below them, and makes each block of a file say where it belongs. */
function label(
  drafts: readonly Draft[],
  directory: string,
  bytesPerBlock: number,
  isTaken: (name: string) => boolean,
): void {
  let number = 0
  for (const draft of drafts) {
    do draft.name = `${draft.children ? 'd' : 'f'}${`${++number}`.padStart(3, '0')}`
    while (isTaken(draft.name))
    const path = joinPath(directory, draft.name)
    if (draft.children) label(draft.children, path, bytesPerBlock, () => false)
    else {
      draft.read = (into, position) => {
        for (let at = 0; at < into.length; at += bytesPerBlock) {
          const line = encodeName(`block ${(position + at) / bytesPerBlock} of ${path}\n`)
          into.fill(line, at, Math.min(at + bytesPerBlock, into.length))
        }
      }
    }
  }
}

function unreachable(code: ErrorCode, reason: string): OuichefsError {
  return new OuichefsError(code, `that level can't be reached: ${reason}. Nothing was changed.`)
}

/** With only a number of entries to reach: a data block for each file, or if there is no room for that, for some. */
function blocksForEntries(volume: Volume, files: number, free: number): number {
  if (free >= 2 * files) return 2 * files
  // Going under the usual threshold would make a driver evict for space, and not for the full directory.
  const spare = free - files - blocksForPercent(volume.geometry.blocks, DEFAULT_THRESHOLD) - 1
  return Math.max(files, Math.min(files + Math.max(spare, MIN_FILES_TO_TELL_APART), free))
}

function directoryAt(builder: ChangeBuilder, path: string, settings: DraftSettings): TreePosition {
  const draft = (name: string): Draft => directoryDraft(name, settings)
  const found = builder.resolve(path, draft)
  if ('name' in found) return builder.add(found.directory, draft(found.name))
  if (!isDirectoryAt(found)) throw notADirectory(found.path)
  return found
}

export function planFill(
  volume: Volume,
  encoder: Encoder,
  path: string,
  { freeBlocks, entries }: FillLevels,
  settings: DraftSettings,
): Change {
  const builder = new ChangeBuilder(volume)
  const directory = directoryAt(builder, path, settings)
  const shown = showPath(directory.path)
  const parents = spaceFor(encoder, draftsOf(builder.change.additions)).blocks
  const free = volume.blockBitmap.count() - parents
  const present = directory.node ? volume.entries(directory.node.inode).length : 0
  if (entries !== undefined && entries < present) {
    throw unreachable('exists', `${shown} has ${plural(present, 'entry')} already`)
  }
  // Without a number of entries to reach, one slot stays free if it can, so that the next file doesn't find the directory full.
  const room = ENTRIES_PER_DIRECTORY - present
  const slots = entries === undefined ? Math.min(Math.max(room - 1, 1), room) : entries - present
  const blocks = freeBlocks === undefined ? blocksForEntries(volume, slots, free) : free - freeBlocks

  const needed = entries === undefined ? 0 : slots
  if (blocks < needed || blocks > free) {
    const has = `${plural(free + parents, 'block')} ${free + parents === 1 ? 'is' : 'are'} free`
    const takes = needed + parents > 0 ? `, the new entries take at least ${formatInt(needed + parents)}` : ''
    throw unreachable('no-space', `${has}${takes}${freeBlocks ? `, and ${formatInt(freeBlocks)} should be left` : ''}`)
  }
  if (blocks === 0) return builder.change
  if (slots === 0) {
    throw unreachable(
      'directory-full',
      `${plural(blocks, 'more block')} would have to be used, but ${shown} can get no more entries`,
    )
  }

  const maxDataBlocks = maxDataBlocksOf(encoder)
  const count = fileCountFor(blocks, slots, entries !== undefined, maxDataBlocks)
  const dataBlocks = shareBlocks(blocks - count - subdirectoriesFor(count, slots), count, maxDataBlocks)
  const files = filesFor(volume, encoder, dataBlocks, slots, settings)
  const drafts = nest(files, slots, (children) => ({ ...directoryDraft('', settings), children }))
  label(
    drafts,
    directory.path,
    encoder.bytesPerBlock ?? BLOCK_SIZE,
    (name) => builder.child(directory, name) !== undefined,
  )
  for (const draft of drafts) builder.add(directory, draft)
  return builder.change
}
