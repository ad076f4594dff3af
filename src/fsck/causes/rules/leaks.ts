/** Rules for inodes and blocks that are still marked used after their last owner has gone. */
import { runsIn } from '../../../dialect/spans.js'
import { endOf, firstNumbers } from '../../../format/geometry.js'
import { type Inode, isFile } from '../../../format/inode.js'
import { formatRanges } from '../../../text-format.js'
import { leakedBlocks } from '../../check/bitmap-pass.js'
import { contentLength } from '../../check/lost-writes.js'
import type { Problem } from '../../problems.js'
import type { Bug, Rule } from '../rule.js'
import {
  andOthers,
  COUNTERS,
  firstUnexplained,
  hasLostPointers,
  hasUnexplained,
  isAmongLostEntries,
  isOneOf,
  type Match,
  MAX_EXAMINED,
  type Symptoms,
  usedInodes,
} from '../symptoms.js'

export const keptInode: Rule = {
  id: 'inode-not-freed',
  bugs: [{ did: "removed a name, and didn't free the inode", functions: ['unlink', 'rmdir'] }],
  match(symptoms) {
    const { checkState, unexplained } = symptoms
    const { volume, orphans, flaws, unmarkedNodes, leakedInodes } = checkState
    if (unexplained.some(({ severity }) => severity === 'error') || isAmongLostEntries(symptoms)) return undefined
    // A removal leaves a wiped index or a blank inode. An inode that is garbage is damage.
    const wasRemoved = (inode: Inode): boolean =>
      !volume.whyUnusable(inode) || (inode.mode === 0 && inode.size === 0 && !hasUnexplained(symptoms, 'block-leaked'))
    const leaked = hasUnexplained(symptoms, 'inode-leaked') ? firstNumbers(leakedInodes.runs(), MAX_EXAMINED) : []
    const wiped = leaked.filter((number) => wasRemoved(volume.inode(number)))
    // Once the blocks of a removed file have gone to others, its inode looks like a damaged orphan.
    const stale = orphans
      .filter(({ node }) => flaws.has(node.inode.number) || unmarkedNodes.has(node))
      .map(({ node }) => node.inode.number)
    if (wiped.length === 0 && (stale.length < 2 || stale.length * 2 <= orphans.length)) return undefined
    const kept = [...wiped, ...stale]
    return {
      evidence: `Inode ${kept[0]} has lost its name and its blocks, but is still marked used${andOthers(kept.length, 'inode')}`,
      explains: (problem) => !isOneOf(problem, ...COUNTERS),
    }
  },
}

/** The finding of leaked blocks, unless other damage may be why nothing points to them. */
export function plainLeak(symptoms: Symptoms): Problem | undefined {
  const isBlurred = hasLostPointers(symptoms) || hasUnexplained(symptoms, 'inode-leaked')
  return isBlurred ? undefined : firstUnexplained(symptoms, 'block-leaked')
}

/** The length of the data in each leaked block that holds some. */
export function leakedLengths(symptoms: Symptoms): number[] {
  const blocks = firstUnexplained(symptoms, 'block-leaked')?.dataBlocks ?? []
  return blocks.map((block) => contentLength(symptoms.checkState.volume, block))
}

/** A file that grows takes the first of its reserved blocks, so the rest follow one of its own, and were never written. */
export const keptReservation: Rule = {
  id: 'blocks-not-freed',
  families: ['extents'],
  bugs: [
    {
      did: "reserved blocks ahead for a file, and didn't free those that it never used",
      functions: ['write', 'allocator'],
      hint: 'and at what happens to the reservation when the file is closed',
    },
  ],
  match(symptoms) {
    const leak = plainLeak(symptoms)
    if (!leak || leak.dataBlocks!.length * 4 > leak.blocks!.length) return undefined
    const { volume } = symptoms.checkState
    const ends = new Set(
      usedInodes(volume)
        .filter(isFile)
        .flatMap((inode) => runsIn(volume.storedSpans(inode)).map(endOf)),
    )
    const runs = [...leakedBlocks(symptoms.checkState).runs()]
    const following = runs.filter(({ start }) => ends.has(start))
    if (following.length < 2 && following.length < runs.length) return undefined
    return {
      evidence: `The bitmap marks ${formatRanges('block', leak.blocks!, leak.count)} used. Few or none were ever written, and they follow the ends of extents.`,
      explains: (problem) => problem === leak,
    }
  },
}

const KEPT_EXTENTS: Bug = {
  did: "dropped extents, and didn't free all of their blocks",
  functions: ['unlink', 'open', 'setattr'],
  hint: 'which have to free every block of each extent, also after a hole',
}

function matchLeak(leak: Problem | undefined): Match | undefined {
  if (!leak) return undefined
  const them = leak.count === 1 ? 'it' : 'them'
  const files =
    leak.missingFrom || leak.belongsTo
      ? `files have holes that ${leak.count === 1 ? 'it' : 'they'} could fill`
      : `every file is valid without ${them}`
  return {
    evidence: `The bitmap marks ${formatRanges('block', leak.blocks!, leak.count)} used, and ${files}.`,
    explains: (problem) => problem === leak,
  }
}

export const leakBesideHoles: Rule = {
  id: 'blocks-not-freed',
  families: ['extents'],
  bugs: [
    KEPT_EXTENTS,
    {
      did: 'wrote data, and lost the extent that records it',
      functions: ['write'],
      hint: 'where a hole is split or a block is added after one',
    },
  ],
  match: (symptoms) => (plainLeak(symptoms)?.missingFrom ? matchLeak(plainLeak(symptoms)) : undefined),
}

export const leak: Rule = {
  id: 'blocks-not-freed',
  bugs: [
    {
      did: 'dropped blocks without freeing them',
      functions: ['unlink', 'setattr', 'open'],
      hint: 'where the loops that free blocks have to go on past a hole',
    },
    { did: 'took new blocks, and lost the pointers to them or to the old ones', functions: ['get_block'] },
  ],
  bugsIn: {
    extents: [KEPT_EXTENTS],
    packed: [
      {
        did: 'dropped blocks without freeing them',
        functions: ['unlink', 'open'],
        hint: 'which have to mask the length off each pointer before they free its block',
      },
    ],
  },
  match: (symptoms) => matchLeak(plainLeak(symptoms)),
}
