/** A second thread for copying out many files, since the time goes into the host's system calls, a few for each. */
import { Worker } from 'node:worker_threads'
import { hostError } from '../errors.js'
import { type Content, PIECE_BYTES } from '../volume/content.js'
import type { TreeNode } from '../volume/walk.js'
import { type Attributes, attributesOf } from './create-file.js'

export interface Batch {
  memory: SharedArrayBuffer
  jobs: (Attributes & { path: string; offset: number; length: number })[]
}

/** The thread's messages: "ready", and then for each batch in turn, which of its jobs failed. */
export type Reply = 'ready' | { failed: number[]; refusal: string | undefined }

interface PendingBatch extends Batch {
  nodes: TreeNode[]
  used: number
}

const BATCHES = 4
const JOBS_PER_BATCH = 200

function emptyBatch(memory = new SharedArrayBuffer(PIECE_BYTES)): PendingBatch {
  return { memory, jobs: [], nodes: [], used: 0 }
}

export class CopyWorker {
  /** The files that the thread couldn't create. The caller takes them from here, and tries them itself. */
  readonly failed: TreeNode[] = []
  /** Why the host first refused a mode or a time, if it has. */
  refusal: string | undefined
  private readonly worker = new Worker(new URL('./copy-thread.js', import.meta.url))
  /**
   * The batches that can be filled. There are none until the thread is ready, so a thread that can't start loses no
   * file.
   */
  private readonly idle: PendingBatch[] = []
  private readonly sent: PendingBatch[] = []
  private crash: unknown
  private wake = (): void => {}

  constructor() {
    this.worker.on('message', (reply: Reply) => {
      if (reply === 'ready') return void this.idle.push(...Array.from({ length: BATCHES }, () => emptyBatch()))
      const { nodes, memory } = this.sent.shift()!
      this.failed.push(...reply.failed.map((index) => nodes[index]))
      this.refusal ??= reply.refusal
      this.idle.push(emptyBatch(memory))
      this.wake()
    })
    this.worker.on('error', (error) => {
      this.crash = error
      this.wake()
    })
  }

  /** Hands a file to the thread. Returns false if the thread is too busy, or the file is large or damaged. */
  offer(node: TreeNode, path: string, content: Content): boolean {
    if (content.size > PIECE_BYTES || !content.isWhole) return false
    const full = this.idle.at(0)
    if (full && (full.jobs.length === JOBS_PER_BATCH || full.used + content.size > PIECE_BYTES)) this.send()
    const batch = this.idle.at(0)
    if (!batch) return false
    content.read(Buffer.from(batch.memory, batch.used, content.size))
    batch.jobs.push({ path, offset: batch.used, length: content.size, ...attributesOf(node.inode) })
    batch.nodes.push(node)
    batch.used += content.size
    return true
  }

  /** Waits for every file that was handed over, and ends the thread. */
  async finish(): Promise<void> {
    if (this.idle.at(0)?.jobs.length) this.send()
    while (this.sent.length > 0 && !this.crash) await new Promise<void>((resolve) => (this.wake = resolve))
    await this.worker.terminate()
    if (this.sent.length > 0) throw hostError('copy the files', this.crash)
  }

  private send(): void {
    const batch = this.idle.shift()!
    this.sent.push(batch)
    this.worker.postMessage({ memory: batch.memory, jobs: batch.jobs } satisfies Batch)
  }
}
