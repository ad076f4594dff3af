/** Checks one file or directory: its inode's fields, and its claim to each of its blocks. */
import { asReadBy } from '../../dialect/dialect.js'
import { isHole, isSparse, type Span } from '../../dialect/spans.js'
import { endOf, firstNumbers, lengthOf, type Run } from '../../format/geometry.js'
import { isDirectory, isFile } from '../../format/inode.js'
import { BLOCK_SIZE } from '../../format/layout.js'
import { NANOSECONDS_PER_SECOND, TIME_FIELDS } from '../../format/time.js'
import { formatInt, formatRanges, plural } from '../../text-format.js'
import { blockCountFor, whyBadSize } from '../../volume/content.js'
import type { TreeNode } from '../../volume/walk.js'
import { MAX_LISTED } from '../problems.js'
import { type CheckState, INDEX_SLOT, nameOf } from './check-state.js'

export function checkNode(checkState: CheckState, node: TreeNode): void {
  const { inode } = node
  if (checkState.options.keepsNodes) checkState.nodes.push(node)
  if (node.isRepeat) {
    checkState.nameCounts.set(inode.number, { node, count: (checkState.nameCounts.get(inode.number)?.count ?? 1) + 1 })
    return
  }
  if (checkState.volume.inodeBitmap.has(inode.number)) {
    checkState.unmarkedInodes.add(inode.number)
    checkState.unmarkedNodes.add(node)
    const message = `${nameOf(node)} is inode ${inode.number}, which the bitmap marks free, so the next new file could take it`
    checkState.note(node, { code: 'inode-marked-free', message })
  }
  if (Math.max(inode.atime.nanoseconds, inode.mtime.nanoseconds, inode.ctime.nanoseconds) >= NANOSECONDS_PER_SECOND) {
    const fields = TIME_FIELDS.filter((field) => inode[field].nanoseconds >= NANOSECONDS_PER_SECOND).join(' and ')
    checkState.report(node, {
      code: 'bad-time',
      message: `${nameOf(node)} has a billion nanoseconds or more in its ${fields}`,
    })
  }
  if (isDirectory(inode)) checkDirectory(checkState, node)
  else checkFile(checkState, node)
}

function checkDirectory(checkState: CheckState, node: TreeNode): void {
  const { size, blockCount } = node.inode
  checkState.directoryCounts.add(node)
  claimBlocks(checkState, node, node.inode.indexBlock, [])
  if (size !== BLOCK_SIZE) {
    const message = `${nameOf(node)} has size ${formatInt(size)}, but a directory's size is always 4,096`
    checkState.report(node, { code: 'bad-size', message })
  }
  if (blockCount !== 1) {
    const message = `${nameOf(node)} has block count ${blockCount}, but a directory always has 1`
    checkState.report(node, { code: 'block-count', message })
  }
}

function checkFile(checkState: CheckState, node: TreeNode): void {
  const { volume } = checkState
  const { inode } = node
  const { size, blockCount, links } = inode
  const map = volume.map(inode)
  if (isFile(inode)) checkState.fileCount++
  claimBlocks(checkState, node, map.index, map.spans)
  if (map.pastEnd.length > 0) checkState.withBlocksPastEnd.push(node)
  else if (map.spans.length > 0) checkState.hasCoveredFile = true
  if (isSparse(map, size)) checkState.sparse.push(node)
  const { check, owns, fillsBlocks, shares } = volume.dialect
  if (check ?? owns ?? fillsBlocks) checkState.files.push({ node, spans: map.spans })
  const badSize = whyBadSize(volume, inode, map)
  const counts = isFile(inode) ? volume.blockCounts(inode, map.spans) : undefined
  if (badSize) checkState.report(node, { code: 'bad-size', message: `${nameOf(node)} ${badSize}` })
  else if (counts && (blockCount < counts[0] || blockCount > counts[1])) {
    const expected = `its ${plural(size, 'byte')} ${map.index ? 'and its index block ' : ''}make ${blockCountFor(volume, inode, map.spans)}`
    checkState.report(node, {
      code: 'block-count',
      message: `${nameOf(node)} has block count ${blockCount}, but ${expected}`,
    })
  }
  const mayHaveMore = shares?.includes('names')
  if (mayHaveMore ? links === 0 : links !== 1) {
    const message = `${nameOf(node)} has link count ${links}, but a file always has ${mayHaveMore ? 'at least ' : ''}1`
    checkState.report(node, { code: 'link-count', message })
  }
}

