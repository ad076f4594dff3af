/**
 * Some drivers fail to write an index block. The file then has holes, and its data lies in leaked blocks. This matches
 * the two up, but only where there is one way to: a file that is really sparse must gain nothing.
 */
import { readBlocks } from '../../device/device.js'
import { appendSpan, isHole, runsIn, type Span } from '../../dialect/spans.js'
import { stock } from '../../dialect/stock.js'
import type { BitSet } from '../../format/bit-set.js'
import { lengthOf, numbersIn } from '../../format/geometry.js'
import type { Inode } from '../../format/inode.js'
import { BLOCK_SIZE, blocksFor } from '../../format/layout.js'
import { isZero, usedLength } from '../../format/zeros.js'
import { shortcuts } from '../../shortcuts.js'
import { plural } from '../../text-format.js'
import type { Volume } from '../../volume/volume.js'
import type { TreeNode } from '../../volume/walk.js'
import { type CheckState, type LostWrite, nameOf } from './check-state.js'

/** More than any append that a driver loses, and a bound on what is read. */
const MAX_LEAKED = 2 ** 16
/** Content may end in a few zeros, as a number does. */
const MAX_TRAILING_ZEROS = 8

/** A file's spans, and where its one hole is among them. */
interface Gap {
  node: TreeNode
  before: Span[]
  count: number
  after: Span[]
}

/** A driver counts blocks as it writes them. So a block count that leaves a hole out shows that the hole is real. */
const countsEveryBlock = ({ blockCount, size }: Inode): boolean => blockCount > blocksFor(size)

/** The files whose holes may be blocks that were written and then lost. */
export function filesWithCountedHoles({ volume, sparse }: CheckState): TreeNode[] {
  return volume.dialect.hasHoles ? sparse.filter(({ inode }) => countsEveryBlock(inode)) : []
}

export function holesInWords(files: readonly TreeNode[]): string {
  const others = files.length > 1 ? ` and ${plural(files.length - 1, 'other file')}, which have` : ', which has'
  return `${nameOf(files[0])}${others} holes that this data could fill`
}

function gapOf(volume: Volume, node: TreeNode): Gap | undefined {
  const { inode } = node
  const map = volume.map(inode)
  const spans: Span[] = []
  for (const span of map.spans) appendSpan(spans, span)
  if (map.covered < inode.size) appendSpan(spans, { block: 0, count: blocksFor(inode.size - map.covered) })
  const at = spans.findIndex(isHole)

  if (!countsEveryBlock(inode) || map.pastEnd.length > 0 || at !== spans.findLastIndex(isHole)) return undefined
  return { node, before: spans.slice(0, at), count: spans[at].count, after: spans.slice(at + 1) }
}

/** The blocks of a hole in the middle, if they are just those between its neighbours. A real hole leaves no such space. */
function blocksBetween({ before, count, after }: Gap, leaked: ReadonlySet<number>): number[] | undefined {
  const last = before.at(-1)
  if (!last || after[0].block !== last.block + last.count + count) return undefined
  const blocks = [...numbersIn([{ start: last.block + last.count, count }])]
  return blocks.every((block) => leaked.has(block)) ? blocks : undefined
}

/** How many of a block's bytes come before its trailing zeros. */
export function contentLength({ device }: Volume, block: number): number {
  const bytes = readBlocks(device, block)
  let length = usedLength(bytes)
  while (length > 0 && bytes[length - 1] === 0) length--
  return length
}

function bytesInLastBlock({ size }: Inode): number {
  return size % BLOCK_SIZE || BLOCK_SIZE
}

/** Whether a block with `length` bytes of content could be the last one of a file that has `end` bytes there. */
function endsLike(length: number, end: number): boolean {
  return length > 0 && length <= end && end - length < MAX_TRAILING_ZEROS
}

/** Whether a block with `length` bytes of content could be this file's last. A full block ends too many files to say so. */
export function couldEnd(length: number, file: Inode): boolean {
  return file.size % BLOCK_SIZE !== 0 && endsLike(length, bytesInLastBlock(file))
}

/**
 * Assigns the leaked blocks to lost appends. Drivers take the lowest free block, so an append's blocks rise, and its
 * last one ends where the file does. The leak has to be these appends one after the other, and nothing else.
 */
