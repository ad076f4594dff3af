/** Finds a filesystem's geometry: from its superblock, or where that is lost, from the rest of the image. */
import { CachedDevice } from '../device/cached-device.js'
import { type Device, readBlocks, readHead } from '../device/device.js'
import { findFilesystems, startsWithTable } from '../device/partitions.js'
import type { StagedDevice } from '../device/staged-device.js'
import type { Dialect } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { hasCode, OuichefsError, problemOf, refuse, tryOrUndefined } from '../errors.js'
import { type Geometry, geometryOf } from '../format/geometry.js'
import { BLOCK_SIZE, LAYOUTS, MAX_BLOCKS } from '../format/layout.js'
import { HEAD_BYTES, otherFormatOf } from '../format/other-formats.js'
import { hasMagic } from '../format/superblock.js'
import { type Message, msg, option, RUN, sentences } from '../message.js'
import { Volume } from '../volume/volume.js'
import { asDirectory } from './block-sniffing.js'
import { convertedAsText } from './converted-as-text.js'
import { isRootAt, RECOGNISE_BYTES } from './detect-layout.js'
import { geometriesFor, resemblesImage, withRebuiltSuperblock } from './lost-superblock.js'
import { readVolume } from './open-volume.js'
import { holdsSeveralInodes } from './overwritten-superblock.js'
import { probe } from './probe.js'
import { conclusionOf, isInDoubt } from './verdict.js'

/**
 * What to do about a superblock that is lost or garbled.
 * - `require`: refuse the image.
 * - `rebuild`: work it out in memory, if the rest of the image leaves only one geometry. Otherwise refuse.
 * - `guess`: rebuild it, or failing that, go by the file's size.
 */
export type SuperblockMode = 'require' | 'rebuild' | 'guess'

export interface LocatedVolume {
  /** The filesystem in the named dialect, or else in stock. */
  volume: Volume
  /** The device under `volume`, with the new superblock staged, if that had to be rebuilt. */
  rebuilt?: StagedDevice
  /** Why the superblock was no use, if the geometry is a guess. */
  guessedAfter?: OuichefsError
  /** How the file was converted as text, if it was. Only the mode `guess` goes on then. */
  conversion?: OuichefsError
}

/** Whether an error may be caused by a lost superblock. */
export function mayBeLostSuperblock(error: unknown): error is OuichefsError {
  return hasCode(error, 'not-an-image', 'bad-superblock', 'foreign-layout', 'truncated')
}

export function locate(device: Device, named: Dialect | undefined, mode: SuperblockMode): LocatedVolume {
  const cached = CachedDevice.over(device)
  const conversion = convertedAsText(cached)
  if (!conversion) return locateInImage(cached, named, mode)
  // Pieces of its content can still be salvaged, unless every byte has changed.
  if (mode !== 'guess' || !hasMagic(cached.head())) throw conversion
  return { ...locateInImage(cached, named, mode), conversion }
}

function locateInImage(device: Device, named: Dialect | undefined, mode: SuperblockMode): LocatedVolume {
  const dialect = named ?? stock
  try {
    const rebuilt = mode === 'require' ? undefined : withRebuiltSuperblock(device, named)
    return { volume: readVolume(rebuilt ?? device, dialect), rebuilt }
  } catch (error) {
    if (!mayBeLostSuperblock(error)) throw error
    if (mode !== 'guess') {
      throw (
        refusalToRebuild(device, named) ??
        refusalOfLookalike(device, dialect) ??
        (named ? withOwnDialect(error, device, named) : error)
      )
    }
    const geometry = holdsOtherFormat(device) ? undefined : guessGeometry(device, dialect)
    if (!geometry) throw error
    return { volume: new Volume(device, geometry, dialect), guessedAfter: error }
  }
}

