/** What the host's other programs are doing with files. Finding that out is slow, so a batch does it now and then. */
import { attachedLoops } from './loop.js'
import { listLockedFiles, listOpenFiles } from './processes.js'

function once<T>(find: () => T): () => T {
  let found: T | undefined
  return () => (found ??= find())
}

class HostState {
  readonly takenAt = Date.now()
  readonly loops = once(attachedLoops)
  readonly openFiles = once(listOpenFiles)
  readonly lockedFiles = once(listLockedFiles)
}

const MOST_AGE_MS = 1000
let batches = 0
let shared: HostState | undefined

export function hostState(): HostState {
  if (batches === 0) return new HostState()
  if (!shared || Date.now() - shared.takenAt > MOST_AGE_MS) shared = new HostState()
  return shared
}

/** While this work runs, the images that are opened share one look at the host. */
export async function asBatch<T>(work: () => Promise<T>): Promise<T> {
  batches++
  try {
    return await work()
  } finally {
    batches--
    shared = undefined
  }
}
