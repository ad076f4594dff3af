/**
 * Caches what the host's other programs are doing with files. Scanning for that is slow, so the images of a batch share
 * scans.
 */
import { LoopDevices } from './loop.js'
import { listLockedFiles, OpenFiles } from './processes.js'

/** The shortest time for which a scan is reused. */
const MIN_AGE_MS = 1000
/** A scan is reused for this many times as long as it took, so that scanning takes at most a fifth of the run. */
const AGE_PER_COST = 5

/** One scan of the host's loop devices, open files and locks. Each part is read on first use. */
export class ProcessScan {
  readonly loops = new LoopDevices()
  readonly openFiles = new OpenFiles()
  private locked: Set<string> | undefined

  get lockedFiles(): Set<string> {
    return (this.locked ??= listLockedFiles())
  }
}

export class HostState {
  private scan: ProcessScan | undefined
  private startedAt = 0
  private costMs = 0

  ask<T>(question: (scan: ProcessScan) => T): T {
    const now = Date.now()
    if (!this.scan || now - this.startedAt > Math.max(MIN_AGE_MS, this.costMs * AGE_PER_COST)) {
      this.scan = new ProcessScan()
      this.startedAt = now
      this.costMs = 0
    }
    try {
      return question(this.scan)
    } finally {
      this.costMs += Date.now() - now
    }
  }
}
