/** Rules for bugs in adding, moving and removing a directory's entries. */
import { readBlocks } from '../../../device/device.js'
import { decodeDirectory, type Entry } from '../../../format/directory.js'
import { isFile } from '../../../format/inode.js'
import { ENTRIES_PER_DIRECTORY, MAX_NAME_BYTES } from '../../../format/layout.js'
import { isValidName, nameFromHex, nameLength, printable, showName } from '../../../format/names.js'
import { plural } from '../../../text-format.js'
import { showEntry, type TreeNode } from '../../../volume/walk.js'
import { type CheckState, isOrphaned, nameOf } from '../../check/check-state.js'
import { isErased } from '../../check/orphan-pass.js'
import type { Problem } from '../../problems.js'
import type { Rule } from '../rule.js'
import {
  aboutNodes,
  andOthers,
  badEntriesOf,
  type BadEntry,
  everything,
  findingsOf,
  hasOnly,
  isAmongLostEntries,
  isOneOf,
  markExplained,
  type Match,
  nodesWith,
  type Symptoms,
} from '../symptoms.js'

/** The entry at the start of a block, if one is there and names an orphan. */
function orphanEntryIn({ volume, orphans }: CheckState, block: number): Entry | undefined {
  if (!volume.isDataBlock(block)) return undefined
  const [entry] = decodeDirectory(readBlocks(volume.device, block))
  const isName = entry?.slot === 0 && isValidName(entry.name) && printable(entry.name) === entry.name
  return isName && orphans.some(({ node }) => node.inode.number === entry.inode) ? entry : undefined
}

