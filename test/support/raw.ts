/** Reads and damages an image by literal offsets. It shares no code with src/, so that it can catch src/ out. */
import * as assert from 'uvu/assert'

const FIELDS = {
  v1: { mode: 0, uid: 4, gid: 8, size: 12, ctime: 16, atime: 20, mtime: 24, blocks: 28, links: 32, index: 36 },
  v2: {
    mode: 0,
    uid: 4,
    gid: 8,
    size: 12,
    ctime: 16,
    ctimeNs: 24,
    atime: 32,
    atimeNs: 40,
    mtime: 48,
    mtimeNs: 56,
    mtimeNsHigh: 60,
    blocks: 64,
    links: 68,
    index: 72,
  },
}

export class Raw {
  constructor(bytes) {
    this.bytes = bytes
    const [blocks, inodes, store, inodeBitmap, blockBitmap] = [4, 8, 12, 16, 20].map((at) => bytes.readUInt32LE(at))
    const isV1 = Math.ceil(inodes / 102) === store
    Object.assign(this, {
      blocks,
      inodes,
      fields: FIELDS[isV1 ? 'v1' : 'v2'],
      inodeSize: isV1 ? 40 : 80,
      root: isV1 ? 0 : 1,
    })
    this.bitmaps = { inode: (1 + store) * 4096, block: (1 + store + inodeBitmap) * 4096 }
    this.firstData = 1 + store + inodeBitmap + blockBitmap
  }

  block(number) {
    return this.bytes.subarray(number * 4096, (number + 1) * 4096)
  }

  /** A path's inode number. A number stands for itself. */
  inode(path) {
    if (typeof path === 'number') return path
    const names = path.split('/').filter(Boolean)
    return names.reduce(
      (directory, name) => this.entries(directory).find((entry) => entry.name === name).inode,
      this.root,
    )
  }

  record(path) {
    const number = this.inode(path)
    const perBlock = Math.floor(4096 / this.inodeSize)
    return this.block(1 + Math.floor(number / perBlock))
      .subarray((number % perBlock) * this.inodeSize)
      .subarray(0, this.inodeSize)
  }

  get(path, field) {
    return this.record(path).readUInt32LE(this.fields[field])
  }

  set(path, field, value) {
    this.record(path).writeUInt32LE(value, this.fields[field])
  }

  index(path) {
    return this.block(this.get(path, 'index'))
  }

  entries(path) {
    const block = this.index(path)
    const entries = []
    for (let slot = 0; slot < 128 && block.readUInt32LE(slot * 32) !== 0; slot++) {
      entries.push({
        slot,
        inode: block.readUInt32LE(slot * 32),
        name: block.toString('latin1', slot * 32 + 4, slot * 32 + 32).split('\0')[0],
      })
    }
    return entries
  }

  setEntry(directory, slot, inode, name) {
    const entry = this.index(directory)
      .subarray(slot * 32, slot * 32 + 32)
      .fill(0)
    entry.writeUInt32LE(inode)
    entry.write(name, 4, 'latin1')
  }

  addEntry(directory, inode, name) {
    this.setEntry(directory, this.entries(directory).length, inode, name)
  }

  rename(directory, from, to) {
    const { slot, inode } = this.entries(directory).find(({ name }) => name === from)
    this.setEntry(directory, slot, inode, to)
  }

  /** Takes an entry out and leaves its inode as it is. */
  unlink(directory, name) {
    const { slot } = this.entries(directory).find((entry) => entry.name === name)
    this.index(directory)
      .copyWithin(slot * 32, slot * 32 + 32)
      .fill(0, 127 * 32)
  }

  pointer(path, slot) {
    return this.index(path).readUInt32LE(slot * 4)
  }

  setPointer(path, slot, block) {
    this.index(path).writeUInt32LE(block, slot * 4)
  }

  isFree(kind, number) {
    return ((this.bytes[this.bitmaps[kind] + (number >> 3)] >> (number & 7)) & 1) === 1
  }

