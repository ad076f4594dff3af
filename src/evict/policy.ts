/** The interface that an eviction policy implements. */
import type { TimeField } from '../format/time.js'

/** A regular file that may be evicted. */
export interface Candidate {
  path: string
  name: string
  inode: number
  size: number
  /** The inode's block count, as stored. */
  blocks: number
  uid: number
  gid: number
  atimeNs: bigint
  mtimeNs: bigint
  ctimeNs: bigint
}

/** A policy only ranks. It never sees the image, so it can't damage one. */
export interface Policy {
  name: string
  description?: string
  /** Gets the candidates in depth-first directory order. Returns those that may go, first victim first. */
  rank(files: Candidate[], settings: { by: TimeField }): readonly Candidate[] | Promise<readonly Candidate[]>
}
