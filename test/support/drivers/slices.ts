/** A model of a slices driver. A small file's place is `[block, first slice, number of slices]`. */
import { Driver } from './driver.js'

const MAX_SLICED = 3968
const ALL_FREE = 0xfffffffe
const LIST_HEAD = 32
const slicesFor = (size) => Math.ceil(size / 128)
const maskOf = (first, count) => ((2 ** count - 1) * 2 ** first) >>> 0

export class SlicesDriver extends Driver {
  newFile() {
    return [0, 0]
  }

  placeOf(inode) {
    const index = this.get(inode, 'index')
    return index >>> 27 ? [index % 2 ** 27, index >>> 27, slicesFor(this.get(inode, 'size'))] : undefined
  }

  freeSlicesOf(block) {
    return this.block(block).readUInt32LE(0)
  }

  areFree(block, first, count) {
    return first + count <= 32 && (this.freeSlicesOf(block) & maskOf(first, count)) >>> 0 === maskOf(first, count)
  }

  /** The blocks on the list. A loop, which would hang a real driver, ends it. */
  list() {
    const blocks = []
    let block = this.bytes.readUInt32LE(LIST_HEAD)
    for (; block > 0 && block < this.blocks && !blocks.includes(block); block = this.block(block).readUInt32LE(4)) {
      blocks.push(block)
    }
    return blocks
  }

  addToList(block) {
    this.block(block).writeUInt32LE(this.bytes.readUInt32LE(LIST_HEAD), 4)
    this.bytes.writeUInt32LE(block, LIST_HEAD)
  }

  takeOffList(block) {
    const list = this.list()
    const position = list.indexOf(block)
    const next = this.block(block).readUInt32LE(4)
    if (position === 0) this.bytes.writeUInt32LE(next, LIST_HEAD)
    if (position > 0) this.block(list[position - 1]).writeUInt32LE(next, 4)
    this.block(block).writeUInt32LE(0, 4)
  }

  markUsed(block, first, count) {
    this.block(block).writeUInt32LE((this.freeSlicesOf(block) & ~maskOf(first, count)) >>> 0)
    if (this.freeSlicesOf(block) === 0 && !this.makes('full-block-stays-listed')) this.takeOffList(block)
  }

  takeSlices(count) {
    const fitIn = (block) => [...Array(32).keys()].find((first) => first > 0 && this.areFree(block, first, count))
    let block = this.list().find(fitIn)
    if (!block) {
      block = this.takeZeroed()
      this.block(block).writeUInt32LE(ALL_FREE)
      this.addToList(block)
    }
    const first = fitIn(block)
    const marked = this.makes('marks-first-slice') ? 1 : count - Number(this.makes('count-rounded-down'))
    this.markUsed(block, first, marked)
    return [block, first, count]
  }

  freeSlices([block, first, count], by) {
    if (this.makes(`${by}-keeps-slices`)) return
    if (this.makes(`${by}-frees-shared-block`)) {
      this.takeOffList(block)
      return this.free(block)
    }
    const wasFull = this.freeSlicesOf(block) === 0
    const freed = maskOf(first, count + Number(this.makes(`${by}-one-too-many`)))
    this.block(block).writeUInt32LE((this.freeSlicesOf(block) | freed) >>> 0)
    if (wasFull && !this.makes('block-not-listed-again')) this.addToList(block)
    if (this.freeSlicesOf(block) !== ALL_FREE) return
    if (!this.makes('freed-block-stays-listed')) this.takeOffList(block)
    this.free(block, true)
  }

  bytesAt([block, first]) {
    return this.block(block).subarray(first * 128)
  }

  /** Finds room for a small file that grows to `count` slices: where it is, or else in a new place. */
  grow(inode, old, count) {
    const [block, first, had] = old ?? []
    if (old && count === had) return old
    const isUnchecked = this.makes('grow-without-check') && first + count <= 32
    if (old && (isUnchecked || this.areFree(block, first + had, count - had))) {
      this.markUsed(block, first + had, count - had)
      return old
    }
    const place = this.takeSlices(count)
    this.bytesAt(place).fill(0, 0, count * 128)
    if (old) this.bytesAt(old).copy(this.bytesAt(place), 0, 0, this.get(inode, 'size'))
    if (old) this.freeSlices(old, 'move')
    if (!old || !this.makes('move-keeps-old-place')) this.set(inode, 'index', place[1] * 2 ** 27 + place[0])
    return place
  }

  writeBlocks(inode, offset, bytes) {
    for (let done = 0; done < bytes.length;) {
      const slot = Math.floor((offset + done) / 4096)
      if (this.pointer(inode, slot) === 0) this.setPointer(inode, slot, this.takeZeroed())
      done += bytes.copy(this.block(this.pointer(inode, slot)), (offset + done) % 4096, done)
    }
  }

  write(inode, offset, bytes) {
    const old = this.placeOf(inode)
    const isNew = this.get(inode, 'index') === 0
    const size = Math.max(this.get(inode, 'size'), offset + bytes.length)
    if ((old || isNew) && size <= MAX_SLICED) {
      bytes.copy(this.bytesAt(this.grow(inode, old, slicesFor(size))), offset)
    } else {
      if (old || isNew) this.set(inode, 'index', this.takeZeroed())
      if (old) this.writeBlocks(inode, 0, this.bytesAt(old).subarray(0, this.get(inode, 'size')))
      if (old) this.freeSlices(old, 'convert')
      this.writeBlocks(inode, offset, bytes)
      this.set(inode, 'blocks', Math.ceil(size / 4096) + 1)
    }
    this.set(inode, 'size', size)
  }

  release(inode, by) {
    const place = this.placeOf(inode)
    if (place) this.freeSlices(place, by)
    else if (this.get(inode, 'index') > 0) {
      const blocks = Array.from({ length: 1024 }, (_, slot) => this.pointer(inode, slot))
      for (const block of [...blocks, this.get(inode, 'index')]) if (block > 0) this.free(block, by === 'unlink')
    }
    this.set(inode, 'index', 0)
    this.set(inode, 'blocks', 0)
  }
}
