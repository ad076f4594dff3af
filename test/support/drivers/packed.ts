/** A model of a packed driver. A file's pieces are `[block, used length]`. */
import { Driver } from './driver.js'

const MAX_USED = 4095

export class PackedDriver extends Driver {
  piecesOf(inode) {
    const pieces = []
    for (let word; pieces.length < 1024 && (word = this.pointer(inode, pieces.length)) > 0;) {
      pieces.push([word % 2 ** 20, word >>> 20])
    }
    return pieces
  }

  store(inode, pieces) {
    this.index(inode).fill(0)
    pieces.forEach(([block, used], slot) => this.setPointer(inode, slot, used * 2 ** 20 + block))
    this.set(inode, 'blocks', pieces.length + 1)
  }

  /** Adds bytes at the end of a list of pieces. */
  fill(pieces, bytes) {
    for (let done = 0; done < bytes.length;) {
      if ((pieces.at(-1)?.[1] ?? MAX_USED) === MAX_USED) pieces.push([this.takeZeroed(), 0])
      const last = pieces.at(-1)
      const copied = bytes.copy(this.block(last[0]).subarray(0, MAX_USED), last[1], done)
      if (last[1] === 0 || !this.makes('length-not-raised')) last[1] += copied
      else if (done + copied < bytes.length) pieces.push([this.takeZeroed(), 0])
      done += copied
    }
  }

  write(inode, offset, bytes) {
    const pieces = this.piecesOf(inode)
    this.fill(pieces, bytes)
    this.store(inode, pieces)
    if (offset === 0 || !this.makes('append-size-not-raised')) this.set(inode, 'size', offset + bytes.length)
  }

  insert(inode, offset, bytes) {
    const pieces = this.piecesOf(inode)
    let at = offset
    let slot = 0
    while (slot < pieces.length - 1 && at > pieces[slot][1]) at -= pieces[slot++][1]
    const [block, used] = pieces[slot]
    const tail = Buffer.from(this.block(block).subarray(at, used))
    const [head, moved] = [[...pieces.slice(0, slot), [block, Math.min(at, used)]], []]
    this.fill(moved, tail)
    this.fill(head, bytes)
    if (this.makes('split-keeps-length')) head[slot][1] = Math.max(used, head[slot][1])
    this.store(inode, [...head, ...(this.makes('split-drops-tail') ? [] : moved), ...pieces.slice(slot + 1)])
    this.set(inode, 'size', this.get(inode, 'size') + bytes.length)
  }

  release(inode, by) {
    for (const [block] of this.makes(`${by}-no-mask`) ? [] : this.piecesOf(inode)) this.free(block, by === 'unlink')
    if (by === 'unlink') this.free(this.get(inode, 'index'), true)
    else if (!this.makes('open-keeps-pointers')) this.store(inode, [])
  }
}
