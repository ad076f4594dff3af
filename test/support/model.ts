/** A plain model of an image: a tree of arrays, and a count of blocks. */
import fc from 'fast-check'
import { pattern, sha256 } from './fixtures.js'

export class Model {
  /** With `keepsMoved`, no eviction may take what has been moved, or anything outside `root`. */
  constructor(dataBlocks, bytesPerBlock, { root = '/', keepsMoved = false } = {}) {
    this.patterns = keepsMoved ? { keep: ['m*'], only: [root] } : {}
    this.isKept = ({ path }) => keepsMoved && path.includes('/m')
    this.blocksOf = (node) => (node.children ? 1 : 1 + Math.ceil(node.size / bytesPerBlock))
    this.dataBlocks = dataBlocks
    this.root = { path: root, children: [], mtime: 0 }
  }

  nodes(node = this.root) {
    return [node, ...(node.children ?? []).flatMap((child) => this.nodes(child))]
  }

  pick(which, filter) {
    const nodes = this.nodes().filter(filter)
    return nodes[which % nodes.length]
  }

  get free() {
    return this.dataBlocks - this.nodes().reduce((sum, node) => sum + this.blocksOf(node), 0)
  }

  /** Returns the error to expect, if any. */
  add(parent, nodes, time) {
    if (parent.children.length + nodes.length > 128) return 'directory-full'
    if (nodes.reduce((sum, node) => sum + this.blocksOf(node), 0) > this.free) return 'no-space'
    parent.children.push(...nodes.map((node) => ({ ...node, parent, mtime: time })))
    parent.mtime = time
  }

  remove(node, time) {
    node.parent.children.splice(node.parent.children.indexOf(node), 1)
    node.parent.mtime = time
  }
}

const isFile = (node) => !node.children
const below = (parent, name) => `${parent.path === '/' ? '' : parent.path}/${name}`
const contentOf = (size, time) => ({ size, sha256: sha256(pattern(size, time)) })

/** Each returns the error that the model expects, and the call to make. */
export const OPERATIONS = {
  put(model, { which, size }, time) {
    const parent = model.pick(which, (node) => node.children)
    const path = below(parent, `f${time}`)
    return [
      model.add(parent, [{ path, ...contentOf(size, time) }], time),
      (image, options) => image.write(path, pattern(size, time), options),
    ]
  },
  overwrite(model, { which, size }, time) {
    const file = model.pick(which, isFile)
    if (!file) return []
    const fits = model.blocksOf({ size }) <= model.free
    if (fits) file.parent.mtime = Object.assign(file, contentOf(size, time), { mtime: time }).mtime
    return [fits ? undefined : 'no-space', (image, options) => image.write(file.path, pattern(size, time), options)]
  },
  mkdir(model, { which }, time) {
    const parent = model.pick(which, (node) => node.children)
    const path = below(parent, `d${time}`)
    return [model.add(parent, [{ path, children: [] }], time), (image, options) => image.mkdir(path, options)]
  },
  /** Often just enough to fill the directory, or one too many. */
  touchNew(model, { which, size }, time) {
    const parent = model.pick(which, (node) => node.children)
    const length = Math.max(1, size % 2 ? size % 5 : 128 - parent.children.length + (size % 4) / 2)
    const files = Array.from({ length }, (_, n) => ({ path: below(parent, `t${time}-${n}`), ...contentOf(0, 0) }))
    return [
      model.add(parent, files, time),
      (image, options) =>
        image.touch(
          files.map(({ path }) => path),
          options,
        ),
    ]
  },
  touch(model, { which }, time) {
    const node = Object.assign(model.pick(which, Boolean), { mtime: time })
    return [undefined, (image, options) => image.touch(node.path, options)]
  },
  rm(model, { which }, time) {
    const node = model.pick(which, ({ parent }) => parent)
    if (!node) return []
    model.remove(node, time)
    return [undefined, (image, options) => image.remove(node.path, { ...options, recursive: true })]
  },
  /** To a new name, or over another file. */
  mv(model, { which, size }, time) {
    const node = model.pick(which, ({ parent }) => parent)
    if (!node) return []
    const old = size % 3 === 0 && isFile(node) ? model.pick(size, (each) => isFile(each) && each !== node) : undefined
    const parent = old?.parent ?? model.pick(size, ({ children }) => children)
    const from = node.path
    const to = old?.path ?? below(parent, `m${time}`)
    const call = (image, options) => image.move(from, to, options)
    if (model.nodes(node).includes(parent)) return ['unsupported', call]
    if (!old && parent !== node.parent && parent.children.length === 128) return ['directory-full', call]
    const isRename = !old && parent === node.parent
    if (!isRename) model.remove(node, time)
    if (old) parent.children[parent.children.indexOf(old)] = node
    else if (!isRename) parent.children.push(node)
    node.parent = Object.assign(parent, { mtime: time })
    for (const each of model.nodes(node)) each.path = to + each.path.slice(from.length)
    return [undefined, call]
  },
  evict(model, { which, size }, time) {
    const count = which % 4
    const policy = size % 2 ? 'size' : 'lru'
    const ranking = model
      .nodes()
      .filter((node) => isFile(node) && !model.isKept(node))
      .sort((a, b) => (policy === 'size' ? b.size - a.size : a.mtime - b.mtime))
    if (count <= ranking.length) for (const victim of ranking.slice(0, count)) model.remove(victim, time)
    return [undefined, (image, options) => image.evict({ ...options, ...model.patterns, count, policy, by: 'mtime' })]
  },
}

export const step = fc.record({
  kind: fc.constantFrom('put', 'put', 'put', 'overwrite', 'mkdir', 'touchNew', 'touch', 'rm', 'mv', 'mv', 'evict'),
  which: fc.nat(500),
  size: fc.oneof(fc.constantFrom(0, 1, 4095, 4096, 4097), fc.nat(20_000), fc.nat(300_000)),
})
