import { flatten, type Space, spaceFor } from '../change/draft.js'
import { fitTimes, settleUnsupported } from '../change/fit.js'
import { freeAfter, holds, smallestImage } from '../change/sizing.js'
import type { Device } from '../device/device.js'
import { FileDevice } from '../device/file-device.js'
import type { ImageSource } from '../device/open-device.js'
import { encoderOf } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { OuichefsError, usage, withAdvice } from '../errors.js'
import { type Geometry, geometryOf } from '../format/geometry.js'
import { BLOCK_SIZE, type Layout, LAYOUTS, MAX_BLOCKS, MIN_BLOCKS } from '../format/layout.js'
import { tooLarge } from '../format/recognise.js'
import { allTimes, earlierOf } from '../format/time.js'
import { checkSources } from '../host/scan.js'
import { imageInfo, type ImageInfo } from '../inspect/summary.js'
import { type Blueprint, erase, writeFilesystem } from '../mkfs/filesystem.js'
import { openSource, type Source } from '../mkfs/source.js'
import { buildBeside, openTarget, requireNothingToLose } from '../mkfs/target.js'
import { checkpoint } from '../volume/progress.js'
import { tallyOf } from '../volume/tally.js'
import { byteSize, grouped, sizeArgument } from '../words.js'
import { requireNumber, requireOneOf, requireOwnerAndLinks, timestampOf } from './arguments.js'
import type { FormatOptions, FormatResult } from './types.js'

const AUTOMATIC_FREE_SHARE = 1 / 4

function requireValidSize(size: number): void {
  if (Math.floor(size / BLOCK_SIZE) > MAX_BLOCKS) throw tooLarge(size)
  if (size >= MIN_BLOCKS * BLOCK_SIZE) return
  const minimum = `${MIN_BLOCKS * BLOCK_SIZE} bytes (400K, or ${MIN_BLOCKS} blocks)`
  throw new OuichefsError(
    'no-space',
    `${size} bytes is too small: an image needs at least ${minimum}. Give a larger SIZE.`,
  )
}

function chooseSize(existing: Device | undefined, layout: Layout, source: Source | undefined, needed: Space): number {
  if (existing?.size) return existing.size
  if (source) {
    return Math.max(smallestImage(layout, needed, AUTOMATIC_FREE_SHARE), source.original?.blocks ?? 0) * BLOCK_SIZE
  }
  if (existing) return 0
  throw new OuichefsError('not-found', 'there is no such file. To create it, give a size: `ouichefs mkfs IMAGE 50M`.')
}

function describeLack(geometry: Geometry, needed: Space): string | undefined {
  if (holds(geometry, needed)) return undefined
  const enough = smallestImage(geometry.layout, needed) * BLOCK_SIZE
  const lack = `the files need ${grouped(needed.blocks)} blocks, and an image of ${byteSize(geometry.blocks * BLOCK_SIZE)} has ${grouped(geometry.regions.data.count - 1)} for them`
  return `there is not enough space: ${lack}. A size of ${sizeArgument(enough)} (${enough} bytes) would do.`
}

/** Gives the drafts the owners and times that they are to have in the image. */
function prepareContent({ content, defaultOwner }: Source, layout: Layout, options: FormatOptions): void {
  const owner = options.owner ?? defaultOwner
  const clamp = options.clampTimes === undefined ? undefined : timestampOf(options.clampTimes)
  for (const draft of flatten([content])) {
    if (owner !== 'keep') Object.assign(draft, { uid: owner.uid, gid: owner.gid })
    if (clamp) Object.assign(draft, allTimes(earlierOf(draft.mtime, clamp)))
  }
  fitTimes([content], layout, options)
}

function plan(
  existing: Device | undefined,
  source: Source | undefined,
  options: FormatOptions,
): Blueprint & { size: number } {
  const layout = LAYOUTS[options.layout ?? source?.original?.layout ?? 'v2']
  const needed = spaceFor(encoderOf(stock), source?.content.children ?? [])
  const size = options.size ?? chooseSize(existing, layout, source, needed)
  requireValidSize(size)
  const geometry = geometryOf(layout, Math.floor(size / BLOCK_SIZE))
  const lack = describeLack(geometry, needed)
  settleUnsupported(source?.unsupported ?? [], options, lack)
  if (lack) throw new OuichefsError('no-space', lack)
  if (source) prepareContent(source, layout, options)
  return {
    size,
    geometry,
    dialect: stock,
    content: source?.content,
    dirLinks: options.dirLinks ?? source?.original?.dirLinks ?? layout.defaultDirLinks,
  }
}

function describe({ geometry, content, dirLinks }: Blueprint): ImageInfo {
  const tally = content ? tallyOf(flatten([content])) : { files: 0, directories: 1, bytes: 0 }
  return imageInfo(geometry, freeAfter(geometry, spaceFor(encoderOf(stock), content?.children ?? [])), tally, dirLinks)
}

async function formatInPlace(
  device: Device,
  blueprint: Blueprint & { size: number },
  options: FormatOptions,
): Promise<void> {
  if (blueprint.size > device.size) {
    throw new OuichefsError(
      'no-space',
      `it has ${grouped(device.size)} bytes, fewer than the size given. Leave the size out.`,
    )
  }
  if (blueprint.content) checkSources(flatten([blueprint.content]))
  if (options.dryRun) return
  await checkpoint(options)
  try {
    erase(device, blueprint.size)
    await writeFilesystem(device, blueprint, options)
  } catch (error) {
    throw withAdvice(error, 'The target holds no filesystem now, so format it again.')
  }
}

/** Makes a filesystem in a file, on a block device or in the given bytes, empty or filled from `options.from`. */
export async function format(target: ImageSource, options: FormatOptions = {}): Promise<FormatResult> {
  const { size, from, force, dryRun = false } = options
  requireOneOf('the layout', options.layout, Object.keys(LAYOUTS))
  requireOwnerAndLinks(options)
  requireNumber('the size', size, Infinity, true)
  if (size !== undefined) requireValidSize(size)
  if (typeof target !== 'string' && !(target instanceof Uint8Array)) throw usage('an image must be a path or bytes.')

  const existing = openTarget(target, dryRun)
  let source: Source | undefined
  try {
    if (existing && !force) requireNothingToLose(existing)
    const file = existing instanceof FileDevice ? existing.stats : undefined
    // Bytes are copied, since they may be the target's own.
    if (from !== undefined) {
      source = await openSource(typeof from === 'string' ? from : Buffer.from(from), file, options)
    }
    const isOwnSource = source?.original?.isTarget ?? false
    if (isOwnSource && file?.isBlockDevice()) {
      throw new OuichefsError(
        'unsupported',
        "a device can't be its own source. Copy it to a file with `mkfs --from`, and back.",
      )
    }
    const blueprint = plan(existing, source, options)
    const staysInPlace = !file?.isFile() || (size === undefined && file.size > 0 && !isOwnSource)
    if (existing && staysInPlace) await formatInPlace(existing, blueprint, options)
    else if (!dryRun) {
      await buildBeside(target as string, blueprint.size, existing !== undefined, async (device) => {
        await writeFilesystem(device, blueprint, options)
        await checkpoint(options)
      })
    }
    return { dryRun, ...describe(blueprint) }
  } finally {
    source?.close()
    existing?.close()
  }
}
