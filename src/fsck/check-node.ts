/** Checks one file or directory: its inode's fields, and its claim to each of its blocks. */
import { fileBlockCount, isDirectory } from '../format/inode.js'
import { BLOCK_SIZE, blocksFor, MAX_FILE_SIZE } from '../format/layout.js'
import { NANOSECONDS_PER_SECOND, TIME_FIELDS } from '../format/time.js'
import type { TreeNode } from '../volume/walk.js'
import { counted, grouped, numbered } from '../words.js'
import { INDEX_SLOT, nameOf, type Survey } from './survey.js'

export function checkNode(survey: Survey, node: TreeNode): void {
  const { inode } = node
  if (survey.volume.inodeBitmap.has(inode.number)) {
    survey.unmarkedInodes.add(inode.number)
    const message = `${nameOf(node)} is inode ${inode.number}, which the bitmap marks free, so the next new file could take it`
    survey.note(node, { code: 'inode-marked-free', message })
  }
  if (Math.max(inode.atime.nanoseconds, inode.mtime.nanoseconds, inode.ctime.nanoseconds) >= NANOSECONDS_PER_SECOND) {
    const fields = TIME_FIELDS.filter((field) => inode[field].nanoseconds >= NANOSECONDS_PER_SECOND).join(' and ')
    survey.report(node, {
      code: 'bad-time',
      message: `${nameOf(node)} has a billion nanoseconds or more in its ${fields}`,
    })
  }
  if (isDirectory(inode)) checkDirectory(survey, node)
  else checkFile(survey, node)
}

function checkDirectory(survey: Survey, node: TreeNode): void {
  const { size, blockCount } = node.inode
  survey.census.add(node)
  claimBlocks(survey, node, [], 0)
  if (size !== BLOCK_SIZE) {
    const message = `${nameOf(node)} has size ${grouped(size)}, but a directory's size is always 4,096`
    survey.report(node, { code: 'bad-size', message })
  }
  if (blockCount !== 1) {
    const message = `${nameOf(node)} has block count ${blockCount}, but a directory always has 1`
    survey.report(node, { code: 'block-count', message })
  }
}

function checkFile(survey: Survey, node: TreeNode): void {
  const { size, blockCount, links } = node.inode
  const pointers = survey.volume.pointers(node.inode)
  const slots = Math.min(blocksFor(size), pointers.length)
  const allocated = claimBlocks(survey, node, pointers, slots)
  if (pointers.length > slots) survey.overhanging.push(node)
  // Drivers count in three ways, and all lie in this range.
  const most = Math.floor(size / BLOCK_SIZE) + 2
  if (size > MAX_FILE_SIZE) {
    const message = `${nameOf(node)} has size ${grouped(size)}, but a file holds at most 4 MiB`
    survey.report(node, { code: 'bad-size', message })
  } else if (blockCount <= allocated || blockCount > most) {
    const expected = `its ${counted(size, 'byte')} and its index block make ${fileBlockCount(size)}`
    survey.report(node, {
      code: 'block-count',
      message: `${nameOf(node)} has block count ${blockCount}, but ${expected}`,
    })
  }
  if (links !== 1) {
    const message = `${nameOf(node)} has link count ${links}, but a file always has 1`
    survey.report(node, { code: 'link-count', message })
  }
}

export function reportOutOfRange(survey: Survey, node: TreeNode, blocks: number[]): void {
  const { firstDataBlock, geometry } = survey.volume
  const region = `the data region (blocks ${firstDataBlock}-${geometry.blocks - 1})`
  const message = `${nameOf(node)} points to ${numbered('block', blocks)}, outside ${region}`
  survey.report(node, { code: 'block-out-of-range', message, blocks })
}

/** Claims the index block and the first `slots` pointers, and returns how many of those aren't holes. */
function claimBlocks(survey: Survey, node: TreeNode, pointers: readonly number[], slots: number): number {
  const { volume } = survey
  const free = volume.blockBitmap
  let allocated = 0
  // These stay unallocated for a healthy node.
  let outside: number[] | undefined, shared: number[] | undefined, unmarked: number[] | undefined
  for (let slot = INDEX_SLOT; slot < slots; slot++) {
    const block = slot === INDEX_SLOT ? node.inode.indexBlock : pointers[slot]
    if (block === 0) continue
    if (slot !== INDEX_SLOT) allocated++
    if (!volume.isDataBlock(block)) (outside ??= []).push(block)
    else if (!survey.claim(block, node, slot)) (shared ??= []).push(block)
    else if (free.has(block)) (unmarked ??= []).push(block)
  }
  if (outside) {
    for (const block of outside) survey.doubtBlockCount(block)
    reportOutOfRange(survey, node, outside)
  }
  if (shared) {
    const sharing = `${nameOf(node)} shares ${numbered('block', shared)} with ${survey.ownersOf(shared)}`
    survey.report(node, {
      code: 'block-shared',
      message: `${sharing}, so writing to one changes the other`,
      blocks: shared,
    })
  }
  if (unmarked) {
    for (const block of unmarked) survey.unmarkedBlocks.add(block)
    const use = `${nameOf(node)} uses ${numbered('block', unmarked)}, which the bitmap marks free`
    survey.note(node, {
      code: 'block-marked-free',
      message: `${use}, so the next write could overwrite it`,
      blocks: unmarked,
    })
  }
  return allocated
}
