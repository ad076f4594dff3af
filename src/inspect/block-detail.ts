/** Describes one block: its kind, its owners and its decoded content. */
import { readBlocks } from '../device/device.js'
import type { Dialect } from '../dialect/dialect.js'
import { isFreeSlice, slicesOf } from '../dialect/slice-check.js'
import { OuichefsError } from '../errors.js'
import { BitSet } from '../format/bit-set.js'
import { decodeDirectory } from '../format/directory.js'
import type { Run } from '../format/geometry.js'
import { rawMode, viewOf } from '../format/inode.js'
import { BITS_PER_BLOCK, BLOCK_SIZE, type Superblock } from '../format/layout.js'
import { formatAllRanges } from '../text-format.js'
import { describeNode, describePath, type Node } from '../volume/node.js'
import type { Volume } from '../volume/volume.js'
import { topNode, type TreeNode } from '../volume/walk.js'
import { type BlockKind, type Claim, claimsOn, kindOfBlock, kindOfClaim } from './block-kind.js'
import { type BlockRun, describeData, rawEntries, type RawEntry, type StoredExtent } from './inode-detail.js'

export interface BlockOwner extends Pick<Node, 'path' | 'pathHex' | 'inode'> {
  role: BlockKind
  /** For a data block: its number within the file. */
  slot?: number
  pastEnd: boolean
  /** Which of the block's bytes are this file's, where the dialect stores that. */
  bytes?: number
  offset?: number
}

function describeClaim({ node, slot, span, isPastEnd = false }: Claim): BlockOwner {
  return {
    ...describePath(node.path),
    inode: node.inode.number,
    role: kindOfClaim(node, slot),
    ...(slot >= 0 && { slot }),
    pastEnd: isPastEnd,
    ...(span?.bytes !== undefined && { bytes: span.bytes }),
    ...(span?.offset !== undefined && { offset: span.offset }),
  }
}

export interface BlockDetail {
  block: number
  kind: BlockKind
  /** What the dialect calls a block of the kind `other`. */
  label?: string
  /** For a block that files share: the fields of its header, by name, and the slices that those mark free. */
  header?: Record<string, number>
  freeSlices?: number[]
  /** What the block bitmap says. */
  markedUsed: boolean
  owners: BlockOwner[]
  hex: string
  /** Which one of this and the following keys is set depends on `kind`. */
  superblock?: Superblock
  inodes?: (Node & { markedUsed: boolean; indexBlock: number; rawMode: string })[]
  /** For a bitmap block: the numbers that it covers, and those that it marks used. */
  bitmap?: { covers: Run; used: Run[] }
  entries?: RawEntry[]
  runs?: BlockRun[]
  runName?: string
  extents?: StoredExtent[]
}

function decodeBitmap(bytes: Buffer, index: number, total: number): BlockDetail['bitmap'] {
  const start = index * BITS_PER_BLOCK
  const free = new BitSet(Math.min(BITS_PER_BLOCK, total - start), (bits) => bits.set(bytes))
  return {
    covers: { start, count: free.size },
    used: [...free.runs(false)].map((run) => ({ ...run, start: start + run.start })),
  }
}

function decodeInodes(volume: Volume, block: number): BlockDetail['inodes'] {
  const first = (block - 1) * volume.layout.inodesPerBlock
  const length = Math.min(volume.layout.inodesPerBlock, volume.geometry.inodes - first)
  return Array.from({ length }, (_, index) => volume.inode(first + index))
    .map((inode) => ({ inode, markedUsed: !volume.inodeBitmap.has(inode.number) }))
    .filter(({ inode, markedUsed }) => markedUsed || inode.mode !== 0)
    .map(({ inode, markedUsed }) => ({
      ...describeNode(topNode(inode, `<${inode.number}>`)),
      markedUsed,
      indexBlock: inode.indexBlock,
      rawMode: rawMode(inode),
    }))
}

function decode(volume: Volume, block: number, kind: BlockKind, bytes: Buffer, owner?: TreeNode): Partial<BlockDetail> {
  const { regions, blocks, inodes } = volume.geometry
  if (kind === 'superblock') return { superblock: volume.superblock() }
  if (kind === 'inode-store') return { inodes: decodeInodes(volume, block) }
  if (kind === 'inode-bitmap') return { bitmap: decodeBitmap(bytes, block - regions.inodeBitmap.start, inodes) }
  if (kind === 'block-bitmap') return { bitmap: decodeBitmap(bytes, block - regions.blockBitmap.start, blocks) }
  if (kind === 'directory') return { entries: rawEntries(decodeDirectory(bytes)) }
  return kind === 'index' && owner ? describeData(volume, owner.inode) : {}
}

export function headerOf({ headerFields }: Dialect, bytes: Buffer): Pick<BlockDetail, 'header' | 'freeSlices'> {
  if (!headerFields) return {}
  const header = Object.fromEntries(Object.entries(headerFields).map(([name, at]) => [name, bytes.readUInt32LE(at)]))
  return { header, freeSlices: slicesOf({ bytes: BLOCK_SIZE }).filter((slice) => isFreeSlice(viewOf(bytes), slice)) }
}

/** A shared block's header as labels and values for display. */
export function headerInWords({
  header = {},
  freeSlices,
}: Pick<BlockDetail, 'header' | 'freeSlices'>): [string, string][] {
  const rows = Object.entries(header).map(([name, value]): [string, string] => [
    name,
    name.endsWith('bitmap') ? `0x${value.toString(16).padStart(8, '0')}` : `${value}`,
  ])
  if (!freeSlices) return rows
  return [...rows, ['marked free', freeSlices.length > 0 ? formatAllRanges('slice', freeSlices) : 'no slice']]
}

export function requireBlock(block: number, blocks: number): void {
  if (block < blocks) return
  throw new OuichefsError(
    'not-found',
    `there is no block ${block}: ${blocks > 0 ? `the last one is ${blocks - 1}` : 'the file is empty'}.`,
  )
}

export function describeBlock(volume: Volume, block: number): BlockDetail {
  requireBlock(block, volume.geometry.blocks)
  const wanted = new BitSet(volume.geometry.blocks)
  wanted.add(block)
  const found = claimsOn(volume, wanted)
  const claims = found.claims.get(block) ?? []
  const label = found.labelOf(block)
  const owners = claims.map(describeClaim)
  const markedUsed = !volume.blockBitmap.has(block)
  const kind = kindOfBlock(volume, block, claims, label)
  const bytes = readBlocks(volume.device, block)
  return {
    block,
    kind,
    ...(label !== undefined && { label }),
    markedUsed,
    owners,
    ...(claims.some(({ span }) => span?.offset !== undefined) && headerOf(volume.dialect, bytes)),
    ...decode(volume, block, kind, bytes, claims.at(0)?.node),
    hex: bytes.toString('hex'),
  }
}
