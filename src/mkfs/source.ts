/** What a new filesystem is filled from. */
import type { Stats } from 'node:fs'
import { type Draft, type Owner, ROOT_OWNER } from '../change/draft.js'
import { removeUnsupported } from '../change/fit.js'
import { sharesStorage } from '../device/lock.js'
import { openDevice } from '../device/open-device.js'
import { statIfAny } from '../device/stat.js'
import { encoderOf } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { OuichefsError } from '../errors.js'
import type { DirLinks, LayoutName } from '../format/layout.js'
import { showPath } from '../format/names.js'
import { check } from '../fsck/check.js'
import { scanHost } from '../host/scan.js'
import type { Control } from '../volume/progress.js'
import { Volume } from '../volume/volume.js'
import { draftOfImage } from './copy-tree.js'

export interface SourceOptions extends Control {
  /** Copy an image's entries by name, so that equal trees give equal bytes. */
  clampTimes?: unknown
}

export interface Source {
  content: Draft
  /** What had to be left out. */
  unsupported: string[]
  defaultOwner: Owner | 'keep'
  /** Of an image. */
  original?: { layout: LayoutName; blocks: number; dirLinks?: DirLinks; isTarget: boolean }
  close: () => void
}

function fromDirectory(path: string, target: Stats | undefined, options: SourceOptions): Source {
  // The slash makes a link to a directory count as that directory.
  const content = scanHost(`${path}/`, '', { ...options, image: target })!
  return {
    content,
    unsupported: removeUnsupported(encoderOf(stock), content, path),
    defaultOwner: ROOT_OWNER,
    close: () => {},
  }
}

function readImage(volume: Volume, isTarget: boolean, options: SourceOptions): Omit<Source, 'close'> {
  const survey = check(volume)
  const losses: string[] = []
  const content = draftOfImage(volume, options.clampTimes !== undefined, ({ message }) => losses.push(message))
  const orphans = survey.orphans.map(
    ({ node }) => `inode ${node.inode.number} is an orphan, which has no name to be copied under`,
  )
  // They are lost only where the copy replaces its source.
  if (!isTarget) for (const orphan of orphans) options.onWarning?.(`left out: ${orphan}.`)
  if (survey.findings.list().some(({ dataBlocks }) => dataBlocks?.length)) {
    options.onWarning?.('left out: data in leaked blocks, which no file points to.')
  }
  const unsupported = [...losses, ...(isTarget ? orphans : []), ...removeUnsupported(encoderOf(stock), content, '/')]
  const dirLinks = survey.census.subdirectories.size > 1 ? survey.dirLinks() : undefined
  const original = { layout: volume.layout.name, blocks: volume.geometry.blocks, dirLinks, isTarget }
  return { content, unsupported, defaultOwner: 'keep', original }
}

export async function openSource(
  from: string | Uint8Array,
  target: Stats | undefined,
  options: SourceOptions,
): Promise<Source> {
  if (typeof from === 'string' && statIfAny(from)?.isDirectory()) return fromDirectory(from, target, options)
  let close = (): void => {}
  try {
    const { device, file } = await openDevice(from, false)
    close = () => device.close()
    return { ...readImage(Volume.open(device), !!file && !!target && sharesStorage(target, file), options), close }
  } catch (error) {
    close()
    if (!(error instanceof OuichefsError)) throw error
    const name = typeof from === 'string' ? ` ${showPath(from)}` : ''
    const message = error.code === 'not-found' ? 'there is no such directory or image.' : error.message
    throw new OuichefsError(error.code, `the source${name}: ${message}`, { cause: error })
  }
}
