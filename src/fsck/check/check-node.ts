/** Checks one file or directory: its inode's fields, and its claim to each of its blocks. */
import { asReadBy } from '../../dialect/dialect.js'
import type { FileFields } from '../../dialect/disk.js'
import { isHole, isSparse, type Span } from '../../dialect/spans.js'
import { endOf, firstNumbers, lengthOf, type Run } from '../../format/geometry.js'
import { isDirectory, isFile } from '../../format/inode.js'
import { BLOCK_SIZE, blocksFor } from '../../format/layout.js'
import { NANOSECONDS_PER_SECOND, TIME_FIELDS } from '../../format/time.js'
import { whyBadSize } from '../../volume/content.js'
import { Volume } from '../../volume/volume.js'
import type { TreeNode } from '../../volume/walk.js'
import { counted, grouped, numbered } from '../../text-format.js'
import { MAX_LISTED } from '../problems.js'
import { INDEX_SLOT, nameOf, type Survey } from './check-state.js'

export function checkNode(survey: Survey, node: TreeNode): void {
  const { inode } = node
  if (node.isRepeat) {
    survey.nameCounts.set(inode.number, { node, count: (survey.nameCounts.get(inode.number)?.count ?? 1) + 1 })
    return
  }
  if (survey.volume.inodeBitmap.has(inode.number)) {
    survey.unmarkedInodes.add(inode.number)
    survey.unmarkedNodes.add(node)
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
  claimBlocks(survey, node, node.inode.indexBlock, [])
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
  const { volume } = survey
  const { inode } = node
  const { size, blockCount, links } = inode
  const map = volume.map(inode)
  if (isFile(inode)) survey.fileCount++
  claimBlocks(survey, node, map.index, map.spans)
  if (map.pastEnd.length > 0) survey.withBlocksPastEnd.push(node)
  else if (map.spans.length > 0) survey.hasCoveredFile = true
  if (isSparse(map, size)) survey.sparse.push(node)
  const { check, owns, fillsBlocks, shares } = volume.dialect
  if (check ?? owns ?? fillsBlocks) survey.files.push({ node, spans: map.spans })
  const badSize = whyBadSize(volume, inode, map)
  const counts = isFile(inode) ? volume.blockCounts(inode, map.spans) : undefined
  if (badSize) survey.report(node, { code: 'bad-size', message: `${nameOf(node)} ${badSize}` })
  else if (counts && (blockCount < counts[0] || blockCount > counts[1])) {
    const expected = `its ${counted(size, 'byte')} ${map.index ? 'and its index block ' : ''}make ${blockCountFor(volume, inode, map.spans)}`
    survey.report(node, {
      code: 'block-count',
      message: `${nameOf(node)} has block count ${blockCount}, but ${expected}`,
    })
  }
  const mayHaveMore = shares?.includes('names')
  if (mayHaveMore ? links === 0 : links !== 1) {
    const message = `${nameOf(node)} has link count ${links}, but a file always has ${mayHaveMore ? 'at least ' : ''}1`
    survey.report(node, { code: 'link-count', message })
  }
}

/**
 * The block count to write for a file. On removal the drivers free only the first `count - 1` pointers. Where the dialect
 * has no rule, it is what the list covers, since some drivers look in the list for that many blocks.
 */
export function blockCountFor(volume: Volume, file: FileFields, spans: readonly Span[]): number {
  const counts = volume.blockCounts(file, spans)
  return counts ? Math.max(counts[0], Math.min(blocksFor(file.size) + 1, counts[1])) : lengthOf(spans) + 1
}

/** The first blocks of some runs as numbers, and the runs as text for a message. */
export function listBlocks(runs: readonly Run[]): [blocks: number[], words: string] {
  const blocks = firstNumbers(runs, MAX_LISTED)
  return [blocks, numbered('block', blocks, lengthOf(runs))]
}

export function reportOutOfRange(survey: Survey, node: TreeNode, outside: () => readonly Run[]): void {
  survey.reportBlocks(node, 'block-out-of-range', 'error', () => {
    const [blocks, words] = listBlocks(outside())
    const { firstDataBlock, geometry, dialect } = survey.volume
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

function claim(survey: Survey, node: TreeNode, run: Run, slot: number, bad: BadClaims, span?: Span): void {
  const free = survey.volume.blockBitmap
  const end = endOf(run)
  if (free.hasAny(run.start, end)) {
    for (const own of survey.ownedBlocks.runs(false, run.start, end)) {
      for (const each of free.runs(true, own.start, endOf(own))) bad.unmarked.push(each)
    }
  }
  const taken = survey.claim(run, node, slot, span)
  if (taken.length > 0) for (const each of taken) bad.shared.push(each)
}

function claimBlocks(survey: Survey, node: TreeNode, index: number | undefined, spans: readonly Span[]): void {
  const { volume } = survey
  let bad: BadClaims | undefined
  if (index !== undefined && !survey.claimQuietly(index, 1)) {
    claim(survey, node, { start: index, count: 1 }, INDEX_SLOT, (bad = noBadClaims()))
  }
  let slot = 0
  for (const span of spans) {
    if (span.offset === undefined && survey.claimQuietly(span.block, span.count)) {
      slot += span.count
      continue
    }
    bad ??= noBadClaims()
    for (const part of volume.splitAtDataRegion(span)) {
      const run = { start: part.block, count: part.count }
      if (volume.isDataBlock(part.block)) claim(survey, node, run, slot, bad, part)
      else if (!isHole(part)) bad.outside.push(run)
      slot += part.count
    }
  }
  if (bad) reportClaims(survey, node, bad)
}

function reportClaims(survey: Survey, node: TreeNode, { outside, shared, unmarked }: BadClaims): void {
  if (outside.length > 0) {
    for (const { start } of outside) survey.doubtBlockCount(start)
    reportOutOfRange(survey, node, () => outside)
  }
  if (shared.length > 0) {
    const [blocks, words] = listBlocks(shared)
    const message = `${nameOf(node)} shares ${words} with ${survey.ownersOf(blocks)}, so writing to one changes the other`
    survey.report(node, { code: 'block-shared', message, blocks })
  }
  if (unmarked.length > 0) {
    survey.unmarkedNodes.add(node)
    for (const run of unmarked) survey.unmarkedBlocks.fill(run, true)
    const [blocks, words] = listBlocks(unmarked)
    const message = `${nameOf(node)} uses ${words}, which the bitmap marks free, so the next write could overwrite it`
    survey.note(node, { code: 'block-marked-free', message, blocks })
  }
}
