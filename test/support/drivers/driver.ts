/**
 * A model of a course's driver, which runs a workload on an image's bytes with one mistake switched on. It reads all but the
 * superblock from the image at each step, so that early damage leads to more, as it does under a real driver. It shares no code with src/.
 */
import { Raw } from '../raw.js'

const FREE_COUNT_AT = { inode: 24, block: 28 }

/** The content that a step writes: lines of 32 bytes that name the step. */
function textOf(step, length) {
  const line = (at) => `s${step}-${length}`.padEnd(24) + `${Math.floor(at / 4096)}`.padStart(7) + '\n'
  const lines = Array.from({ length: Math.ceil(length / 32) }, (_, number) => line(number * 32))
  return Buffer.from(lines.join('')).subarray(0, length)
}

const split = (path) => [path.replace(/\/?[^/]*$/, ''), path.replace(/.*\//, '')]

/** A subclass has `write(inode, offset, bytes)`, and `release(inode, by)`, where `by` is `unlink` or `open`. */
export class Driver extends Raw {
  constructor(bytes, mistake) {
    super(bytes)
    this.mistake = mistake
    this.superblock = Buffer.from(bytes.subarray(0, 32))
  }

  block(number) {
    if (number >= this.blocks) throw new Error('no such block')
    return super.block(number)
  }

  makes(mistake) {
    return this.mistake === mistake
  }

  count(kind, by) {
    this.superblock.writeInt32LE(this.superblock.readInt32LE(FREE_COUNT_AT[kind]) + by, FREE_COUNT_AT[kind])
  }

  take(kind) {
    let number = 0
    while (!this.isFree(kind, number)) if (++number === this[`${kind}s`]) throw new Error('no space')
    this.setFree(kind, number, false)
    this.count(kind, -1)
    return number
  }

  takeZeroed() {
    const block = this.take('block')
    this.block(block).fill(0)
    return block
  }

  free(block, zeroes = false) {
    if (block >= this.blocks) return
    if (zeroes) this.block(block).fill(0)
    this.setFree('block', block, true)
    this.count('block', 1)
  }

  /** The index field and the block count of a new file. */
  newFile() {
    return [this.takeZeroed(), 1]
  }

  create(path, isDirectory) {
    const [parent, name] = split(path)
    const inode = this.take('inode')
    const [index, blocks] = isDirectory ? [this.takeZeroed(), 1] : this.newFile()
    const fields = isDirectory ? { mode: 0o40755, size: 4096, links: 2 } : { mode: 0o100644, size: 0, links: 1 }
    for (const [field, value] of Object.entries({ ...fields, index, blocks })) this.set(inode, field, value)
    if (isDirectory) this.set(parent, 'links', this.get(parent, 'links') + 1)
    this.addEntry(parent, inode, name)
    return inode
  }

  openFile(path) {
    const [parent, name] = split(path)
    return this.entries(parent).find((entry) => entry.name === name)?.inode ?? this.create(path, false)
  }

  remove(path) {
    const inode = this.inode(path)
    this.unlink(...split(path))
    this.release(inode, 'unlink')
    this.record(inode).fill(0)
    this.setFree('inode', inode, true)
    this.count('inode', 1)
  }

  /** Takes one step of a workload, such as `append a 500`. */
  step(line, number) {
    const [verb, path, ...rest] = line.split(' ')
    const [first, second] = rest.map(Number)
    const file = () => this.openFile(path)
    const steps = {
      mkdir: () => this.create(path, true),
      rm: () => this.remove(path),
      mv: () => {
        const inode = this.inode(path)
        const [parent, name] = split(rest[0])
        this.unlink(...split(path))
        this.addEntry(parent, inode, name)
      },
      write: () => {
        if (this.get(file(), 'size') > 0) this.release(file(), 'open')
        this.set(file(), 'size', 0)
        this.write(file(), 0, textOf(number, first))
      },
      append: () => this.write(file(), this.get(file(), 'size'), textOf(number, first)),
      overwrite: () => this.write(file(), first, textOf(number, second)),
      insert: () => this.insert(file(), first, textOf(number, second)),
      truncate: () => this.truncate(file(), first),
      remount: () => {},
    }
    steps[verb]()
  }

  run(workload) {
    for (const [number, line] of workload.entries()) {
      try {
        this.step(line, number)
      } catch (error) {
        // Under a real driver too, a step fails once the mistake has damaged what it needs.
        if (!this.mistake) throw error
      }
    }
    // A sync writes every field of the superblock but the magic number.
    this.superblock.copy(this.bytes, 4, 4)
    return this.bytes
  }
}
