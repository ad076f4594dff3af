/** Comparing two images, or an image and a directory. */
import { filesOf } from '../in-use/loop.js'
import type { ImageSource } from '../device/open-device.js'
import { statIfAny } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { differingBlocks, explainBlocks, hasSameGeometry } from '../diff/blocks.js'
import { hostSide, imageSide, type Side } from '../diff/side.js'
import { snapshotOf } from '../diff/snapshot.js'
import { TreeDiff } from '../diff/trees.js'
import { hasCode, OuichefsError, usage } from '../errors.js'
import { toUnicode } from '../format/names.js'
import { showHostPath } from '../platform.js'
import { Patterns } from '../volume/patterns.js'
import { checkpoint, type Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { Fault, OnFault } from '../volume/walk.js'
import { counted } from '../words.js'
import { controlOf, dialectOf, offsetOf, patternsOf, sourceOf, viewNameOf } from './arguments.js'
import type { Handle } from './handle.js'
import { openHandle } from './open-handle.js'
import { startReading, stopAtFault } from './read.js'
import type { DiffEachOptions, DiffOptions, DiffResult, ImageDiff } from './types.js'

/** A directory has only its path. */
type Opened = { name: string } & ({ handle: Handle } | { handle?: undefined; directory: string })

function naming<T>(name: string, work: () => T): T {
  try {
    return work()
  } catch (error) {
    throw withName(error, name)
  }
}

function withName(error: unknown, name: string): unknown {
  return error instanceof OuichefsError
    ? new OuichefsError(error.code, `${name}: ${error.message}`, { cause: error })
    : error
}

async function openSide(
  source: ImageSource,
  fallback: string,
  dialect: Dialect | undefined,
  offset: number | undefined,
  control: Control,
): Promise<Opened> {
  const name = typeof source === 'string' ? showHostPath(source) : fallback
  if (typeof source === 'string' && statIfAny(source)?.isDirectory()) return { name, directory: source }
  const onWarning = (message: string): void => control.onWarning?.(`${name}: ${message}`)
  const handle = await openHandle(source, { dialect, offset, isOffsetOptional: true, onWarning }).catch(
    (error: unknown) => {
      throw withName(error, name)
    },
  )
  return { name, handle }
}

function sideOf(
  opened: Opened,
  other: Opened,
  view: string | undefined,
  patterns: (volume?: Volume) => Patterns,
  onFault: OnFault,
): Side {
  const report: OnFault = ({ path, message }) => onFault({ path, message: `${opened.name}: ${message}` })
  return naming(opened.name, () => {
    if (!opened.handle) return hostSide(opened.directory, filesOf(other.handle?.file), patterns(), report)
    const live = opened.handle.volumeFor('/')
    // A side that has no views is what the other's view is compared with.
    const isPlain =
      other.handle?.volume().dialect.views && live.views().length === 0 && other.handle.volume().views().length > 0
    const volume = isPlain ? live : live.inView(view)
    return imageSide(volume, patterns(volume), startReading(opened.handle, volume, report))
  })
}

/** Runs work while no handle of this process changes any of these images. */
function whileStill<T>(sides: readonly Opened[], work: () => Promise<T>): Promise<T> {
  const all = [...new Set(sides.map(({ handle }) => handle?.queue))].filter((queue) => queue !== undefined)
  // Always in one order, so that two comparisons never wait for each other.
  return all.sort((a, b) => a.serial - b.serial).reduce((inner, queue) => () => queue.runReader(inner), work)()
}

/** Compares two trees, each an image or a directory of the host's. */
export async function diff(first: ImageSource, second: ImageSource, options: DiffOptions = {}): Promise<DiffResult> {
  const [control, dialect, offset, exclude] = [
    controlOf(options),
    dialectOf(options.dialect),
    offsetOf(options),
    patternsOf('exclude', options.exclude),
  ]
  const [isLong, explains, onFault] = [Boolean(options.long), Boolean(options.blocks), options.onFault ?? stopAtFault]
  const view = viewNameOf(options)
  const opened: Opened[] = []
  try {
    opened.push(await openSide(sourceOf(first), 'the first image', dialect, offset, control))
    opened.push(await openSide(sourceOf(second), 'the second image', dialect, offset, control))
    return await whileStill(opened, async () => {
      await checkpoint(control)
      const patterns = new Patterns(exclude)
      let isComplete = true
      const noteFault: OnFault = (fault) => {
        isComplete = false
        onFault(fault)
      }
      const [a, b] = [0, 1].map((side) =>
        sideOf(opened[side], opened[1 - side], view, (volume) => patterns.resolvedIn(volume), noteFault),
      )
      const volumes =
        a.volume && b.volume && hasSameGeometry(a.volume, b.volume) ? ([a.volume, b.volume] as const) : undefined
      if (explains && !volumes) {
        throw usage('--blocks needs two images of one geometry: the same layout, and as many blocks and inodes.')
      }
      const changes = await new TreeDiff(a, b, isLong, control).run()
      patterns.warnOfIdle('exclude', control)
      const blocks = explains && volumes ? await explainBlocks(...volumes, control) : undefined
      const blocksDiffer =
        volumes && (blocks ?? (changes.length > 0 ? changes : await differingBlocks(...volumes, control, 1))).length > 0
      const dialects = [a, b].map(({ volume }) => volume?.dialect.name ?? null)
      return {
        same: isComplete && changes.length === 0 && !blocks?.length,
        dialects,
        changes,
        ...(volumes && { blocksDiffer }),
        ...(blocks && { blocks }),
      }
    })
  } finally {
    for (const { handle } of opened) handle?.release()
  }
}

const MAX_FAULTS = 1000

/** Opens one side for as long as `work` takes. */
async function withSide<T>(opening: Promise<Opened>, work: (opened: Opened) => Promise<T>): Promise<T> {
  const opened = await opening
  try {
    return await whileStill([opened], () => work(opened))
  } finally {
    opened.handle?.release()
  }
}

/** Compares each image with one directory or image, which is read only once. An image that can't be read doesn't stop the rest. */
export async function diffEach(
  expected: ImageSource,
  images: readonly ImageSource[],
  options: DiffEachOptions = {},
): Promise<{ images: ImageDiff[] }> {
  if (!Array.isArray(images)) throw usage('the images have to be given as an array.')
  const [control, dialect, offset] = [controlOf(options), dialectOf(options.dialect), offsetOf(options)]
  const [view, patterns] = [viewNameOf(options), new Patterns(patternsOf('exclude', options.exclude))]
  const sources = images.map(sourceOf)
  const patternsIn = (volume?: Volume): Patterns => patterns.resolvedIn(volume)

  const opening = openSide(sourceOf(expected), 'the expected image', dialect, offset, control)
  const [wanted, wantedDialect] = await withSide(opening, async (opened) => {
    // The images may lie in the expected directory.
    const files = sources.flatMap((source) => (typeof source === 'string' && statIfAny(source)) || [])
    const ownView = opened.handle?.volume().views().length ? view : undefined
    const side = opened.handle
      ? sideOf(opened, opened, ownView, patternsIn, stopAtFault)
      : hostSide(
          opened.directory,
          files.filter((file) => file.isFile()),
          patternsIn(),
          stopAtFault,
        )
    return [await snapshotOf(side, control), side.volume?.dialect.name ?? null] as const
  })

  const compare = async (opened: Opened): Promise<ImageDiff> => {
    const faults: Fault[] = []
    let count = 0
    const side = sideOf(opened, opened, view, patternsIn, ({ path, message }) => {
      if (++count <= MAX_FAULTS) faults.push({ path: toUnicode(path), message: `${message}.` })
    })
    const changes = await new TreeDiff(wanted, side, Boolean(options.long), control).run()
    const dialects = [wantedDialect, side.volume?.dialect.name ?? null]
    if (count === 0) return { same: changes.length === 0, dialects, changes }
    const message = `not everything could be compared (${counted(count, 'problem')}). The first: ${faults[0].message}`
    return { same: false, dialects, changes, error: { code: 'incomplete', message }, faults }
  }
  const results: ImageDiff[] = []
  for (const [position, source] of sources.entries()) {
    await checkpoint(control)
    const result = await withSide(openSide(source, `image ${position + 1}`, dialect, offset, control), compare).catch(
      (error: unknown): ImageDiff => {
        if (!(error instanceof OuichefsError) || hasCode(error, 'interrupted')) throw error
        const { code, message } = error as OuichefsError
        return { same: false, dialects: [wantedDialect, null], changes: [], error: { code, message } }
      },
    )
    results.push(result)
    options.onImage?.(result, position)
  }
  patterns.warnOfIdle('exclude', control)
  return { images: results }
}
