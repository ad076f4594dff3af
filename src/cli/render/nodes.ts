/** Renders files and directories: names, modes, times and the tree. */
import { nameFromHex, showName, showPath } from '../../format/names.js'
import type { WalkedNode } from '../../library/types.js'
import { formatSize, plural } from '../../text-format.js'
import { exactPath, type NamedNode, type Node } from '../../volume/node.js'
import { tallyOf } from '../../volume/tally.js'
import { paint } from '../output/print.js'

export function showNodePath(node: Pick<Node, 'path' | 'pathHex'>): string {
  return showPath(exactPath(node))
}

export function showEntryName({ name, nameHex }: Pick<NamedNode, 'name' | 'nameHex'>): string {
  return showName(nameHex ? nameFromHex(nameHex) : name)
}

/** As `ls -l` shows a mode. */
export function permissions({ type, mode }: { type: string; mode: string }): string {
  const bits = parseInt(mode, 8)
  const triples = [6, 3, 0].map((shift, index) => {
    const [read, write, execute] = [4, 2, 1].map((bit) => (bits >> shift) & bit)
    const special = bits & (0o4000 >> index) ? 'sst'[index] : undefined
    return (read ? 'r' : '-') + (write ? 'w' : '-') + (execute ? (special ?? 'x') : (special?.toUpperCase() ?? '-'))
  })
  return (type === 'directory' ? 'd' : type === 'file' ? '-' : '?') + triples.join('')
}

/** To the second, in UTC. */
export function shortTime(iso: string): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)}`
}

export function paintName(shown: string, type: Node['type']): string {
  return type === 'directory' ? paint('blue', shown) : shown
}

function longFields({ inode, mode, uid, gid, size, links, blocks, atime, mtime, ctime }: Node): string {
  const times = Object.entries({ atime, mtime, ctime }).map(
    ([name, time]) => `${name}=${time.replace('.000000000', '')}`,
  )
  return `inode=${inode} mode=${mode} owner=${uid}:${gid} size=${size} links=${links} blocks=${blocks} ${times.join(' ')}`
}

const detail = (text: string | false | undefined): string => (text ? `  ${paint('dim', text)}` : '')

/** The lines of `tree`. No column is aligned, so that a change to one file changes one line of a diff. */
export function* treeLines(nodes: Iterable<WalkedNode>, long: boolean): Generator<string, void> {
  const tally = tallyOf([])
  // What stands before the entries of the open directory at each depth.
  const margins = new Map<number, string>()
  for (const node of nodes) {
    const { depth, isLast } = node.place!
    const margin = margins.get(depth - 1)
    const name = margin === undefined ? showNodePath(node) : showEntryName(node.place!)
    const branch = margin === undefined ? '' : margin + (isLast ? '└── ' : '├── ')
    const isFile = node.type !== 'directory'
    if (!isFile) margins.set(depth, margin === undefined ? '' : margin + (isLast ? '    ' : '│   '))
    const label = isFile ? name : paint('blue', name === '/' ? name : `${name}/`)
    const kind = node.type === 'other' ? ', not a regular file' : ''
    const fields = long ? longFields(node) + kind : isFile && plural(node.size, 'byte') + kind
    yield branch + label + detail(fields) + detail(node.sha256 && `sha256=${node.sha256}`)
    if (node.type === 'other') continue
    tally[isFile ? 'files' : 'directories']++
    if (isFile) tally.bytes += node.size
  }
  yield `\n${plural(tally.directories, 'directory')}, ${plural(tally.files, 'file')}, ${formatSize(tally.bytes)}`
}
