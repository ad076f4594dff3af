/** Explains what differs in a block of the data region: entries, pointers, a file's bytes, or free space. */
import { appendSpan, bytesIn, isHole, singleBlocks, type Span } from '../dialect/spans.js'
import { decodeDirectory, ENTRY_SIZE, type Link } from '../format/directory.js'
import { endOf, numbersIn, toRuns } from '../format/geometry.js'
import { BLOCK_SIZE, ENTRIES_PER_DIRECTORY } from '../format/layout.js'
import { showName } from '../format/names.js'
import { isZero } from '../format/zeros.js'
import { nameOf } from '../fsck/check/check-state.js'
import { type BlockKind, type Claim, kindOfClaim } from '../inspect/block-kind.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { formatAllRanges, plural } from '../text-format.js'
import {
  type BlockNote,
  type BlockPair,
  type BlockView,
  differingPart,
  effectOn,
  notesOnFields,
  notesOnRest,
  showBytes,
} from './block-pair.js'

const keyOf = ({ inode, name }: Link): string => `${inode} ${name}`
const showLink = ({ inode, name }: Link): string => `${showName(name)} (inode ${inode})`

function explainEntries(pair: BlockPair, subject: string): BlockNote[] {
  const [before, after] = [pair.before, pair.after].map(({ kind, bytes }) =>
    kind === 'directory' ? decodeDirectory(bytes) : [],
  )
  const [was, is] = [before, after].map((entries) => new Set(entries.map(keyOf)))
  const notes: BlockNote[] = []
  const shifted: number[] = []
  for (let slot = 0; slot < ENTRIES_PER_DIRECTORY; slot++) {
    const part = differingPart(pair, slot * ENTRY_SIZE, (slot + 1) * ENTRY_SIZE)
    if (!part) continue
    const [old, now] = [before, after].map((entries) => entries.find((entry) => entry.slot === slot))
    const lost = old && !is.has(keyOf(old)) ? old : undefined
    const gained = now && !was.has(keyOf(now)) ? now : undefined
    const isSameEntry = (old && keyOf(old)) === (now && keyOf(now))
    const note = (message: string): number => notes.push({ ...part, subject, message: `slot ${slot}: ${message}` })
    if (isSameEntry) {
      note(
        `${old ? 'padding after the name' : 'unused'}, ${showBytes(part)} ${effectOn(pair, part.offset, part.offset + part.length)}`,
      )
    } else if (lost && gained) note(`${showLink(lost)} → ${showLink(gained)}`)
    else if (lost ?? gained) note(`${showLink((lost ?? gained)!)} ${lost ? 'removed' : 'added'}`)
    else shifted.push(slot)
  }
  if (shifted.length === 0) return notes
  const offset = shifted[0] * ENTRY_SIZE
  return [
    ...notes,
    {
      offset,
      length: (shifted.at(-1)! + 1) * ENTRY_SIZE - offset,
      subject,
      message: `${formatAllRanges('slot', shifted)}: other entries shifted`,
    },
  ]
}

function showSpans(spans: readonly Span[]): string {
  const joined: Span[] = []
  for (const span of spans) appendSpan(joined, span)
  const show = (span: Span): string => {
    if (isHole(span)) return span.count === 1 ? 'a hole' : `a hole of ${span.count}`
    const blocks = span.count === 1 ? `block ${span.block}` : `blocks ${span.block}-${span.block + span.count - 1}`
    return span.bytes === undefined ? blocks : `${blocks} (${plural(span.bytes, 'byte')})`
  }
  return joined.map(show).join(', ') || 'none'
}

/** One item for each pointer or extent that the block stores. */
function storedSpans({ volume }: BlockView, bytes: Buffer, { inode }: TreeNode): Span[] {
  const spans = volume.decode(bytes, inode)
  if (volume.dialect.spanName !== 'pointer') return spans
  const pointers = singleBlocks(spans).flatMap((span) =>
    isHole(span) ? Array<Span>(Math.min(span.count, BLOCK_SIZE)).fill({ block: 0, count: 1 }) : span,
  )
  return pointers.slice(0, pointers.findLastIndex((span) => !isHole(span)) + 1)
}

