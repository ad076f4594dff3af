/**
 * Prints the entries of `tree --json`. It writes each inode's fields straight into bytes, since making strings of them
 * took half of the command's time. test/cli/tree.test.ts checks that the text is just what JSON.stringify gives.
 */
import { type Timestamp, writeDigits, writeIsoTime } from '../../format/time.js'
import { describeNode, showMode, typeOf } from '../../volume/node.js'
import type { TreeNode } from '../../volume/walk.js'
import { toJson } from '../output/json.js'
import { print, printBytes } from '../output/print.js'

/** Only the path can hold anything that needs escaping. Any other path goes through JSON.stringify. */
const PLAIN_PATH = /^[\w./ -]*$/
const MAX_PLAIN_PATH = 4096
const FLUSH_AT = 64 * 1024

/** The text before each value, and after the last. */
const TEXT = {
  path: Buffer.from('{"path":"'),
  type: Buffer.from('","type":"'),
  inode: Buffer.from('","inode":'),
  mode: Buffer.from(',"mode":"'),
  uid: Buffer.from('","uid":'),
  gid: Buffer.from(',"gid":'),
  size: Buffer.from(',"size":'),
  links: Buffer.from(',"links":'),
  blocks: Buffer.from(',"blocks":'),
  atime: Buffer.from(',"atime":"'),
  mtime: Buffer.from('","mtime":"'),
  ctime: Buffer.from('","ctime":"'),
  end: Buffer.from('"}'),
}

export class NodeJsonPrinter {
  /** Below `FLUSH_AT`, there is always room for one more node. */
  private readonly bytes = new Uint8Array(FLUSH_AT + 2 * MAX_PLAIN_PATH)
  private used = 0

  /** Prints a node after a separator, which has to be ASCII. Nothing else may be printed until {@link flush}. */
  print(separator: string, node: TreeNode, sha256: string | undefined): void {
    const { inode, path } = node
    if (sha256 || path.length > MAX_PLAIN_PATH || !PLAIN_PATH.test(path)) {
      this.flush()
      return print(separator + toJson({ ...describeNode(node), sha256 }))
    }
    this.addAscii(separator)
    this.add(TEXT.path).addAscii(path)
    this.add(TEXT.type).addAscii(typeOf(inode))
    this.add(TEXT.inode).addNumber(inode.number)
    this.add(TEXT.mode).addAscii(showMode(inode.mode))
    this.add(TEXT.uid).addNumber(inode.uid)
    this.add(TEXT.gid).addNumber(inode.gid)
    this.add(TEXT.size).addNumber(inode.size)
    this.add(TEXT.links).addNumber(inode.links)
    this.add(TEXT.blocks).addNumber(inode.blockCount)
    this.add(TEXT.atime).addTime(inode.atime)
    this.add(TEXT.mtime).addTime(inode.mtime)
    this.add(TEXT.ctime).addTime(inode.ctime)
    this.add(TEXT.end)
    if (this.used >= FLUSH_AT) this.flush()
  }

  flush(): void {
    const waiting = this.bytes.subarray(0, this.used)
    this.used = 0
    if (waiting.length > 0) printBytes(waiting)
  }

  private add(text: Uint8Array): this {
    const { bytes, used } = this
    for (let at = 0; at < text.length; at++) bytes[used + at] = text[at]
    this.used += text.length
    return this
  }

  private addAscii(text: string): void {
    const { bytes, used } = this
    for (let at = 0; at < text.length; at++) bytes[used + at] = text.charCodeAt(at)
    this.used += text.length
  }

  private addNumber(value: number): void {
    let digits = 1
    for (let limit = 10; limit <= value; limit *= 10) digits++
    writeDigits(this.bytes, this.used, digits, value)
    this.used += digits
  }

  private addTime(time: Timestamp): void {
    this.used = writeIsoTime(this.bytes, this.used, time)
  }
}
