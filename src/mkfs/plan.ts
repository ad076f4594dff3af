/** Decides everything about a new filesystem before any of it is written. */
import { simulateLayout } from '../change/allocate.js'
import { type Draft, eachDraft, type Owner, setOwner, setTimes, type Space, spaceFor } from '../change/draft.js'
import { fitTimes, removeUnsupported, reportUnsupported } from '../change/format-limits.js'
import { findHoles, requireHoles } from '../change/holes.js'
import { holds, smallestImage } from '../change/sizing.js'
import { describeDialect, type Dialect, type Encoder, encoderOf, whyReadOnly } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { OuichefsError, usage } from '../errors.js'
import { type Geometry, geometryOf } from '../format/geometry.js'
import { BLOCK_SIZE, type DirLinks, type Layout, type LayoutName, MAX_BLOCKS, MIN_BLOCKS } from '../format/layout.js'
import { earlierOf, type Timestamp } from '../format/time.js'
import { command, msg, option } from '../message.js'
import { tooLarge } from '../probe/detect-layout.js'
import { formatInt, formatSize, sizeArgument } from '../text-format.js'
import type { Control } from '../volume/progress.js'
import type { FormatSource } from './source.js'

export interface FormatSettings {
  size: number | undefined
  layout: LayoutName | undefined
  dialect: Dialect | undefined
  dirLinks: DirLinks | undefined
  owner: Owner | 'keep' | undefined
  clamp: Timestamp | undefined
  skipsUnsupported: boolean
  sparse?: boolean
  fragment?: number
}

export interface FormatPlan {
  /** The image's size in bytes. */
  size: number
  geometry: Geometry
  dialect: Dialect
  encoder: Encoder
  dirLinks: DirLinks
  /** True if `dirLinks` is only the layout's usual convention. */
  isDirLinksGuessed: boolean
  /** The root, with all that goes into it. */
  content?: Draft
  needed: Space
}

const AUTOMATIC_FREE_SHARE = 1 / 4

export function requireValidSize(size: number): void {
  if (Math.floor(size / BLOCK_SIZE) > MAX_BLOCKS) throw tooLarge(size)
  if (size >= MIN_BLOCKS * BLOCK_SIZE) return
  const minimum = `${MIN_BLOCKS * BLOCK_SIZE} bytes (400K, or ${MIN_BLOCKS} blocks)`
  throw new OuichefsError(
    'no-space',
    msg`${size} bytes is too small: an image needs at least ${minimum}. Give a larger ${option('size')}.`,
  )
}

function chooseSize(
  present: number | undefined,
  layout: Layout,
  source: FormatSource | undefined,
  needed: Space,
): number {
  if (present) return present
  if (source) {
    return Math.max(smallestImage(layout, needed, AUTOMATIC_FREE_SHARE), source.original?.blocks ?? 0) * BLOCK_SIZE
  }
  if (present === 0) return 0
  throw new OuichefsError(
    'not-found',
    msg`there is no such file. To create it, give a size: ${command('mkfs', ['IMAGE', '50M'], 'format(path, { size })')}.`,
  )
}

function chooseLayout(dialect: Dialect, wanted: LayoutName | undefined, usual: LayoutName | undefined): Layout {
  const layout = dialect.layouts.find(({ name }) => name === (wanted ?? usual))
  if (!layout && wanted) {
    throw usage(msg`${describeDialect(dialect)} has no layout ${wanted}. Leave ${option('layout')} out.`)
  }
  return layout ?? dialect.layouts[0]
}

function describeLack(geometry: Geometry, { lastBlock = Infinity }: Encoder, needed: Space): string | undefined {
  const need = `there is not enough space: the files need ${formatInt(needed.blocks)} blocks`
  if (geometry.regions.data.start + needed.blocks > lastBlock) {
    return `${need}, and this dialect uses none past ${formatInt(lastBlock)}.`
  }
  if (holds(geometry, needed)) return undefined
  const enough = smallestImage(geometry.layout, needed) * BLOCK_SIZE
  const room = `an image of ${formatSize(geometry.blocks * BLOCK_SIZE)} has ${formatInt(geometry.regions.data.count - 1)} for them`
  return `${need}, and ${room}. A size of ${sizeArgument(enough)} (${enough} bytes) would do.`
}

/** Gives the drafts the owners and times that they are to have in the image. */
function prepareContent(
  { content, defaultOwner }: FormatSource,
  layout: Layout,
  { owner = defaultOwner, clamp }: FormatSettings,
  control: Control,
): void {
  for (const draft of eachDraft([content])) {
    if (owner !== 'keep') setOwner(draft, owner)
    if (clamp) setTimes(draft, earlierOf(draft.mtime, clamp))
  }
  fitTimes([content], layout, control)
}

/** Plans a new filesystem. `present` is the size of the target, if that exists. */
export async function planFormat(
  present: number | undefined,
  source: FormatSource | undefined,
  settings: FormatSettings,
  control: Control,
): Promise<FormatPlan> {
  const original = source?.original
  const dialect = settings.dialect ?? (original?.dialect.encoder ? original.dialect : stock)
  const refusal = whyReadOnly(dialect, msg`To make a stock image, use ${option('dialect', 'stock')}.`)
  if (refusal) throw refusal
  const encoder = { ...encoderOf(dialect, original?.files), maxRun: settings.fragment }
  if (settings.sparse) requireHoles(dialect, encoder)
  const layout = chooseLayout(dialect, settings.layout, original?.layout)
  const unsupported = source ? [...source.losses, ...removeUnsupported(encoder, source.content, source.name)] : []
  const files = source?.content.children ?? []
  if (settings.sparse) await findHoles(files, control)
  // The driver of another dialect may not expect holes, so a conversion fills them.
  else if (original && original.dialect.name !== dialect.name) {
    for (const draft of eachDraft(files)) draft.stored = undefined
  }
  const needed = spaceFor(encoder, files)
  const size = settings.size ?? chooseSize(present, layout, source, needed)
  requireValidSize(size)
  const geometry = geometryOf(layout, Math.floor(size / BLOCK_SIZE))
  const lack = describeLack(geometry, encoder, needed)
  reportUnsupported(unsupported, settings.skipsUnsupported, control, lack)
  if (lack) throw new OuichefsError('no-space', lack)
  if (encoder.mayRefuse) {
    simulateLayout(
      dialect,
      encoder,
      [
        {
          start: geometry.regions.data.start + 1,
          count: Math.min(
            geometry.regions.data.count - 1,
            (encoder.lastBlock ?? Infinity) - geometry.regions.data.start,
          ),
        },
      ],
      files,
    )
  }
  if (source) prepareContent(source, layout, settings, control)
  // A copy in another dialect is for another driver.
  const dirLinks = settings.dirLinks ?? (original?.dialect.name === dialect.name ? original.dirLinks : undefined)
  return {
    size,
    geometry,
    dialect,
    encoder,
    content: source?.content,
    needed,
    dirLinks: dirLinks ?? layout.defaultDirLinks,
    isDirLinksGuessed: !dirLinks,
  }
}
