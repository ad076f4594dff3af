/** What the host's other programs are doing with files. Finding that out is slow, so a batch does it now and then. */
import { LoopDevices } from './loop.js'
import { listLockedFiles, OpenFiles } from './processes.js'

/** How long a look stays good, at least. */
const LEAST_AGE_MS = 1000
/** A slow one stays good for longer, so that looking again takes at most a fifth of the time. */
const AGE_PER_COST = 5

/** Each part is found out when it is first asked for. */
export class Look {
  readonly loops = new LoopDevices()
  readonly openFiles = new OpenFiles()
  private locked: Set<string> | undefined

  get lockedFiles(): Set<string> {
    return (this.locked ??= listLockedFiles())
  }
}

export class HostState {
  private look: Look | undefined
  private startedAt = 0
  private costMs = 0

  ask<T>(question: (look: Look) => T): T {
    const now = Date.now()
    if (!this.look || now - this.startedAt > Math.max(LEAST_AGE_MS, this.costMs * AGE_PER_COST)) {
      ;[this.look, this.startedAt, this.costMs] = [new Look(), now, 0]
    }
    try {
      return question(this.look)
    } finally {
      this.costMs += Date.now() - now
    }
  }
}
