/** `FoundFile`, the result of recovery's search, and the record of which blocks the found files own. */
import type { Span } from '../dialect/spans.js'
import { BitSet } from '../format/bit-set.js'
import { Content, contentOf } from '../volume/content.js'
import type { Volume } from '../volume/volume.js'

/** How it was found: by its name, by an inode that is used or free, by the shape of its index block, as loose data, as a file that is `longer` than its size, or as blocks that the dialect holds for an `other` use. */
export type RecoverySource = 'tree' | 'orphan' | 'deleted' | 'carved' | 'leaked' | 'free' | 'longer' | 'other'

/** `partial` has zeros in place of what is lost. `doubtful` reads without a fault, but its inode or dialect may be wrong. */
export type Certainty = 'whole' | 'partial' | 'perhaps-overwritten' | 'guessed-size' | 'doubtful'

export interface FoundFile {
  source: RecoverySource
  /** Where it goes, below the destination. */
  path: string
  certainty: Certainty
  /** The size of a file. Undefined for a directory. */
  size?: number
  /** The file's inode. Its content is looked up again when it is needed, since there may be a million files. */
  inode?: number
  /** The spans of a file that has no inode. */
  spans?: Span[]
  /** The file's index block, or the first block of data that belongs to no file. */
  block?: number
  isNameGuessed?: boolean
  /** The reason for a doubt, in words. */
  note?: string
}

export function contentOfFound(volume: Volume, { inode, spans = [], size = 0 }: FoundFile): Content {
  if (inode === undefined) return new Content(volume.device, spans, size)
  return contentOf(volume, { inode: volume.inode(inode), path: '' }, () => {})
}

export function markUncertain(file: FoundFile, certainty: Certainty, note: string): void {
  // Wrong bytes are worse than a wrong length, and missing ones are not a guess.
  const isWeaker = file.certainty === 'partial' || (certainty === 'doubtful' && file.certainty !== 'whole')
  if (!isWeaker) file.certainty = certainty
  file.note = file.note ? `${file.note}; ${note}` : note
}

/** Records which blocks the found files point to, and which of those more than one points to. */
export class Ownership {
  readonly taken: BitSet
  private readonly contested: BitSet
  /** Whether any block has more than one owner, rightly or not. */
  hasSharing = false
  /** Whether any file uses only a stored length of a block. */
  hasLengths = false
  /** The parts of each block that holds several files. */
  readonly parts = new Map<number, Span[]>()

  constructor(volume: Volume) {
    this.taken = new BitSet(volume.geometry.blocks)
    this.contested = new BitSet(volume.geometry.blocks)
  }

  claim(spans: readonly Span[]): void {
    for (const span of spans) {
      const { block, count, offset } = span
      if (block === 0) continue
      this.hasLengths ||= span.bytes !== undefined
      const isNeighbour = offset !== undefined && this.parts.has(block)
      if (!isNeighbour && this.taken.hasAny(block, block + count)) {
        for (const run of this.taken.runs(true, block, block + count)) this.contested.fill(run, true)
        this.hasSharing = true
      }
      this.hasSharing ||= isNeighbour
      if (offset !== undefined) this.parts.set(block, [...(this.parts.get(block) ?? []), span])
    }
    // The blocks are marked only now, since a file that names one block twice is not overwritten by another.
    for (const { block, count } of spans) if (block !== 0) this.taken.fill({ start: block, count }, true)
  }

  isContested(spans: readonly Span[]): boolean {
    const overlaps = (a: Span, b: Span): boolean => a.offset! < b.offset! + b.bytes! && b.offset! < a.offset! + a.bytes!
    // Each span is in the list of parts itself, so an overlap means more than one match.
    return spans.some(
      (span) =>
        (span.offset !== undefined &&
          (this.parts.get(span.block) ?? []).filter((other) => overlaps(span, other)).length > 1) ||
        (span.block > 0 && this.contested.next(span.block, true, span.block + span.count) < span.block + span.count),
    )
  }
}
