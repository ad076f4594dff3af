/** Pass 5 compares the bookkeeping with the tree: directory link counts, both bitmaps and the superblock's counters. */
import { readBlocks } from '../../device/device.js'
import type { BitSet } from '../../format/bit-set.js'
import { firstNumbers } from '../../format/geometry.js'
import { isZero } from '../../format/zeros.js'
import { formatInt, formatRanges, plural } from '../../text-format.js'
import type { TreeNode } from '../../volume/walk.js'
import { MAX_LISTED } from '../problems.js'
import { type CheckState, nameOf } from './check-state.js'
import type { Finding } from './findings.js'
import { filesWithCountedHoles, findLostWrites, holesInWords } from './lost-writes.js'

export function checkBitmaps(checkState: CheckState): void {
  checkDirectoryLinks(checkState)
  checkNameCounts(checkState)
  checkMetadataBits(checkState)
  checkLeaks(checkState)
  checkCounters(checkState)
}

function firstOf(set: BitSet): number[] {
  return firstNumbers(set.runs(), MAX_LISTED)
}

export function leakedBlocks({ volume, ownedBlocks }: CheckState): BitSet {
  return volume.blockBitmap.neither(ownedBlocks)
}

function checkDirectoryLinks(checkState: CheckState): void {
  const { dirLinks } = checkState.options
  for (const [directory, subdirectories] of checkState.directoryCounts.subdirectories) {
    const { links } = directory.inode
    const max = checkState.directoryCounts.linksOf(directory, dirLinks ?? '2+n')
    if (dirLinks ? links === max : links >= 1 && links <= max) continue
    const expected = dirLinks ? `the convention ${dirLinks} gives ${max}` : `drivers write from 1 to ${max}`
    const message = `${nameOf(directory)} has link count ${links}, but with ${plural(subdirectories, 'subdirectory')} ${expected}`
    checkState.report(directory, { code: 'link-count', message })
  }
}

/**
 * Reports files with more names than links. The opposite is no damage, since something outside the tree may hold a
 * link.
 */
function checkNameCounts(checkState: CheckState): void {
  for (const { node, count } of checkState.nameCounts.values()) {
    const { links } = node.inode
    const message = `${nameOf(node)} has link count ${links}, but ${count} names`
    if (links < count) checkState.report(node, { code: 'link-count', message })
  }
}

function checkMetadataBits({ volume, findings, unmarkedBlocks, unmarkedInodes }: CheckState): void {
  const { blockBitmap, inodeBitmap, firstDataBlock, layout } = volume
  const blocks: number[] = []
  let total = 0
  for (let block = -1; (block = blockBitmap.next(block + 1, true, firstDataBlock)) < firstDataBlock;) {
    unmarkedBlocks.add(block)
    if (++total <= MAX_LISTED) blocks.push(block)
  }
  if (total > 0) {
    const what = total === 1 && blocks[0] === 0 ? 'the superblock' : "the filesystem's own metadata"
    const message = `the bitmap marks ${formatRanges('block', blocks, total)} free, so the next write could overwrite ${what}`
    findings.add({ code: 'block-marked-free', message, blocks })
  }
  for (let inode = 0; inode < layout.rootInode; inode++) {
    if (!inodeBitmap.has(inode)) continue
    unmarkedInodes.add(inode)
    const message = `the bitmap marks inode ${inode} free, but it is reserved: in an entry, that number ends the list`
    findings.add({ code: 'inode-marked-free', message, inode })
  }
}

/** Adds to the message about leaked blocks the files whose holes they fit, or could fit. */
function withHoles(checkState: CheckState, message: string, holdsData: boolean): Omit<Finding, 'code'> {
  const numbersOf = (nodes: TreeNode[]): number[] => nodes.slice(0, MAX_LISTED).map(({ inode }) => inode.number)
  const owners = checkState.lostWrites.map(({ node }) => node)
  if (owners.length > 0) {
    const names = owners.map(nameOf).join(' and ')
    return {
      message: `${message}. It fits the holes of ${names}`,
      belongsTo: numbersOf(owners),
      ...(checkState.isRepairable && { repair: `give ${names} the blocks back that belong in the holes` }),
    }
  }
  const files = holdsData ? filesWithCountedHoles(checkState) : []
  if (files.length === 0) return { message }
  return { message: `${message}. Content may be missing from ${holesInWords(files)}`, missingFrom: numbersOf(files) }
}

function checkLeaks(checkState: CheckState): void {
  const { volume, findings, leakedInodes } = checkState
  const leaked = leakedBlocks(checkState)
  const blocks = firstOf(leaked)
  if (blocks.length > 0) {
    const count = leaked.count()
    const dataBlocks = blocks.filter((block) => !isZero(readBlocks(volume.device, block)))
    const content =
      dataBlocks.length > 0 ? `data in ${formatRanges('block', dataBlocks)}, which may be its only copy` : 'no data'
    const scope = count > blocks.length ? `Among the first ${formatInt(blocks.length)}, there` : 'There'
    const message = `the bitmap marks ${formatRanges('block', blocks, count)} used, but no file points there. ${scope} is ${content}`
    checkState.lostWrites = findLostWrites(checkState, leaked)
    findings.add({
      code: 'block-leaked',
      blocks,
      dataBlocks,
      count,
      ...withHoles(checkState, message, dataBlocks.length > 0),
    })
  }
  const inodes = firstOf(leakedInodes)
  if (inodes.length > 0) {
    const count = leakedInodes.count()
    const message = `the bitmap marks ${formatRanges('inode', inodes, count)} used, but no directory names ${count === 1 ? 'it' : 'them'} and no file is left there`
    findings.add({ code: 'inode-leaked', message, inode: inodes[0], count })
  }
}

function checkCounters({ volume, findings }: CheckState): void {
  const { layout } = volume
  const counters = volume.superblock()
  const expected = volume.dialect.freeCounts?.(volume.countFree(), volume.inView(undefined))
  const { freeBlocks, freeInodes } = expected ?? volume.countFree()
  const mismatch = (stored: number, noun: string, actual: number): string =>
    `the superblock counts ${plural(stored, `free ${noun}`)}, but ${expected ? 'it should count' : 'the bitmap has'} ${formatInt(actual)}`
  if (counters.freeBlocks !== freeBlocks) {
    findings.add({ code: 'free-block-count', message: mismatch(counters.freeBlocks, 'block', freeBlocks) })
  }
  if (
    counters.freeInodes !== freeInodes &&
    counters.freeInodes !== freeInodes + (expected ? 0 : layout.freeInodeSurplus)
  ) {
    findings.add({ code: 'free-inode-count', message: mismatch(counters.freeInodes, 'inode', freeInodes) })
  }
}
