/** Copies a file or tree out of an image. */
import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { statIfAny } from '../device/stat.js'
import { hostError, problemOf } from '../errors.js'
import { isDirectory } from '../format/inode.js'
import { hostPath, isValidName, showPath } from '../format/names.js'
import { safeOnHost, showHostPath, withoutLastSeparators } from '../platform.js'
import { contentOf, PieceReader } from '../volume/content.js'
import { checkpoint } from '../volume/progress.js'
import { type Tally, tallyOf } from '../volume/tally.js'
import type { Volume } from '../volume/volume.js'
import { faultAt, type TreeNode } from '../volume/walk.js'
import { attributesOf } from './create-file.js'
import { requireDestination } from './destination.js'
import { type Extraction, REFUSED_BY_HOST, TreeCopy } from './tree-copy.js'

function extractFile(volume: Volume, file: TreeNode, destination: string, { host, onFault }: Extraction): Tally {
  const content = contentOf(volume, file, onFault)
  const folder = withoutLastSeparators(destination)
  const goesInside = folder !== destination || statIfAny(destination)?.isDirectory()
  const name = file.parent && isValidName(file.name) ? file.name : `#${file.inode.number}`
  const path = goesInside ? `${folder}/${name}` : destination
  if (goesInside && safeOnHost(name) !== name) {
    onFault({ path: file.path, message: `skipped ${showPath(file.path)}: ${REFUSED_BY_HOST}. Name the copy yourself` })
    return tallyOf([])
  }
  if (content.isLost) return tallyOf([])
  try {
    mkdirSync(hostPath(dirname(path)), { recursive: true })
    host.writeFile(path, () => new PieceReader().pieces(content), attributesOf(file.inode), content.isWhole)
  } catch (cause) {
    const error = hostError(`create ${showHostPath(path)}`, cause)
    if (content.isWhole || error.code !== 'exists') throw error
    onFault(faultAt(file.path, problemOf(error)))
    return tallyOf([])
  }
  return { files: 1, directories: 0, bytes: content.size }
}

export async function extract(
  volume: Volume,
  top: TreeNode,
  destination: string,
  settings: Extraction,
): Promise<Tally> {
  requireDestination(destination)
  await checkpoint(settings.control)
  const copied = isDirectory(top.inode)
    ? await new TreeCopy(volume, top, destination, settings).run()
    : extractFile(volume, top, destination, settings)
  settings.host.warnOfRefusal(settings.control)
  return copied
}
