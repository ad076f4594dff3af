/** Renders what an undo file holds, for `undo --list`. */
import { printable } from '../../format/names.js'
import type { UndoFileInfo } from '../../library/types.js'
import { showHostPath } from '../../platform.js'
import { formatInt, formatSize, plural } from '../../text-format.js'
import { paint } from '../output/print.js'
import { columns, heading, wrapped } from '../output/table.js'
import { shortTime, showNodePath } from './nodes.js'

export function undoFileLines(path: string, info: UndoFileInfo): string[] {
  const { time, command, image, entries, blocks, version } = info
  const target = image === undefined ? `an image of ${formatSize(info.imageSize)}` : showHostPath(image)
  const origin = command === undefined ? 'last written' : `made by ${printable(command)}`
  const rows = (entries ?? []).map((entry) => [
    entry.change,
    entry.type === 'file' ? formatInt(entry.size) : '',
    shortTime(entry.mtime),
    `${showNodePath(entry)}${entry.type === 'file' ? '' : '/'}${entry.isWhole ? '' : paint('red', '  (not whole)')}`,
  ])
  const notes = [
    !entries && `It has format ${version}, which holds ${plural(blocks, 'block')} but no command or list of files.`,
    entries?.length === 0 &&
      !info.isCutShort &&
      `It holds ${plural(blocks, 'block')}, and no removed or overwritten file.`,
    info.isCutShort && 'It is cut short, as after a crash. What is whole in it can still be extracted.',
  ]
  return [
    ...wrapped(`${showHostPath(path)}: ${origin} at ${shortTime(time)} UTC, for ${target}`),
    ...(rows.length > 0 ? columns([heading(['Change', 'Bytes', 'mtime (UTC)', 'Path']), ...rows], 'lrll', '  ') : []),
    ...notes.flatMap((note) => (note ? wrapped(note, '  ') : [])),
  ]
}
