/** Runs a command that makes one change to one image, and shows what it did. */
import { toUnicode } from '../../format/names.js'
import type { ChangeResult, CreateOptions, Image } from '../../library/types.js'
import { noteOnGuess } from '../../volume/dir-links.js'
import { automaticEviction, type AutomaticEvictionFlags } from '../input/policy-options.js'
import { showImage } from '../render/image.js'
import { changeLines, changesInWords, type ChangeView } from '../render/outcomes.js'
import type { CommandContext } from './context.js'
import { ImageAccess, type ImageFlags } from './image-access.js'
import { Reporter } from './reporter.js'

export type ChangeReport = ChangeResult & { image: string }

interface ChangeFlags extends ImageFlags, Partial<AutomaticEvictionFlags> {
  verbose?: boolean
  quiet: boolean
  'dir-links'?: CreateOptions['dirLinks']
}

/** A result whose note on the guessed link convention names flags instead of the library's options. */
export function withFormattedNote<T extends Pick<ChangeResult, 'guessedDirLinks' | 'dirLinksNote'>>(
  reporter: Reporter,
  result: T,
): T {
  const { guessedDirLinks } = result
  return guessedDirLinks ? { ...result, dirLinksNote: reporter.format(noteOnGuess(guessedDirLinks)) } : result
}

export async function runChange(
  context: CommandContext,
  path: string,
  flags: ChangeFlags,
  apply: (image: Image, options: CreateOptions) => Promise<ChangeResult>,
): Promise<ChangeReport> {
  const { reporter } = context
  const evict = await automaticEviction(context.invocation, { evict: false, ...flags })
  const access = await ImageAccess.from(context, flags)
  const options = { ...access.changeOptions(), evict, dirLinks: flags['dir-links'] }
  const result = withFormattedNote(
    reporter,
    await access.useOnly(path, !options.dryRun, (image) => apply(image, options)),
  )
  const view: ChangeView = {
    by: (typeof evict === 'object' && evict.by) || 'ctime',
    touches: context.id === 'chmod' ? 'mode' : 'times',
    namesEach: flags.verbose || result.dryRun,
  }
  if (!flags.quiet || changesInWords(result, view).length > 0) {
    reporter.show(() => changeLines(showImage(path, result.dialect), result, view))
    access.showUndoHint(path, result.undo)
  }
  return { image: toUnicode(path), ...result }
}
