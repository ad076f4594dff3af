/** The evidence for each row of causes.ts. A wrong diagnosis costs a student hours, so each asks for signs that damage seldom gives. */
import { readBlocks } from '../../device/device.js'
import { runsIn } from '../../dialect/spans.js'
import { decodeDirectory, type Entry } from '../../format/directory.js'
import { lengthOf } from '../../format/geometry.js'
import { isFile } from '../../format/inode.js'
import { ENTRIES_PER_DIRECTORY, MAX_NAME_BYTES } from '../../format/layout.js'
import { isValidName, nameFromHex, nameLength, printable, showName } from '../../format/names.js'
import type { TreeNode } from '../../volume/walk.js'
import { grouped, listed, numbered } from '../../words.js'
import { likelyLostAppends } from '../check/lost-writes.js'
import { isErased } from '../check/orphan-pass.js'
import type { Problem, ProblemCode } from '../problems.js'
import { nameOf, type PastEndBlocks, Survey } from '../check/survey.js'

/** What a cause has to go on. */
export interface Symptoms {
  survey: Survey
  /** The findings that no earlier cause explains. */
  open: readonly Problem[]
  /** The inodes whose trouble an earlier cause explains. A cause adds its own. */
  settled: Set<number>
}

export interface Match {
  /** What this image shows, as a sentence. */
  evidence: string
  explains(problem: Problem): boolean
}

const isOneOf = (problem: Problem, ...codes: ProblemCode[]): boolean => codes.includes(problem.code)

function namesOf(nodes: readonly TreeNode[]): string {
  const [first] = nodes
  return nodes.length > 1 ? `${nameOf(first)} (like ${grouped(nodes.length - 1)} more)` : nameOf(first)
}

/** Marks these nodes as explained, and returns a test for the findings that concern them. */
function settle({ settled }: Symptoms, nodes: readonly TreeNode[], ...codes: ProblemCode[]): Match['explains'] {
  const numbers = new Set(nodes.map(({ inode }) => inode.number))
  for (const number of numbers) settled.add(number)
  return (problem) => isOneOf(problem, ...codes) && numbers.has(problem.inode!)
}

function filesPastEnd({ survey, settled }: Symptoms, isWanted: (blocks: PastEndBlocks) => boolean): TreeNode[] {
  return [...survey.pastEnd].flatMap(([node, blocks]) =>
    !settled.has(node.inode.number) && isWanted(blocks) ? node : [],
  )
}

/** The entry at the start of a block, if one is there and names an orphan. */
function orphanEntryIn({ volume, orphans }: Survey, block: number): Entry | undefined {
  if (!volume.isDataBlock(block)) return undefined
  const [entry] = decodeDirectory(readBlocks(volume.device, block))
  const isName = entry?.slot === 0 && isValidName(entry.name) && printable(entry.name) === entry.name
  return isName && orphans.some(({ node }) => node.inode.number === entry.inode) ? entry : undefined
}

export function matchOverflow(symptoms: Symptoms): Match | undefined {
  const { survey } = symptoms
  if (survey.orphans.length === 0) return undefined
  const isFull = ({ inode }: TreeNode): boolean => survey.volume.entries(inode).length === ENTRIES_PER_DIRECTORY
  const full = [...survey.census.subdirectories.keys()].filter(isFull)
  if (full.length === 0) return undefined
  // The entry lands in whatever follows the directory in the kernel's memory, which needn't be the next block on disk.
  const flawed = [...survey.flaws.values()].map(({ node }) => node).filter(({ inode }) => isFile(inode))
  const hit = flawed.filter(({ inode }) => orphanEntryIn(survey, inode.indexBlock))
  const blocks = [...hit.map(({ inode }) => inode.indexBlock), ...full.map(({ inode }) => inode.indexBlock + 1)]
  const spilled = blocks.flatMap((block) =>
    [orphanEntryIn(survey, block)].flatMap((entry) => (entry ? { block, ...entry } : [])),
  )
  if (spilled.length === 0) return undefined
  const [{ block, name, inode }] = spilled
  const owner = hit.length > 0 ? `, the index of ${nameOf(hit[0])},` : ''
  const isOfVictim = settle(
    symptoms,
    hit,
    'blocks-past-end',
    'block-out-of-range',
    'block-shared',
    'block-marked-free',
    'bad-size',
  )
  return {
    evidence: `The directory ${namesOf(full)} is full, and block ${block}${owner} starts with an entry ${showName(name)} for the orphan ${inode}.`,
    explains: (problem) =>
      isOfVictim(problem) ||
      (problem.code === 'orphan' && spilled.some((each) => each.inode === problem.inode)) ||
      (problem.code === 'block-leaked' && hit.some((node) => node.inode.size > 0)),
  }
}

