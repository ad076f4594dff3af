/** Writes the nodes of `tree --json`, faster than JSON.stringify and with the same text. */
import type { WalkedNode } from '../../library/types.js'
import { toJson } from '../output/json.js'

/** Only the path can hold anything that needs escaping. */
const PLAIN_PATH = /^[\w./ -]*$/

/** Joins strings into one piece. The + operator keeps the parts, and they would be joined again for every node. */
const flat = (...parts: (string | number)[]): string => parts.join('')

/** Neighbours mostly have the same mode and owner, and a small block count. So those parts of the text are kept. */
export class NodeJson {
  private previous: WalkedNode | undefined
  private typeText = ''
  private accessText = ''
  private readonly countsText: string[] = []

  of(node: WalkedNode): string {
    const { path, type, inode, mode, uid, gid, size, links, blocks, atime, mtime, ctime, sha256 } = node
    if (sha256 || !PLAIN_PATH.test(path)) return toJson(node)
    const { previous } = this
    if (type !== previous?.type || mode !== previous.mode || uid !== previous.uid || gid !== previous.gid) {
      this.previous = node
      this.typeText = flat('","type":"', type, '","inode":')
      this.accessText = flat(',"mode":"', mode, '","uid":', uid, ',"gid":', gid, ',"size":')
    }
    const counts = links === 1 && blocks < 2048 ? (this.countsText[blocks] ??= countsOf(node)) : countsOf(node)
    return `{"path":"${path}${this.typeText}${inode}${this.accessText}${size}${counts}${atime}","mtime":"${mtime}","ctime":"${ctime}"}`
  }
}

const countsOf = ({ links, blocks }: WalkedNode): string => flat(',"links":', links, ',"blocks":', blocks, ',"atime":"')
