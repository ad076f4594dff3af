/**
 * Pass 3 judges the pointers that lie past the end of a file, now that every real owner is known. A block that only
 * such a pointer holds is marked as owned by that file.
 */
import { type FileMap, isHole, runsIn, type Span } from '../../dialect/spans.js'
import { endOf, lengthOf, type Run } from '../../format/geometry.js'
import type { TreeNode } from '../../volume/walk.js'
import { plural } from '../../text-format.js'
import { listBlocks, reportOutOfRange } from './check-node.js'
import { MAX_LISTED } from '../problems.js'
import { areStillOwn, nameOf, type PastEndBlocks, CheckState } from './check-state.js'

/** A damaged extent can cover every free run of the image, and a message names only a few. */
const MAX_RUNS = MAX_LISTED
const RUNS_REMEMBERED = 8
const SIZE_IN_DOUBT =
  ". No file's size covers its blocks, so the sizes may be what is wrong. A safe repair leaves these blocks, and a recovery copies them out"

function sortOut(checkState: CheckState, { start, count }: Run, found: PastEndBlocks): void {
  const { ownedBlocks, disputedBlocks, volume } = checkState
  const end = start + count
  for (const run of ownedBlocks.runs(true, start, end)) {
    disputedBlocks.fill(run, true)
    if (found.taken.push(run) > MAX_RUNS) break
  }
  for (const unowned of ownedBlocks.runs(false, start, end)) {
    for (const run of volume.blockBitmap.runs(true, unowned.start, endOf(unowned))) {
      if (found.free.length < MAX_RUNS) found.free.push(run)
    }
    for (const run of volume.blockBitmap.runs(false, unowned.start, endOf(unowned))) ownedBlocks.fill(run, true)
  }
}

function judge(checkState: CheckState, node: TreeNode, { spans, pastEnd }: FileMap): PastEndBlocks {
  const { volume } = checkState
  const found: PastEndBlocks = { outside: [], taken: [], free: [] }
  let slot = lengthOf(spans)
  const judgePart = (part: Span): void => {
    if (volume.isDataBlock(part.block)) {
      const run = { start: part.block, count: part.count }
      checkState.options.onClaim?.(run, node, slot, part, true)
      sortOut(checkState, run, found)
    } else if (found.outside.length < RUNS_REMEMBERED && !isHole(part)) {
      found.outside.push({ start: part.block, count: part.count })
    }
    slot += part.count
  }
  for (const span of pastEnd) {
    if (span.count === 1) judgePart(span)
    else volume.splitAtDataRegion(span).forEach(judgePart)
  }
  return found
}

function report(checkState: CheckState, node: TreeNode, pastEnd: readonly Span[], found: PastEndBlocks): void {
  const { volume } = checkState
  const { outside, taken, free } = found
  const allOutside = (): Run[] =>
    runsIn(pastEnd.flatMap((span) => volume.splitAtDataRegion(span))).filter(({ start }) => !volume.isDataBlock(start))
  const isDangerous = !areStillOwn(found)
  checkState.reportBlocks(node, 'blocks-past-end', isDangerous ? 'error' : 'warning', () => {
    const [blocks, words] = listBlocks(runsIn(pastEnd))
    const [takenBlocks, takenWords] = listBlocks(taken)
    const dangers = [
      taken.length > 0 && `${takenWords} of ${checkState.ownersOf(takenBlocks)}`,
      free.length > 0 && `the free ${listBlocks(free)[1]}`,
      outside.length > 0 && `${listBlocks(allOutside())[1]} outside the data region`,
    ].filter((danger) => danger !== false)
    const start = `${nameOf(node)} has ${plural(node.inode.size, 'byte')}, but past its end it still points to`
    if (checkState.hasLengthsPastEnd(node)) {
      const repair = checkState.isRepairable && { repair: 'raise the size to the sum of the lengths' }
      return { message: `${start} ${words}, so its lengths add up to more than its size`, blocks, ...repair }
    }
    const message = isDangerous
      ? `${start} ${dangers.join(', and to ')}, so growing or removing it could destroy other data`
      : `${start} ${words}${checkState.mayHaveLostSize(node) ? SIZE_IN_DOUBT : ', which wastes the space'}`
    return { message, blocks }
  })
  if (outside.length > 0) reportOutOfRange(checkState, node, allOutside)
}

export function checkPastEnd(checkState: CheckState): void {
  for (const node of checkState.withBlocksPastEnd) {
    const map = checkState.volume.map(node.inode)
    const found = judge(checkState, node, map)
    checkState.pastEnd.set(node, found)
    report(checkState, node, map.pastEnd, found)
    // A diagnosis needs only the start of each list.
    for (const runs of [found.taken, found.free]) runs.splice(RUNS_REMEMBERED)
  }
}