export function matchUnsavedBitmaps(symptoms: Symptoms): Match | undefined {
  const { survey, open } = symptoms
  const { volume } = survey
  const isWhollyFree = ({ inode }: TreeNode): boolean => {
    const runs = volume.blocksOf(inode).filter(({ start }) => volume.isDataBlock(start))
    const free = runs.filter(({ start }) => volume.blockBitmap.has(start))
    // One flipped bit is no such sign. A new node has the bits of its inode and of its index block.
    const isNew = volume.inodeBitmap.has(inode.number)
    return isNew ? free.length > 0 || !!volume.locate(inode) : free.length === runs.length && lengthOf(runs) > 1
  }
  const newer = [...survey.unmarkedNodes].filter(isWhollyFree)
  const leak = open.find(({ code }) => code === 'inode-leaked')
  const isWiped = (number: number): boolean =>
    !!volume.whyUnusable(volume.inode(number)) || isErased(volume, volume.inode(number))
  const isRemovalUnsaved = leak && isWiped(leak.inode!) && open.some(({ dataBlocks }) => dataBlocks?.length === 0)
  if (newer.length === 0 && !isRemovalUnsaved) return undefined
  settle(symptoms, newer)
  return {
    evidence:
      newer.length > 0
        ? `${namesOf(newer)} is in the tree, but the bitmaps don't know of it.`
        : `Inode ${leak!.inode} and its blocks were wiped, but the bitmaps still mark them used.`,
    explains: (problem) =>
      (isOneOf(problem, 'inode-marked-free', 'block-marked-free') && problem.path !== undefined) ||
      isOneOf(problem, 'block-leaked', 'inode-leaked', 'orphan', 'free-block-count', 'free-inode-count'),
  }
}

export function matchFreedHole({ survey: { volume }, open }: Symptoms): Match | undefined {
  const isOnlyBlockZero = volume.blockBitmap.has(0) && volume.blockBitmap.count(volume.firstDataBlock) === 1
  const finding = open.find(({ code, blocks, path }) => code === 'block-marked-free' && blocks?.[0] === 0 && !path)
  if (!isOnlyBlockZero || !finding) return undefined
  const isOvercounted = volume.superblock().freeBlocks > volume.blockBitmap.count()
  return {
    evidence: 'The bitmap marks block 0 free, and a pointer of 0 stands for a hole.',
    explains: (problem) => problem === finding || (isOvercounted && problem.code === 'free-block-count'),
  }
}

export function matchOldBytes(symptoms: Symptoms): Match | undefined {
  const { volume } = symptoms.survey
  const isSoundInside = ({ inode }: TreeNode): boolean =>
    runsIn(volume.map(inode).spans).every(({ start }) => volume.isDataBlock(start))
  const files = filesPastEnd(symptoms, ({ outside }) => outside.length >= 3).filter(isSoundInside)
  if (files.length === 0) return undefined
  return {
    evidence: `The index of ${namesOf(files)} is right as far as the file goes, and holds other data after that.`,
    explains: settle(symptoms, files, 'blocks-past-end', 'block-out-of-range'),
  }
}

export function matchStalePointers(symptoms: Symptoms): Match | undefined {
  const files = filesPastEnd(
    symptoms,
    ({ outside, taken, free }) => outside.length === 0 && taken.length + free.length > 0,
  )
  if (files.length === 0) return undefined
  const { taken, free } = symptoms.survey.pastEnd.get(files[0])!
  const state = listed(
    [...(free.length > 0 ? ['are free'] : []), ...(taken.length > 0 ? ['belong to another file by now'] : [])],
    'or',
  )
  return {
    evidence: `Past its end, ${namesOf(files)} points to blocks that ${state}.`,
    explains: settle(symptoms, files, 'blocks-past-end', 'block-count', 'block-shared', 'block-marked-free'),
  }
}

