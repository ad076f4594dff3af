import { OuichefsError } from '../errors.js'
import { type Inode, isDirectory } from '../format/inode.js'
import { BLOCK_SIZE, blocksFor, MAX_FILE_SIZE } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { grouped, numbered } from '../words.js'
import type { Volume } from './volume.js'
import type { Fault, OnFault, TreeNode } from './walk.js'

/** The size that a file's blocks suggest, for when its own can't be right. */
export function sizeFromBlocks(volume: Volume, file: Inode): number {
  return (volume.pointers(file).findLastIndex((block) => volume.isDataBlock(block)) + 1) * BLOCK_SIZE
}

/** Reads files through one buffer. A file has at most 4 MiB, so memory doesn't grow with what is read. */
export class ContentReader {
  private buffer = Buffer.alloc(0)
  private readonly blocksOnDevice: number

  constructor(private readonly volume: Volume) {
    this.blocksOnDevice = Math.floor(volume.device.size / BLOCK_SIZE)
  }

  /** A file's content, valid until the next call. What can't be read is reported, and reads as zeros. */
  read({ inode, path }: TreeNode, onFault: OnFault): Buffer {
    if (isDirectory(inode)) {
      throw new OuichefsError('is-a-directory', `${showPath(path)} is a directory. \`ouichefs ls\` lists its entries.`)
    }
    const { size, pointers } = this.locate({ inode, path }, onFault)
    if (this.buffer.length < pointers.length * BLOCK_SIZE) {
      this.buffer = Buffer.allocUnsafe(pointers.length * BLOCK_SIZE)
    }
    for (let slot = 0, end = 1; slot < pointers.length; slot = end++) {
      if (pointers[slot] === 0) this.buffer.fill(0, slot * BLOCK_SIZE, end * BLOCK_SIZE)
      else {
        while (pointers[end] === pointers[end - 1] + 1) end++
        this.volume.device.read(pointers[slot], this.buffer.subarray(slot * BLOCK_SIZE, end * BLOCK_SIZE))
      }
    }
    return this.buffer.subarray(0, size)
  }

  /** Like {@link read}, but gives nothing unless all of the file can be read. */
  readWhole(file: TreeNode, onFault: OnFault): Buffer | undefined {
    return this.isWhole(file, onFault) ? this.read(file, onFault) : undefined
  }

  isWhole(file: TreeNode, onFault: OnFault): boolean {
    const faults: Fault[] = []
    this.locate(file, (fault) => faults.push(fault))
    faults.forEach((fault) => onFault(fault))
    return faults.length === 0
  }

  /** How much of a file there is, and where. A block that can't be read is reported, and given as a hole. */
  private locate(
    { inode, path }: Pick<TreeNode, 'inode' | 'path'>,
    onFault: OnFault,
  ): { size: number; pointers: number[] } {
    const report = (problem: string): void => onFault({ path, message: `${showPath(path)} ${problem}` })
    if (inode.indexBlock >= this.blocksOnDevice) {
      report('has its index block past the end of the image')
      return { size: 0, pointers: [] }
    }
    const size = inode.size > MAX_FILE_SIZE ? sizeFromBlocks(this.volume, inode) : inode.size
    if (size !== inode.size) {
      report(`has the impossible size ${grouped(inode.size)}; its blocks hold ${grouped(size)} bytes`)
    }
    const pointers = this.volume.pointers(inode).slice(0, blocksFor(size))
    const isLost = (block: number): boolean =>
      block !== 0 && (!this.volume.isDataBlock(block) || block >= this.blocksOnDevice)
    if (!pointers.some(isLost)) return { size, pointers }
    report(`points to ${numbered('block', pointers.filter(isLost))}, outside the image's data`)
    return { size, pointers: pointers.map((block) => (isLost(block) ? 0 : block)) }
  }
}
