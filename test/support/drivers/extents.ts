/** A model of an extents driver. A file's extents are `[start, count]`, where a start of 0 is a hole. */
import { Driver } from './driver.js'

const blocksFor = (size) => Math.ceil(size / 4096)
const lengthOf = (extents) => extents.reduce((sum, [, count]) => sum + count, 0)

export class ExtentsDriver extends Driver {
  extentsOf(inode) {
    const extents = []
    for (let slot = 0; slot < 1024 && this.pointer(inode, slot + 1) > 0; slot += 2) {
      extents.push([this.pointer(inode, slot), this.pointer(inode, slot + 1)])
    }
    return extents.filter(([start, count]) => start + count <= this.blocks)
  }

  store(inode, extents) {
    this.index(inode).fill(0)
    extents.flat().forEach((word, slot) => this.setPointer(inode, slot, word))
  }

  setSize(inode, size) {
    this.set(inode, 'size', size)
    this.set(inode, 'blocks', blocksFor(size) + 1)
  }

  /** Adds a block at the end of the list, after a hole of `gap` blocks. */
  extend(extents, gap) {
    if (gap > 0) extents.push([0, gap + Number(this.makes('hole-too-long'))])
    const block = this.takeZeroed()
    const last = extents.at(-1)
    const follows = last?.[0] > 0 && (last[0] + last[1] === block || this.makes('merge-without-check'))
    if (follows || (last?.[0] === 0 && this.makes('merge-into-hole'))) last[1]++
    else extents.push([block, 1])
    return block
  }

  /** Gives a block to position `at` of the hole in `slot`. */
  splitHole(extents, slot, at) {
    const block = this.takeZeroed()
    const parts = [
      [0, at],
      [block, 1],
      [0, extents[slot][1] - at - Number(!this.makes('split-hole-too-long'))],
    ].filter(([, count]) => count > 0)
    extents.splice(slot, this.makes('split-overwrites-neighbour') ? parts.length : 1, ...parts)
    return block
  }

  blockAt(inode, position) {
    const extents = this.extentsOf(inode)
    let at = position
    let slot = 0
    const overshoot = Number(this.makes('lookup-off-by-one'))
    while (slot < extents.length && at >= extents[slot][1] + overshoot) at -= extents[slot++][1]
    if (extents[slot]?.[0] > 0) return extents[slot][0] + at
    const block = extents[slot] ? this.splitHole(extents, slot, at) : this.extend(extents, position - lengthOf(extents))
    this.store(inode, extents)
    return block
  }

  write(inode, offset, bytes) {
    for (let done = 0; done < bytes.length;) {
      const at = offset + done
      done += bytes.copy(this.block(this.blockAt(inode, Math.floor(at / 4096))), at % 4096, done)
    }
    this.setSize(inode, Math.max(this.get(inode, 'size'), offset + bytes.length))
  }

  freeRun(start, count, zeroes) {
    for (let block = start; block < start + count; block++) this.free(block, zeroes)
  }

  release(inode, by) {
    for (const [start, count] of this.makes(`${by}-keeps-blocks`) ? [] : this.extentsOf(inode)) {
      if (start === 0 && this.makes(`${by}-stops-at-hole`)) break
      if (start === 0 && !this.makes(`${by}-frees-hole`)) continue
      const freed = this.makes(`${by}-frees-first-block`) ? 1 : count + Number(this.makes(`${by}-one-too-many`))
      this.freeRun(start, freed, by === 'unlink')
    }
    if (by === 'unlink') this.free(this.get(inode, 'index'), true)
    else if (!this.makes('open-keeps-extents')) this.store(inode, [])
  }

  truncate(inode, size) {
    const kept = []
    let left = blocksFor(size)
    for (const [start, count] of this.extentsOf(inode)) {
      const keeps = Math.min(left, count)
      left -= keeps
      if (keeps > 0) kept.push([start, this.makes('cut-keeps-count') ? count : keeps])
      if (start === 0 || (keeps > 0 && this.makes('cut-keeps-tail'))) continue
      this.freeRun(this.makes('cut-frees-wrong-end') ? start : start + keeps, count - keeps)
    }
    this.store(inode, kept)
    this.setSize(inode, size)
  }
}