export const overflow: Rule = {
  id: 'directory-overflow',
  bugs: [
    {
      did: 'wrote a 129th entry past the end of a full directory, into another block',
      functions: ['create', 'mkdir', 'rename'],
      hint: 'which have to refuse a directory that has 128 entries',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const { checkState } = symptoms
    if (checkState.orphans.length === 0) return undefined
    const isFull = ({ inode }: TreeNode): boolean => checkState.volume.entries(inode).length === ENTRIES_PER_DIRECTORY
    const full = [...checkState.directoryCounts.subdirectories.keys()].filter(isFull)
    if (full.length === 0) return undefined
    // The entry lands in whatever follows the directory in the kernel's memory, which needn't be the next block on disk.
    const flawed = [...checkState.flaws.values()].map(({ node }) => node).filter(({ inode }) => isFile(inode))
    const hit = flawed.filter(({ inode }) => orphanEntryIn(checkState, inode.indexBlock))
    const blocks = [...hit.map(({ inode }) => inode.indexBlock), ...full.map(({ inode }) => inode.indexBlock + 1)]
    const spilled = blocks.flatMap((block) =>
      [orphanEntryIn(checkState, block)].flatMap((entry) => (entry ? { block, ...entry } : [])),
    )
    if (spilled.length === 0) return undefined
    const [{ block, name, inode }] = spilled
    const owner = hit.length > 0 ? `, the index of ${nameOf(hit[0])},` : ''
    const isOfVictim = markExplained(
      symptoms,
      hit,
      'blocks-past-end',
      'block-out-of-range',
      'block-shared',
      'block-marked-free',
      'bad-size',
    )
    return {
      evidence: `The directory ${nameOf(full[0])} is full, and block ${block}${owner} starts with an entry ${showName(name)} for the orphan ${inode}.`,
      blocks: spilled.map((each) => each.block),
      explains: (problem) =>
        isOfVictim(problem) ||
        (problem.code === 'orphan' && spilled.some((each) => each.inode === problem.inode)) ||
        (problem.code === 'block-leaked' && hit.some((node) => node.inode.size > 0)),
    }
  },
}

const pathOf = (entries: readonly BadEntry[]): string => showEntry(entries[0].directory, entries[0].name)

export const oldEntries: Rule = {
  id: 'directory-not-zeroed',
  bugs: [
    {
      did: "used a new directory's block without zeroing it",
      functions: ['mkdir', 'create'],
      hint: 'since a block that was freed may hold anything',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const { volume } = symptoms.checkState
    const isOldData = ({ inode, directory }: BadEntry): boolean =>
      inode >= volume.geometry.inodes && !volume.blockBitmap.has(directory.inode.indexBlock)
    const old = badEntriesOf(symptoms).filter(isOldData)
    // A directory that was written over has lost its children.
    if (old.length < 3 || symptoms.checkState.orphans.length > old.length / ENTRIES_PER_DIRECTORY) return undefined
    const directories = [...new Set(old.map(({ directory }) => directory))]
    return {
      evidence: aboutNodes(
        directories,
        (name) => `The block of ${name} is its own, but holds other data where entries should be`,
      ),
      explains: findingsOf('bad-entry', 'bad-name', 'entry-after-gap', 'duplicate-name', 'link-count', 'orphan'),
    }
  },
}

const isDoubled = ({ siblings, slot, inode, name }: BadEntry): boolean =>
  siblings.some((other) => other.slot !== slot && other.inode === inode && other.name === name)

/**
 * Matches removals that each kept their own entry and dropped another, which leaves about as many orphans as bad
 * entries.
 */
function matchWrongRemoval(symptoms: Symptoms): Match | undefined {
  const { volume, orphans } = symptoms.checkState
  if (!hasOnly(symptoms, 'bad-entry', 'orphan', 'link-count', 'duplicate-name')) return undefined
  const bad = badEntriesOf(symptoms)
  const isLeftOver = ({ inode }: Entry): boolean =>
    inode < volume.geometry.inodes && (volume.inodeBitmap.has(inode) || !volume.whyUnusable(volume.inode(inode)))
  // One such pair is also what a number that was written over leaves.
  if (bad.length < 2 || !bad.every(isLeftOver) || orphans.length < bad.length) return undefined
  return {
    evidence: `${pathOf(bad)} names an inode that is free or has another name, while valid inodes have lost theirs${andOthers(bad.length, 'entry')}`,
    explains: everything,
  }
}

export const badShift: Rule = {
  id: 'entries-shifted',
  bugs: [
    {
      did: "moved a directory's entries wrongly after it removed one",
      functions: ['unlink', 'rmdir', 'rename'],
      hint: 'which have to move all later entries down and clear the last slot',
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const { volume } = symptoms.checkState
    const doubled = badEntriesOf(symptoms).filter((entry) => entry.inode < volume.geometry.inodes && isDoubled(entry))
    const isWholeEntry = ({ inode, name }: Entry): boolean => inode < volume.geometry.inodes && isValidName(name)
    const gapped = nodesWith(symptoms, 'entry-after-gap').filter(({ inode }) =>
      volume.entries(inode).every(isWholeEntry),
    )
    if (doubled.length + gapped.length === 0) return matchWrongRemoval(symptoms)
    return {
      evidence:
        doubled.length > 0
          ? `The entry ${pathOf(doubled)} is in its directory twice${andOthers(doubled.length, 'entry')}`
          : aboutNodes(gapped, (name) => `${name} has an empty slot among its entries`),
      explains: findingsOf('bad-entry', 'entry-after-gap', 'duplicate-name', 'link-count', 'orphan'),
    }
  },
}

/**
 * The files that were removed but kept their entries: a wiped index, a free inode, and nothing else missing from the
 * bitmaps.
 */
function removedFilesOf({ volume, unmarkedNodes }: CheckState): TreeNode[] {
  const nodes = [...unmarkedNodes].filter((node) => !isOrphaned(node))
  const isRemoved = ({ inode }: TreeNode): boolean => volume.inodeBitmap.has(inode.number) && isErased(volume, inode)
  return nodes.every(isRemoved) ? nodes : []
}

export const keptEntry: Rule = {
  id: 'entry-kept',
  bugs: [
    {
      did: 'kept an entry after a move or a removal',
      functions: ['rename', 'unlink', 'rmdir'],
      hint: "which have to clear the old entry and mark its directory's block dirty",
    },
  ],
  match(symptoms) {
    const { checkState } = symptoms
    const { volume } = checkState
    const bad = badEntriesOf(symptoms)
    const known = bad.filter(({ inode }) => inode < volume.geometry.inodes)
    const seconds = known.filter(({ inode }) => !volume.whyUnusable(volume.inode(inode)))
    const freed = known.filter(({ inode }) => volume.inodeBitmap.has(inode) && volume.inode(inode).mode === 0)
    const removed = removedFilesOf(checkState)
    if (seconds.length + freed.length + removed.length <= bad.length / 2) return undefined
    // A number that was written over leaves its own inode without a name. An inode that is handed out twice isn't marked used.
    if (checkState.orphans.length >= seconds.length + freed.length + removed.length) return undefined
    if (removed.length === 0 && checkState.unmarkedNodes.size > 0) return undefined
    const isOfRemoved = markExplained(symptoms, removed, 'inode-marked-free', 'block-marked-free')
    const gone = freed.length > 0 ? pathOf(freed) : removed.length > 0 && nameOf(removed[0])
    return {
      evidence: gone
        ? `${gone} names an inode that was freed and wiped${andOthers(freed.length + removed.length, 'entry')}`
        : `${pathOf(seconds)} names an inode that has another name too${andOthers(seconds.length, 'entry')}`,
      explains: (problem) => isOfRemoved(problem) || isOneOf(problem, 'bad-entry', 'link-count', 'duplicate-name'),
    }
  },
}

export const lostEntry: Rule = {
  id: 'entry-lost',
  bugs: [
    {
      did: "didn't save a directory after it added an entry",
      functions: ['create', 'mkdir', 'rename'],
      hint: "which have to mark the directory's block dirty",
    },
    {
      did: "dropped an entry and not what that led to, as when a directory that isn't empty is removed",
      functions: ['rmdir', 'unlink'],
    },
  ],
  holdsInAnyDialect: true,
  match(symptoms) {
    const { orphans } = symptoms.checkState
    if (!isAmongLostEntries(symptoms)) return undefined
    return {
      evidence: `The tree is valid, and ${plural(orphans.length, 'valid inode')} with no name ${orphans.length === 1 ? 'lies' : 'lie'} beside it.`,
      explains: everything,
    }
  },
}

const nameIn = ({ path = '', pathHex }: Problem): string => (pathHex ? nameFromHex(pathHex) : path).replace(/.*\//s, '')

function matchTwins({ unexplained }: Symptoms, isCut: boolean, remark: string): Match | undefined {
  const twins = unexplained.filter(
    (problem) => problem.code === 'duplicate-name' && nameLength(nameIn(problem)) >= MAX_NAME_BYTES === isCut,
  )
  if (twins.length === 0) return undefined
  return {
    evidence: `One directory has the name ${showName(nameIn(twins[0]))} twice${remark}.`,
    explains: (problem) => twins.includes(problem),
  }
}

export const cutName: Rule = {
  id: 'name-cut',
  bugs: [
    {
      did: 'took a name of 28 bytes, and stored only 27',
      functions: ['create', 'rename'],
      hint: "where the check of a name's length has to leave room for the NUL, as it has to in lookup",
    },
  ],
  holdsInAnyDialect: true,
  match: (symptoms) => matchTwins(symptoms, true, ', and that name has just 27 bytes'),
}

export const nameTwice: Rule = {
  id: 'name-twice',
  bugs: [
    {
      did: 'allowed a name twice in one directory',
      functions: ['rename'],
      hint: 'which has to refuse or replace a name that exists',
    },
    { did: 'cuts names short', functions: ['create'], hint: 'and at how lookup compares names' },
  ],
  holdsInAnyDialect: true,
  match: (symptoms) => matchTwins(symptoms, false, ', for two inodes'),
}
