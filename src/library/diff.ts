/** The library's `diff()`, which compares two images, or an image and a directory. */
import type { ImageSource } from '../device/open-device.js'
import { differingBlocks, explainBlocks, hasSameGeometry } from '../diff/blocks.js'
import { TreeDiff } from '../diff/trees.js'
import { usage } from '../errors.js'
import { HostState } from '../in-use/host-state.js'
import { msg, option } from '../message.js'
import { Patterns } from '../volume/patterns.js'
import { checkpoint } from '../volume/progress.js'
import type { OnFault } from '../volume/walk.js'
import { controlOf, parseDialect, parseOffset, parsePatterns, requireImageSource, viewNameOf } from './arguments.js'
import { nameOfSide, type OpenSide, openSide, sideOf, warningsNamed, whileUnchanged } from './diff-sides.js'
import { stopAtFault } from './read.js'
import type { DiffOptions, DiffResult } from './types.js'

/** Compares two trees, each an image or a directory of the host's. */
export async function diff(first: ImageSource, second: ImageSource, options: DiffOptions = {}): Promise<DiffResult> {
  const control = controlOf(options)
  const location = { dialect: parseDialect(options.dialect), offset: parseOffset(options) }
  const exclude = parsePatterns('exclude', options.exclude)
  const isLong = Boolean(options.long)
  const explains = Boolean(options.blocks)
  const onFault = options.onFault ?? stopAtFault
  const view = viewNameOf(options)
  const opened: OpenSide[] = []
  try {
    const host = new HostState()
    for (const [source, fallback] of [
      [first, 'the first image'],
      [second, 'the second image'],
    ] as const) {
      const name = nameOfSide(requireImageSource(source), fallback)
      opened.push(await openSide(source, name, location, host, warningsNamed(name, control)))
    }
    return await whileUnchanged(opened, async () => {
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
        throw usage(
          msg`${option('blocks')} needs two images of one geometry: the same layout, and as many blocks and inodes.`,
        )
      }
      const changes = await new TreeDiff(a, b, isLong, control).run()
      patterns.warnOfUnmatchedPatterns('exclude', control)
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
