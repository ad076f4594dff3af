/** Opens the sides of a comparison. Each is an image or a directory of the host's, and its errors carry its name. */
import type { ImageSource } from '../device/open-device.js'
import { statIfAny } from '../device/stat.js'
import type { Dialect } from '../dialect/dialect.js'
import { hostSide, imageSide, type Side } from '../diff/side.js'
import { OuichefsError, withMessage } from '../errors.js'
import { HostState } from '../in-use/host-state.js'
import { filesOf } from '../in-use/loop.js'
import { msg, originalOf } from '../message.js'
import { showHostPath } from '../platform.js'
import { Patterns } from '../volume/patterns.js'
import { Volume } from '../volume/volume.js'
import { faultAt, type OnFault } from '../volume/walk.js'
import { emitWarning, type OnWarning, reworded, type WarningListener } from '../warnings.js'
import { Handle } from './handle.js'
import { openHandle } from './open-handle.js'
import { startReading } from './read.js'

export interface SideLocation {
  dialect: Dialect | undefined
  offset: number | undefined
}

/** An open image, or the path of a directory. */
export type OpenSide = { name: string } & ({ handle: Handle } | { handle?: undefined; directory: string })

function naming<T>(name: string, work: () => T): T {
  try {
    return work()
  } catch (error) {
    throw withName(error, name)
  }
}

function withName(error: unknown, name: string): unknown {
  return error instanceof OuichefsError ? withMessage(error, msg`${name}: ${originalOf(error)}`) : error
}

/** What messages call a side. `fallback` is for one that has no path. */
export function nameOfSide(source: ImageSource, fallback: string): string {
  return typeof source === 'string' ? showHostPath(source) : fallback
}

/** Passes a side's warnings on, with its name before each. */
export function warningsNamed(name: string, listener: WarningListener): OnWarning {
  return (_, warning) =>
    emitWarning(
      listener,
      reworded(warning, (message) => msg`${name}: ${message}`),
    )
}

export async function openSide(
  source: ImageSource,
  name: string,
  { dialect, offset }: SideLocation,
  host: HostState,
  onWarning: OnWarning | undefined,
): Promise<OpenSide> {
  if (typeof source === 'string' && statIfAny(source)?.isDirectory()) return { name, directory: source }
  const handle = await openHandle(source, { dialect, offset, isOffsetOptional: true, host, onWarning }).catch(
    (error: unknown) => {
      throw withName(error, name)
    },
  )
  return { name, handle }
}

export function sideOf(
  opened: OpenSide,
  other: OpenSide,
  view: string | undefined,
  patterns: (volume?: Volume) => Patterns,
  onFault: OnFault,
): Side {
  const report: OnFault = (fault) => onFault(faultAt(fault.path, msg`${opened.name}: ${originalOf(fault)}`))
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
export function whileUnchanged<T>(sides: readonly OpenSide[], work: () => Promise<T>): Promise<T> {
  const all = [...new Set(sides.map(({ handle }) => handle?.mutex))].filter((mutex) => mutex !== undefined)
  // Always in one order, so that two comparisons never wait for each other.
  return all.sort((a, b) => a.serial - b.serial).reduce((inner, mutex) => () => mutex.runReader(inner), work)()
}
