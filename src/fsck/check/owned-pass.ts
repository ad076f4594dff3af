/**
 * Two passes that run between passes 1 and 2, for what a dialect module holds beyond the live files: what it `owns`,
 * and its views. They mark those blocks owned and those inodes visited, so that neither counts as a leak.
 */
import { endOf, type LabelledRun } from '../../format/geometry.js'
import { printable } from '../../format/names.js'
import { topNode } from '../../volume/walk.js'
import { listBlocks } from './check-node.js'
import { checkedFiles } from './dialect-pass.js'
import { checkPastEnd } from './past-end-pass.js'
import { CheckState } from './check-state.js'
import { TreePass } from './tree-pass.js'

function reportIfFree(checkState: CheckState, run: LabelledRun): void {
  const unmarked = [...checkState.volume.blockBitmap.runs(true, run.start, endOf(run))]
  if (unmarked.length === 0) return
  for (const each of unmarked) checkState.unmarkedBlocks.fill(each, true)
  const [blocks, words] = listBlocks(unmarked)
  const message = `the bitmap marks ${words} free, so the next write could overwrite ${run.label}`
  checkState.findings.add({ code: 'block-marked-free', message, blocks })
}

/** Marks blocks as owned, and returns those that had no owner yet. */
function takeBlocks(checkState: CheckState, { start, count, label }: LabelledRun): LabelledRun[] {
  const fresh = Array.from(checkState.ownedBlocks.runs(false, start, start + count), (run) => ({ ...run, label }))
  for (const run of fresh) {
    checkState.ownedBlocks.fill(run, true)
    checkState.labelledBlocks.push(run)
  }
  return fresh
}

function ownBlocks(checkState: CheckState, { start, count, label }: LabelledRun): void {
  const { volume, findings } = checkState
  for (const part of volume.splitAtDataRegion({ block: start, count })) {
    const run = { start: part.block, count: part.count }
    if (!volume.isDataBlock(run.start)) {
      const [blocks, words] = listBlocks([run])
      findings.add({
        code: 'block-out-of-range',
        message: `${label} lies in ${words}, outside the data region`,
        blocks,
      })
      continue
    }
    // When a view is checked, blocks that the live tree doesn't use may well belong to this view.
    const mayOverlap = volume.view !== undefined || volume.dialect.shares?.includes('content')
    const taken = mayOverlap ? [] : [...checkState.ownedBlocks.runs(true, run.start, endOf(run))]
    if (taken.length > 0) {
      for (const each of taken) checkState.disputedBlocks.fill(each, true)
      const [blocks, words] = listBlocks(taken)
      findings.add({
        code: 'block-shared',
        message: `${label} shares ${words} with ${checkState.ownersOf(blocks)}`,
        blocks,
      })
    }
    for (const fresh of takeBlocks(checkState, { ...run, label })) reportIfFree(checkState, fresh)
  }
}

export function checkOwned(checkState: CheckState, tree: TreePass): void {
  const { volume } = checkState
  for (const region of volume.geometry.ownRegions ?? []) checkState.labelledBlocks.push(region)
  for (const owned of volume.dialect.owns?.(volume.inView(undefined).disk, checkedFiles(checkState)) ?? []) {
    if ('block' in owned) ownBlocks(checkState, { start: owned.block, count: owned.count ?? 1, label: owned.label })
    else if (!tree.visited.has(owned.inode)) {
      const inode = volume.inode(owned.inode)
      checkState.labelledInodes.set(owned.inode, owned.label)
      if (volume.whyUnusable(inode)) tree.visited.add(owned.inode)
      else tree.checkTree(topNode(inode, `<${owned.inode}> (${owned.label})`))
    }
  }
}

/** Each other tree is checked on its own, since trees share what hasn't changed. */
export function checkViews(checkState: CheckState, tree: TreePass): void {
  const { volume, findings } = checkState
  const views = volume.views()
  if (views.length === 0) return
  const known = new Set(findings.listAsClauses().map(({ message }) => message))
  for (const name of [undefined, ...views].filter((each) => each !== volume.view)) {
    const other = new CheckState(volume.inView(name, views), { ...checkState.options, onClaim: undefined })
    const otherTree = new TreePass(other)
    otherTree.checkRoot()
    checkPastEnd(other)
    const title = name === undefined ? 'the live tree' : `the view ${printable(name)}`
    for (const run of other.ownedBlocks.runs()) takeBlocks(checkState, { ...run, label: `part of ${title}` })
    for (const run of other.unmarkedBlocks.runs()) checkState.unmarkedBlocks.fill(run, true)
    for (const run of otherTree.visited.runs()) tree.visited.fill(run, true)
    for (const problem of other.findings.listAsClauses().filter(({ message }) => !known.has(message))) {
      known.add(problem.message)
      findings.add({ ...problem, view: name, message: `In ${title}, ${problem.message}` })
    }
  }
}
