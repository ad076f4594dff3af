/** The library's `format()`, which makes a new filesystem. */
import { eachDraft } from '../change/draft.js'
import { freeAfter } from '../change/sizing.js'
import type { Device } from '../device/device.js'
import type { ImageSource } from '../device/open-device.js'
import { isSameFile, statIfAny } from '../device/stat.js'
import { stock } from '../dialect/stock.js'
import { OuichefsError, tryOrUndefined, usage, withAdvice } from '../errors.js'
import { BLOCK_SIZE, LAYOUTS } from '../format/layout.js'
import { checkSources } from '../host/scan.js'
import { HostState } from '../in-use/host-state.js'
import { imageInfo } from '../inspect/summary.js'
import { msg, option } from '../message.js'
import { erase, writeFilesystem } from '../mkfs/filesystem.js'
import { type FormatPlan, type FormatSettings, planFormat, requireValidSize } from '../mkfs/plan.js'
import { openSource, type SourceSettings } from '../mkfs/source.js'
import {
  buildBeside,
  openTarget,
  requireNothingToLose,
  simulateBuildBeside,
  type Target,
  type TargetSettings,
} from '../mkfs/target.js'
import { readVolume } from '../probe/open-volume.js'
import { formatInt } from '../text-format.js'
import { describeGuess } from '../volume/dir-links.js'
import { checkpoint, type Control, throwIfAborted } from '../volume/progress.js'
import { tallyOf } from '../volume/tally.js'
import {
  controlOf,
  parseDialect,
  parseDirLinks,
  parseOffset,
  parseOptionalTimestamp,
  parseOwnerOrKeep,
  parsePatterns,
  parsePlacement,
  requireImageSource,
  requireNumber,
  requireOneOf,
  viewNameOf,
} from './arguments.js'
import { ImageMutex } from './image-mutex.js'
import type { InodeGenerations } from './inode-generations.js'
import { checkOptionKeys } from './option-keys.js'
import type { DialectChoice, FormatOptions, FormatResult } from './types.js'

interface Request {
  settings: FormatSettings
  from: ImageSource | undefined
  sourceSettings: SourceSettings
  device: TargetSettings
  force: boolean
  dryRun: boolean
  control: Control
}

function parseRequest(options: FormatOptions, usualDialect: DialectChoice | undefined): Request {
  const { size, from, lock = true } = options
  requireNumber('the size', size, Infinity, true)
  if (size !== undefined) requireValidSize(size)
  const control = controlOf(options)
  const clamp = parseOptionalTimestamp(options.clampTimes)
  const dryRun = Boolean(options.dryRun)
  const layout = requireOneOf('the layout', options.layout, Object.keys(LAYOUTS))
  const dialect = parseDialect(options.dialect)
  const dirLinks = parseDirLinks(options)
  const owner = parseOwnerOrKeep(options.owner)
  return {
    settings: {
      size,
      layout,
      dialect,
      dirLinks,
      owner,
      clamp,
      skipsUnsupported: Boolean(options.skipUnsupported),
      ...parsePlacement(options),
    },
    // Bytes are copied, since they may be the target's own.
    from: from instanceof Uint8Array ? Buffer.from(from) : from === undefined ? undefined : requireImageSource(from),
    sourceSettings: {
      dialect: parseDialect(options.fromDialect),
      newDialect: dialect,
      usualDialect: parseDialect(usualDialect),
      view: viewNameOf(options),
      exclude: parsePatterns('exclude', options.exclude),
      sort: !!clamp,
      control,
    },
    device: {
      locking: dryRun ? undefined : { lock, host: new HostState(), onWarning: control.onWarning },
      offset: parseOffset(options),
      size,
    },
    force: Boolean(options.force),
    dryRun,
    control,
  }
}

function describe(
  { geometry, dialect, content, needed, dirLinks, isDirLinksGuessed }: FormatPlan,
  dryRun: boolean,
): FormatResult {
  const tally = content ? tallyOf(eachDraft([content])) : { files: 0, directories: 1, bytes: 0 }
  return {
    dryRun,
    ...imageInfo(geometry, dialect, freeAfter(geometry, needed), tally, dirLinks),
    ...(isDirLinksGuessed && tally.directories > 1 && describeGuess(geometry.layout, dirLinks)),
  }
}

