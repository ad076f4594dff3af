/** Comparing two images, or an image and a directory. */
import { filesOf } from '../in-use/loop.js'
import type { ImageSource } from '../device/open-device.js'
import { statIfAny } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { differingBlocks, explainBlocks, hasSameGeometry } from '../diff/blocks.js'
import { hostSide, imageSide, type Side } from '../diff/side.js'
import { TreeDiff } from '../diff/trees.js'
import { OuichefsError, usage } from '../errors.js'
import { showHostPath } from '../platform.js'
import { Patterns } from '../volume/patterns.js'
import { checkpoint, type Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { OnFault } from '../volume/walk.js'
import { controlOf, dialectOf, offsetOf, patternsOf, sourceOf, viewNameOf } from './arguments.js'
import type { Handle } from './handle.js'
import { openHandle } from './open-handle.js'
import { startReading, stopAtFault } from './read.js'
import type { DiffOptions, DiffResult } from './types.js'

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

/** Runs work while no handle of this process changes either image. */
function whileStill<T>([first, second]: readonly Opened[], work: () => Promise<T>): Promise<T> {
  const all = [...new Set([first.handle?.queue, second.handle?.queue])].filter((queue) => queue !== undefined)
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
