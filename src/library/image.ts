import { type ImageSource, openDevice } from '../device/open-device.js'
import { OuichefsError, usage } from '../errors.js'
import { check } from '../fsck/check.js'
import type { CheckOptions } from '../fsck/survey.js'
import { extract } from '../host/extract.js'
import { type ImageInfo, summarise } from '../inspect/summary.js'
import { contentOf } from '../volume/content.js'
import { describeEntry, describeNode, type Node } from '../volume/node.js'
import type { Tally } from '../volume/tally.js'
import type { Fault } from '../volume/walk.js'
import { requireOwnerAndLinks } from './arguments.js'
import * as editing from './editing.js'
import { Handle } from './handle.js'
import * as maintenance from './maintenance.js'
import { describeVisit, find, list, startReading, visit } from './reading.js'
import type * as api from './types.js'

/** The library's {@link api.Image}. The commands that show raw records also reach for its handle. */
export class OpenImage implements api.Image {
  constructor(readonly handle: Handle) {}

  static async open(source: ImageSource, writable: boolean): Promise<OpenImage> {
    if (typeof source !== 'string' && !(source instanceof Uint8Array)) throw usage('an image must be a path or bytes.')
    const handle = new Handle(await openDevice(source, writable), writable)
    try {
      handle.volume()
    } catch (error) {
      await handle.close()
      throw error
    }
    return new OpenImage(handle)
  }

  info(options: api.ReadOptions = {}): ImageInfo {
    const volume = this.handle.volume()
    return summarise(volume, startReading(volume, options))
  }

  stat(path: api.ImagePath): Node {
    return describeNode(find(this.handle.volume(), path))
  }

  list(path: api.ImagePath = '/', options: api.WalkOptions = {}): (Node & { name: string })[] {
    return list(this.handle.volume(), path, options).map(describeEntry)
  }

  *walk(path: api.ImagePath = '/', options: api.WalkOptions = {}): Generator<Node & { sha256?: string }, void> {
    for (const each of visit(this.handle.volume(), path, options)) yield describeVisit(each)
  }

  read(path: api.ImagePath, options: api.ReadOptions = {}): Buffer {
    const volume = this.handle.volume()
    const content = contentOf(volume, find(volume, path), startReading(volume, options))
    return content.read(Buffer.allocUnsafeSlow(content.size))
  }

  get(path: api.ImagePath, destination: string, options: api.GetOptions = {}): Promise<Tally> {
    return this.handle.inTurn(() => {
      const volume = this.handle.volume()
      const top = find(volume, path)
      const stop = ({ message }: Fault): never => {
        throw new OuichefsError('incomplete', `${message}.`)
      }
      const onFault = startReading(volume, { onFault: options.onFault ?? stop })
      return extract(volume, top, destination, {
        ...options,
        force: options.force ?? false,
        image: this.handle.file,
        onFault,
      })
    })
  }

  check({ dirLinks, verbose }: CheckOptions = {}): api.CheckResult {
    requireOwnerAndLinks({ dirLinks })
    return maintenance.verdictOn(check(this.handle.volume(), { dirLinks, verbose }).findings.list())
  }

  write: api.Image['write'] = (path, content, options = {}) => this.inTurn(editing.write, path, content, options)

  put: api.Image['put'] = (sources, path, options = {}) => this.inTurn(editing.put, sources, path, options)

  mkdir: api.Image['mkdir'] = (paths, options = {}) => this.inTurn(editing.mkdir, paths, options)

  touch: api.Image['touch'] = (paths, options = {}) => this.inTurn(editing.touch, paths, options)

  remove: api.Image['remove'] = (paths, options = {}) => this.inTurn(editing.remove, paths, options)

  evict: api.Image['evict'] = (options = {}) => this.inTurn(maintenance.evict, options)

  repair: api.Image['repair'] = (options = {}) => this.inTurn(maintenance.repair, options)

  undo: api.Image['undo'] = (file, options = {}) => this.inTurn(maintenance.undo, file, options)

  close(): Promise<void> {
    return this.handle.close()
  }

  private inTurn<Args extends unknown[], T>(
    change: (handle: Handle, ...args: Args) => Promise<T>,
    ...args: Args
  ): Promise<T> {
    return this.handle.inTurn(() => change(this.handle, ...args))
  }
}

/** Opens an image in a file, on a block device or in memory. A writable one is locked until it is closed. */
export function open(source: ImageSource, { writable = false }: { writable?: boolean } = {}): Promise<api.Image> {
  return OpenImage.open(source, writable)
}