async function formatInPlace(
  device: Device,
  plan: FormatPlan,
  generations: InodeGenerations,
  { dryRun, control }: Request,
): Promise<void> {
  if (plan.size > device.size) {
    throw new OuichefsError(
      'no-space',
      device.window?.place === 'gap'
        ? `the gap at that offset has ${formatInt(device.size)} bytes, fewer than the size given.`
        : `${device.window?.endsByTable ? 'its partition' : 'it'} has ${formatInt(device.size)} bytes, fewer than the size given. Leave the size out.`,
    )
  }
  if (plan.content) checkSources([plan.content])
  await checkpoint(control)
  if (dryRun) return
  generations.startWriting()
  try {
    erase(device, plan.size)
    await writeFilesystem(device, plan, control)
  } catch (error) {
    throw withAdvice(error, 'The target holds no filesystem now, so format it again.')
  } finally {
    generations.endWriting()
  }
}

/** How large the target is for a filesystem that is given no size. */
function presentSize({ device }: Target, { settings, force }: Request): number {
  const place = device.window?.place ?? 'partition'
  if (place === 'partition' || settings.size !== undefined) return device.size
  const old = tryOrUndefined(() => readVolume(device, settings.dialect ?? stock).geometry.blocks * BLOCK_SIZE)
  if (old === undefined && (force || place !== 'no-table')) {
    throw usage(
      msg`no partition starts at that offset, so give a ${option('size')}. An offset counts bytes, not sectors.`,
    )
  }
  return Math.min(old ?? Infinity, device.size)
}

async function build(
  path: string | Uint8Array,
  existing: Target | undefined,
  generations: InodeGenerations,
  request: Request,
): Promise<FormatResult> {
  const { settings, from, force, dryRun, control } = request
  const file = existing?.file
  const isFixed = !file?.isFile() || !!request.device.offset
  const present = existing && presentSize(existing, request)
  if (existing && !force) {
    const sourceFile = typeof from === 'string' ? statIfAny(from) : undefined
    const isOwnSource = !!file && !!sourceFile && isSameFile(file, sourceFile)
    requireNothingToLose(existing, isFixed ? (settings.size ?? present!) : Infinity, settings.dialect, isOwnSource)
  }
  const source = from === undefined ? undefined : await openSource(from, file, request.sourceSettings)
  try {
    const isOwnSource = source?.original?.isTarget ?? false
    if (isOwnSource && isFixed) {
      throw new OuichefsError(
        'unsupported',
        "a device or partition can't be its own source. Make a new image from it in a file, and then format it from that file.",
      )
    }
    const plan = await planFormat(present, source, settings, control)
    throwIfAborted(control.signal)
    if (existing && (isFixed || (settings.size === undefined && present! > 0 && !isOwnSource))) {
      await formatInPlace(existing.device, plan, generations, request)
    } else if (dryRun) {
      if (plan.content) checkSources([plan.content])
      simulateBuildBeside(path as string, existing !== undefined)
    } else {
      const closeOld = existing && (() => [existing.device, source].forEach((open) => open?.close()))
      await buildBeside(path as string, plan.size, closeOld, control, async (device) => {
        await writeFilesystem(device, plan, control)
        await checkpoint(control)
      })
    }
    return describe(plan, dryRun)
  } finally {
    source?.close()
  }
}

/** Makes a filesystem in a file, on a block device or in the given bytes, empty or filled from `options.from`. */
export function format(target: string | Uint8Array, options: FormatOptions = {}): Promise<FormatResult> {
  return formatWith(target, options, undefined)
}

/** {@link format} for the command line, where `usualDialect` is the one that the environment names for reading images. */
export async function formatWith(
  target: string | Uint8Array,
  options: FormatOptions,
  usualDialect: DialectChoice | undefined,
): Promise<FormatResult> {
  checkOptionKeys('format', options)
  const request = parseRequest(options, usualDialect)
  if (typeof requireImageSource(target) !== 'string' && !(target instanceof Uint8Array)) {
    throw usage('an image must be a path or bytes.')
  }
  const existing = openTarget(target, request.device)
  const mutex = ImageMutex.join(target, existing?.file, request.device.offset)
  try {
    return await mutex.runExclusive(() => build(target, existing, mutex.generations, request))
  } finally {
    mutex.leave()
    existing?.device.close()
  }
}
