/** The library's `open()`, and the `Image` object that it returns. */
import type { ImageSource } from '../device/open-device.js'
import { Spool } from '../device/spool.js'
import { usage } from '../errors.js'
import { BLOCK_SIZE, blocksFor, type LayoutName } from '../format/layout.js'
import type { CheckOptions } from '../fsck/check/check-state.js'
import { HostState } from '../in-use/host-state.js'
import { type BlockDetail, describeBlock, requireBlock } from '../inspect/block-detail.js'
import { type BlockMap, mapBlocks } from '../inspect/block-map.js'
import { describeInode, type InodeDetail } from '../inspect/inode-detail.js'
import type { ImageStats } from '../inspect/stats.js'
import { type ImageInfo, summarise, type Usage, usageOf } from '../inspect/summary.js'
import { msg, option } from '../message.js'
import { findInode, inodeReference } from '../volume/lookup.js'
import { describeNode, type NamedNode, type Node } from '../volume/node.js'
import type { TreeNode } from '../volume/walk.js'
import type { WarningListener } from '../warnings.js'
import { parseDialect, parseOffset, requireImageSource, requireNumber, viewNameOf } from './arguments.js'
import { probeDialect } from './dialect.js'
import { chmod, mkdir, move, remove, touch, write } from './edit.js'
import { evict } from './evict.js'
import { fill } from './fill.js'
import { checkImage, repair, undo } from './fsck.js'
import type { Handle } from './handle.js'
import { openHandle } from './open-handle.js'
import { type CallName, checkOptionKeys } from './option-keys.js'
import { html } from './page.js'
import { parsePathRef, withOrigin } from './paths.js'
import { put } from './put.js'
import { chunks, find, get, list, nodesBelow, read, startReading, walkNodes } from './read.js'
import { recover } from './recover.js'
import { stats } from './stats.js'
import type {
  ChangeResult,
  CheckResult,
  ContentOptions,
  DialectReport,
  Image,
  ImagePath,
  ListOptions,
  MapOptions,
  OpenOptions,
  ReadOptions,
  WalkedNode,
  WalkOptions,
  WriteOptions,
} from './types.js'

/** Implements {@link Image}. Each method hands its arguments to the code that validates them. */
export class OpenImage implements Image {
  readonly #handle: Handle

  constructor(handle: Handle) {
    this.#handle = handle
  }