/** The error for a caller that needs the superblock, if it is lost but could be rebuilt. */
function refusalToRebuild(device: Device, named: Dialect | undefined): OuichefsError | undefined {
  const rebuilt = withRebuiltSuperblock(device, named)
  if (!rebuilt) return undefined
  const { geometry, dialect } = readVolume(rebuilt, named ?? stock)
  const isRepairable = dialect.encoder && !holdsSeveralInodes(readHead(device, BLOCK_SIZE), geometry)
  const repair = isRepairable ? msg`${RUN.repair} rebuilds it` : msg`${RUN.check} tells more`
  return refuse(
    hasMagic(readHead(device, 4)) ? 'bad-superblock' : 'not-an-image',
    'the superblock is invalid, though the rest is a ouichefs image',
    msg`${repair}, and ${RUN.recover} copies the files out without changing the image.`,
  )
}

/** The error for a file that has no magic number and no superblock that can be rebuilt, but is likely the right file. */
function refusalOfLookalike(device: Device, dialect: Dialect): OuichefsError | undefined {
  if (hasMagic(readHead(device, 4)) || holdsOtherFormat(device) || !resemblesImage(device, dialect)) return undefined
  return refuse(
    'not-an-image',
    'it does not start with the magic number "WICH", though the rest looks like a ouichefs image',
    msg`Its driver has damaged block 0, or has a magic number of its own. ${RUN.recover} copies the files out without changing the image.`,
  )
}

/** Improves the error for a named dialect that doesn't have the image's geometry, by trying the built-in ones. */
function withOwnDialect(error: OuichefsError, device: Device, named: Dialect): OuichefsError {
  if (error.code !== 'foreign-layout') return error
  const refuseWith = (problem: Message, advice: Message): OuichefsError =>
    refuse('foreign-layout', problem, sentences('Nothing was changed.', advice), { data: error.data })
  const verdict = tryOrUndefined(() => probe(readVolume(device, stock), false).verdict)
  if (verdict?.certainty === 'unknown' && error.data.mismatch === 'inode-size') {
    const problem = `its inode store has the length that ${LAYOUTS.v1.inodeSize} or ${LAYOUTS.v2.inodeSize}-byte inodes take, and the dialect's inodes need another`
    return refuseWith(problem, 'If the formatter was left as it was, add `trustsStoreLength: true` to the module.')
  }
  if (verdict && !isInDoubt(verdict)) {
    const problem = `the dialect that was named doesn't have its geometry, and ${conclusionOf(verdict)}`
    return refuseWith(problem, msg`Use ${option('dialect', verdict.dialect)}.`)
  }
  if (named.origin === undefined) return error
  return refuseWith(problemOf(error), 'Compare the module with your driver (see docs/dialects.md).')
}

/** Whether the file is of another kind, or a whole disk. Guessing a geometry for those would find nothing. */
function holdsOtherFormat(device: Device): boolean {
  const head = readHead(device, HEAD_BYTES)
  if (hasMagic(head)) return startsWithTable(head)
  return otherFormatOf(head) !== undefined || findFilesystems(device).length > 0
}

/** The geometry that has the root's inode or its entries in place, or else the one that leaves the most data blocks. */
function guessGeometry(device: Device, dialect: Dialect): Geometry | undefined {
  const blocks = Math.min(Math.floor(device.size / BLOCK_SIZE), MAX_BLOCKS)
  const all = geometriesFor(device, dialect.layouts).sort((a, b) => a.regions.data.start - b.regions.data.start)
  if (all.length === 0) return blocks > 8 ? geometryOf(dialect.layouts.at(-1)!, blocks) : undefined
  const start = readHead(device, RECOGNISE_BYTES)
  const hasRootEntries = (geometry: Geometry): boolean =>
    asDirectory(new Volume(device, geometry, dialect), readBlocks(device, geometry.regions.data.start)) !== undefined
  // The formatters differ only in spare inodes, and the later one has the most.
  const withRoot = all.findLast((geometry) => isRootAt(start, geometry)) ?? all.find(hasRootEntries)
  const guess = withRoot ?? all[0]
  return all.findLast(
    ({ layout, regions }) => layout === guess.layout && regions.data.start === guess.regions.data.start,
  )
}