/** The first blocks of some runs as numbers, and the runs as text for a message. */
export function listBlocks(runs: readonly Run[]): [blocks: number[], words: string] {
  const blocks = firstNumbers(runs, MAX_LISTED)
  return [blocks, formatRanges('block', blocks, lengthOf(runs))]
}

export function reportOutOfRange(checkState: CheckState, node: TreeNode, outside: () => readonly Run[]): void {
  checkState.reportBlocks(node, 'block-out-of-range', 'error', () => {
    const [blocks, words] = listBlocks(outside())
    const { firstDataBlock, geometry, dialect } = checkState.volume
    const region = `the data region (blocks ${firstDataBlock}-${geometry.blocks - 1})`
    return { message: `${nameOf(node)} points to ${words}, outside ${region}${asReadBy(dialect)}`, blocks }
  })
}

/** What is wrong with a node's claims to its blocks. */
interface BadClaims {
  outside: Run[]
  shared: Run[]
  unmarked: Run[]
}

const noBadClaims = (): BadClaims => ({ outside: [], shared: [], unmarked: [] })

function claim(checkState: CheckState, node: TreeNode, run: Run, slot: number, bad: BadClaims, span?: Span): void {
  const free = checkState.volume.blockBitmap
  const end = endOf(run)
  if (free.hasAny(run.start, end)) {
    for (const own of checkState.ownedBlocks.runs(false, run.start, end)) {
      for (const each of free.runs(true, own.start, endOf(own))) bad.unmarked.push(each)
    }
  }
  const taken = checkState.claim(run, node, slot, span)
  if (taken.length > 0) for (const each of taken) bad.shared.push(each)
}

function claimBlocks(checkState: CheckState, node: TreeNode, index: number | undefined, spans: readonly Span[]): void {
  const { volume } = checkState
  let bad: BadClaims | undefined
  if (index !== undefined && !checkState.claimFast(index, 1)) {
    claim(checkState, node, { start: index, count: 1 }, INDEX_SLOT, (bad = noBadClaims()))
  }
  let slot = 0
  for (const span of spans) {
    if (span.offset === undefined && checkState.claimFast(span.block, span.count)) {
      slot += span.count
      continue
    }
    bad ??= noBadClaims()
    for (const part of volume.splitAtDataRegion(span)) {
      const run = { start: part.block, count: part.count }
      if (volume.isDataBlock(part.block)) claim(checkState, node, run, slot, bad, part)
      else if (!isHole(part)) bad.outside.push(run)
      slot += part.count
    }
  }
  if (bad) reportClaims(checkState, node, bad)
}

function reportClaims(checkState: CheckState, node: TreeNode, { outside, shared, unmarked }: BadClaims): void {
  if (outside.length > 0) {
    for (const { start } of outside) checkState.throwIfBlockCountSuspect(start)
    reportOutOfRange(checkState, node, () => outside)
  }
  if (shared.length > 0) {
    const [blocks, words] = listBlocks(shared)
    const message = `${nameOf(node)} shares ${words} with ${checkState.ownersOf(blocks)}, so writing to one changes the other`
    checkState.report(node, { code: 'block-shared', message, blocks })
  }
  if (unmarked.length > 0) {
    checkState.unmarkedNodes.add(node)
    for (const run of unmarked) checkState.unmarkedBlocks.fill(run, true)
    const [blocks, words] = listBlocks(unmarked)
    const message = `${nameOf(node)} uses ${words}, which the bitmap marks free, so the next write could overwrite it`
    checkState.note(node, { code: 'block-marked-free', message, blocks })
  }
}