function shareOut(volume: Volume, gaps: readonly Gap[], leaked: readonly number[]): Map<Gap, number[]> | undefined {
  const shares = new Map<Gap, number[]>()
  if (lengthOf(gaps) !== leaked.length) return undefined
  const lengths = leaked.map((block) => contentLength(volume, block))
  // The gaps that are still open, by their number of blocks and then by where their file ends.
  const open = new Map<number, Map<number, Gap[]>>()
  for (const gap of gaps) {
    const byEnd = open.get(gap.count) ?? new Map<number, Gap[]>()
    const end = bytesInLastBlock(gap.node.inode)
    if (!byEnd.get(end)?.push(gap)) byEnd.set(end, [gap])
    open.set(gap.count, byEnd)
  }
  for (let next = 0; next < leaked.length;) {
    const fitting: Gap[] = []
    for (const [count, byEnd] of open) {
      const length = lengths[next + count - 1]
      for (let end = length; endsLike(length, end); end++) fitting.push(...(byEnd.get(end)?.slice(0, 2) ?? []))
    }
    if (fitting.length !== 1) return undefined
    const [gap] = fitting
    open.get(gap.count)!.delete(bytesInLastBlock(gap.node.inode))
    shares.set(gap, leaked.slice(next, (next += gap.count)))
  }
  return shares
}

/** Whether a leaked block is the index of others among them, which are then another file's. */
function holdsAnotherFile(volume: Volume, leaked: readonly number[], isLeaked: ReadonlySet<number>): boolean {
  return leaked.some((block) => {
    // No index starts with text, and a thousand spans needn't be decoded to see that.
    const first = volume.indexBlock(block).readUInt32LE(0)
    if (shortcuts.skipTextBlocks && first !== 0 && !isLeaked.has(first) && volume.dialect === stock) return false
    const runs = runsIn(volume.map({ indexBlock: block, size: volume.dialect.maxFileSize, blockCount: 1 }).spans)
    return runs.length > 0 && runs.every(({ start }) => start !== block && isLeaked.has(start))
  })
}

export function findLostWrites({ volume, sparse, flaws }: CheckState, leak: BitSet): LostWrite[] {
  if (sparse.length === 0 || !volume.dialect.hasHoles || leak.count() > MAX_LEAKED) return []
  const gaps = sparse.flatMap((node) => (flaws.has(node.inode.number) ? [] : (gapOf(volume, node) ?? [])))
  const isLeaked = new Set(numbersIn(leak.runs()))
  if (gaps.length === 0 || holdsAnotherFile(volume, [...isLeaked], isLeaked)) return []
  const holdsData = (block: number): boolean => !isZero(readBlocks(volume.device, block))

  const found = new Map<Gap, number[]>()
  for (const gap of gaps.filter(({ after }) => after.length > 0)) {
    const blocks = blocksBetween(gap, isLeaked)
    if (!blocks?.some(holdsData)) continue
    found.set(gap, blocks)
    for (const block of blocks) isLeaked.delete(block)
  }
  const appends = gaps.filter(({ after }) => after.length === 0)
  const shares = shareOut(volume, appends, [...isLeaked].filter(holdsData)) ?? shareOut(volume, appends, [...isLeaked])
  return [...found, ...(shares ?? [])].map(([{ node, before, after }, blocks]) => {
    const spans: Span[] = []
    for (const span of [...before, ...blocks.map((block) => ({ block, count: 1 })), ...after]) appendSpan(spans, span)
    return { node, spans, blocks }
  })
}

/** The files that end in a counted hole, and that some leaked block would end well. That is a hint, and not enough for a repair. */
export function likelyLostAppends({ volume, sparse, flaws }: CheckState, leaked: readonly number[]): TreeNode[] {
  const lengths = sparse.length > 0 ? leaked.map((block) => contentLength(volume, block)) : []
  return sparse.slice(0, 100).filter((node) => {
    const gap = flaws.has(node.inode.number) || !volume.dialect.hasHoles ? undefined : gapOf(volume, node)
    const isAppend = gap?.after.length === 0 && gap.count <= leaked.length
    return isAppend && lengths.some((length) => couldEnd(length, node.inode))
  })
}
