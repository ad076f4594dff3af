/**
 * Pass 3 judges the pointers that lie past the end of a file, now that every real owner is known. A block that only such
 * a pointer holds counts as that file's, and hands on as owned.
 */
import { BitSet } from '../format/bit-set.js'
import { blocksFor } from '../format/layout.js'
import type { TreeNode } from '../volume/walk.js'
import { counted, numbered } from '../words.js'
import { reportOutOfRange } from './check-node.js'
import { nameOf, type Survey } from './survey.js'

export function checkOverhangs(survey: Survey): void {
  if (survey.overhanging.length === 0) return
  const { volume } = survey
  const held = new BitSet(volume.geometry.blocks)
  for (const node of survey.overhanging) {
    const outside: number[] = []
    const taken: number[] = []
    const free: number[] = []
    const blocks: number[] = []
    volume.pointers(node.inode).forEach((block, slot) => {
      if (block === 0 || slot < blocksFor(node.inode.size)) return
      blocks.push(block)
      if (!volume.isDataBlock(block)) return void outside.push(block)
      survey.options.onClaim?.(block, node, slot)
      if (survey.ownedBlocks.has(block) || held.has(block)) taken.push(block)
      else if (volume.blockBitmap.has(block)) free.push(block)
      else held.add(block)
    })
    for (const block of taken) survey.disputedBlocks.add(block)
    const dangers = [
      taken.length > 0 && `${numbered('block', taken)} of ${survey.ownersOf(taken)}`,
      free.length > 0 && `the free ${numbered('block', free)}`,
      outside.length > 0 && `${numbered('block', outside)} outside the data region`,
    ]
    report(
      survey,
      node,
      blocks,
      dangers.filter((danger) => danger !== false),
    )
    if (outside.length > 0) reportOutOfRange(survey, node, outside)
  }
  for (const run of held.runs()) survey.ownedBlocks.fill(run, true)
}

function report(survey: Survey, node: TreeNode, blocks: number[], dangers: string[]): void {
  const start = `${nameOf(node)} has ${counted(node.inode.size, 'byte')}, but past its end it still points to`
  const message =
    dangers.length > 0
      ? `${start} ${dangers.join(', and to ')}, so growing or removing it could destroy other data`
      : `${start} ${numbered('block', blocks)}, which wastes the space`
  survey.report(node, { code: 'blocks-past-end', severity: dangers.length > 0 ? 'error' : 'warning', message, blocks })
}
