/** Copies a file or tree out of an image. What can't be copied is reported, and the rest goes on. */
import { mkdirSync, type Stats } from 'node:fs'
import { dirname } from 'node:path'
import { statIfAny } from '../device/lock.js'
import { attempt, errnoOf, hostError, OuichefsError } from '../errors.js'
import type { Entry } from '../format/directory.js'
import { type Inode, isDirectory } from '../format/inode.js'
import { blocksFor } from '../format/layout.js'
import { hostPath, isValidName, showPath } from '../format/names.js'
import { ContentReader } from '../volume/content.js'
import { type Control, Pacer } from '../volume/progress.js'
import { addToTally, type Tally, tallyOf } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { joinPath, type OnFault, showEntry, type TreeNode, Walk } from '../volume/walk.js'
import { Destination, lstatIfAny } from './destination.js'

export interface ExtractOptions extends Control {
  force: boolean
  image: Stats | undefined
  onFault: OnFault
}

/** After these, every later file would fail the same way. */
const FATAL_ERRNOS = ['ENOSPC', 'EDQUOT', 'EROFS', 'EIO']

/** The entries whose names stay inside their directory on the host, and overwrite no other. */
function safeEntries(directory: TreeNode, entries: Entry[], onFault: OnFault): Entry[] {
  const names = new Set<string>()
  return entries.filter(({ name, inode }) => {
    const isRepeat = names.size === names.add(name).size
    if (isValidName(name) && !isRepeat) return true
    const reason = isRepeat ? 'an earlier entry has the same name' : 'no file can have that name'
    const message = `skipped ${showEntry(directory, name)}: ${reason}. The path '<${inode}>' reaches it`
    onFault({ path: joinPath(directory.path, name), message })
    return false
  })
}

async function extractTree(
  volume: Volume,
  top: TreeNode,
  destination: string,
  options: ExtractOptions,
): Promise<Tally> {
  const { onFault } = options
  const host = new Destination(options.force, options.image)
  const reader = new ContentReader(volume)
  const pacer = new Pacer(options, 'Copying')
  const walk = new Walk(volume, { onFault, select: (directory, entries) => safeEntries(directory, entries, onFault) })
  const prefixLength = top.path === '/' ? 0 : top.path.length
  const copied = tallyOf([])
  const unfinished: [path: string, inode: Inode][] = prepareTop(destination) ? [[destination, top.inode]] : []
  for (const node of walk.from(top)) {
    if (node === top) continue
    const path = destination + node.path.slice(prefixLength)
    try {
      if (isDirectory(node.inode)) {
        if (host.openDirectory(path)) unfinished.push([path, node.inode])
      } else host.writeFile(path, reader.read(node, onFault), node.inode)
      addToTally(copied, node.inode)
    } catch (cause) {
      const error = hostError(`create ${showPath(path)}`, cause)
      if (FATAL_ERRNOS.includes(errnoOf(cause) ?? '')) throw error
      walk.prune(node)
      onFault({ path: node.path, message: `skipped ${showPath(node.path)}: ${error.message.slice(0, -1)}` })
    }
    if (pacer.advance(1 + blocksFor(node.inode.size))) await pacer.pause()
  }
  for (const [path, inode] of unfinished.reverse()) {
    attempt(`set the mode and times of ${showPath(path)}`, () => host.finishDirectory(path, inode))
  }
  return copied
}

/** A trailing slash is the user's word that a link is to be followed. */
function refuseLinkToDirectory(destination: string): void {
  if (!statIfAny(destination)?.isDirectory() || !lstatIfAny(destination)?.isSymbolicLink()) return
  const shown = showPath(destination)
  throw new OuichefsError(
    'exists',
    `${shown} is a symbolic link, and nothing is written through one. To follow it, write ${shown}/.`,
  )
}

/** Makes sure that the destination is a directory. True if it is new: one that was there keeps its own mode. */
function prepareTop(destination: string): boolean {
  return attempt(`create ${showPath(destination)}`, () => {
    if (statIfAny(destination)?.isDirectory()) return false
    if (lstatIfAny(destination)) {
      throw new OuichefsError(
        'exists',
        `${showPath(destination)} exists and is not a directory. Name another destination.`,
      )
    }
    mkdirSync(hostPath(dirname(destination)), { recursive: true })
    mkdirSync(hostPath(destination), 0o700)
    return true
  })
}

function extractFile(
  volume: Volume,
  file: TreeNode,
  destination: string,
  { force, image, onFault }: ExtractOptions,
): Tally {
  const content = new ContentReader(volume).read(file, onFault)
  const goesInside = destination.endsWith('/') || statIfAny(destination)?.isDirectory()
  const name = file.parent && isValidName(file.name) ? file.name : `#${file.inode.number}`
  const path = goesInside ? `${destination.replace(/\/+$/, '')}/${name}` : destination
  attempt(`create ${showPath(path)}`, () => {
    mkdirSync(hostPath(dirname(path)), { recursive: true })
    new Destination(force, image).writeFile(path, content, file.inode)
  })
  return { files: 1, directories: 0, bytes: content.length }
}

export async function extract(
  volume: Volume,
  top: TreeNode,
  destination: string,
  options: ExtractOptions,
): Promise<Tally> {
  if (destination === '') throw new OuichefsError('usage', 'the destination is empty. The current directory is ".".')
  refuseLinkToDirectory(destination)
  return isDirectory(top.inode)
    ? extractTree(volume, top, destination, options)
    : extractFile(volume, top, destination, options)
}
