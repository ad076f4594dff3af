/** Copies a tree out of an image. What can't be copied is reported, and the rest goes on. */
import { isRefusal } from '../device/file-io.js'
import { hasThreadsToSpare } from '../device/threads.js'
import { attempt, hostError, problemOf } from '../errors.js'
import type { Entry } from '../format/directory.js'
import { isDirectory } from '../format/inode.js'
import { blocksFor } from '../format/layout.js'
import { isValidName, showPath } from '../format/names.js'
import { msg } from '../message.js'
import { safeOnHost, showHostPath } from '../platform.js'
import { contentOf, PieceReader } from '../volume/content.js'
import { typeOf } from '../volume/node.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import { addToTally, type Tally, tallyOf } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { faultAt, joinPath, notRegular, type OnFault, showEntry, type TreeNode, Walk } from '../volume/walk.js'
import { warn } from '../warnings.js'
import type { CopyWorker } from './copy-worker.js'
import { attributesOf } from './create-file.js'
import type { Destination } from './destination.js'

export interface Extraction {
  host: Destination
  control: Control
  onFault: OnFault
}

export const REFUSED_BY_HOST = 'no file on this host can have that name'

function whyNotOnHost(name: string): string | undefined {
  if (!isValidName(name)) return 'no file can have that name'
  return safeOnHost(name) === name ? undefined : REFUSED_BY_HOST
}

/** The entries whose names stay inside their directory on the host, and overwrite no other. */
function safeEntries(directory: TreeNode, entries: Entry[], onFault: OnFault): Entry[] {
  const names = new Set<string>()
  return entries.filter(({ name, inode }) => {
    const isRepeat = names.size === names.add(name).size
    const reason = isRepeat ? 'an earlier entry has the same name' : whyNotOnHost(name)
    if (!reason) return true
    const message = `skipped ${showEntry(directory, name)}: ${reason}. The path '<${inode}>' reaches it`
    onFault({ path: joinPath(directory.path, name), message })
    return false
  })
}

/** Creates one file or directory on the host. If that is refused, it reports a fault and returns false. */
export function copyOrSkip(path: string, target: string, onFault: OnFault, create: (target: string) => void): boolean {
  try {
    create(target)
    return true
  } catch (cause) {
    const error = hostError(`create ${showHostPath(target)}`, cause)
    // After any other failure, every later file would fail the same way.
    if (error === cause ? error.code !== 'exists' : !isRefusal(cause)) throw error
    onFault(faultAt(path, msg`skipped ${showPath(path)}: ${problemOf(error)}`))
    return false
  }
}

/** Fewer files than this are copied in less time than a second thread takes to start. */
const FILES_BEFORE_WORKER = 500

export class TreeCopy {
  private readonly host: Destination
  private readonly reader = new PieceReader()
  private readonly walk: Walk
  private readonly copied = tallyOf([])
  private readonly unfinished: TreeNode[] = []
  private worker: CopyWorker | undefined

  constructor(
    private readonly volume: Volume,
    private readonly top: TreeNode,
    private readonly destination: string,
    private readonly settings: Extraction,
  ) {
    const { host, onFault } = settings
    this.host = host
    this.walk = new Walk(volume, { onFault, select: (directory, entries) => this.select(directory, entries) })
  }

  async run(): Promise<Tally> {
    const progress = new ProgressMeter(this.settings.control, 'Copying')
    const action = `create ${showHostPath(this.destination)}`
    const finishTop = attempt(action, () => this.host.openTop(this.destination, attributesOf(this.top.inode)))
    try {
      for (const node of this.walk.from(this.top)) {
        if (node !== this.top) this.copy(node, this.settings.onFault)
        if (!this.worker && this.copied.files >= FILES_BEFORE_WORKER && hasThreadsToSpare()) {
          this.worker = new (await import('./copy-worker.js')).CopyWorker()
        }
        if (!progress.advance(1 + blocksFor(node.inode.size))) continue
        await progress.pause()
        this.retryWorkerFailures()
      }
    } finally {
      await this.worker?.finish()
    }
    this.retryWorkerFailures()
    this.host.creator.refusal ??= this.worker?.refusal
    for (const node of this.unfinished.reverse()) {
      const path = this.hostPathOf(node)
      attempt(`set the mode and times of ${showHostPath(path)}`, () =>
        this.host.finishDirectory(path, attributesOf(node.inode)),
      )
    }
    attempt(action, finishTop)
    return this.copied
  }

  private select(directory: TreeNode, entries: Entry[]): Entry[] {
    const safe = safeEntries(directory, entries, this.settings.onFault)
    this.host.twins.watch(
      this.hostPathOf(directory),
      safe.map(({ name }) => name),
    )
    return safe
  }

  private hostPathOf(node: TreeNode): string {
    return node === this.top
      ? this.destination
      : this.destination + node.path.slice(this.top.path === '/' ? 0 : this.top.path.length)
  }

  private copy(node: TreeNode, onReadFault: OnFault, mayDelegate = true): void {
    if (typeOf(node.inode) === 'other') {
      return warn(this.settings.control, 'left-out', `left out: ${notRegular(node)}.`, { path: node.path })
    }
    const isCopied = copyOrSkip(node.path, this.hostPathOf(node), this.settings.onFault, (path) => {
      if (isDirectory(node.inode)) {
        if (this.host.openDirectory(path)) this.unfinished.push(node)
        this.copied.directories++
      } else {
        const content = contentOf(this.volume, node, onReadFault)
        if (content.isLost) return
        if (!mayDelegate || this.host.twins.isWatched(path) || !this.worker?.offer(node, path, content)) {
          this.host.writeFile(path, () => this.reader.pieces(content), attributesOf(node.inode), content.isWhole)
        }
        addToTally(this.copied, { mode: node.inode.mode, size: content.size })
      }
    })
    if (!isCopied) this.walk.prune(node)
  }

  /**
   * Copies the files that the worker failed on. They were counted, and their faults reported, when they were handed
   * over.
   */
  private retryWorkerFailures(): void {
    for (const node of this.worker?.failed.splice(0) ?? []) {
      this.copied.files--
      this.copied.bytes -= node.inode.size
      this.copy(node, () => {}, false)
    }
  }
}
