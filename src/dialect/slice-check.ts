/**
 * Checks the sliced blocks of the slices dialect. A sliced block's first slice is a header, with a bitmap of its slices
 * (1 is free) and the next block on the list of partly filled blocks.
 */
import { BLOCK_SIZE } from '../format/layout.js'
import { formatRanges } from '../text-format.js'
import type { CheckedFile, CheckedImage, Dialect } from './dialect.js'
import type { Span } from './spans.js'

export const SLICE_BYTES = 128
export const SLICES = BLOCK_SIZE / SLICE_BYTES
const ALL_SLICES = Array.from({ length: SLICES }, (_, slice) => slice)

/** The slices that a span touches. `start` is the byte at which slice 0 starts. */
export function slicesOf({ offset: position = 0, bytes = 0 }: Pick<Span, 'offset' | 'bytes'>, start = 0): number[] {
  const offset = Math.max(position - start, 0)
  return ALL_SLICES.slice(Math.floor(offset / SLICE_BYTES), Math.ceil((offset + bytes) / SLICE_BYTES))
}

export function isFreeSlice(block: DataView, slice: number): boolean {
  return ((block.getUint32(0, true) >>> slice) & 1) === 1
}

export function isFull(block: DataView): boolean {
  return block.getUint32(0, true) >>> 1 === 0
}

type SliceOwner = [file: CheckedFile, span: Span]

function checkBlock(image: CheckedImage, block: number, sliceOwners: readonly SliceOwner[], start: number): void {
  const header = image.readBlock(block)
  const blocks = [block]
  const where = (some: number[]): string => `${formatRanges('slice', some)} of block ${block}`
  const owners = new Map([[0, "the block's header"]])
  if (isFreeSlice(header, 0)) {
    image.report({
      code: 'slice-marked-free',
      blocks,
      message: `block ${block} marks its own header free, so a file could take it`,
    })
  }
  for (const [{ path, inode }, span] of sliceOwners) {
    const own = slicesOf(span, start)
    const shared = own.filter((slice) => owners.has(slice))
    const unmarked = own.filter((slice) => isFreeSlice(header, slice))
    if (shared.length > 0) {
      const message = `${path} shares ${where(shared)} with ${owners.get(shared[0])}, so writing to one changes the other`
      image.report({ code: 'slice-shared', inode, blocks, message })
    }
    if (unmarked.length > 0) {
      const message = `${path} uses ${where(unmarked)}, which the header marks free, so the next write could overwrite it`
      image.report({ code: 'slice-marked-free', inode, blocks, message })
    }
    // An empty file may or may not have been given the slice that it points to.
    const held =
      span.bytes === 0 ? slicesOf({ ...span, bytes: 1 }, start).filter((slice) => !isFreeSlice(header, slice)) : own
    for (const slice of held) if (!owners.has(slice)) owners.set(slice, path)
  }
  const leaked = ALL_SLICES.filter((slice) => !owners.has(slice) && !isFreeSlice(header, slice))
  if (leaked.length > 0) {
    image.report({
      code: 'slice-leaked',
      blocks,
      message: `the header marks ${where(leaked)} used, but no file lies there`,
    })
  }
}

/** Why a block can't be on the list at all. */
function whyWild(image: CheckedImage, block: number, sliced: ReadonlyMap<number, unknown>): string | undefined {
  if (sliced.has(block)) return undefined
  const state = image.stateOf(block)
  if (state === 'outside') return 'is outside the data region'
  if (state === 'free') return 'is free'
  return state === 'owned' || isFreeSlice(image.readBlock(block), 0) ? 'is not a sliced block' : undefined
}

function checkList(image: CheckedImage, sliced: ReadonlyMap<number, unknown>, listsFullBlocks: boolean): void {
  const report = (severity: 'error' | 'warning', blocks: number[], problem: string): void =>
    image.report({ code: 'slice-list', severity, blocks, message: `the list of partly filled blocks ${problem}` })
  const listed = new Set<number>()
  let from = 'the superblock'
  for (let block = image.superblock.sliceList; block !== 0;) {
    const step = `leads from ${from} to block ${block}`
    if (listed.has(block)) return report('error', [block], `${step} again, a loop that hangs the driver`)
    const wild = whyWild(image, block, sliced)
    if (wild) return report('error', [block], `${step}, which ${wild}`)
    const header = image.readBlock(block)
    if (!sliced.has(block)) report('warning', [block], `has block ${block}, in which no file lies`)
    else if (isFull(header) && !listsFullBlocks) report('warning', [block], `has block ${block}, which is full`)
    listed.add(block)
    from = `block ${block}`
    block = header.getUint32(4, true)
  }
  // Some drivers never save the head, so an empty list says nothing.
  if (listed.size === 0) return
  const missing = [...sliced.keys()].filter((block) => !listed.has(block) && !isFull(image.readBlock(block)))
  missing.sort((a, b) => a - b)
  if (missing.length > 0) {
    report('warning', missing, `lacks ${formatRanges('block', missing)}, whose free slices are never used`)
  }
}

export function checkSlices(image: CheckedImage, { listsFullBlocks = false, sliceStart = 0 }: Dialect): void {
  const sliced = new Map<number, SliceOwner[]>()
  for (const file of image.files) {
    for (const span of file.spans) {
      if (span.offset === undefined || image.stateOf(span.block) === 'outside') continue
      if (!sliced.has(span.block)) sliced.set(span.block, [])
      sliced.get(span.block)!.push([file, span])
    }
  }
  for (const [block, sliceOwners] of sliced) checkBlock(image, block, sliceOwners, sliceStart)
  checkList(image, sliced, listsFullBlocks)
}
