/** A mutex that all of this process's handles on one image share, so that their changes run one at a time. */
import type { AsyncLocalStorage } from 'node:async_hooks'
import type { ImageSource } from '../device/open-device.js'
import { type FileStats, identityOf } from '../device/stat.js'
import { usage } from '../errors.js'
import { InodeGenerations } from './inode-generations.js'

/** A policy that is running, and the reads that it has started. */
interface RunningPolicy {
  mutex: ImageMutex
  isRunning: boolean
  reads: Promise<unknown>[]
}

/**
 * Tracks which policies the current call runs inside. It is made on first use, since tracking async calls slows every
 * promise down.
 */
let runningPolicies: AsyncLocalStorage<RunningPolicy[]> | undefined

const ofBytes = new WeakMap<ArrayBufferLike, Map<number, ImageMutex>>()
const ofFiles = new Map<string, ImageMutex>()

export class ImageMutex {
  private static count = 0
  readonly serial = ImageMutex.count++
  readonly generations = new InodeGenerations()
  private last: Promise<unknown> = Promise.resolve()
  private handles = 0

  constructor(private readonly identity?: string) {}

  /** The mutex for an image. Each call has to be matched by one of {@link leave}. */
  static join(source: ImageSource, file: FileStats | undefined, offset = 0): ImageMutex {
    let mutex = new ImageMutex()
    if (source instanceof Uint8Array) {
      const views = ofBytes.get(source.buffer) ?? new Map<number, ImageMutex>()
      mutex = views.get(source.byteOffset + offset) ?? mutex
      ofBytes.set(source.buffer, views.set(source.byteOffset + offset, mutex))
    } else if (file) {
      const identity = `${identityOf(file)} ${offset}`
      ofFiles.set(identity, (mutex = ofFiles.get(identity) ?? new ImageMutex(identity)))
    }
    mutex.handles++
    return mutex
  }

  get isShared(): boolean {
    return this.handles > 1
  }

  leave(): void {
    if (--this.handles === 0 && this.identity !== undefined) ofFiles.delete(this.identity)
  }

  private get policy(): RunningPolicy | undefined {
    return runningPolicies?.getStore()?.find(({ mutex, isRunning }) => mutex === this && isRunning)
  }

  /** Runs work once all earlier work has ended. */
  async runExclusive<T>(work: () => T | Promise<T>): Promise<T> {
    if (this.policy) {
      throw usage("a policy may read the image, but can't change or close it: that would wait for the policy.")
    }
    const result = this.last.then(work)
    this.last = result.catch(() => {})
    return result
  }

  /** Runs work that only reads. A policy's reads run at once, inside the change that called the policy. */
  async runReader<T>(work: () => Promise<T>): Promise<T> {
    const { policy } = this
    if (!policy) return this.runExclusive(work)
    const result = work()
    policy.reads.push(result.catch(() => {}))
    return result
  }

  /** Runs a policy inside the current change, and waits for any reads that it starts. */
  async runPolicy<T>(work: () => Promise<T>): Promise<T> {
    runningPolicies ??= new (await import('node:async_hooks')).AsyncLocalStorage()
    const policy: RunningPolicy = { mutex: this, isRunning: true, reads: [] }
    try {
      return await runningPolicies.run([...(runningPolicies.getStore() ?? []), policy], work)
    } finally {
      for (const read of policy.reads) await read
      policy.isRunning = false
    }
  }
}
