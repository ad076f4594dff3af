/** Progress reports and cancellation for long work. */
import { setImmediate } from 'node:timers/promises'
import { OuichefsError } from '../errors.js'
import type { OnWarning } from '../warnings.js'

export interface Progress {
  task: string
  doneBlocks: number
  /** Absent where it isn't known in advance. */
  totalBlocks?: number
}

/** How a caller watches and stops long work. */
export interface Control {
  /** Stops the work at the next point where the image is clean, with the error `interrupted`. */
  signal?: AbortSignal
  onProgress?: (progress: Progress) => void
  onWarning?: OnWarning
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new OuichefsError('interrupted', 'interrupted.')
}

/** Lets a pending Ctrl-C arrive, and stops if one has. */
export async function checkpoint({ signal }: Control): Promise<void> {
  if (!signal) return
  // The first turn of the event loop may start past the point where signals are read.
  await setImmediate()
  await setImmediate()
  throwIfAborted(signal)
}

const BLOCKS_BETWEEN_PAUSES = 1024

/**
 * Counts the progress of synchronous work. Now and then it reports that and yields to the event loop, so that Ctrl-C
 * can arrive.
 */
export class ProgressMeter {
  private doneBlocks = 0
  private nextPause = BLOCKS_BETWEEN_PAUSES

  constructor(
    private readonly control: Control,
    private readonly task: string,
    private readonly totalBlocks?: number,
  ) {}

  /** Counts work done, and tells whether it is time to {@link pause}. */
  advance(blocks: number): boolean {
    return (this.doneBlocks += blocks) >= this.nextPause
  }

  async pause(): Promise<void> {
    this.nextPause = this.doneBlocks + BLOCKS_BETWEEN_PAUSES
    this.control.onProgress?.({ task: this.task, doneBlocks: this.doneBlocks, totalBlocks: this.totalBlocks })
    await setImmediate()
    throwIfAborted(this.control.signal)
  }
}