export function matchSmallSize(symptoms: Symptoms): Match | undefined {
  const files = filesPastEnd(symptoms, ({ outside, taken, free }) => outside.length + taken.length + free.length === 0)
  // Where lengths are stored, a size that falls inside a block shows as lengths that add up to more.
  const { volume, flaws } = symptoms.survey
  for (const { node, codes } of flaws.values()) {
    const isSizeAlone =
      isFile(node.inode) && codes.has('bad-size') && [...codes].every((code) => /size|count/.test(code))
    if (isSizeAlone && volume.map(node.inode).covered > node.inode.size) files.push(node)
  }
  if (files.length === 0) return undefined
  return {
    evidence: `${namesOf(files)} has size ${grouped(files[0].inode.size)}, but holds more than that, in blocks that are still its own.`,
    explains: settle(symptoms, files, 'blocks-past-end', 'block-count', 'bad-size'),
  }
}

export function matchUnsavedIndex({ survey, open }: Symptoms): Match | undefined {
  const leak = open.find(({ code }) => code === 'block-leaked')
  if (!leak?.dataBlocks?.length) return undefined
  const sure = survey.lostWrites.map(({ node }) => node)
  const files = sure.length > 0 ? sure : likelyLostAppends(survey, leak.dataBlocks)
  if (files.length === 0) return undefined
  return {
    evidence: `${namesOf(files)} counts blocks where it has holes, and leaked blocks hold data that fits there.`,
    explains: (problem) => problem === leak,
  }
}

/** A damaged pointer or entry leaks the blocks that it once led to, which is no fault of the code that frees. */
function hasLostPointers({ open }: Symptoms): boolean {
  const codes: ProblemCode[] = [
    'bad-entry',
    'bad-root',
    'bad-size',
    'block-out-of-range',
    'block-shared',
    'block-marked-free',
  ]
  return open.some((problem) => isOneOf(problem, ...codes))
}

export function matchKeptInode(symptoms: Symptoms): Match | undefined {
  const { survey, open } = symptoms
  const leak = open.find(({ code }) => code === 'inode-leaked')
  if (!leak || hasLostPointers(symptoms) || survey.volume.whyUnusable(survey.volume.inode(leak.inode!))) {
    return undefined
  }
  return {
    evidence: `Inode ${leak.inode} has no name any more, but is still marked used.`,
    explains: (problem) => isOneOf(problem, 'inode-leaked', 'block-leaked'),
  }
}

export function matchLeak(symptoms: Symptoms): Match | undefined {
  const { open } = symptoms
  const leak = open.find(({ code }) => code === 'block-leaked')
  if (!leak || hasLostPointers(symptoms) || open.some(({ code }) => code === 'inode-leaked')) return undefined
  return {
    evidence: `The bitmap marks ${numbered('block', leak.blocks!, leak.count)} used, and every file is sound without ${leak.count === 1 ? 'it' : 'them'}.`,
    explains: (problem) => problem === leak,
  }
}

export function matchCutName({ open }: Symptoms): Match | undefined {
  const nameIn = ({ path = '', pathHex }: Problem): string =>
    (pathHex ? nameFromHex(pathHex) : path).replace(/.*\//s, '')
  const twins = open.filter(
    (problem) => problem.code === 'duplicate-name' && nameLength(nameIn(problem)) === MAX_NAME_BYTES,
  )
  if (twins.length === 0) return undefined
  return {
    evidence: `One directory has the name ${showName(nameIn(twins[0]))} twice, and that name has just 27 bytes.`,
    explains: (problem) => twins.includes(problem),
  }
}

export function matchListLoop({ open }: Symptoms): Match | undefined {
  const loop = open.find(({ code, message }) => code === 'slice-list' && message.includes('a loop'))
  return (
    loop && { evidence: `The list leads back to block ${loop.blocks![0]}.`, explains: (problem) => problem === loop }
  )
}
