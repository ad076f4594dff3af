/** The steps that every change to files takes: check the image, plan, make room, and commit. */
import { type Change, draftsOf, emptyChange, isEmpty, type Move, removalOf, replacedBy } from '../change/change.js'
import { commit, type CommitSettings } from '../change/commit.js'
import { eachDraft } from '../change/draft.js'
import { requireRoom, spaceNeeded, spaceOf } from '../change/free-space.js'
import { findHoles, requireHoles } from '../change/holes.js'
import type { Encoder } from '../dialect/dialect.js'
import { type AutomaticEviction, makeRoom } from '../evict/automatic.js'
import { refuseGarbledPatterns } from '../evict/garbled-patterns.js'
import { DEFAULT_THRESHOLD } from '../evict/victims.js'
import type { DirLinks } from '../format/layout.js'
import type { Timestamp } from '../format/time.js'
import { blocksInUse } from '../undo/blocks-in-use.js'
import { describeGuess } from '../volume/dir-links.js'
import { describeNode, describePath } from '../volume/node.js'
import { describeAll } from '../volume/parents.js'
import { tallyOf } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { joinPath, type TreeNode } from '../volume/walk.js'
import { parseDirLinks, parseRanking, parseWriteRequest, requireNumber, type WriteRequest } from './arguments.js'
import type { Handle } from './handle.js'
import type { ChangeResult, CreateOptions, MovedNode, PlacementOptions } from './types.js'
import { warnIfDialectIsLost } from './write-permission.js'

export interface EditRequest extends WriteRequest, PlacementOptions {
  dirLinks?: DirLinks
  evict?: AutomaticEviction
}

/** Plans a change. A removal by name returns its nodes as `removed`, so that the result can list them. */
export type Plan = (
  volume: Volume,
  now: Timestamp,
  encoder: Encoder,
) => Change | { removed: TreeNode[] } | Promise<Change>

export function parseEditRequest(command: string, options: Omit<CreateOptions, 'owner'>): EditRequest {
  const given = options.evict === true ? {} : options.evict || undefined
  requireNumber('the threshold', given?.threshold, 100)
  const evict = given && {
    ranking: parseRanking(given),
    // Only a write of content evicts down to the threshold.
    threshold: command === 'put' ? (given.threshold ?? DEFAULT_THRESHOLD) : 0,
  }
  return { ...parseWriteRequest(command, options), dirLinks: parseDirLinks(options), evict }
}

/** Commits a change through its handle. Returns the path of the undo file, if there is one. */
export async function commitThrough(
  handle: Handle,
  volume: Volume,
  change: Change,
  request: WriteRequest,
  edits: Omit<CommitSettings, 'control'>,
): Promise<string | undefined> {
  const { control, dryRun } = request
  const undo = await handle.write(request, {
    files: { volume, change },
    isNoOp: isEmpty(change),
    blocksInUse: () => blocksInUse(volume),
    write: () => commit(volume, change, { ...edits, control }),
  })
  if (dryRun) return undefined
  handle.afterCommit(change, edits.dirLinks)
  if (change.removals.length > 0 || replacedBy([...change.additions, ...change.moves]).length > 0) {
    warnIfDialectIsLost(volume.device, volume.dialect, control)
  }
  return undo
}

function describeMove({ node, parent, name }: Move): MovedNode {
  const { path: from, pathHex: fromHex } = describePath(node.path)
  return { ...describeNode({ ...node, path: joinPath(parent.path, name) }), from, ...(fromHex && { fromHex }) }
}

export function apply(handle: Handle, request: EditRequest, plan: Plan): Promise<ChangeResult> {
  return handle.change(request.control, async (context, checked) => {
    const { volume } = context
    const encoder = { ...context.encoder, maxRun: request.fragment }
    if (request.sparse) requireHoles(volume.dialect, encoder)
    const now = request.now()
    const planned = await plan(volume, now, encoder)
    const removed = 'removed' in planned ? planned.removed : []
    const change = 'removed' in planned ? { ...emptyChange(), removals: removed.map(removalOf) } : planned
    if (request.sparse) await findHoles(draftsOf(change.additions), request.control)
    const evicted = request.evict && change.additions.length > 0 ? await makeRoom(context, change, request.evict) : []
    if (request.evict) refuseGarbledPatterns(volume, request.evict.ranking, evicted)
    change.removals = change.removals.concat(evicted)
    requireRoom(volume, encoder, change, !request.evict && change.moves.length === 0)

    const replaced = replacedBy([...change.additions, ...change.moves])
    const created = tallyOf(eachDraft(draftsOf(change.additions)))
    const freeBlocksBefore = volume.blockBitmap.count()
    const freed = spaceOf(volume, [...change.removals, ...replaced.map(removalOf)])
    const dirLinks = request.dirLinks ?? checked.dirLinks
    const isGuess = created.directories > 0 && !request.dirLinks && !checked.isDirLinksShown
    const result = {
      dryRun: request.dryRun,
      dialect: volume.dialect.name,
      created,
      overwritten: replaced.map(describeNode),
      removed: removed.map(describeNode),
      evicted: describeAll(volume, evicted),
      touched: change.moves.length > 0 ? [] : change.updates.map(describeNode),
      moved: change.moves.map(describeMove),
      freeBlocksBefore,
      freeBlocksAfter: freeBlocksBefore + freed.blocks - spaceNeeded(encoder, change).blocks,
      ...(isGuess && describeGuess(volume.layout, dirLinks)),
    }
    const undo = await commitThrough(handle, volume, change, request, { now, encoder, dirLinks })
    return undo === undefined ? result : { ...result, undo }
  })
}
