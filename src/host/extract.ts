/** Copies a file or tree out of an image. */
import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { lstatIfAny, statIfAny } from '../device/stat.js'
import { attempt, OuichefsError, usage } from '../errors.js'
import { isDirectory } from '../format/inode.js'
import { hostPath, isValidName, showPath } from '../format/names.js'
import { contentOf, PieceReader } from '../volume/content.js'
import type { Tally } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import type { TreeNode } from '../volume/walk.js'
import { Destination } from './destination.js'
import { type ExtractOptions, TreeCopy } from './tree-copy.js'

/** A trailing slash is the user's word that a link is to be followed. */
function refuseLinkToDirectory(destination: string): void {
  if (!statIfAny(destination)?.isDirectory() || !lstatIfAny(destination)?.isSymbolicLink()) return
  const shown = showPath(destination)
  throw new OuichefsError(
    'exists',
    `${shown} is a symbolic link, and nothing is written through one. To follow it, write ${shown}/.`,
  )
}

function extractFile(
  volume: Volume,
  file: TreeNode,
  destination: string,
  { force, image, onFault }: ExtractOptions,
): Tally {
  const content = new PieceReader().piece(contentOf(volume, file, onFault))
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
  if (destination === '') throw usage('the destination is empty. The current directory is ".".')
  refuseLinkToDirectory(destination)
  return isDirectory(top.inode)
    ? new TreeCopy(volume, top, destination, options).run()
    : extractFile(volume, top, destination, options)
}
