/** The order in which the rules are tried, the most basic bug first. Each sees only the findings that earlier ones left unexplained. */
import type { Rule } from './rule.js'
import * as allocator from './rules/allocator.js'
import * as bitmaps from './rules/bitmaps.js'
import * as entries from './rules/entries.js'
import * as extentBounds from './rules/extent-bounds.js'
import * as extentLists from './rules/extent-lists.js'
import * as files from './rules/files.js'
import * as freedMetadata from './rules/freed-metadata.js'
import * as inodes from './rules/inodes.js'
import * as leaks from './rules/leaks.js'
import * as lengths from './rules/lengths.js'
import * as sliceList from './rules/slice-list.js'
import * as slices from './rules/slices.js'

export const RULES: readonly Rule[] = [
  // Any damage can follow from a bug in the metadata.
  inodes.misplacedInodes,
  inodes.unsavedField,
  allocator.unmarkedAllocation,
  inodes.removedBlankInode,
  freedMetadata.swappedBitmaps,
  freedMetadata.freedHoleExtent,
  freedMetadata.freedHole,
  freedMetadata.freedPosition,
  freedMetadata.zeroedPositions,
  freedMetadata.zeroedSuperblock,
  entries.overflow,
  allocator.shiftedBitmap,
  bitmaps.unsavedInodeBitmap,
  extentBounds.wrongEndFreedAgain,
  bitmaps.countedAsFree,
  entries.badShift,
  entries.keptEntry,
  bitmaps.unsavedBitmaps,
  inodes.unsavedInode,
  entries.oldEntries,
  inodes.swappedSize,

  // Slices that are taken or freed wrongly.
  slices.keptSliceBits,
  slices.overwrittenHeader,
  slices.freeHeader,
  slices.keptOldPlace,
  slices.unmarkedSlices,
  slices.freedSlicedBlock,
  slices.deepOverlap,
  slices.freedPastSlices,
  slices.overlapOfOneSlice,
  sliceList.listLoop,
  sliceList.freedBlockOnList,

  // A file's index, against its blocks and its size.
  extentLists.unsetCount,
  extentLists.writtenPastExtent,
  inodes.sizePastLimit,
  files.oldBytes,
  extentBounds.unmarkedRun,
  extentBounds.wrongEndFreed,
  files.stalePointers,
  extentBounds.freedPastExtent,
  extentBounds.uncheckedMerge,
  files.reusedPointers,
  files.shiftedPointers,
  extentLists.longHole,
  lengths.wrappedLength,
  lengths.lostPointer,
  lengths.shortLengths,
  lengths.uncountedBlocks,
  files.smallSize,
  inodes.unsavedBlockCount,
  inodes.wrongBlockCount,

  // Leaks.
  files.unsavedIndex,
  extentLists.lostExtent,
  leaks.keptInode,
  entries.lostEntry,
  sliceList.keptEmptyBlock,
  sliceList.leakedSlices,
  bitmaps.doubleFree,
  leaks.keptReservation,
  leaks.leakBesideHoles,
  leaks.leak,

  // Names and bookkeeping.
  entries.cutName,
  entries.nameTwice,
  inodes.directoryLinks,
  bitmaps.unsavedCounts,
  bitmaps.wrongCounts,
  sliceList.fullBlockOnList,
  sliceList.unlistedBlock,
]
