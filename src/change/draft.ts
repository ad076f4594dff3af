/** Drafts: new files and directories that are planned, but not yet written. */
import { Spool } from '../device/spool.js'
import { dataBlocksFor, type Encoder } from '../dialect/dialect.js'
import { lengthOf, type Run } from '../format/geometry.js'
import { DIRECTORY, PERMISSION_MASK, REGULAR_FILE } from '../format/inode.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { allTimes, type Times, type Timestamp } from '../format/time.js'

export interface Owner {
  uid: number
  gid: number
}

export const ROOT_OWNER: Owner = { uid: 0, gid: 0 }

/** A file or tree that is yet to be written. Content is fetched only at the commit, so memory stays small. */
export interface Draft extends Owner, Times {
  name: string
  mode: number
  size: number
  /** A directory's entries. Undefined for a file. */
  children?: Draft[]
  /** For a sparse file: the ranges of its own block numbers that are stored. The others are holes. */
  stored?: Run[]
  /** Fills `into` with a file's bytes from `position` on. */
  read?(into: Buffer, position: number): unknown
}

export interface DraftSettings {
  now: Timestamp
  owner?: Owner
  mode?: number
}

export function directoryDraft(name: string, { now, owner = ROOT_OWNER, mode = 0o755 }: DraftSettings): Draft {
  return {
    name,
    mode: DIRECTORY | (mode & PERMISSION_MASK),
    size: BLOCK_SIZE,
    uid: owner.uid,
    gid: owner.gid,
    ...allTimes(now),
    children: [],
  }
}

export function fileDraft(
  name: string,
  content: Uint8Array | Spool,
  { now, owner = ROOT_OWNER, mode = 0o644 }: DraftSettings,
): Draft {
  const read = (into: Buffer, position: number): void =>
    content instanceof Spool
      ? content.read(into, position)
      : into.set(content.subarray(position, position + into.length))
  return {
    name,
    mode: REGULAR_FILE | (mode & PERMISSION_MASK),
    size: content instanceof Spool ? content.size : content.length,
    uid: owner.uid,
    gid: owner.gid,
    ...allTimes(now),
    read,
  }
}

/** The drafts and all below them, depth first. */
export function* eachDraft(drafts: readonly Draft[]): Generator<Draft, void> {
  const pending = drafts.toReversed()
  for (let draft = pending.pop(); draft; draft = pending.pop()) {
    yield draft
    if (draft.children) for (const child of draft.children.toReversed()) pending.push(child)
  }
}

export function flatten(drafts: readonly Draft[]): Draft[] {
  return [...eachDraft(drafts)]
}

export function setOwner(draft: Draft, { uid, gid }: Owner): void {
  draft.uid = uid
  draft.gid = gid
}

export function setTimes(draft: Draft, time: Timestamp): void {
  draft.atime = draft.mtime = draft.ctime = time
}

export function dataBlocksOf(encoder: Encoder, draft: Draft): number {
  if (draft.children) return 0
  return draft.stored ? lengthOf(draft.stored) : dataBlocksFor(encoder, draft.size)
}

export interface Space {
  blocks: number
  inodes: number
}

export function spaceFor(encoder: Encoder, drafts: readonly Draft[]): Space {
  const space = { blocks: 0, inodes: 0 }
  for (const draft of eachDraft(drafts)) {
    space.blocks += 1 + dataBlocksOf(encoder, draft)
    space.inodes++
  }
  return space
}