  /** Like `walk()`, for a caller that makes its own result of each node. It is static, so that programs don't see it. */
  static walkWith<T>(
    image: Image,
    path: ImagePath,
    options: WalkOptions,
    describe: (node: TreeNode, sha256?: string) => T,
  ): Generator<T, void> {
    return nodesBelow((image as OpenImage).#handle, path, options, describe)
  }

  get layout(): LayoutName {
    return this.#handle.volume().layout.name
  }

  get dialect(): string {
    return this.#handle.volume().dialect.name
  }

  info({ onFault }: ReadOptions = {}): ImageInfo {
    const volume = this.#handle.volumeFor('/')
    return summarise(volume, startReading(this.#handle, volume, onFault))
  }

  stats({ onFault }: ReadOptions = {}): ImageStats {
    return stats(this.#handle, onFault)
  }

  probe(): DialectReport {
    return probeDialect(this.#handle)
  }

  usage(): Usage {
    return usageOf(this.#handle.volume())
  }

  stat(path: ImagePath): Node {
    const target = parsePathRef(path)
    return withOrigin(this.#handle, describeNode(find(this.#handle, this.#handle.volumeFor(target.text, 0), target)))
  }

  list(path: ImagePath = '/', options: ListOptions = {}): NamedNode[] {
    return list(this.#handle, path, options)
  }

  walk(path: ImagePath = '/', options: WalkOptions = {}): Generator<WalkedNode, void> {
    return walkNodes(this.#handle, path, options)
  }

  read(path: ImagePath, options: ContentOptions = {}): Buffer {
    return read(this.#handle, path, options)
  }

  chunks(path: ImagePath, options: ContentOptions = {}): Generator<Buffer, void> {
    return chunks(this.#handle, path, options)
  }

  inspect(path: ImagePath, { onFault }: ReadOptions = {}): InodeDetail {
    const target = parsePathRef(path)
    const volume = this.#handle.volumeFor(target.text, 0)
    const number = inodeReference(target.text)
    const node = number === undefined ? find(this.#handle, volume, target) : findInode(volume, number)
    startReading(this.#handle, volume, onFault)
    return describeInode(volume, node)
  }

  inspectBlock(block: number): BlockDetail {
    requireNumber('the block', block ?? NaN, Number.MAX_SAFE_INTEGER, true)
    return describeBlock(this.#handle.volumeFor('/'), block)
  }

  readBlock(block: number): Buffer {
    requireNumber('the block', block ?? NaN, Number.MAX_SAFE_INTEGER, true)
    const device = this.#handle.device()
    requireBlock(block, blocksFor(device.size))
    const bytes = Buffer.alloc(Math.min(BLOCK_SIZE, device.size - block * BLOCK_SIZE))
    device.read(block, bytes)
    return bytes
  }

  map({ cells = 2048 }: MapOptions = {}): BlockMap {
    requireNumber('the number of cells', cells, 2 ** 24, true)
    return mapBlocks(this.#handle.volumeFor('/'), Math.max(cells, 1))
  }

  check(options: CheckOptions = {}): CheckResult {
    return checkImage(this.#handle, options)
  }

  get: Image['get'] = (path, destination, options = {}) => get(this.#handle, path, destination, options)

  html: Image['html'] = (options = {}) => html(this.#handle, options)

  recover: Image['recover'] = (destination, options = {}) => recover(this.#handle, destination, options)

  /** Also takes a `Spool`, which the command line uses for standard input. */
  write = async (
    path: ImagePath,
    content: Uint8Array | string | Spool,
    options: WriteOptions = {},
  ): Promise<ChangeResult> => write(this.#handle, path, content, this.#checked('write', options))

  put: Image['put'] = async (sources, path, options = {}) =>
    put(this.#handle, sources, path, this.#checked('put', options))

  fill: Image['fill'] = async (directory, options = {}) => fill(this.#handle, directory, this.#checked('fill', options))
  mkdir: Image['mkdir'] = async (paths, options = {}) => mkdir(this.#handle, paths, this.#checked('mkdir', options))

  touch: Image['touch'] = async (paths, options = {}) => touch(this.#handle, paths, this.#checked('touch', options))

  chmod: Image['chmod'] = async (paths, mode, options = {}) =>
    chmod(this.#handle, paths, mode, this.#checked('chmod', options))

  move: Image['move'] = async (paths, destination, options = {}) =>
    move(this.#handle, paths, destination, this.#checked('move', options))

  remove: Image['remove'] = async (paths, options = {}) => remove(this.#handle, paths, this.#checked('remove', options))

  evict: Image['evict'] = async (options = {}) => evict(this.#handle, this.#checked('evict', options))

  repair: Image['repair'] = async (options = {}) => repair(this.#handle, this.#checked('repair', options))

  undo: Image['undo'] = async (file, options = {}) => undo(this.#handle, file, this.#checked('undo', options))

  #checked<Options extends WarningListener>(call: CallName, options: Options): Options {
    checkOptionKeys(call, options, this.#handle.settings)
    return options
  }

  close(): Promise<void> {
    return this.#handle.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}

/** Opens an image in a file, on a block device, in memory or from a stream. A writable one is locked until it is closed. */
export function open(source: ImageSource, options: OpenOptions = {}): Promise<Image> {
  return openOn(new HostState(), source, options)
}

/** Like {@link open}, for one of many images that share their scans of the host. */
export async function openOn(host: HostState, source: ImageSource, options: OpenOptions): Promise<Image> {
  checkOptionKeys('open', options)
  const { writable, lock = true, lazy, onWarning } = options
  const trustsDialect = Boolean(options.trustDialect)
  if (trustsDialect && options.dialect === undefined) {
    throw usage(msg`${option('trustDialect')} needs ${option('dialect')}.`)
  }
  const handle = await openHandle(requireImageSource(source), {
    host,
    isWritable: Boolean(writable),
    lock: Boolean(lock),
    dialect: parseDialect(options.dialect),
    viewName: viewNameOf(options),
    allowsTruncation: lazy,
    trustsDialect,
    onWarning,
    offset: parseOffset(options),
  })
  try {
    if (!lazy) handle.volume()
  } catch (error) {
    handle.release()
    throw error
  }
  return new OpenImage(handle)
}
