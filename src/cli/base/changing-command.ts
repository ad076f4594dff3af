import { toUnicode } from '../../format/names.js'
import type { ChangeResult, CreateOptions, Image } from '../../library/types.js'
import { automaticEviction } from '../input/policy-options.js'
import { showImage } from '../render/image.js'
import { changeLines, changesInWords, type ChangeView } from '../render/outcomes.js'
import { ImageCommand } from './image-command.js'

export type ChangeReport = ChangeResult & { image: string }

type ChangeFlags = { verbose?: boolean; 'dir-links'?: CreateOptions['dirLinks'] } & Partial<
  Parameters<typeof automaticEviction>[1]
> & { quiet: boolean }

/** One change to one image. */
export abstract class ChangingCommand extends ImageCommand {
  protected async change(
    path: string,
    flags: ChangeFlags,
    apply: (image: Image, options: CreateOptions) => Promise<ChangeResult>,
  ): Promise<ChangeReport> {
    const evict = await automaticEviction(this.invocation, { evict: false, ...flags })
    const options = { ...this.changeOptions(), evict, dirLinks: flags['dir-links'] }
    const result = await this.withImage(path, !options.dryRun, (image) => apply(image, options))
    const view: ChangeView = {
      by: (typeof evict === 'object' && evict.by) || 'ctime',
      touches: this.id === 'chmod' ? 'mode' : 'times',
      namesEach: flags.verbose || result.dryRun,
    }
    if (!flags.quiet || changesInWords(result, view).length > 0) {
      this.show(() => changeLines(showImage(path, result.dialect), result, view))
      this.show(() => this.undoLines(path, result.undo))
    }
    return { image: toUnicode(path), ...result }
  }
}
