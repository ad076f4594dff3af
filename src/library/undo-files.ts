/** The library's `listUndoFile()` and `extractUndoFile()`, which read an undo file as a trash can. */
import { posix } from 'node:path'
import { statIfAny } from '../device/stat.js'
import { OuichefsError, refuse, usage } from '../errors.js'
import { compareNames, showPath, toUnicode } from '../format/names.js'
import { fromIsoTime, fromNanoseconds, isoTime } from '../format/time.js'
import { attributesOf } from '../host/create-file.js'
import { Destination, requireDirectoryDestination } from '../host/destination.js'
import { copyList, type ListedCopy } from '../host/list-copy.js'
import { REFUSED_BY_HOST } from '../host/tree-copy.js'
import { command, msg, RUN } from '../message.js'
import { safeOnHost, showHostPath } from '../platform.js'
import type { UndoContents } from '../undo/contents.js'
import type { ManifestEntry } from '../undo/manifest.js'
import { describePath, exactPath } from '../volume/node.js'
import type { Control } from '../volume/progress.js'
import { tallyOfNodes } from '../volume/tally.js'
import { controlOf, requireHostPath } from './arguments.js'
import { checkOptionKeys } from './option-keys.js'
import { parsePathRefs } from './paths.js'
import { stopAtFault } from './read.js'
import type { ExtractOptions, ExtractResult, SavedNode, UndoFileInfo } from './types.js'

async function withContents<T>(
  path: string,
  control: Control,
  work: (contents: UndoContents) => T | Promise<T>,
): Promise<T> {
  requireHostPath('an undo file', path)
  const [{ UndoFile }, { UndoContents }] = await Promise.all([
    import('../undo/undo-file.js'),
    import('../undo/contents.js'),
  ])
  const file = UndoFile.open(path)
  try {
    return await work(await UndoContents.read(file, control))
  } finally {
    file.close()
  }
}

function describeEntry(contents: UndoContents, entry: ManifestEntry): SavedNode {
  const { type, inode, mode, uid, gid, size, links, blocks, atime, mtime, ctime, change } = entry
  const fields = { type, inode, mode, uid, gid, size, links, blocks, atime, mtime, ctime }
  return { ...describePath(exactPath(entry)), ...fields, change, isWhole: contents.isWhole(entry) }
}

/** Says which change an undo file is from, and which files that change removed or overwrote. */
export async function listUndoFile(path: string, options: Control = {}): Promise<UndoFileInfo> {
  return withContents(path, controlOf(options), (contents) => {
    const { file, summary } = contents
    const entries = contents.entries.map((entry) => describeEntry(contents, entry))
    return {
      version: file.version,
      time: summary?.time ?? isoTime(fromNanoseconds(BigInt(Math.round(file.stats.mtimeMs)) * 1_000_000n)),
      ...(summary && { command: summary.command, image: summary.image }),
      imageSize: file.header.imageSize,
      blocks: contents.blocks.count,
      isCutShort: !!file.flaw || contents.isManifestCut || entries.some(({ isWhole }) => !isWhole),
      ...(file.version >= 3 && { entries }),
    }
  })
}

/** The entries at or below these paths, or all of them, with each directory before what is in it. */
function selectEntries({ entries, file }: UndoContents, paths: readonly string[]): ManifestEntry[] {
  const tops = paths.map((path) => posix.join('/', path, '/'))
  const isBelow = (entry: ManifestEntry, top: string): boolean =>
    `${exactPath(entry)}/`.normalize().startsWith(top.normalize())
  const missing = paths.find((_, at) => tops[at] !== '/' && !entries.some((entry) => isBelow(entry, tops[at])))
  if (missing !== undefined) {
    const advice = msg`${command('undo', ['--list', 'FILE'], 'listUndoFile()')} shows what it holds.`
    throw refuse('not-found', `${showPath(missing)} is not in ${showHostPath(file.path)}`, advice, {
      data: { path: missing },
    })
  }
  return entries
    .filter((entry) => tops.length === 0 || tops.some((top) => isBelow(entry, top)))
    .sort((a, b) => compareNames(exactPath(a), exactPath(b)))
}

/** One directory can have a name twice. The later file then gets its inode's number after the name. */
function withDistinctPaths(entries: readonly ManifestEntry[]): ManifestEntry[] {
  return entries.map((entry, at) => {
    const isTwin = at > 0 && entry.type === 'file' && exactPath(entries[at - 1]) === exactPath(entry)
    return isTwin ? { ...entry, ...describePath(`${exactPath(entry)}~${entry.inode}`) } : entry
  })
}

function whySkipped(contents: UndoContents, entry: ManifestEntry): string | undefined {
  if (!contents.isWhole(entry)) {
    return 'the undo file was cut short before all of it was saved. It may still be in the image'
  }
  return exactPath(entry)
    .split('/')
    .every((name) => safeOnHost(name) === name)
    ? undefined
    : REFUSED_BY_HOST
}

/** Copies the files that a change removed or overwrote below a directory on the host, under their full paths. */
export async function extractUndoFile(
  path: string,
  destination: string,
  options: ExtractOptions = {},
): Promise<ExtractResult> {
  checkOptionKeys('extractUndoFile', options)
  const control = controlOf(options)
  const paths = parsePathRefs(options.paths ?? []).map(({ text }) => text)
  if (paths.includes('')) throw usage('a path to extract is empty. Was a variable left unset?')
  const { onFault = stopAtFault } = options
  const dryRun = Boolean(options.dryRun)
  const host = new Destination(Boolean(options.force), statIfAny(requireHostPath('an undo file', path)))
  requireDirectoryDestination(requireHostPath('the destination', destination))
  return withContents(path, control, async (contents) => {
    if (contents.file.version < 3) {
      throw new OuichefsError(
        'unsupported',
        msg`${showHostPath(path)} has format ${contents.file.version}, which holds blocks but no list of files, so nothing can be extracted. ${RUN.undo} can still restore its image, or a copy of that.`,
      )
    }
    if (contents.isManifestCut) {
      onFault({ path: '/', message: `${showHostPath(path)} is cut short inside its list of files` })
    }
    const wanted = withDistinctPaths(selectEntries(contents, paths)).filter((entry) => {
      const reason = whySkipped(contents, entry)
      if (reason) onFault({ path: toUnicode(entry.path), message: `skipped ${showPath(exactPath(entry))}: ${reason}` })
      return !reason
    })
    const describe = (entry: ManifestEntry): ListedCopy => ({
      content: entry.type === 'file' ? contents.contentOf(entry) : undefined,
      attributes: attributesOf({
        mode: parseInt(entry.mode, 8),
        atime: fromIsoTime(entry.atime),
        mtime: fromIsoTime(entry.mtime),
      }),
    })
    const list = { items: wanted, pathOf: (entry: ManifestEntry) => exactPath(entry).slice(1), describe }
    const copied =
      dryRun || wanted.length === 0
        ? wanted
        : (await copyList(list, destination, { host, control, onFault })).map(([entry]) => entry)
    return { dryRun, ...tallyOfNodes(copied), extracted: copied.map((entry) => describeEntry(contents, entry)) }
  })
}
