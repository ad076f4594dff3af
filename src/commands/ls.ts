/** `ouichefs ls` lists directories of an image. */
import { Flags } from '@oclif/core'
import type * as Interfaces from '@oclif/core/interfaces'
import { BaseCommand } from '../cli/base-command.js'
import { optionalArgumentList, readImageArgument, readingFlags, sortFlag } from '../cli/input/flags.js'
import { columns } from '../cli/output/table.js'
import { paintName, permissions, shortTime, showEntryName, showNodePath } from '../cli/render/nodes.js'
import { FaultReport } from '../cli/run/fault-report.js'
import type { ImageFlags } from '../cli/run/image-access.js'
import { runReading } from '../cli/run/run-reading.js'
import { compareNames } from '../format/names.js'
import type { TimeField } from '../format/time.js'
import type { Image } from '../library/types.js'
import { formatShortSize } from '../text-format.js'
import { exactPath, type NamedNode, type Node } from '../volume/node.js'

type LsFlags = Interfaces.InferredFlags<typeof Ls.flags> & { timeField: TimeField }

/** A node, and what to call it. */
type Row = [node: NamedNode, label: string]

function inOrder(rows: Row[], { time, size, reverse, long, sort, timeField }: LsFlags): Row[] {
  // As in coreutils, -u and -c also sort, unless -l or another order is asked for.
  const sortsByTime = time || (timeField !== 'mtime' && !long && !sort)
  if (size) rows.sort(([a], [b]) => b.size - a.size)
  else if (sortsByTime) rows.sort(([a], [b]) => compareNames(b[timeField], a[timeField]))
  return reverse ? rows.reverse() : rows
}

function linesOf(rows: readonly Row[], flags: LsFlags): string[] {
  const details = (node: Node): string[] => {
    const size = flags['human-readable'] ? formatShortSize(node.size) : node.size
    return [permissions(node), node.links, node.uid, node.gid, size, shortTime(node[flags.timeField])].map(String)
  }
  const cells = rows.map(([node, label]) => [
    ...(flags.inode ? [`${node.inode}`] : []),
    ...(flags.long ? details(node) : []),
    paintName(label, node.type),
  ])
  return columns(cells, `${flags.inode ? 'r' : ''}${flags.long ? 'lrrrrl' : ''}l`)
}

export default class Ls extends BaseCommand {
  static override summary = 'List directories.'

  static override examples = [
    { description: 'The names in the root:', command: 'ouichefs ls disk.img' },
    { description: 'With inode numbers and all details:', command: 'ouichefs ls -lai disk.img /a' },
    { description: 'Two directories, largest files first:', command: 'ouichefs ls -lhS disk.img /a /b' },
  ]

  static override baseFlags = readingFlags
  static override args = {
    image: readImageArgument,
    path: optionalArgumentList('Directories or files. By default, the root.'),
  }

  static override flags = {
    long: Flags.boolean({ char: 'l', summary: 'Add the mode, links, owner, size and mtime (in UTC).' }),
    all: Flags.boolean({ char: 'a', summary: 'Add . and .., which the format does not store.' }),
    inode: Flags.boolean({ char: 'i', summary: 'Add the inode numbers.' }),
    'human-readable': Flags.boolean({ char: 'h', summary: 'With -l: show sizes as 12K or 1.5M.' }),
    recursive: Flags.boolean({ char: 'R', summary: 'List the directories below too.' }),
    directory: Flags.boolean({ char: 'd', summary: 'List directories themselves, not what is in them.' }),
    time: Flags.boolean({ char: 't', summary: 'Order by mtime, newest first.' }),
    atime: Flags.boolean({ char: 'u', summary: 'Use atime instead of mtime, for -l and -t. Without -l, order by it.' }),
    ctime: Flags.boolean({ char: 'c', summary: 'Use ctime instead of mtime, for -l and -t. Without -l, order by it.' }),
    size: Flags.boolean({ char: 'S', summary: 'Order by size, largest first.' }),
    reverse: Flags.boolean({ char: 'r', summary: 'Reverse the order.' }),
    sort: sortFlag,
    // oclif's type knows only letters.
    'one-per-line': Flags.boolean({
      char: '1' as 'l',
      hidden: true,
      summary: 'Accepted and ignored. There is always one name a line.',
    }),
  }

  private readonly entries: NamedNode[] = []
  private hasPrinted = false

  private readonly faults = new FaultReport(this.context)

  async run(): Promise<{ entries: NamedNode[] }> {
    const { args, flags: given } = await this.parse(Ls)
    const lastTimeFlag = this.line.flagWords.findLast((word) => word === '--atime' || word === '--ctime')
    const flags: LsFlags & ImageFlags = {
      ...given,
      timeField: (lastTimeFlag?.slice(2) as TimeField | undefined) ?? 'mtime',
    }
    const paths = args.path ?? ['/']
    await runReading(this.context, args.image, flags, (image) => {
      const rowOf = (path: string): Row => {
        const [{ place, ...node }] = image.walk(path, { depth: 0, places: true, onFault: this.faults.onFault })
        const named = { name: place!.name, nameHex: place!.nameHex, ...node }
        return [named, paths.length > 1 || flags.directory ? showNodePath(node) : showEntryName(named)]
      }
      // What is wrong with the image itself is said once, not for each path.
      void image.layout
      const found =
        paths.length === 1 ? [rowOf(paths[0])] : paths.flatMap((path) => this.faults.tryJob(() => [rowOf(path)]) ?? [])
      if (flags.sort !== 'none') found.sort(([a], [b]) => compareNames(exactPath(a), exactPath(b)))
      const isOpened = ([{ type }]: Row): boolean => type === 'directory' && !flags.directory
      const rows = inOrder(found, flags)
      if (!rows.every(isOpened)) {
        this.printRows(
          rows.filter((row) => !isOpened(row)),
          flags,
        )
      }
      for (const [top] of rows.filter(isOpened)) this.listFrom(image, top, flags, paths.length > 1 || flags.recursive)
      this.reporter.noteDialect(image.dialect, args.image)
    })
    return { entries: this.entries, ...this.faults.finish() }
  }

  private listFrom(image: Image, top: Node, flags: LsFlags, hasTitles: boolean): void {
    // Damage can put a directory inside itself.
    const seen = new Set([top.inode])
    const waiting = [top]
    for (let directory; (directory = waiting.pop());) {
      const entries = image.list(directory, { sort: flags.sort, dots: flags.all, onFault: this.faults.onFault })
      const rows = inOrder(
        entries.map((entry): Row => [entry, showEntryName(entry)]),
        flags,
      )
      this.printRows(rows, flags, hasTitles ? `${showNodePath(directory)}:` : undefined)
      for (const [entry] of flags.recursive ? rows.toReversed() : []) {
        if (entry.type === 'directory' && entry.name !== '..' && !seen.has(entry.inode)) waiting.push(entry)
        seen.add(entry.inode)
      }
    }
  }

  private printRows(rows: readonly Row[], flags: LsFlags, title?: string): void {
    if (this.jsonEnabled()) for (const [node] of rows) this.entries.push(node)
    this.reporter.show(() => [...(this.hasPrinted ? [''] : []), ...(title ? [title] : []), ...linesOf(rows, flags)])
    this.hasPrinted = true
  }
}