/** How much of the block's start has to be taken from `after` for it to mean the same. */
function meaningfulLength({ before, after }: BlockPair, node: TreeNode): number {
  const meaningOf = (length: number): string =>
    JSON.stringify(
      storedSpans(after, Buffer.concat([after.bytes.subarray(0, length), before.bytes.subarray(length)]), node),
    )
  const whole = meaningOf(BLOCK_SIZE)
  let low = 0
  let high = BLOCK_SIZE / 4
  while (low < high) {
    const middle = (low + high) >>> 1
    if (meaningOf(middle * 4) === whole) high = middle
    else low = middle + 1
  }
  return low * 4
}

function explainIndex(pair: BlockPair, node: TreeNode): BlockNote[] {
  const subject = `index of ${nameOf(node)}`
  const [before, after] = [pair.before, pair.after].map((view) =>
    view.kind === 'index' || isZero(view.bytes) ? storedSpans(view, view.bytes, node) : [],
  )
  const places = Array.from({ length: Math.max(before.length, after.length) }, (_, place) => place)
  const changed = places.filter((place) => JSON.stringify(before[place]) !== JSON.stringify(after[place]))
  const isIndex = pair.before.kind === pair.after.kind
  const part =
    changed.length > 0 ? differingPart(pair, 0, isIndex ? meaningfulLength(pair, node) : BLOCK_SIZE) : undefined
  const words = toRuns(changed).map((run) => {
    const [was, is] = [before, after].map((spans) => showSpans(spans.slice(run.start, endOf(run))))
    return `${formatAllRanges(pair.after.volume.dialect.spanName, [...numbersIn([run])])}: ${was} → ${is}`
  })
  const notes = part ? [{ ...part, subject, message: words.join('; ') }] : []
  return [
    ...notes,
    ...notesOnRest(pair, notes, subject).map((note) => ({
      ...note,
      message: `${note.message}, after the end of its list`,
    })),
  ]
}

/** Which bytes of a block a claim is to, and where they are in the file. */
function shareOf(volume: Volume, { node, slot, span }: Claim): { start: number; end: number; position: number } {
  let position = slot * BLOCK_SIZE
  if (!volume.dialect.hasHoles) {
    position = volume
      .map(node.inode)
      .spans.slice(0, slot)
      .reduce((sum, each) => sum + bytesIn(each), 0)
  }
  const start = span?.offset ?? 0
  const length = Math.max(Math.min(span?.bytes ?? BLOCK_SIZE, node.inode.size - position, BLOCK_SIZE - start), 0)
  return { start, end: start + length, position }
}

function explainContent(pair: BlockPair, claims: readonly [Volume, Claim][]): BlockNote[] {
  const notes = new Map<string, BlockNote>()
  for (const [volume, claim] of claims) {
    const { start, end, position } = shareOf(volume, claim)
    const part = differingPart(pair, start, end)
    const subject = `content of ${nameOf(claim.node)}`
    if (part && part.length > (notes.get(subject)?.length ?? 0)) {
      notes.set(subject, {
        ...part,
        subject,
        message: effectOn(pair, part.offset, part.offset + part.length),
        position: position + part.offset - start,
      })
    }
  }
  const [volume, { node, span }] = claims[0]
  const isShared = span?.offset !== undefined
  const showBits = (field: string, value: bigint): string =>
    field.endsWith('bitmap') ? `0x${value.toString(16).padStart(8, '0')}` : `${value}`
  const header = isShared
    ? notesOnFields(pair, volume.dialect.headerFields ?? {}, 0, 'header of a shared block', showBits)
    : []
  const known = [...header, ...notes.values()]
  return [
    ...known,
    ...notesOnRest(
      pair,
      known,
      isShared ? 'unused part of a shared block' : `unused part of a block of ${nameOf(node)}`,
    ),
  ]
}

export function explainDataBlock(pair: BlockPair, kind: BlockKind): BlockNote[] {
  if (kind === 'other') return notesOnRest(pair, [], pair.after.label ?? pair.before.label!)
  const claims = [pair.after, pair.before].flatMap(({ volume, claimsOn }) =>
    claimsOn(pair.block)
      .filter(({ node, slot }) => kindOfClaim(node, slot) === kind)
      .map((claim): [Volume, Claim] => [volume, claim]),
  )
  if (claims.length === 0) return notesOnRest(pair, [], kind === 'leaked' ? 'leaked space' : 'free space')
  const [, { node }] = claims[0]
  if (kind === 'directory') return explainEntries(pair, `entries of ${nameOf(node)}`)
  return kind === 'index' ? explainIndex(pair, node) : explainContent(pair, claims)
}
