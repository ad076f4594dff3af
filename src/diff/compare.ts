/** Compares two files or directories, by content and optionally by their fields. */
import { newSha256 } from '../format/hash.js'
import { isoTime, nearestStorable, type TimeField, withValidNanoseconds } from '../format/time.js'
import { PIECE_BYTES, PieceReader, type Readable } from '../volume/content.js'
import { type Node, showMode } from '../volume/node.js'
import type { DiffEntry } from './side.js'

export type DiffField =
  'type' | 'content' | 'mode' | 'uid' | 'gid' | 'atime' | 'mtime' | 'ctime' | 'inode' | 'links' | 'blocks'

export type FieldValues = Partial<Pick<Node, Exclude<DiffField, 'type' | 'content'> | 'size'>> & { type?: string }

export interface Difference {
  fields: DiffField[]
  /** The values that differ, as a node has them, with `size` where that does. */
  before: FieldValues
  after: FieldValues
}

function longFields({ fields }: DiffEntry, precision: number): FieldValues {
  const time = (field: TimeField): string | undefined => {
    const stored = fields[field] && withValidNanoseconds(nearestStorable(fields[field]))
    return stored && isoTime({ ...stored, nanoseconds: stored.nanoseconds - (stored.nanoseconds % precision) })
  }
  const { mode = 0, uid, gid, number: inode, links, blockCount: blocks } = fields
  return {
    mode: showMode(mode),
    uid,
    gid,
    atime: time('atime'),
    mtime: time('mtime'),
    ctime: time('ctime'),
    inode,
    links,
    blocks,
  }
}

export class Comparer {
  private readonly readers = [new PieceReader(), new PieceReader()]

  constructor(
    private readonly isLong: boolean,
    private readonly precision: number,
  ) {}

  /** Whether two files have the same content. Undefined if either can't be read. */
  isSameContent(a: DiffEntry, b: DiffEntry): boolean | undefined {
    if (a.hash !== undefined) return this.hasHash(b, a.hash, a.fields.size)
    const first = a.open()
    const second = b.open()
    if (!first || !second) return undefined
    if (first.size !== second.size) return false
    for (let position = 0; position < first.size; position += PIECE_BYTES) {
      const left = this.readers[0].piece(first, position)
      const right = this.readers[1].piece(second, position)
      if (left !== right && !left.equals(right)) return false
    }
    return true
  }

  private hasHash(file: DiffEntry, hash: string, size: number): boolean | undefined {
    const content = file.open()
    return content && content.size === size && this.hashOfContent(content) === hash
  }

  hashOf(file: DiffEntry): string | undefined {
    const content = file.hash === undefined ? file.open() : undefined
    return content ? this.hashOfContent(content) : file.hash
  }

  private hashOfContent(content: Readable): string {
    const hash = newSha256()
    for (const piece of this.readers[0].pieces(content)) hash.update(piece)
    return hash.digest('base64')
  }

  differenceOf(a: DiffEntry, b: DiffEntry): Difference | undefined {
    if (a.type !== b.type) return { fields: ['type'], before: { type: a.type }, after: { type: b.type } }
    const difference: Difference = { fields: [], before: {}, after: {} }
    if (a.type !== 'directory' && this.isSameContent(a, b) === false) {
      difference.fields.push('content')
      if (a.fields.size !== b.fields.size) {
        difference.before.size = a.fields.size
        difference.after.size = b.fields.size
      }
    }
    if (this.isLong) {
      const before = longFields(a, this.precision)
      const after = longFields(b, this.precision)
      for (const field of Object.keys(before) as (keyof FieldValues & DiffField)[]) {
        if (before[field] === undefined || after[field] === undefined || before[field] === after[field]) continue
        difference.fields.push(field)
        Object.assign(difference.before, { [field]: before[field] })
        Object.assign(difference.after, { [field]: after[field] })
      }
    }
    return difference.fields.length > 0 ? difference : undefined
  }
}