  setFree(kind, number, free) {
    if (this.isFree(kind, number) !== free) this.bytes[this.bitmaps[kind] + (number >> 3)] ^= 1 << (number & 7)
  }

  countFree(kind) {
    return Array.from({ length: this[`${kind}s`] }).filter((_, number) => this.isFree(kind, number)).length
  }

  isDirectory(path) {
    return this.get(path, 'mode') >> 12 === 4
  }
}

const isZero = (bytes) => bytes.equals(Buffer.alloc(bytes.length))

/** A file's blocks with the bytes used of each, and where its list ends in the index block. */
function listOf(index, size, dialect) {
  const perBlock = dialect === 'packed' ? 4095 : 4096
  const lengths = Array.from({ length: Math.ceil(size / perBlock) }, (_, n) => Math.min(perBlock, size - n * perBlock))
  const word = (n) => index.readUInt32LE(n * 4)
  const blocks = []
  let words = 0
  while (blocks.length < lengths.length) {
    if (dialect === 'packed') assert.is(word(words) >>> 20, lengths[words], 'the used length')
    const [first, count] =
      dialect === 'extents'
        ? [word(words++), word(words++)]
        : [word(words++) % (dialect === 'packed' ? 2 ** 20 : 2 ** 32), 1]
    assert.ok(count > 0 && blocks.length + count <= lengths.length, 'the extents add up')
    for (let n = 0; n < count; n++) blocks.push(first + n)
  }
  return { blocks, lengths, end: words * 4 }
}

/** All that a driver relies on in an image that only we have written to. */
export function assertWriterRules(bytes, convention, dialect = 'stock', { hasHoles = false } = {}) {
  const raw = new Raw(bytes)
  const used = new Set()
  const own = (block) => {
    assert.ok(block >= raw.firstData && block < raw.blocks && !used.has(block), `block ${block} is the node's own`)
    used.add(block)
  }
  const inodes = [raw.root]
  for (const inode of inodes) {
    const size = raw.get(inode, 'size')
    const index = raw.index(inode)
    own(raw.get(inode, 'index'))
    assert.not.ok(raw.isFree('inode', inode))
    if (raw.isDirectory(inode)) {
      const entries = raw.entries(inode)
      const n = entries.filter((entry) => raw.isDirectory(entry.inode)).length
      const links = { '2+n': 2 + n, '1+n': inode === raw.root ? 2 + n : 1 + n, 1: inode === raw.root ? 2 : 1 }[
        convention
      ]
      assert.equal([size, raw.get(inode, 'blocks'), raw.get(inode, 'links')], [4096, 1, links], `directory ${inode}`)
      assert.ok(isZero(index.subarray(entries.length * 32)), 'unused slots are zeros')
      for (const { slot, name } of entries) {
        assert.ok(name.length <= 27 && isZero(index.subarray(slot * 32 + 4 + name.length, slot * 32 + 32)))
      }
      inodes.push(...entries.map((entry) => entry.inode))
    } else {
      const { blocks, lengths, end } = listOf(index, size, dialect)
      assert.equal([raw.get(inode, 'blocks'), raw.get(inode, 'links')], [blocks.length + 1, 1], `file ${inode}`)
      blocks.filter((block) => block > 0 || !hasHoles).forEach(own)
      assert.ok(isZero(index.subarray(end)), 'no pointer past the end')
      assert.ok(
        blocks.every((block, n) => block === 0 || isZero(raw.block(block).subarray(lengths[n]))),
        'the tails are zeros',
      )
    }
  }
  for (let block = 0; block < raw.blocks; block++) {
    const isFree = block >= raw.firstData && !used.has(block)
    assert.is(raw.isFree('block', block), isFree, `the bit of block ${block}`)
    if (isFree) assert.ok(isZero(raw.block(block)), `free block ${block} is zeros`)
  }
  assert.is(raw.countFree('inode'), raw.inodes - inodes.length - raw.root)
  assert.equal([bytes.readUInt32LE(24), bytes.readUInt32LE(28)], [raw.countFree('inode'), raw.countFree('block')])
}
